"""Where each mask was at any moment of a take: as it was tracked then, or tracked again from its spots."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from stage.engine import Production
from stage.geometry import Pose
from stage.takes.frames import FrameLayout, RecordedTrack, is_seen, pose_time
from stage.takes.streams import CHUNK, STALE_S
from stage.takes.take import Take
from stage.tracking import EnsembleTracker, Track, TrackedFrame

RUN_UP_S = 3.0  # after a seek, a new tracker has this long to settle
KEPT_FRAMES = 256  # of each camera
ROUNDING = 2e-7  # a step or two of single precision
FEWEST_SHARED_SPOTS = 3  # for a new tracker's mask to be known as one of the recording's


def retrack(take: Take, production: Production, first: int = 0, as_recorded: bool = False) -> Iterator[TrackedFrame]:
    """`as_recorded` repeats the operator's swaps, which is right only for the tracker that made those mistakes.

    Otherwise the recording says who is who. A new tracker could only guess that for masks of one layout.
    """
    tracker = EnsembleTracker(production.masks, production.rig, production.settings.tracking)
    for index in range(first, take.camera.count):
        recorded = take.frame(index)
        for swap in recorded.swaps if as_recorded else ():
            tracker.swap(*swap)
        frame = tracker.update(recorded.camera, recorded.t, recorded.spots)
        yield frame if as_recorded or len(frame.tracks) == 1 else _in_recorded_order(frame, recorded, tracker)


def _in_recorded_order(frame: TrackedFrame, recorded: TrackedFrame, tracker: EnsembleTracker) -> TrackedFrame:
    tracks = list(frame.tracks)
    for mask, then in enumerate(recorded.tracks):
        shared = [np.count_nonzero((track.identities >= 0) & (then.identities >= 0)) for track in tracks]
        taken_for = shared.index(max(shared))
        if taken_for != mask and shared[taken_for] >= FEWEST_SHARED_SPOTS:
            tracker.swap(mask, taken_for)
            tracks[mask], tracks[taken_for] = tracks[taken_for], tracks[mask]
    return replace(frame, tracks=tuple(tracks))


def _agree(new: Any, old: Any) -> bool:
    pairs = (new["pose"], old["pose"]), (new["aims"]["predicted"], old["aims"]["predicted"])
    return new["state"] == old["state"] and all(np.allclose(*pair, rtol=ROUNDING, atol=ROUNDING) for pair in pairs)


class PoseHistory:
    """With a production, the spots are tracked again by its masks, rig and settings."""

    def __init__(self, take: Take, production: Production | None = None) -> None:
        self._take = take
        self._production = production
        self._layout = FrameLayout.of(take.masks, production.rig) if production else take.layout
        self._kept_frames = KEPT_FRAMES * take.cameras
        self._frames: Iterator[TrackedFrame] = iter(())
        self._recent: dict[int, TrackedFrame] = {}
        self._next: int | None = None
        self._swap_times = [take.swap_times(mask) for mask in range(take.masks)]
        self._unseen = [range(0)] * take.masks  # for each mask, frames without it; the one before them has it

    def frames(self, production: Production) -> Iterator[TrackedFrame]:
        """Every frame, for the table of poses.

        A take stores its poses in single precision, and the table prints more digits. Tracking the spots again gives
        those digits back, wherever today's tracker agrees with the one that recorded. Elsewhere the recording stands.
        """
        unchanged = self._production is None
        for index, again in enumerate(retrack(self._take, production, as_recorded=unchanged)):
            if not unchanged or again.camera:
                yield again
                continue
            records = self._take.camera.read(index, 1)[0]["masks"]
            tracks = (
                track if _agree(self._layout.mask_record(track, again.t), record) else self._take.track(index, mask)
                for mask, (track, record) in enumerate(zip(again.tracks, records, strict=True))
            )
            yield replace(again, tracks=tuple(tracks))

    def newest(self, t: float) -> tuple[Track, ...]:
        """Each mask's; none before the first frame."""
        count = self._take.camera.until(t)
        return self.frame(self._take.leader(count - 1)).tracks if count else ()

    def newest_frame(self, t: float, camera: int) -> TrackedFrame | None:
        """None if that camera has been silent for long."""
        count = self._take.camera.until(t)
        first = max(count - (KEPT_FRAMES if self._take.cameras > 1 else 1), 0)
        own = np.flatnonzero(self._take.camera.read(first, count - first)["camera"] == camera)
        return self.frame(first + int(own[-1])) if len(own) else None

    def pose(self, t: float, mask: int = 0) -> Pose | None:
        """Between the frames on either side of `t`: the best that is known of where the mask truly was."""
        take = self._take
        count = take.camera.until(t)
        if not count:
            return None
        before = self.frame(take.leader(count - 1)).tracks[mask]
        after = self.frame(min(count, take.camera.count - 1)).tracks[mask]
        swapped = any(before.t <= swap_t <= after.t for swap_t in self._swap_times[mask])
        if swapped or not (before.pose and after.pose and 0 < after.t - before.t < STALE_S):
            return before.pose or after.pose or self._seen_lately(count, mask)
        share = (t - before.t) / (after.t - before.t)
        step = before.pose.inverse() @ after.pose
        return before.pose @ Pose.from_vectors(share * step.rotation_vector, share * step.position)

    def last_seen(self, t: float, mask: int) -> RecordedTrack | None:
        """As it was recorded, however long before."""
        index = self._last_seen_before(self._take.camera.until(t), mask)
        return self._take.track(index, mask) if index >= 0 else None

    def _seen_lately(self, count: int, mask: int) -> Pose | None:
        """A performer whose LEDs are covered for a moment has not left the stage."""
        index = self._last_seen_before(count, mask)
        return self._take.track(index, mask).pose if index >= max(count - self._kept_frames, 0) else None

    def _last_seen_before(self, count: int, mask: int) -> int:
        """-1 if it never was. Playing on through a long absence reads only the frames that are new."""
        known = self._unseen[mask]
        start = count
        while start > 0 and not known.start <= start <= known.stop:
            first = max(start - CHUNK, known.stop if known.stop < start else 0)
            seen = np.flatnonzero(is_seen(self._take.camera.read(first, start - first)["masks"][:, mask]))
            if len(seen):
                start = first + int(seen[-1]) + 1
                break
            start = first
        else:
            start = min(start, known.start)
        self._unseen[mask] = range(start, count)
        return start - 1

    def frame(self, index: int) -> TrackedFrame:
        take = self._take
        if self._production is None:
            return take.frame(index)
        if index not in self._recent:
            run_up = take.camera.until(take.camera.time(index) - RUN_UP_S)
            if self._next is None or not run_up <= self._next <= index:
                self._next = min(run_up, index)
                self._recent = {}
                self._frames = retrack(take, self._production, self._next)
            while self._next <= index:
                self._recent[self._next] = next(self._frames)
                self._recent.pop(self._next - self._kept_frames, None)
                self._next += 1
        frame = self._recent[index]
        t = pose_time(take.camera.read(index, 1)[0])
        layout = self._layout
        tracks = (
            layout.unpack_mask(layout.mask_record(track, t), t, frame.spots, track.identities) for track in frame.tracks
        )
        return replace(frame, tracks=tuple(tracks))

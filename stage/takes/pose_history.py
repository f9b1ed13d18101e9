"""Where the mask was at any moment of a take: as it was tracked then, or tracked again from its spots."""

from collections.abc import Iterator

import numpy as np

from stage.engine import Production
from stage.geometry import Pose
from stage.takes.streams import STALE_S, RecordedTrack, Records, pack_track, unpack_track
from stage.takes.take import Take
from stage.tracking import Track, Tracker

RUN_UP_S = 3.0  # after a seek, a new tracker has this long to settle
KEPT_FRAMES = 256
ROUNDING = 2e-7  # a step or two of single precision


def retrack(take: Take, production: Production, first: int = 0) -> Iterator[Track]:
    tracker = Tracker(production.mask, production.rig, production.settings.tracking)
    for index in range(first, take.camera.count):
        recorded = take.track(index)
        yield tracker.update(recorded.t, recorded.spots)


def _agree(track: Track, recorded: Records, latency_s: float) -> bool:
    frame, _ = pack_track(track, latency_s, 0)
    fields = ("state", "pose", "predicted")
    return all(np.allclose(frame[name], recorded[name], rtol=ROUNDING, atol=ROUNDING) for name in fields)


class PoseHistory:
    """With a production, the spots are tracked again by its mask, rig and settings."""

    def __init__(self, take: Take, production: Production | None = None) -> None:
        self._take = take
        self._production = production
        self._tracks: Iterator[Track] = iter(())
        self._recent: dict[int, RecordedTrack] = {}
        self._next: int | None = None

    def tracks(self, production: Production) -> Iterator[Track]:
        """Every frame's, for the table of poses.

        A take stores its poses in single precision, and the table prints more digits. Tracking the spots again gives
        those digits back, wherever today's tracker agrees with the one that recorded. Elsewhere the recording stands.
        """
        latency_s = self._take.manifest.latency_ms / 1000
        for index, again in enumerate(retrack(self._take, production)):
            if self._production is not None or _agree(again, self._take.camera.read(index, 1), latency_s):
                yield again
            else:
                yield self._take.track(index)

    def newest(self, t: float) -> RecordedTrack | None:
        count = self._take.camera.until(t)
        return self._track(count - 1) if count else None

    def pose(self, t: float) -> Pose | None:
        """Between the frames on either side of `t`: the best that is known of where the mask truly was."""
        count = self._take.camera.until(t)
        if not count:
            return None
        before, after = self._track(count - 1), self._track(min(count, self._take.camera.count - 1))
        if not (before.pose and after.pose and 0 < after.t - before.t < STALE_S):
            return before.pose or after.pose or self._last_seen(count)
        share = (t - before.t) / (after.t - before.t)
        step = before.pose.inverse() @ after.pose
        return before.pose @ Pose.from_vectors(share * step.rotation_vector, share * step.position)

    def _last_seen(self, count: int) -> Pose | None:
        """A performer whose LEDs are covered for a moment has not left the stage."""
        first = max(count - KEPT_FRAMES, 0)
        seen = np.flatnonzero(self._take.camera.read(first, count - first)["state"])
        return self._take.track(first + int(seen[-1])).pose if len(seen) else None

    def _track(self, index: int) -> RecordedTrack:
        if self._production is None:
            return self._take.track(index)
        if index not in self._recent:
            run_up = self._take.camera.until(self._take.camera.time(index) - RUN_UP_S)
            if self._next is None or not run_up <= self._next <= index:
                self._next = min(run_up, index)
                self._recent = {}
                self._tracks = retrack(self._take, self._production, self._next)
            latency_s = self._production.rig.latency_ms / 1000
            while self._next <= index:
                frame, spots = pack_track(next(self._tracks), latency_s, 0)
                self._recent[self._next] = unpack_track(frame[0], spots, latency_s)
                self._recent.pop(self._next - KEPT_FRAMES, None)
                self._next += 1
        return self._recent[index]

"""Measures a take in one pass over its streams, in memory that does not grow with its length."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from stage.engine import Production
from stage.geometry import Floats
from stage.takes.events import Event
from stage.takes.streams import STALE_S, Records
from stage.takes.take import Take
from stage.takes.timeline import COLUMNS, column_of

LATE_FRAME = 1.5  # times the frame interval
LONGEST_LOSSES = 15
_POSES = np.dtype([("t", "f8"), ("state", "u1"), ("pose", "f4", 6), ("predicted", "f4", 6)])
NO_PICTURES = "no pictures from the camera"


@dataclass
class Means:
    """A mean for each column of the timeline."""

    sums: Floats = field(default_factory=lambda: np.zeros(COLUMNS))
    counts: Floats = field(default_factory=lambda: np.zeros(COLUMNS))

    def add(self, columns: Any, values: Any) -> None:
        self.sums += np.bincount(columns, values, COLUMNS)
        self.counts += np.bincount(columns, minlength=COLUMNS)

    def by_column(self, columns: int = COLUMNS) -> Floats:
        sums, counts = (values.reshape(columns, -1).sum(1) for values in (self.sums, self.counts))
        return np.asarray(sums / np.where(counts, counts, np.nan))

    @property
    def overall(self) -> float:
        return float(self.sums.sum() / self.counts.sum()) if self.counts.any() else float("nan")


def gaps(before: float, times: Floats) -> list[tuple[float, float]]:
    """From when to when frames had stopped. `before` is the time of the frame before these."""
    starts = np.concatenate([[before], times[:-1]])[: len(times)]
    long = times - starts > STALE_S
    return list(zip(starts[long].tolist(), times[long].tolist(), strict=True))


def spots_of(take: Take, frames: Records) -> tuple[Records, Any]:
    """The spots of frames that follow one another, and which of those frames each is in."""
    spots = take.spots.read(int(frames["first_spot"][0]), int(frames["spots"].sum()))
    return spots, np.repeat(np.arange(len(frames)), frames["spots"])[: len(spots)]


@dataclass(frozen=True, order=True)
class Loss:
    seconds: float
    start: float  # from the start of the take
    cause: str


class TakeStatistics:
    """One mask's, with the frame times, which are the same for all."""

    def __init__(self, take: Take, production: Production, mask: int = 0) -> None:
        self._take = take
        self._mask = mask
        self._swap_times = take.swap_times(mask)
        self._slowest_fps = min(production.camera_settings(camera).camera.fps for camera in range(take.cameras))
        self._production = production = production.for_mask(mask)
        self.tracked = Means()
        self.strays = Means()
        self.leds = [Means() for _ in production.mask.leds]  # among the tracked frames
        self.predicted_mm2 = Means()
        self.unpredicted_mm2 = Means()
        self.other_projectors_mm2 = [Means() for _ in take.manifest.other_latencies_ms]  # as `predicted_mm2`
        self.longest_frame_ms = np.full(COLUMNS, np.nan)
        self.late_frames = 0
        self.frame_ms = np.zeros(1000)  # a histogram, in quarters of a millisecond
        self.longest_losses: list[Loss] = []
        self.lost_seconds = defaultdict[str, float](float)
        self.loss_counts = Counter[str]()
        self._read_camera()
        self._read_projector()
        self._read_causes()

    def frame_percentile(self, percent: float) -> float:
        return float(np.searchsorted(self.frame_ms.cumsum(), self.frame_ms.sum() * percent / 100)) / 4

    def _read_camera(self) -> None:
        take = self._take
        before = self._take.start
        done = 0
        for frames in take.camera.chunks():
            columns = column_of(take, frames["t"])
            tracked = frames["masks"]["state"][:, self._mask] == 2
            self.tracked.add(columns, tracked)
            self._count_spots(frames, tracked, columns)
            for start, end in gaps(before, frames["t"]):
                self._lost(start, end, NO_PICTURES)
            following = take.camera.read(done, len(frames) + 128 * take.cameras)
            for projector in range(1 + len(self.other_projectors_mm2)):
                self._measure_misses(self._own_poses(frames, projector), self._own_poses(following), projector)
            before = frames["t"][-1]
            done = done + len(frames)
        for start, end in gaps(before, np.array([take.end])):
            self._lost(start, end, NO_PICTURES)

    def _count_spots(self, frames: Records, tracked: Any, columns: Any) -> None:
        """With several cameras, an LED counts as seen while any one of them sees it."""
        spots, owner = spots_of(self._take, frames)
        self.strays.add(columns[tracked], np.bincount(owner[spots["led"] < 0], minlength=len(frames))[tracked])
        moments = np.arange(len(frames))
        if self._take.cameras > 1:
            moments = np.unique(np.floor(frames["t"] * self._slowest_fps), return_inverse=True)[1]
        for number, means in enumerate(self.leds):
            own = (spots["led"] == number) & (spots["mask"] == self._mask)
            means.add(columns[tracked], np.isin(moments, moments[owner[own]])[tracked])

    def _own_poses(self, frames: Records, projector: int = 0) -> Records:
        """With that projector's predictions, and without the frames that came late."""
        frames = frames[np.diff(frames["t"], prepend=-np.inf) > 0]
        own = frames["masks"][:, self._mask]
        poses = np.zeros(len(frames), _POSES)
        poses["t"] = frames["t"]
        poses["state"] = own["state"]
        poses["pose"] = own["pose"]
        poses["predicted"] = own["aims"]["predicted"][:, projector]
        return poses

    def _measure_misses(self, frames: Records, following: Records, projector: int) -> None:
        """Each prediction against the poses that were measured on either side of its moment of light."""
        manifest = self._take.manifest
        light = frames["t"] + (manifest.latency_ms, *manifest.other_latencies_ms)[projector] / 1000
        after = np.searchsorted(following["t"], light, "right").clip(1, max(len(following) - 1, 1))
        if len(following) < 2:
            return
        first, second = following[after - 1], following[after]
        known = (frames["state"] > 0) & (first["state"] == 2) & (second["state"] == 2) & (second["t"] > light)
        known &= (second["t"] - first["t"] < STALE_S) & np.isfinite(frames["predicted"] + frames["pose"]).all(1)
        # A face that is swapped to another actor has not missed. A frame that came late may be the first after it.
        swaps_before = np.searchsorted(self._swap_times, frames["t"])
        known &= swaps_before == np.searchsorted(self._swap_times, second["t"], "right")
        if known.any():
            share = ((light - first["t"]) / (second["t"] - first["t"]))[known, None, None]
            truth = (1 - share) * self._anchors(first["pose"][known]) + share * self._anchors(second["pose"][known])
            columns = column_of(self._take, frames["t"][known])
            lens = self._production.rig.projectors[projector].lens
            if self.other_projectors_mm2:  # then a mask is often outside one projector's beam
                places = lens.pixels(truth)
                ahead = (lens.camera_to_lens.apply(truth)[..., 2] > 0).all(1)
                within = ahead & ((places >= 0) & (places < lens.size)).all((1, 2))
                known[known] = within
                truth, columns = truth[within], columns[within]
                if not within.any():
                    return
            measures = [(self.predicted_mm2, "predicted"), (self.unpredicted_mm2, "pose")]
            for means, name in [(self.other_projectors_mm2[projector - 1], "predicted")] if projector else measures:
                pixels = np.linalg.norm(lens.pixels(self._anchors(frames[name][known])) - lens.pixels(truth), axis=-1)
                means.add(columns, ((pixels * lens.millimetres_per_pixel(truth)) ** 2).mean(1))

    def _anchors(self, poses: Records) -> Floats:
        turned = Rotation.from_rotvec(poses[:, :3].astype(float)).as_matrix() @ self._production.mask.anchors.T
        return np.asarray(turned.transpose(0, 2, 1) + poses[:, None, 3:])

    def _read_projector(self) -> None:
        before = np.zeros(0)
        for frames in self._take.projector.chunks():
            times = np.concatenate([before, frames["t"]])
            intervals_ms = 1000 * np.diff(times).clip(0)
            before = times[-1:]
            np.fmax.at(self.longest_frame_ms, column_of(self._take, times[1:]), intervals_ms)
            self.frame_ms += np.bincount((4 * intervals_ms).round().clip(0, 999).astype(int), minlength=1000)
            self.late_frames += int((intervals_ms > LATE_FRAME * 1000 / self._production.settings.projector.fps).sum())

    def _read_causes(self) -> None:
        """A loss runs from one tracked frame to the next, and is put down to the cause that lasted longest."""
        start = 0.0
        since = 0.0
        cause = ""
        lasted = defaultdict[str, float](float)
        changes = ((event.t, event.cause or "") for event, _ in self._take.events() if self._is_own_cause(event))
        for t, new in chain(changes, [(self._take.end, "")]):
            if cause:
                lasted[cause] += t - since
                if not new:
                    self._lost(start, t, max(lasted, key=lasted.__getitem__))
            else:
                start = t
                lasted = defaultdict(float)
            since = t
            cause = new

    def _is_own_cause(self, event: Event) -> bool:
        return event.cause is not None and event.mask == self._mask

    def _lost(self, start: float, end: float, cause: str) -> None:
        self.lost_seconds[cause] += end - start
        self.loss_counts[cause] += 1
        loss = Loss(end - start, max(start - self._take.start, 0), cause)
        self.longest_losses = sorted([*self.longest_losses, loss], reverse=True)[:LONGEST_LOSSES]

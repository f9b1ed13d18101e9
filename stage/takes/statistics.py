"""Measures a take in one pass over its streams, in memory that does not grow with its length."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from stage.engine import Production
from stage.geometry import Floats
from stage.takes.streams import STALE_S, Records
from stage.takes.take import Take
from stage.takes.timeline import COLUMNS, column_of

LATE_FRAME = 1.5  # times the frame interval
LONGEST_LOSSES = 15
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


@dataclass(frozen=True, order=True)
class Loss:
    seconds: float
    start: float  # from the start of the take
    cause: str


class TakeStatistics:
    def __init__(self, take: Take, production: Production) -> None:
        self._take = take
        self._production = production
        self.tracked = Means()
        self.strays = Means()
        self.leds = [Means() for _ in production.mask.leds]  # among the tracked frames
        self.predicted_mm2 = Means()
        self.unpredicted_mm2 = Means()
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
            tracked = frames["state"] == 2
            self.tracked.add(columns, tracked)
            leds = take.spots.read(int(frames["first_spot"][0]), int(frames["spots"].sum()))["led"]
            owner = np.repeat(np.arange(len(frames)), frames["spots"])[: len(leds)]
            for number, means in [(-1, self.strays), *enumerate(self.leds)]:
                means.add(columns[tracked], np.bincount(owner[leds == number], minlength=len(frames))[tracked])
            for start, end in self._gaps(before, frames["t"]):
                self._lost(start, end, NO_PICTURES)
            self._measure_misses(frames, take.camera.read(done, len(frames) + 128), columns)
            before = frames["t"][-1]
            done = done + len(frames)
        for start, end in self._gaps(before, np.array([take.end])):
            self._lost(start, end, NO_PICTURES)

    def _gaps(self, before: float, times: Floats) -> list[tuple[float, float]]:
        starts = np.concatenate([[before], times[:-1]])
        long = times - starts > STALE_S
        return list(zip(starts[long].tolist(), times[long].tolist(), strict=True))

    def _measure_misses(self, frames: Records, following: Records, columns: Any) -> None:
        """Each prediction against the poses that were measured on either side of its moment of light."""
        light = frames["t"] + self._take.manifest.latency_ms / 1000
        after = np.searchsorted(following["t"], light, "right").clip(1, max(len(following) - 1, 1))
        if len(following) < 2:
            return
        first, second = following[after - 1], following[after]
        known = (frames["state"] > 0) & (first["state"] == 2) & (second["state"] == 2) & (second["t"] > light)
        known &= (second["t"] - first["t"] < STALE_S) & np.isfinite(frames["predicted"] + frames["pose"]).all(1)
        if known.any():
            share = ((light - first["t"]) / (second["t"] - first["t"]))[known, None, None]
            truth = (1 - share) * self._anchors(first["pose"][known]) + share * self._anchors(second["pose"][known])
            lens = self._production.rig.projector
            for means, name in ((self.predicted_mm2, "predicted"), (self.unpredicted_mm2, "pose")):
                pixels = np.linalg.norm(lens.pixels(self._anchors(frames[name][known])) - lens.pixels(truth), axis=-1)
                means.add(columns[known], ((pixels * lens.millimetres_per_pixel(truth)) ** 2).mean(1))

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
        changes = ((event.t, event.cause) for event, _ in self._take.events() if event.cause is not None)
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

    def _lost(self, start: float, end: float, cause: str) -> None:
        self.lost_seconds[cause] += end - start
        self.loss_counts[cause] += 1
        loss = Loss(end - start, max(start - self._take.start, 0), cause)
        self.longest_losses = sorted([*self.longest_losses, loss], reverse=True)[:LONGEST_LOSSES]

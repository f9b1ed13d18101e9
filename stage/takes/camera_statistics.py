"""What each of several cameras gave to a take."""

from collections.abc import Iterator

import numpy as np

from stage.geometry import Floats
from stage.takes.statistics import gaps, spots_of
from stage.takes.take import Take
from stage.takes.timeline import worst_by_column


class CameraStatistics:
    def __init__(self, take: Take, camera: int) -> None:
        self.name = take.manifest.cameras[camera]
        self.frames = 0
        self.frames_with = np.zeros(take.masks, int)  # for each mask, those in which its LEDs were named
        self.outages = 0
        self.outage_seconds = 0.0
        # For each column of the timeline: 0 a mask in view throughout, 1 none at some moment, 2 no pictures.
        self.levels = worst_by_column(take, self._read(take, camera))

    def _read(self, take: Take, camera: int) -> Iterator[tuple[Floats, Floats]]:
        before = take.start
        for frames in take.camera.chunks():
            own = frames["camera"] == camera
            if not own.any():
                continue
            spots, owner = spots_of(take, frames)
            seen = np.array([np.isin(np.flatnonzero(own), owner[spots["mask"] == mask]) for mask in range(take.masks)])
            self.frames += int(own.sum())
            self.frames_with += seen.sum(1)
            times = frames["t"][own]
            self._add_outages(before, times)
            before = times[-1]
            yield times, np.where(seen.any(0), 0.0, 1.0)
        self._add_outages(before, np.array([take.end]))

    def _add_outages(self, before: float, times: Floats) -> None:
        for start, end in gaps(before, times):
            self.outages += 1
            self.outage_seconds += end - start

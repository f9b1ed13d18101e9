"""Measures how many new pictures a camera really gives each second."""

from stage.devices.video.capture import CameraMode

MEASURE_S = 1.0
SLOW_SHARE = 0.85  # of the rate that was asked for
RECOVERED_SHARE = 0.92  # higher, so that the health light does not flicker


class RateMeter:
    def __init__(self, wanted_fps: float) -> None:
        self._wanted_fps = wanted_fps
        self.fps: float | None = None  # until the first measurement is complete
        self.is_slow = False
        self._start_t: float | None = None
        self._count = 0

    def count(self, t: float) -> None:
        if self._start_t is None:
            self._start_t = t
            return
        self._count += 1
        if t - self._start_t >= MEASURE_S:
            self.fps = self._count / (t - self._start_t)
            self.is_slow = self.fps < self._wanted_fps * (RECOVERED_SHARE if self.is_slow else SLOW_SHARE)
            self._start_t = t
            self._count = 0

    def complaint(self, mode: CameraMode, cure: str) -> str:
        """`cure` is for a camera that is slow although its mode is right."""
        if mode.encoding not in ("MJPG", ""):
            cure = f"it did not take MJPG, and USB may be too slow for {mode.encoding}, so {cure}"
        elif 0 < mode.fps < SLOW_SHARE * self._wanted_fps:
            cure = f"it offers {mode.fps:.0f} fps at this size, so {cure}"
        return f"gives {self.fps:.0f} of the {self._wanted_fps:g} fps asked for; {cure}"

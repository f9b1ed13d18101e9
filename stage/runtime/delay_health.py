"""How far ahead the frames have to predict, and how much of that is the software's doing."""

from collections import deque
from collections.abc import Callable
from statistics import fmean

from stage.devices.worker import Health
from stage.runtime.observers import ShowObserver
from stage.runtime.status import Status
from stage.runtime.tracking_health import BLIND_S

LONGEST_GOOD_DELAY_MS = 80
LONGEST_USABLE_DELAY_MS = 130
FRAMES_AVERAGED = 60


class DelayMonitor(ShowObserver):
    """Our share runs from the camera frame's timestamp to the screen's refresh: waiting, tracking and drawing."""

    def __init__(self, hardware_s: Callable[[], float]) -> None:
        """`hardware_s` gives the rest of the delay."""
        self._hardware_s = hardware_s
        self._delays: deque[float] = deque(maxlen=FRAMES_AVERAGED)

    def drew(self, status: Status, t_light: float) -> None:
        track = status.first.picture.track
        if track is None or status.first.picture.t - track.t > BLIND_S:
            self._delays.clear()
        else:
            self._delays.append(t_light - track.t)

    def health(self) -> Health:
        """From any thread."""
        delays = list(self._delays)
        if not delays:
            return Health("warning", "unknown until the camera gives pictures")
        ours_ms = round(1000 * (fmean(delays) - self._hardware_s()))
        delay_ms = ours_ms + round(1000 * max(self._hardware_s(), 0))
        message = f"{delay_ms} ms, {ours_ms} in hypermask"
        if delay_ms <= LONGEST_GOOD_DELAY_MS:
            return Health("good", message)
        advice = "raise the camera's rate, and put the projector in its game or fast mode"
        if ours_ms > delay_ms / 2:
            advice = "raise the camera's rate, and close other programs"
        return Health("warning" if delay_ms < LONGEST_USABLE_DELAY_MS else "fault", f"{message}; {advice}")

"""Finds and tracks the mask in the newest picture, with whatever is known of it so far."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from stage.calibration.solvers.mask_views import MaskView, tracker_for
from stage.geometry import Image, Lens
from stage.production.calibration.mask import Mask
from stage.production.calibration.stray_lights import StrayLights
from stage.production.settings.tracking import TrackingSettings
from stage.runtime.tracking_worker import TrackingSetup, TrackingWorker
from stage.tracking import SpotFinder, Spots, Track, Tracker, Window

LATENCY_STEP_MS = 30  # a tracker serves for any latency near its own, so the slider seldom restarts it
MOST_WAITING = 600


@dataclass(frozen=True, eq=False)
class WatchedFrame:
    track: Track
    mask_view: MaskView | None
    picture: Image


class _MaskSoFar:
    """The mask as far as it has been measured."""

    def __init__(
        self, make_tracker: Callable[[], Tracker], is_known: Callable[[], bool], windowed: Callable[[], bool]
    ) -> None:
        self._is_known = is_known
        self._windowed = windowed
        self._make_tracker = make_tracker
        self.restart_tracking()

    def window(self, t: float) -> Window | None:
        """As a rule the whole picture is searched, since the steps also judge the lights that are not on the mask."""
        return self._tracker.window(t) if self._windowed() else None

    def see(self, t: float, spots: Spots) -> Track:
        if not self._is_known():  # searching for the wrong mask is slow, and frames would be dropped
            return Track(t, "lost", None, spots, np.full(len(spots), -1), "its LEDs are not known yet")
        return self._tracker.update(t, spots)

    def restart_tracking(self) -> None:
        self._tracker = self._make_tracker()


class Watch(TrackingWorker):
    """The show's tracking worker, with a setup that follows the calibration, and a list of all that it saw."""

    def __init__(self) -> None:
        super().__init__()
        self.knows_the_mask = True
        self.windowed = False  # search only round the mask, as a show does
        self._tracked_frames: deque[WatchedFrame] = deque(maxlen=MOST_WAITING)
        self._told: tuple[object, ...] = ()

    def follow(
        self,
        mask: Mask,
        camera: Lens,
        projector: Lens | None,
        tolerance_mm: float,
        latency_ms: float,
        settings: TrackingSettings,
        stray: StrayLights | None,
    ) -> None:
        """Nothing happens unless something has changed."""
        latency_ms = LATENCY_STEP_MS * round(latency_ms / LATENCY_STEP_MS)
        scanning = projector if projector and projector.scan_ms else None
        told = mask.leds.tobytes(), camera.matrix.tobytes(), camera.scan_ms, scanning, tolerance_mm, latency_ms, stray
        if told == self._told:
            return
        self._told = told

        def keep(track: Track, picture: Image) -> None:
            self._tracked_frames.append(WatchedFrame(track, MaskView.of(track, len(mask.leds)), picture))

        tracked = _MaskSoFar(
            partial(tracker_for, mask, camera, tolerance_mm, latency_ms, scanning),
            lambda: self.knows_the_mask,
            lambda: self.windowed,
        )
        self.use(TrackingSetup.for_one(SpotFinder(settings, stray), tracked, keep))
        self._tracked_frames.clear()

    def new_frames(self) -> list[WatchedFrame]:
        return [self._tracked_frames.popleft() for _ in range(len(self._tracked_frames))]

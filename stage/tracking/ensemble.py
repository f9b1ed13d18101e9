"""Tracks every mask through every camera."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from stage.geometry import Pose
from stage.production.calibration.mask import Mask
from stage.production.calibration.rig import Rig
from stage.production.settings.tracking import TrackingSettings
from stage.tracking.camera_tracker import CameraTracker
from stage.tracking.cast import Cast
from stage.tracking.causes import Cause
from stage.tracking.fusion import Fusion
from stage.tracking.lookout import Lookout
from stage.tracking.matching import FEWEST_TO_FIND
from stage.tracking.spots import Spots
from stage.tracking.track import Track
from stage.tracking.tracked_frame import Swap, TrackedFrame
from stage.tracking.tracker import LONGEST_GAP_S, SAME_TIME_S, Tracker
from stage.tracking.view_tracker import ViewReport, ViewTracker
from stage.tracking.windows import Windows


class EnsembleTracker:
    """A function of the frames and swaps that it is given, and of nothing else. It may be copied or pickled.

    With one mask and one camera, it is a plain `Tracker`.
    """

    def __init__(
        self, masks: Sequence[Mask], rig: Rig, settings: TrackingSettings, first: Tracker | None = None
    ) -> None:
        """`first` is a tracker to go on with, where there is one mask and one camera."""
        self._masks = len(masks)
        self._swaps: tuple[Swap, ...] = ()
        self._several = _Several(masks, rig, settings) if len(masks) * len(rig.cameras) > 1 else None
        if self._several and first:
            raise ValueError("a Tracker follows one mask through one camera, and this production has more")
        # The first mask's, in the first camera
        self.first = self._several.cameras[0].views[0] if self._several else first or Tracker(masks[0], rig, settings)

    def windows(self, camera: int, t: float) -> Windows:
        """Where to look for spots in that camera's frame with the stamp `t`. There may be nowhere."""
        if self._several:
            return self._several.windows(camera, t)
        window = self.first.window(t)
        return (window,) if window else None

    def update(self, camera: int, t: float, spots: Spots) -> TrackedFrame:
        """`t` is the frame's own stamp. Frames of different cameras may come in any order."""
        swaps, self._swaps = self._swaps, ()
        tracks = self._several.update(camera, t, spots) if self._several else (self.first.update(t, spots),)
        return TrackedFrame(camera, t, spots, tracks, swaps)

    def swap(self, a: int, b: int) -> None:
        """Each of these two masks has been taken for the other. The next frame says that they were swapped."""
        if self._several is None or a == b or not (0 <= a < self._masks and 0 <= b < self._masks):
            raise ValueError(f"{a} and {b} are not two of the {self._masks} masks")
        self._swaps += ((a, b),)
        self._several.swap(a, b)


class _Several:
    """Times are on the first camera's clock, but for those that its public methods are given."""

    def __init__(self, masks: Sequence[Mask], rig: Rig, settings: TrackingSettings) -> None:
        self._cast = cast = Cast(masks, settings.led_tolerance_mm)
        self._delays_s = [camera.delay_ms / 1000 for camera in rig.cameras]
        self.cameras = []
        self._lookouts = []
        for index, camera in enumerate(rig.cameras):
            views = [ViewTracker(mask, rig, index, settings, cast.has_twin(n)) for n, mask in enumerate(masks)]
            self.cameras.append(CameraTracker(views, cast))
            self._lookouts.append(Lookout(camera.lens, views, cast))
        # One camera's tracks need no fusing.
        self._fusions = [Fusion(view.layout, rig, settings) for view in self.cameras[0].views if rig.other_cameras]
        self._times = [-math.inf] * len(rig.cameras)
        unseen = Track(-math.inf, "lost", None, Spots(), np.zeros(0, np.intp), cause=Cause.NO_FRAME.value)
        self._tracks = [unseen] * len(masks)

    def windows(self, camera: int, stamp: float) -> Windows:
        return self._lookouts[camera].windows(stamp - self._delays_s[camera]) if math.isfinite(stamp) else None

    def update(self, camera: int, stamp: float, spots: Spots) -> tuple[Track, ...]:
        """A frame with no time, or with that of its camera's last, changes nothing."""
        t = stamp - self._delays_s[camera]
        if not math.isfinite(t) or abs(t - self._times[camera]) < SAME_TIME_S:
            unnamed = np.full(len(spots), -1, np.intp)
            return tuple(replace(track, spots=spots, identities=unnamed) for track in self._tracks)
        if t < self._times[camera] - LONGEST_GAP_S:  # the clock has been set back
            self._times = [-math.inf] * len(self._times)
            for fusion in self._fusions:
                fusion.restart()
        self._times[camera] = t

        lookout = self._lookouts[camera]
        is_whole = lookout.is_whole(t)
        lookout.looked(t, is_whole)
        elsewhere = [self._elsewhere(camera, mask, t) for mask in range(len(self._tracks))]
        sought = [mask for mask in lookout.sought(t, is_whole) if is_whole or not elsewhere[mask]]
        reports = self.cameras[camera].update(t, spots, elsewhere, sought, is_whole)
        self._tracks = [self._track(camera, mask, report, t) for mask, report in enumerate(reports)]
        return tuple(self._tracks)

    def swap(self, a: int, b: int) -> None:
        """Each is found again where the other was, since even twins have measurements of their own."""
        self._cast.swap(a, b)
        for mask in (a, b):
            self._let_go(mask, range(len(self.cameras)))
            if self._fusions:
                self._fusions[mask].restart()

    def _elsewhere(self, camera: int, mask: int, t: float) -> Pose | None:
        """Where other cameras track a mask that this one does not."""
        if not self._fusions or not self._fusions[mask].is_tracked_without(camera):
            return None
        return self._fusions[mask].pose_at(t)

    def _track(self, camera: int, mask: int, report: ViewReport, t: float) -> Track:
        track = report.track
        view = self.cameras[camera].views[mask]
        pose = view.pose
        if self._fusions:
            fusion = self._fusions[mask]
            fused = fusion.update(camera, report, max(self._times))
            track = replace(fused, spots=track.spots, identities=track.identities)
            pose = pose and (fusion.pose_at(t) or pose)
            while fusion.agreement.contradicted:
                self._settle_contradiction(mask, fusion.agreement.contradicted.pop())
        if pose:
            known = self._cast.whereabouts[mask]
            known.remember(t, pose, confirmed=report.leds >= FEWEST_TO_FIND)
            known.is_sure = known.is_sure or view.is_sure
        return track

    def _settle_contradiction(self, mask: int, camera: int) -> None:
        """That camera follows something else than the others do. They are believed, unless they are the weaker."""
        views = [each.views[mask] for each in self.cameras]
        others = [other for other in range(len(views)) if other != camera]
        leds = len(views[camera].fit or ())
        if any(views[other].is_sure or len(views[other].fit or ()) >= leds for other in others):
            self._let_go(mask, [camera])
        else:
            self._let_go(mask, others)
            self._fusions[mask].restart()

    def _let_go(self, mask: int, cameras: Iterable[int]) -> None:
        for camera in cameras:
            self.cameras[camera].views[mask].let_go()

"""Tracks every mask through every camera."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from stage.geometry import Pose
from stage.production.calibration.mask import Mask
from stage.production.calibration.rig import Rig
from stage.production.settings.tracking import TrackingSettings
from stage.tracking.spots import Spots
from stage.tracking.track import Aim, Track
from stage.tracking.tracked_frame import Swap, TrackedFrame
from stage.tracking.tracker import Tracker
from stage.tracking.windows import Windows, joined

RECENT_S = 0.1


@dataclass(frozen=True, eq=False)
class _PlacedTrack(Track):
    to_stage: Pose = field(default_factory=Pose)

    def aim(self, t_light: float) -> Aim | None:
        aim = super().aim(t_light)
        if aim is None:
            return None
        turned = None if aim.velocity is None else (aim.velocity.reshape(2, 3) @ self.to_stage.rotation.T).ravel()
        return replace(aim, pose=self.to_stage @ aim.pose, velocity=turned)


class EnsembleTracker:
    """A function of the frames and swaps that it is given, and of nothing else. It may be copied or pickled."""

    def __init__(
        self, masks: Sequence[Mask], rig: Rig, settings: TrackingSettings, first: Tracker | None = None
    ) -> None:
        """`first` is a tracker to go on with, for the first mask in the first camera."""
        self._cameras = rig.cameras
        rigs = [rig, *(rig.pair(camera, 0) for camera in range(1, len(rig.cameras)))]
        self._trackers = [[Tracker(mask, each, settings) for mask in masks] for each in rigs]
        self._trackers[0][0] = first or self._trackers[0][0]
        self._tracks: list[dict[int, Track]] = [{} for _ in masks]
        self._swaps: tuple[Swap, ...] = ()

    @property
    def first(self) -> Tracker:
        """The tracker of the first mask in the first camera."""
        return self._trackers[0][0]

    def windows(self, camera: int, t: float) -> Windows:
        """Where to look for spots in that camera's frame with the stamp `t`."""
        exposed_t = t - self._cameras[camera].delay_ms / 1000
        windows = [tracker.window(exposed_t) for tracker in self._trackers[camera]]
        return None if None in windows else joined(filter(None, windows))

    def update(self, camera: int, t: float, spots: Spots) -> TrackedFrame:
        """`t` is the frame's own stamp. Frames of different cameras may come in any order."""
        swaps, self._swaps = self._swaps, ()
        if len(self._cameras) == len(self._tracks) == 1:
            return TrackedFrame(camera, t, spots, (self.first.update(t, spots),), swaps)
        exposed_t = t - self._cameras[camera].delay_ms / 1000
        to_stage = self._cameras[camera].lens.camera_to_lens.inverse()
        trackers = self._trackers[camera]
        identities = np.full((len(trackers), len(spots)), -1, np.intp)
        for mask in sorted(range(len(trackers)), key=lambda mask: trackers[mask].window(exposed_t) is None):
            free = np.flatnonzero((identities < 0).all(0))
            track = trackers[mask].update(exposed_t, Spots(spots.array[free]))
            if len(track.identities) == len(free):
                identities[mask, free] = track.identities
            placed: dict[str, Any] = {"pose": track.pose and to_stage @ track.pose, "to_stage": to_stage}
            self._tracks[mask][camera] = _PlacedTrack(**vars(track) | placed)
        tracks = (
            replace(_best(views, exposed_t), spots=spots, identities=named)
            for views, named in zip(self._tracks, identities, strict=True)
        )
        return TrackedFrame(camera, t, spots, tuple(tracks), swaps)

    def swap(self, a: int, b: int) -> None:
        """Each of these two masks has been taken for the other. The next frame says that they were swapped."""
        self._swaps += ((a, b),)
        for row in self._trackers:
            row[a], row[b] = row[b], row[a]
        self._tracks[a], self._tracks[b] = self._tracks[b], self._tracks[a]


def _best(views: dict[int, Track], t: float) -> Track:
    recent = (track for track in views.values() if track.t > t - RECENT_S)
    return max(recent, key=lambda track: (track.state == "tracked", (track.identities >= 0).sum(), track.t))

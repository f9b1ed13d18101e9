"""From camera pictures to where the mask will be: spots, identities, pose and prediction."""

from stage.tracking.ensemble import EnsembleTracker
from stage.tracking.finder import SpotFinder
from stage.tracking.spots import Spots, Window
from stage.tracking.stray import learn_stray_lights
from stage.tracking.track import Aim, State, Track
from stage.tracking.tracked_frame import TrackedFrame
from stage.tracking.tracker import Tracker

__all__ = [
    "Aim",
    "EnsembleTracker",
    "SpotFinder",
    "Spots",
    "State",
    "Track",
    "TrackedFrame",
    "Tracker",
    "Window",
    "learn_stray_lights",
]

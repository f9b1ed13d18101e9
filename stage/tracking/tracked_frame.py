"""What tracking makes of one frame of one camera."""

from dataclasses import dataclass

from stage.tracking.spots import Spots
from stage.tracking.track import Track

Swap = tuple[int, int]  # two masks, by their places among the production's


@dataclass(frozen=True, eq=False)
class TrackedFrame:
    """Nothing in it changes afterwards, so any thread may read it.

    To track again exactly, give a new `EnsembleTracker` each frame's `swaps`, and then its camera, time and spots.
    """

    camera: int  # its place among the rig's
    t: float  # the frame's own stamp
    spots: Spots
    # Each mask's newest, from all the cameras. Poses are in the stage's frame, and times on the first camera's clock.
    # Their `spots` and `identities` are this frame's, and no spot is named in two of them.
    tracks: tuple[Track, ...]
    swaps: tuple[Swap, ...] = ()  # that took effect just before this frame

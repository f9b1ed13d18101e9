"""How often a lone tracker for one variant lights a face on another, and how often on its own.

usage: python -m tools.measure_variants [--tries N] [--frames N] [--leds N ...] [--seed N]

Each try is a new tracker, and a few frames of a head that turns from a random pose. Only the chosen number of LEDs
is in view: half the time those beside an edge, as a hand leaves them, and otherwise any. No tracker for the mask in
view claims its spots, as one would in a show.
"""

import argparse
from itertools import permutations

import numpy as np
from scipy.spatial.transform import Rotation

from stage.bench.trial import plain_rig
from stage.calibration.solvers.layout import CONE_DEGREES, facing
from stage.production.calibration.mask import Mask
from stage.production.calibration.variants import VARIANTS, variant_mask
from stage.production.settings.tracking import TrackingSettings
from stage.tracking import Spots, Tracker

RIG = plain_rig((1280, 720))
FPS, FRAMES = 60, 5
DISTANCES_MM = (1500, 4000)
TURNS_DEGREES = np.array([25, 45, 20])  # the most pitch, yaw and roll
DEGREES_A_SECOND = 40
NOISE_PX, BUILD_ERROR_MM = 0.1, 0.2


def is_lit(
    tracked: Mask, shown: Mask, count: int, distance_mm: float, random: np.random.Generator, frames: int = FRAMES
) -> bool:
    """Whether a tracker for one mask gives a pose, within `frames`, when it is shown `count` LEDs of another."""
    in_view = np.zeros(0, np.intp)
    while len(in_view) < count:
        turn = Rotation.from_euler("xyz", random.uniform(-1, 1, 3) * TURNS_DEGREES + [180, 0, 0], degrees=True)
        in_view = np.flatnonzero(-turn.apply(facing(shown))[:, 2] > np.cos(np.radians(CONE_DEGREES)))
    order = shown.leds[in_view, :2] @ random.normal(size=2) if random.random() < 0.5 else random.random(len(in_view))
    leds = shown.leds[in_view[order.argsort()[:count]]] + random.normal(0, BUILD_ERROR_MM, (count, 3))
    place = distance_mm * np.append(random.uniform(-0.1, 0.1, 2), 1)
    step = Rotation.from_rotvec(random.normal(0, DEGREES_A_SECOND / FPS, 3), degrees=True)
    tracker = Tracker(tracked, RIG, TrackingSettings())
    for frame in range(frames):
        turn = turn * step
        pixels = RIG.camera.pixels(turn.apply(leds) + place) + random.normal(0, NOISE_PX, (count, 2))
        if tracker.update(frame / FPS, Spots(pixels.astype(np.float32))).state != "lost":
            return True
    return False


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--tries", type=int, default=6, help="for each pair, distance and number of LEDs")
    parser.add_argument("--frames", type=int, default=FRAMES, help="in each try")
    parser.add_argument("--leds", type=int, nargs="+", choices=range(5, 11), default=list(range(5, 11)), help="in view")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    random = np.random.default_rng(options.seed)
    masks = {number: variant_mask(number) for number in VARIANTS}

    def locks(tracked: int, shown: int) -> np.typing.NDArray[np.int_]:
        """By distance and number of LEDs."""
        cases = [(count, distance) for distance in DISTANCES_MM for count in options.leds for _ in range(options.tries)]
        lit = [
            is_lit(masks[tracked], masks[shown], count, distance, random, options.frames) for count, distance in cases
        ]
        return np.asarray(np.reshape(lit, (len(DISTANCES_MM), len(options.leds), -1)).sum(2))

    print(f"Locks at {DISTANCES_MM} mm, with {options.leds} LEDs in view, of {options.tries} tries each")
    for number in VARIANTS:
        print(f"{number} on itself:", *locks(number, number), flush=True)
    wrong = []
    for tracked, shown in permutations(VARIANTS, 2):
        wrong.append(locks(tracked, shown))
        print(f"{tracked} on {shown}:     ", *wrong[-1], flush=True)
    print(f"On another, of {options.tries * len(wrong)} tries each:", *np.sum(wrong, 0))


if __name__ == "__main__":
    main()

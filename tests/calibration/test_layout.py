"""Finding a home-made mask. The solvers are given only shuffled spots, pictures and taps."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from stage.calibration.solvers.layout_anchors import finished_mask, shown_anchors
from stage.calibration.solvers.layout_search import find_layout
from stage.calibration.solvers.layout_stills import MaskStill, StillTaker
from stage.calibration.solvers.mask_views import MaskView
from stage.calibration.wizard.calibration_stage import Instruction
from stage.calibration.wizard.practice_mask import DimFace, home_made_mask
from stage.calibration.wizard.simulated_performer import HOME, as_pose
from stage.errors import UserError
from stage.geometry import Pose
from stage.tracking import Spots
from tests.calibration.scenes import MASK, Scene, pixels

SIZE = (640, 480)
CAMERA = Scene().rig.camera
FPS = 12
CROWDED = home_made_mask(1, 17).leds


def shape_error_mm(found, true):
    """After the best turn and scale, with no mirroring."""
    found, true = ((leds - leds.mean(0)) / np.sqrt(leds.var(0).sum()) for leds in (found, true))
    true = true[cdist(found[:, :2], true[:, :2]).argmin(1)]
    return 80 * Rotation.align_vectors(found, true)[1] / np.sqrt(len(found))


@pytest.mark.parametrize("relief", [-1, 0], ids=["hollow", "flat"])
def test_a_layout_is_found_through_hiding_leds_strays_and_a_rolling_shutter(relief):
    mask = home_made_mask(1, 8)
    scene = Scene(2, replace(mask, leds=mask.leds * [1, 1, relief]), readout_ms=15)
    motion = scene.motion(Instruction("wave"))
    frames = []
    for t in np.arange(0, 10, 1 / FPS):
        lit = np.delete(scene.filmed(motion, t), int(t) % 2, axis=0)  # these two never show together
        lit = lit[scene.random.random(len(lit)) > 0.02]
        strays = [[90, 70], [320 + 80 * np.sin(t), 400]]
        frames.append((t, Spots(scene.random.permutation(np.vstack([lit, strays])))))
    found = find_layout(frames, SIZE)
    assert len(found.mask.leds) == 8
    assert shape_error_mm(found.mask.leds, scene.mask.leds) < 0.3
    assert found.camera.matrix[0, 0] == pytest.approx(scene.rig.camera.matrix[0, 0], rel=0.03)


def sliding(t):
    return as_pose(HOME + np.array([0, 0, 0, 100 * np.sin(t), 0, 0]))


def turning(t):
    return as_pose(HOME + np.sin(t * np.array([1.9, 1.3, 0.8, 1, 1, 1])) * [35, 25, 10, 150, 50, 0])


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        (lambda t: turning(t).apply(MASK.leds[:4]), "too few pictures show five LEDs"),
        (lambda t: turning(0).apply(MASK.leds), "fewer than five lights moved"),
        (lambda t: sliding(t).apply(MASK.leds), "the mask hardly turned"),
        (lambda t: turning(t).apply(MASK.leds + 9 * np.sin(3 * t + np.arange(30).reshape(-1, 3))), "no rigid mask"),
        (lambda t: np.random.default_rng(int(99 * t)).normal(HOME[3:], 200, (8, 3)), "never stayed apart"),
        (lambda t: turning(t).apply(CROWDED), "17 lights move"),
        (
            lambda t: np.vstack([(leds := turning(t).apply(MASK.leds[:6])), [700, 0, 0] + leds * [-1, 1, 1]]),
            "two masks",
        ),
    ],
)
def test_waving_that_cannot_give_a_layout_is_refused_with_its_cause(points, cause):
    noise = np.random.default_rng(1)
    frames = [(t, Spots(noise.normal(pixels(CAMERA, points(t)), 0.04))) for t in np.arange(0, 4, 1 / FPS)]
    with pytest.raises(UserError, match=cause):
        find_layout(frames, SIZE)


def held(degrees, distance_mm=600):
    return as_pose(np.array([degrees, 0, 0, 0, 0, distance_mm]))


def test_a_still_is_taken_on_each_side_once_the_mask_is_near_turned_and_steady():
    taker = StillTaker(MASK, CAMERA)
    times = iter(np.arange(0, 99, 0.125))

    def hold(*poses):
        for pose in poses:
            taker.add(next(times), np.zeros((1, 1), np.uint8), MaskView(pose, pixels(CAMERA, pose.apply(MASK.leds))))
        return len(taker.stills), taker.request

    assert hold(held(28, 1500)) == (0, "Bring the mask nearer to the camera")
    assert hold(held(5)) == (0, "Turn it a little to one side")
    assert hold(*[held(24), held(30)] * 5) == (0, "Hold it still")
    assert hold(*[held(27)] * 9) == (1, "Now turn it the other way")
    assert hold(held(-50)) == (1, "Turn it back a little")
    assert hold(*[held(-27)] * 8)[0] == 2


def test_a_face_that_is_lost_in_the_noise_shows_on_a_still_and_a_dark_one_is_reported():
    noise = np.random.default_rng(1)
    poses = [Pose(position=np.array([shift, 0, 0])) @ held(25) for shift in range(6)]
    dark = [noise.normal(12.5, 1.5, SIZE[::-1]).astype(np.uint8) for _ in poses]
    face = DimFace(MASK, CAMERA, 1)
    still = MaskStill([face.added_to(*each) for each in zip(dark, poses, strict=True)], poses, CAMERA, np.zeros(3))
    picture, shows = still.brightened(128)
    eye, cheek = (np.rint(2 * (128 + still.places(np.array([MASK.anchors[1], [-32, 0, -8]])))).astype(int)).tolist()
    assert shows and picture[eye[1], eye[0]] < 70 < 140 < picture[cheek[1], cheek[0]]
    assert not replace(still, pictures=dark).brightened(128)[1]


# The built-in mask as a search might find it: askew, and at another size.
ASKEW = Pose.from_vectors([0.1, -0.15, 0.2], [5, -9, 30])
LEDS, ANCHORS = (1.2 * ASKEW.apply(points) for points in (MASK.leds, MASK.anchors))
STILLS = [MaskStill([], [held(degrees)], CAMERA, np.zeros(3)) for degrees in (25, -25)]
SPAN_MM = float(np.linalg.norm(MASK.leds[1] - MASK.leds[5]))


def taps(points, order=(0, 1, 2, 3)):
    return np.array([STILLS[0].places(points), STILLS[1].places(points)[list(order)]])


def test_taps_and_one_distance_give_the_masks_own_frame_whichever_eye_comes_first():
    mask = finished_mask(LEDS, shown_anchors(STILLS, taps(ANCHORS, (1, 0, 2, 3))), (1, 5), SPAN_MM)
    assert mask.leds == pytest.approx(MASK.leds, abs=0.01)
    assert mask.anchors == pytest.approx(MASK.anchors, abs=0.01)


@pytest.mark.parametrize(
    ("tapped", "pair", "mm", "cause"),
    [
        (taps(ANCHORS, (0, 1, 3, 2)), (1, 5), SPAN_MM, "disagree"),
        (taps(ANCHORS[[0, 1, 3, 2]]), (1, 5), SPAN_MM, "do not make a face"),
        (taps(ANCHORS[[2, 2, 2, 2]]), (1, 5), SPAN_MM, "disagree|do not make a face"),
        (taps(ANCHORS * [1, 1, -1]), (1, 5), SPAN_MM, "nose comes out behind"),
        (taps(ANCHORS), (2, 8), 36, "too close together"),
        (taps(ANCHORS), (1, 5), SPAN_MM / 25.4, "in millimetres"),
    ],
)
def test_wrong_taps_and_distances_are_refused(tapped, pair, mm, cause):
    with pytest.raises(UserError, match=cause):
        finished_mask(LEDS, shown_anchors(STILLS, tapped), pair, mm)

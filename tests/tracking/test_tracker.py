import copy
import pickle
from pathlib import Path

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from stage.bench.trial import domed_mask, plain_rig, rms, scattered_lights
from stage.geometry import Lens, Pose
from stage.production.calibration.mask import Mask, read_mask
from stage.production.calibration.rig import Marks, Rig
from stage.production.settings.tracking import TrackingSettings
from stage.simulator.film import LedCamera, StrayLight
from stage.tracking import SpotFinder, Spots, Tracker
from tests.tracking.scenes import MASK, RIG, facing, flat_mask, follow, still, swaying, wrong_identities

SETTINGS = TrackingSettings()
LAMPS = scattered_lights(8, RIG.camera.size, 3, swinging=2)
PAPER = flat_mask([(-52, 60), (52, 60), (50, -62), (-50, -62), (0, 84)])
RING = flat_mask(75 * np.column_stack([np.sin(turns := np.arange(12) * np.pi / 6), np.cos(turns)]))


def spots_of(pose, mask=MASK, seed=0):
    pixels = RIG.camera.pixels(pose.apply(mask.leds))
    return Spots(pixels + np.random.default_rng(seed).normal(0, 0.03, pixels.shape))


@pytest.mark.parametrize(
    "mask", [domed_mask(5, 2), domed_mask(16, 2), PAPER, RING], ids=["five", "sixteen", "flat", "symmetric"]
)
def test_any_layout_is_followed_through_facing_the_camera(mask):
    outcome = follow(swaying(), 1.2, mask)
    assert (outcome.states[3:] == "tracked").all()
    assert np.nanmax(outcome.now_mm) < 1.5
    assert wrong_identities(outcome, swaying(), mask) == 0


def test_the_built_in_mask_is_found_at_every_promised_attitude():
    mask = read_mask(Path(__file__).parents[2] / "calibration/mask.yaml")
    for yaw in (-60, 0, 60):
        for pitch in (-40, 0, 40):
            pose = facing(yaw, pitch, 2 * yaw + pitch)
            outcome = follow(lambda _, pose=pose: pose, 4 / 60, mask)
            assert outcome.now_mm[-1].max() < 2, (yaw, pitch)


def test_wide_turns_and_a_full_roll_are_followed():
    outcome = follow(swaying(55, 30, 180), 2)
    assert (outcome.states == "tracked").all()
    assert outcome.now_mm.max() < 1


def test_the_mask_s_origin_makes_no_difference():
    offset = np.array([900.0, -1600, 400])
    moved = follow(
        lambda t: swaying()(t) @ Pose(position=-offset), 0.5, Mask(MASK.leds + offset, MASK.anchors + offset)
    )
    assert moved.light_mm == pytest.approx(follow(swaying(), 0.5).light_mm, abs=0.1)


@pytest.mark.parametrize(
    ("size", "distance", "sigma"), [((320, 240), 1500, 1), ((1280, 720), 1500, 6), ((640, 480), 500, 3)]
)
def test_other_resolutions_distances_and_spot_sizes(size, distance, sigma):
    outcome = follow(swaying(distance=distance), 0.4, rig=plain_rig(size), spot_sigma_px=sigma)
    assert outcome.now_mm[3:].max() < 1.5


def test_a_skewed_camera_is_honoured():
    skewed = Lens(RIG.camera.size, RIG.camera.matrix + np.array([[0, 40, 0], [0, 0, 0], [0, 0, 0]]), np.zeros(5))
    assert follow(swaying(), 0.3, rig=Rig(skewed, RIG.projector, 40)).now_mm.max() < 0.5


def test_four_leds_are_enough_among_lamps_and_glints():
    outcome = follow(swaying(), 1.5, strays=LAMPS, hidden=lambda t: [0, 2, 3, 7] if t > 0.3 else [])
    assert (outcome.states[3:] == "tracked").all()
    assert np.nanmax(outcome.now_mm) < 2  # 1.1 to 1.7, by the seed of the noise


def test_a_lamp_that_merges_with_an_led_does_not_pull_the_pose():
    x, y = RIG.camera.pixels(still(0).apply(MASK.leds))[2]
    outcome = follow(still, 1, strays=[StrayLight(x - 8, y + 1, swing_px=(20, 0))])
    assert outcome.now_mm.max() < 0.4


def test_a_hidden_mask_coasts_goes_dark_and_is_found_again():
    outcome = follow(swaying(), 1.5, strays=LAMPS, hidden=lambda t: range(8) if 0.49 < t < 0.99 else [])
    light = np.array([aim.light if (aim := track.aim(track.t + 0.04)) else 0 for track in outcome.tracks])
    assert (outcome.states[30:35] == "coasting").all()
    assert (outcome.states[39:60] == "lost").all()
    assert (outcome.states[63:] == "tracked").all()
    assert light[30] == light[-1] == 1
    assert np.abs(np.diff(light)).max() < 0.35
    assert outcome.tracks[34].aim(0.6).uncertainty_mm > 3 * outcome.tracks[29].aim(0.52).uncertainty_mm
    assert [outcome.tracks[n].cause for n in (29, 31, 50)] == ["", "no LEDs in view", "the spots do not match the mask"]


def test_three_leds_carry_the_mask_for_a_moment_only():
    outcome = follow(swaying(), 1, hidden=lambda t: [1, 3, 4, 6, 7] if t > 0.29 else [])
    assert (outcome.states[18:42] == "coasting").all()
    assert outcome.now_mm[18:42].max() < 2
    assert outcome.states[-1] == "lost"


def test_a_mirrored_pose_rights_itself():
    tracker, truth = Tracker(PAPER, RIG, SETTINGS), facing(yaw=-12)
    for frame in range(30):  # the picture of the other lean is the same to half a pixel
        track = tracker.update(frame / 60, spots_of(facing(yaw=12) if frame < 10 else truth, PAPER, frame))
    assert track.pose.rotation == pytest.approx(truth.rotation, abs=0.03)


def test_ruler_measurements_and_a_guessed_lens_still_give_identities():
    rough = Mask(MASK.leds + np.random.default_rng(1).normal(0, 2, (8, 3)), MASK.anchors)
    guessed = Lens(RIG.camera.size, RIG.camera.matrix * [[0.75, 1, 1], [1, 0.75, 1], [1, 1, 1]])
    motion = swaying(42, 30, 30, 1100)
    outcome = follow(motion, 1.5, told={"told_mask": rough, "told_rig": Rig(guessed, RIG.projector, 40)})
    assert sum((track.identities >= 0).sum() for track in outcome.tracks) > 0.95 * outcome.visible.sum()
    assert wrong_identities(outcome, motion) == 0
    assert "calibrate" in outcome.tracks[-1].warning


def test_four_marks_are_enough_when_the_lenses_are_close():
    rig = plain_rig(projector_at_mm=(0, 30, 0))
    corners = np.array([[x, y, 1500.0] for x in (-200, 200) for y in (-120, 120)])
    marks = Marks((640, 480), (1280, 720), rig.camera.pixels(corners), rig.projector.pixels(corners))
    told = {"told_rig": marks.rig(), "settings": TrackingSettings(method="homography")}
    outcome = follow(
        lambda t: facing(30 * np.sin(4 * t), 10, 5, (150 * np.sin(2 * t), 40, 1500)), 1, PAPER, rig, told=told
    )
    assert rms(outcome.now_mm) < 1
    assert (outcome.states[3:] == "tracked").all()


def test_another_object_s_real_leds_are_never_lit(shared_data):
    finder = SpotFinder(SETTINGS)
    for path in sorted((shared_data / "infrared").glob("*.png"))[::2]:
        spots, tracker = finder.find(cv2.imread(str(path), cv2.IMREAD_GRAYSCALE)), Tracker(MASK, RIG, SETTINGS)
        assert {tracker.update(frame / 60, spots).state for frame in range(8)} == {"lost"}


@pytest.mark.parametrize("leds", [5, 8, 16])
def test_lights_at_random_are_never_lit(leds):
    tracker, random = Tracker(domed_mask(leds, 1), RIG, SETTINGS), np.random.default_rng(leds)
    for scene in range(10):
        spots = Spots(random.uniform(200, 340, (5 + scene // 2, 2)))
        assert {tracker.update(scene + frame / 60, spots).state for frame in range(3)} == {"lost"}


def test_two_hundred_spots_give_a_warning_and_do_not_shake_the_lock():
    tracker, crowd = Tracker(MASK, RIG, SETTINGS), np.random.default_rng(1).uniform(0, (640, 480), (192, 2))
    assert tracker.update(0, spots_of(still(0))).warning == ""
    track = tracker.update(1 / 60, Spots(np.vstack([crowd, spots_of(still(0)).xy])))
    assert "200 spots" in track.warning
    assert track.identities.tolist() == [-1] * 192 + list(range(8))


def test_replays_and_copies_give_the_same_bytes():
    motion, hidden = swaying(), lambda t: range(8) if 0.4 < t < 0.6 else []
    tracks = follow(motion, 1, strays=LAMPS, hidden=hidden).tracks

    def replay(tracker, part):
        again = [tracker.update(track.t, Spots(track.spots.array.copy())) for track in part]
        return as_bytes(again)

    def as_bytes(part):
        return [(aim := track.aim(track.t + 0.05)) and aim.pose.matrix.tobytes() for track in part]

    tracker = Tracker(MASK, RIG, SETTINGS)
    assert replay(tracker, tracks[:20]) == as_bytes(tracks[:20])
    for twin in (copy.deepcopy(tracker), pickle.loads(pickle.dumps(tracker))):
        assert replay(twin, tracks[20:]) == as_bytes(tracks[20:])


def test_bad_numbers_and_times_do_not_poison_the_tracker():
    tracker, good = Tracker(MASK, RIG, SETTINGS), spots_of(still(0))
    first = tracker.update(0, good)
    assert tracker.update(np.nan, good) is tracker.update(0, good) is first
    assert first.aim(np.nan) is None
    track = tracker.update(0.02, Spots(np.vstack([[[np.nan, 3], [np.inf, 1]], good.xy])))
    assert track.identities.tolist() == [-1, -1, *range(8)]
    for t in (-5, 1e6):
        assert tracker.update(t, good).aim(t + 0.04).pose.position == pytest.approx(still(0).position, abs=2)


@settings(max_examples=25)
@given(st.lists(arrays(np.float32, st.tuples(st.integers(0, 9), st.just(4))), max_size=3), st.floats(1e-5, 0.6))
def test_any_spots_at_all_leave_it_able_to_find_the_mask(frames, interval):
    tracker = Tracker(MASK, RIG, SETTINGS)
    tracker.update(0, spots_of(still(0)))
    for number, array in enumerate(frames, 1):
        tracker.update(number * interval, Spots(array))
    tracks = [tracker.update(len(frames) * interval + n / 60, spots_of(still(0), seed=n)) for n in range(1, 5)]
    assert tracks[-1].pose.position == pytest.approx(still(0).position, abs=3)


def test_the_window_is_small_and_holds_every_led():
    motion, tracker, finder = swaying(), Tracker(MASK, RIG, SETTINGS), SpotFinder(SETTINGS)
    camera = LedCamera(MASK, RIG.camera, motion, 1)
    assert tracker.window(0) is None
    windows = []
    for t in np.arange(20) / 30:
        tracker.update(t, finder.find(camera.expose(t)))
        windows.append(window := tracker.window(t + 1 / 30))
        if window is None:
            continue
        left, top, right, bottom = window
        pixels = RIG.camera.pixels(motion(t + 1 / 30).apply(MASK.leds))
        assert ((pixels > (left + 8, top + 8)) & (pixels < (right - 8, bottom - 8))).all()
        assert (right - left) * (bottom - top) < 640 * 480 / 6
    assert windows.count(None) == 1  # the whole picture is looked at now and then

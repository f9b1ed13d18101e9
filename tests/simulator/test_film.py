import cv2
import numpy as np
import pytest

from stage.simulator.film import LedCamera, StrayLight
from tests.tracking.scenes import MASK, RIG, facing, still


def blobs(picture):
    _, _, stats, centres = cv2.connectedComponentsWithStats((picture > 60).view(np.uint8))
    return stats[1:], centres[1:]


def test_leds_shine_where_opencv_projects_them_on_a_noisy_black():
    picture, pose, lens = LedCamera(MASK, RIG.camera, still, 1).expose(0), still(0), RIG.camera
    truth = cv2.projectPoints(MASK.leds, pose.rotation_vector, pose.position, lens.matrix, lens.distortion)[0]
    assert np.linalg.norm(truth.reshape(-1, 1, 2) - blobs(picture)[1], axis=2).min(1).max() < 0.4
    assert (picture[:100].mean(), picture[:100].std()) == pytest.approx((12, 1.5), abs=0.1)


def test_a_picture_depends_on_its_time_alone():
    camera = LedCamera(MASK, RIG.camera, still, 1)
    first, other = camera.expose(1), camera.expose(2)
    assert (camera.expose(1) == first).all()
    assert (other != first).mean() > 0.5


@pytest.mark.parametrize("pose", [facing(yaw=180), facing(at=(0, 0, -900)), facing(at=(4000, 0, 1500))])
def test_a_mask_turned_away_or_out_of_view_is_dark(pose):
    assert LedCamera(MASK, RIG.camera, lambda _: pose, 1).expose(0).max() < 25


def test_covered_leds_go_and_stray_lights_come():
    strays = [StrayLight(1, 1), StrayLight(600, 400, 5), StrayLight(-50, 900)]
    camera = LedCamera(MASK, RIG.camera, still, 1, hidden=lambda _: [0, 1, 2], strays=strays)
    assert len(blobs(camera.expose(0))[1]) == 5 + 2


def test_a_fast_mask_smears_along_its_path():
    camera = LedCamera(MASK, RIG.camera, lambda t: facing(at=(3000 * t, 0, 1500)), 1, exposure_ms=10)
    stats, _ = blobs(camera.expose(0))
    assert (stats[:, cv2.CC_STAT_WIDTH] > 2 * stats[:, cv2.CC_STAT_HEIGHT]).all()

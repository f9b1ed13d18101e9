import cv2
import numpy as np
import pytest

from stage.bench.trial import plain_rig
from stage.errors import FileError, UserError
from stage.production.calibration.rig import Marks, load_rig, read_rig, write_rig
from stage.production.settings import read_settings

SEEN = np.array([[100.0, 80], [540, 90], [530, 400], [110, 390]])
HIT = np.array([[150.0, 40], [1190, 110], [1100, 700], [90, 620]])


def test_a_written_rig_projects_as_before(tmp_path):
    rig = plain_rig(latency_ms=33)
    points = np.array([[100.0, -50, 1400], [-300, 200, 1900]])
    write_rig(tmp_path / "rig.yaml", rig)
    again = read_rig(tmp_path / "rig.yaml")
    assert again.latency_ms == 33
    assert again.camera.pixels(points) == pytest.approx(rig.camera.pixels(points), abs=1e-3)
    assert again.projector.pixels(points) == pytest.approx(rig.projector.pixels(points), abs=1e-3)


@pytest.mark.parametrize("hit", [HIT, np.roll(HIT, 2, axis=0)], ids=["upright", "hung upside down"])
def test_the_marks_rig_is_their_homography_at_any_depth(tmp_path, hit):
    write_rig(tmp_path / "rig.yaml", Marks((640, 480), (1280, 720), SEEN, hit))
    rig = read_rig(tmp_path / "rig.yaml")
    points = np.array([[100.0, -50, 900], [-300, 200, 2500]])
    homography = cv2.getPerspectiveTransform(SEEN.astype(np.float32), hit.astype(np.float32))
    expected = cv2.perspectiveTransform(rig.camera.pixels(points)[None], homography)[0]
    assert rig.projector.pixels(points) == pytest.approx(expected, abs=0.01)
    assert np.linalg.det(rig.projector.camera_to_lens.rotation) == pytest.approx(1)
    assert (rig.projector.millimetres_per_pixel(points) > 0).all()


@pytest.mark.parametrize(
    ("seen", "hit", "message"),
    [
        (SEEN[:3], HIT[:3], "four marks"),
        (SEEN * [1, 0.01], HIT, "on a line"),
        (SEEN, HIT[[1, 0, 2, 3]], "crossed or mirrored"),
        (SEEN, HIT[::-1], "crossed or mirrored"),
        (np.vstack([SEEN, [320, 240]]), np.vstack([HIT, [760, 370]]), "disagree"),
    ],
)
def test_bad_marks_are_refused_and_not_written(tmp_path, seen, hit, message):
    with pytest.raises(UserError, match=message):
        write_rig(tmp_path / "rig.yaml", Marks((640, 480), (1280, 720), seen, hit))
    assert not (tmp_path / "rig.yaml").exists()


def test_the_rig_must_suit_the_method(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    calibrated = read_settings(None)
    quick = read_settings(None, ["tracking.method=Homography"])
    with pytest.raises(FileError, match="hypermask calibrate"):
        load_rig(calibrated)
    write_rig(quick.rig, Marks((640, 480), (1280, 720), SEEN, HIT))
    assert load_rig(quick).projector.size == (1280, 720)
    with pytest.raises(FileError, match=r"rig.yaml:\d+: .*set tracking.method to homography"):
        load_rig(calibrated)
    write_rig(quick.rig, plain_rig())
    with pytest.raises(FileError, match="needs four marks"):
        load_rig(quick)


@pytest.mark.parametrize("change", ["exclude=[[0.5, 0, 0.2, 1]]", "exclude=[[0, 0, 640, 480]]", "distance_mm=[1, 3]"])
def test_impossible_tracking_settings_are_refused(tmp_path, monkeypatch, change):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(FileError, match=f"tracking.{change.partition('=')[0]}"):
        read_settings(None, [f"tracking.{change}"])

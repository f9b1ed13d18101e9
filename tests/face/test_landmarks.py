import cv2
import numpy as np
import pytest

from stage.errors import UserError
from stage.face import FACE_ANCHORS, FACE_BOUNDS, landmarks
from stage.likeness.model import find_model
from stage.production.faces.landmark_model import read_landmark_model
from tools.measure_face import NATURAL_FACES, SHOW_SIZE, features, observe


@pytest.fixture(scope="module")
def model(shared_data):
    return shared_data / "faces" / "face_landmarker.task"


@pytest.fixture(scope="module")
def observed(opengl, repertoire, model):
    return observe(repertoire, model)


def test_landmarks_follow_a_photo_that_is_turned_and_moved(shared_data, model):
    landmarker = landmarks.Landmarker(read_landmark_model(model))
    photo = cv2.imread(str(shared_data / "faces" / "portraits" / "composite_f_multi.jpg"), cv2.IMREAD_COLOR_RGB)
    (upright,) = landmarker.find(photo)
    turn = cv2.getRotationMatrix2D((photo.shape[1] / 2, photo.shape[0] / 2), 20, 0.8)
    (turned,) = landmarker.find(cv2.warpAffine(photo, turn, photo.shape[1::-1]))
    errors = np.linalg.norm(turned[:, :2] - (upright[:, :2] @ turn[:, :2].T + turn[:, 2]), axis=1)
    assert errors.mean() < 0.03 * np.linalg.norm(turned[landmarks.LEFT_PUPIL] - turned[landmarks.RIGHT_PUPIL])
    assert landmarker.find(np.full((90, 300, 3), 128, np.uint8)) == []


def test_an_opencv_that_is_too_old_is_named_and_a_model_that_was_not_asked_for_is_passed_over(
    tmp_path, monkeypatch, caplog
):
    (tmp_path / "face_landmarker.task").write_text("a model")
    monkeypatch.setattr(cv2, "__version__", "5.0.0")
    with pytest.raises(UserError, match=r"needs OpenCV 5\.1 or later, and this is 5\.0\.0"):
        landmarks.Landmarker(read_landmark_model(tmp_path / "face_landmarker.task"))
    assert find_model(tmp_path) is None and "needs OpenCV 5.1" in caplog.text


def test_another_file_is_refused(tmp_path):
    (tmp_path / "model.task").write_text("not a model")
    with pytest.raises(UserError, match="is not MediaPipe's"):
        landmarks.Landmarker(read_landmark_model(tmp_path / "model.task"))


@pytest.mark.parametrize("face", NATURAL_FACES)
def test_an_outside_observer_reads_the_emotions(observed, face):
    looks = {look: found for (name, look), found in observed.items() if name == face}
    assert all(len(found) == 1 for found in looks.values())
    mm = {look: features(found[0]) for look, found in looks.items()}
    assert mm["happiness"]["corners"] > mm["neutral"]["corners"] + 5
    assert mm["sadness"]["corners"] < mm["neutral"]["corners"] - 3
    assert mm["anger"]["brows"] < mm["neutral"]["brows"] - 3
    assert mm["neutral"]["opening"] < 1.5 and min(mm["surprise"]["opening"], mm["aa"]["opening"]) > 12


@pytest.mark.parametrize("face", NATURAL_FACES)
def test_an_outside_observer_finds_the_features_on_the_anchors(observed, face):
    left, _, right, top = FACE_BOUNDS
    (points,) = observed[face, "neutral"]
    found = points[[landmarks.LEFT_PUPIL, landmarks.RIGHT_PUPIL, landmarks.NOSE_TIP, landmarks.UPPER_LIP], :2]
    found_mm = (left, top) + found * (1, -1) * (right - left) / SHOW_SIZE[0]
    assert np.linalg.norm(found_mm - FACE_ANCHORS, axis=1).max() < 3

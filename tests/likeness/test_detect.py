import cv2
import numpy as np
import pytest

from stage.errors import UserError
from stage.face import FACE_ANCHORS, landmarks
from stage.formats.pictures import decode_picture
from stage.likeness.detect import NoFaceError, detect, looks_human
from stage.likeness.points import AT
from stage.likeness.portrait import fit_character
from stage.production.faces.photo_fit import Finish
from tools.draw_cat import draw_cat
from tools.measure_face import features

PORTRAITS = ["cc0_60cm", "cc0_offcentre", "composite_f_multi", "composite_m_african"]
PORTRAITS += ["gov_beard_teeth", "gov_glasses_goatee", "gov_older_dark_skin"]


@pytest.fixture(scope="module")
def photo(shared_data):
    return lambda name: decode_picture((shared_data / "faces" / "portraits" / f"{name}.jpg").read_bytes(), name, 800)


@pytest.mark.parametrize("name", PORTRAITS)
def test_an_outside_observer_sees_each_portrait_perform(landmarker, photo, draw, name):
    character = fit_character([detect(landmarker, photo(name), name)], Finish(), 336)
    looks = ({}, {"blend": {"happiness": 1}}, {"viseme": "aa"}, {"units": {"43": 1}})
    (rest,), (smile,), (speech,), (blink,) = (landmarker.find(draw(character, **look)) for look in looks)
    found = rest[[landmarks.LEFT_PUPIL, landmarks.RIGHT_PUPIL, landmarks.NOSE_TIP, landmarks.UPPER_LIP], :2]
    assert np.linalg.norm((-84, 116) + found * (0.5, -0.5) - FACE_ANCHORS, axis=1).max() < 4.5
    assert features(smile)["corners"] > features(rest)["corners"] + 3
    assert features(rest)["opening"] < 2.5 and features(speech)["opening"] > 10
    assert blink[374, 1] - blink[386, 1] < 0.65 * (rest[374, 1] - rest[386, 1])  # the left lids


@pytest.mark.parametrize("quarters", [1, 2])
def test_a_photo_on_its_side_or_its_head_is_read_the_same(landmarker, photo, quarters):
    def eye_to_mouth(picture):
        shot = detect(landmarker, np.ascontiguousarray(picture), "photo")
        column, row = shot.points[AT["lips"][8]].astype(int) // 2 + shot.points[AT["lower_gap"][1]].astype(int) // 2
        return np.linalg.norm(shot.points[AT["nose"][0]] - shot.points[AT["lips"][3]]), shot.photo[row, column, :3]

    (length, lip), (turned_length, turned_lip) = (eye_to_mouth(np.rot90(photo(PORTRAITS[2]), n)) for n in (0, quarters))
    assert turned_length == pytest.approx(length, rel=0.05) and turned_lip.tolist() == pytest.approx(
        lip.tolist(), abs=25
    )


def test_of_several_faces_one_can_be_chosen(landmarker, photo):
    pair = np.hstack([photo("composite_f_multi"), photo("composite_m_african")])
    with pytest.raises(UserError, match=r"pair.jpg: it has 2 faces.*--person"):
        detect(landmarker, pair, "pair.jpg")
    first, second = (detect(landmarker, pair, "pair.jpg", person) for person in (1, 2))
    cheeks = [shot.photo[tuple(shot.points[AT["left_cheek"][0]].astype(int)[::-1])][0] for shot in (first, second)]
    assert cheeks[0] > cheeks[1] + 20


def test_a_picture_without_a_face_says_so(landmarker):
    with pytest.raises(UserError, match=r"no human face was found.*face edit"):
        detect(landmarker, np.random.default_rng(0).integers(0, 256, (200, 300, 4), np.uint8), "noise.png")


def test_a_cat_is_not_taken_for_a_person_or_called_too_small(landmarker, photo):
    cat = detect(landmarker, cv2.cvtColor(draw_cat(), cv2.COLOR_RGB2RGBA), "cat.png")
    person = detect(landmarker, photo("composite_m_african"), "person.jpg")
    assert [looks_human(landmarker, each.photo, each.points) for each in (cat, person)] == [False, True]
    tiny = cv2.resize(person.photo, None, fx=0.07, fy=0.07, interpolation=cv2.INTER_AREA)
    with pytest.raises(UserError, match="too small"):
        detect(landmarker, tiny, "thumbnail.jpg")
    fur = np.full((260, 260, 4), (150, 110, 70, 255), np.uint8)
    fur[20 : 20 + tiny.shape[0], 20 : 20 + tiny.shape[1]] = tiny  # markings that the model takes for a face
    with pytest.raises(NoFaceError, match=r"no human face.*face edit"):
        detect(landmarker, fur, "cat.jpg")

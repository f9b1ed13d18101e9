"""A face drawn in colours that each belong to one thing, so that anything out of its place can be counted."""

import cv2
import numpy as np
import pytest

from stage.errors import UserError
from stage.likeness.detect import MarkedPhoto
from stage.likeness.points import AT, TWINS, lids, lip_lines, outline, template
from stage.likeness.portrait import fit_character
from stage.likeness.raster import rasterise
from stage.production.faces.photo_fit import Finish

WALL = (0, 0, 255)
SKIN = (190, 140, 110)
LIPS = (170, 80, 80)
TEETH = (0, 255, 255)
IRIS = (0, 150, 0)
WHITE = (240,) * 3
PLAIN = Finish(natural=False, even_light=0)
WIDTH = 336


def drawn(smiling=False, eye_width=1.0):
    """Tilted, off centre, and at three pixels to the millimetre."""
    points = template()
    points[AT["left_eye"], 0] = 32 + eye_width * (points[AT["left_eye"], 0] - 32)
    points[AT["right_eye"]] = points[TWINS[AT["right_eye"]]] * (-1, 1)
    if smiling:
        points[AT["lips"][[0, 6]]] += [(-4, 5), (4, 5)]
        points[np.r_[AT["lower_gap"], AT["lips"][7:]], 1] -= (6, 9, 6, 6, 9, 6)
    points = points @ (3 * np.array([[0.96, 0.28], [0.28, -0.96]])) + (380, 420)
    photo = np.full((800, 700, 4), (*WALL, 255), np.uint8)

    def fill(polygon, colour):
        cv2.fillPoly(photo, [np.int32(16 * polygon)], (*colour, 255), shift=4)

    top, over, under, bottom = lip_lines(points)
    fill(outline(points), SKIN)
    fill(np.vstack([top, bottom[::-1]]), LIPS)
    if smiling:
        fill(np.vstack([over, under[::-1]]), TEETH)
    for side in ("left", "right"):
        upper, lower = lids(points, side)
        fill(np.vstack([upper, lower[::-1]]), WHITE)
        iris = cv2.circle(
            np.zeros(photo.shape[:2], np.uint8), np.int32(points[AT[f"{side}_iris"][0]]).tolist(), 18, 1, -1
        )
        photo[(iris > 0) & (photo[..., :3] == WHITE).all(2), :3] = IRIS
    return MarkedPhoto(photo, points)


def coloured(picture, channel, by=25):
    picture = picture.astype(int)
    return picture[..., channel] > np.delete(picture, channel, 2).max(2) + by


@pytest.fixture(scope="module")
def grinning():
    return fit_character([drawn(smiling=True)], PLAIN, WIDTH)


def test_no_tooth_is_printed_on_the_lips_and_no_wall_at_the_edges(draw, grinning):
    for still in ({}, {"viseme": "ou"}, {"blend": {"happiness": 1}}):
        picture = draw(grinning, **still).astype(int)
        assert not (picture[..., 1:].min(2) > picture[..., 0] + 20).any()
        assert not coloured(picture, 2).any()


def test_the_irises_keep_their_colour_and_land_on_the_anchors(draw, where, grinning):
    irises = where(coloured(draw(grinning), 1))
    assert np.array([irises[side * irises[:, 0] > 0].mean(0) for side in (1, -1)]) == pytest.approx(
        np.array([[32, 25], [-32, 25]]), abs=1.6
    )


def test_a_blink_leaves_neither_iris_nor_white(draw, grinning):
    assert (draw(grinning).min(2) > 170).sum() > 200
    shut = draw(grinning, units={"43": 1})
    assert not coloured(shut, 1, by=0)[150:220, 60:280].any() and not (shut.min(2) > 170).any()


def test_proportions_are_the_sitters_own_without_the_smile(grinning):
    assert grinning.lips.width == pytest.approx(53, abs=4)  # and 61 in the picture
    assert fit_character([drawn(eye_width=0.8)], PLAIN, 168).eyes.width == pytest.approx(0.8 * 32, abs=1)


def test_a_lamp_at_one_side_is_taken_out(draw):
    shot = drawn()
    shot.photo[..., :3] = shot.photo[..., :3] * np.clip(np.linspace(0.1, 1.3, 700), 0, 1.3)[:, None]

    def unevenness(amount):
        picture = draw(fit_character([shot], Finish(natural=False, even_light=amount), 168))[230:290, :, 0].astype(
            float
        )
        return abs(np.log(picture[:, 60:100].mean() / picture[:, -100:-60].mean()))

    assert unevenness(0) > 0.4 and unevenness(1) < 0.06


def test_a_side_view_adds_what_the_front_could_not_see(draw, where):
    side = drawn()
    mole = np.int32(side.points[AT["left_cheek"][0]] / 4 + 3 * side.points[AT["outline"][3]] / 4 + (0, 30))
    cv2.circle(side.photo, mole.tolist(), 7, (*IRIS, 255), -1)
    wide = MarkedPhoto(cv2.resize(side.photo, None, fx=1.5, fy=1), side.points * (1.5, 1), "left")
    green = where(coloured(draw(fit_character([drawn(), wide], PLAIN, WIDTH)), 1, by=0))
    assert np.abs(green[:, 0] - 68).min() < 2 and green[:, 0].min() > -42


@pytest.mark.parametrize(
    ("mistake", "message"),
    [(lambda points: points[TWINS], "changed places"), (lambda points: 0 * points, "in one place")],
)
def test_points_that_make_no_face_are_explained(mistake, message):
    shot = drawn()
    with pytest.raises(UserError, match=message):
        fit_character([MarkedPhoto(shot.photo, mistake(shot.points))], PLAIN, 84)


@pytest.mark.parametrize("seed", [0, 2, 3, 5])
def test_a_careless_hand_gets_a_face_or_a_reason(draw, seed):
    shot = drawn()
    random = np.random.default_rng(seed)
    points = shot.points + random.normal(0, 4 * 2**seed, shot.points.shape) * (
        random.random((len(shot.points), 1)) < 0.5
    )
    try:
        character = fit_character([MarkedPhoto(shot.photo, points)], Finish(own_eyes=True, paint=seed % 2), 168)
    except UserError as error:
        assert seed > 1 and "do not make a face" in str(error)
    else:
        assert draw(character).mean() > 15


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("colour", [(0, 0, 0, 255), (255, 255, 255, 255), (0, 0, 255, 255), (9, 9, 9, 0)])
def test_a_blank_picture_makes_a_blank_face(colour):
    shot = MarkedPhoto(np.full((800, 700, 4), colour, np.uint8), drawn().points)
    character = fit_character([shot, MarkedPhoto(shot.photo, shot.points, "left")], Finish(own_eyes=True), 84)
    assert character.lips.width == pytest.approx(53, abs=1)


def test_rasterising_agrees_with_opencv():
    corners = np.array([[3.3, 2.1], [47.6, 11.8], [17.2, 60.4]])
    fragments = rasterise(corners, np.array([[0, 1, 2]]), (40, 50))
    inside = [
        y * 50 + x for y in range(40) for x in range(50) if cv2.pointPolygonTest(np.float32(corners), (x, y), False) > 0
    ]
    assert fragments.pixels.tolist() == inside
    assert fragments.weights @ corners == pytest.approx(np.column_stack(np.divmod(inside, 50))[:, ::-1], abs=1e-3)

import dataclasses
import itertools

import cv2
import numpy as np
import pytest

from stage.face import FACE_BOUNDS, Visage, load_repertoire
from stage.face.shapes import vector
from stage.production.faces.character import Character
from stage.production.settings.face import FaceSettings
from stage.vocabulary import SHAPES

SIZE = (168, 232)  # a pixel to the millimetre
GREY = {"colour": "808080"}
# Only its teeth and irises have any colour of their own.
TELLTALE = Character(skin=GREY, lips=GREY | {"teeth": "00ff00"}, eyes={"colour": "0000ff"}, hair={"style": "none"})


@pytest.fixture(scope="module")
def repertoire(tmp_path_factory):
    built_in = load_repertoire(tmp_path_factory.mktemp("empty"), FaceSettings())
    return dataclasses.replace(built_in, characters={**built_in.characters, "telltale": TELLTALE})


@pytest.fixture(scope="module")
def draw(opengl, repertoire):
    from stage.projection.face_pass import FacePass

    face_pass = FacePass(repertoire, SIZE)

    def draw(shapes=None, detail=1.0, **faces):
        shapes = shapes if isinstance(shapes, np.ndarray) else vector(shapes or {})
        return face_pass.draw(Visage(shapes, faces or {"young": 1}), detail).read().astype(int)

    return draw


def showing(picture, channel):
    """Where one primary stands out, in face space."""
    rows, columns = np.nonzero(picture[..., channel] > np.delete(picture, channel, 2).max(2) + 30)
    return np.column_stack([FACE_BOUNDS[0] + columns + 0.5, FACE_BOUNDS[3] - rows - 0.5])


def extremes(count):
    return (np.random.default_rng(2).random((count, len(SHAPES))) < 0.35).astype(np.float32)


def test_every_one_of_the_52_shapes_shows(draw):
    base = vector({"jawOpen": 0.4})
    plain = draw(base)
    for name in SHAPES:
        changed = np.abs(draw(np.maximum(base, vector({name: 1}))) - plain).max(2) > 12
        assert changed.sum() > 20, name


def test_no_background_shows_in_any_extreme(draw):
    for shapes in extremes(40):
        assert draw(shapes, telltale=1).max(2).min() > 0


def test_teeth_and_eyes_show_only_between_the_lips_and_lids(draw):
    assert len(showing(draw({"jawOpen": 0.3, "mouthUpperUp": 1}, telltale=1), 1)) > 100
    assert len(showing(draw(telltale=1), 2)) > 100
    parting = vector(dict.fromkeys(("jawOpen", "mouthUpperUp", "mouthLowerDown", "mouthFunnel", "tongueOut"), 1))
    for shapes in extremes(40):
        picture = draw(np.maximum(shapes * (1 - parting), vector({"eyeBlink": 1})), telltale=1)
        assert len(showing(picture, 2)) == 0
        assert len(showing(picture, 1)) == 0


def test_the_irises_are_on_the_anchors_and_turn_together(draw):
    def irises(shapes):
        points = showing(draw(shapes, telltale=1), 2)
        return np.array([points[side * points[:, 0] > 0].mean(0) for side in (1, -1)])

    assert irises({}) == pytest.approx(np.array([[32, 25], [-32, 25]]), abs=1.6)
    assert (irises({"eyeLookOutLeft": 1, "eyeLookInRight": 1})[:, 0] - irises({})[:, 0] > 5).all()


def test_characters_differ_at_a_glance(draw, repertoire):
    glances = [
        cv2.resize(draw(**{name: 1}).astype("f4"), (12, 16), interpolation=cv2.INTER_AREA) for name in repertoire.faces
    ]
    assert min(np.abs(one - other).mean() for one, other in itertools.combinations(glances, 2)) > 15


def test_a_cross_fade_is_the_weighted_mean_and_targets_are_black(draw):
    mean = 0.2 * draw(young=1) + 0.5 * draw(clown=1)
    assert np.abs(draw(young=0.2, clown=0.5, targets=0.3) - mean).max() < 2.5
    assert not draw(targets=1).any()


def test_faces_that_take_turns_are_never_more_than_a_frame_behind(draw, repertoire):
    from stage.projection.face_pass import FacePass

    pair = {name: repertoire.characters[name] for name in ("young", "clown")}
    face_pass = FacePass(dataclasses.replace(repertoire, characters=pair), SIZE)
    face_pass.takes_turns = True
    frames = [({}, {"young": 1}), ({}, {"young": 0.9, "clown": 0.1}), *[({"jawOpen": 1}, dict.fromkeys(pair, 0.5))] * 2]
    *_, lagging, level = (face_pass.draw(Visage(vector(shapes), faces)).read() for shapes, faces in frames)
    assert np.abs(lagging - (draw({"jawOpen": 1}, young=1) + draw(clown=1)) / 2).max() < 2.5
    assert np.abs(level - draw({"jawOpen": 1}, young=0.5, clown=0.5)).max() < 2.5


@pytest.mark.parametrize("detail", [0.7, 0.5])
def test_less_detail_gives_the_same_face_smaller_and_leaves_no_trace(draw, detail):
    speaking = {"jawOpen": 0.5, "mouthUpperUp": 1}
    whole = draw(speaking, young=0.5, clown=0.5)
    small = draw(speaking, detail, young=0.5, clown=0.5)
    assert small.shape[1] == round(detail * SIZE[0])
    shrunk = cv2.resize(whole.astype("f4"), small.shape[1::-1], interpolation=cv2.INTER_AREA)
    assert np.abs(small - shrunk).mean() < 3
    assert (draw(speaking, young=0.5, clown=0.5) == whole).all()


def test_a_frame_does_not_depend_on_the_one_before(draw):
    first = draw({"jawOpen": 0.5})
    draw({"tongueOut": 1}, old=0.5, noh=0.5)
    assert (draw({"jawOpen": 0.5}) == first).all()


@pytest.mark.parametrize("name", ["jawOpen", "eyeBlink"])
def test_edges_slide_without_jumping_a_pixel(draw, name):
    """Each step moves an edge a tenth of a pixel; a hard edge would flip pixels between light and dark."""
    frames = np.array([draw({name: level}) for level in np.arange(0.2, 0.4, 0.005)])
    assert np.abs(np.diff(frames, axis=0)).max() < 70


def test_any_make_up_paints_at_any_size(opengl, repertoire):
    from stage.projection.face_pass import FacePass

    marks = [
        {"colour": "ff0000", "points": points, "filled": filled, "width": width, "ball": ball}
        for points in ([[150, 150]], [[9, 9], [9, 9]], [[0, 0], [0, 0], [0, 0]], [[0, 0], [9, 60], [40, 0]])
        for filled, width, ball in ((True, 0, False), (False, 200, False), (False, 0, True))
    ]
    odd = dataclasses.replace(repertoire, characters={"odd": Character(makeup=marks, eyes={"lashes": 0})})
    red, green, _ = FacePass(odd, (17, 23)).draw(Visage(vector({}), {"odd": 1})).read()[9, 8].astype(int)
    assert red > green + 100


def test_kept_skin_stays_true_to_a_whole_drawing_through_speech_and_grimaces(draw, repertoire):
    from stage.projection.face_pass import FacePass

    pair = {name: repertoire.characters[name] for name in ("young", "old")}
    face_pass = FacePass(dataclasses.replace(repertoire, characters=pair), SIZE)
    face_pass.keep_skin()
    stops = [vector({}), vector({"jawOpen": 0.5}), vector({"jawOpen": 0.5, "browInnerUp": 0.1}), *extremes(3)]
    for name, (start, end) in zip(["young"] * 3 + ["old"] * 2, itertools.pairwise(stops), strict=True):
        for shapes in np.linspace(start, end, 12, dtype=np.float32):
            kept = face_pass.draw(Visage(shapes, {name: 1}))
        wrong = np.abs(kept.read() - draw(end, **{name: 1}))
        assert wrong.mean() < 0.4 and wrong.max() < 40

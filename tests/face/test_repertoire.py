import numpy as np
import pytest

from stage.errors import UserError
from stage.face import load_repertoire
from stage.face.still import Still
from stage.production.settings.face import FaceSettings
from stage.vocabulary import EMOTIONS, SHAPES


def load(folder, files, **settings):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return load_repertoire(folder, FaceSettings(**settings))


def named(shapes):
    return {name: round(float(weight), 3) for name, weight in zip(SHAPES, shapes, strict=True) if weight}


def test_what_is_built_in(repertoire):
    assert repertoire.expressions[:7] == ("neutral", *EMOTIONS)
    assert len(repertoire.faces) >= 5 and "wink" in repertoire.gestures
    assert {"12", "12L", "12R"} <= set(repertoire.action_units)
    assert not np.any(repertoire.onsets["neutral"].shapes)


def test_a_production_adds_and_replaces(tmp_path):
    files = {
        "faces/Witch/face.yaml": "skin: {colour: '#70A060'}",
        "faces/old/face.yaml": "description: Ours",
        "expressions.yaml": "expressions:\n  Sly: {units: {au12l: 0.5}, shapes: {EyeSquint: 0.25}}",
        "mouth_shapes.yaml": "visemes:\n  AA: {jaw_open: 0.5, corner_x: -1}",
    }
    repertoire = load(tmp_path, files, default="Witch")
    assert repertoire.faces[-1] == repertoire.default == "witch"
    assert repertoire.characters["old"].description == "Ours"
    assert named(repertoire.onsets["sly"].shapes) == {
        "mouthSmileLeft": 0.5,
        "eyeSquintLeft": 0.25,
        "eyeSquintRight": 0.25,
    }
    assert named(Still(viseme="aa").visage(repertoire, FaceSettings()).shapes) == {"jawOpen": 0.5, "mouthPucker": 1}


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("faces/a/face.yaml", "skin:\n  colour: #aabbcc", r"face.yaml:2: colour is empty, because # starts a comment"),
        ("faces/a/face.yaml", "skin:\n  colour: pink", r"face.yaml:2: .*'pink' is not a colour"),
        ("faces/a/face.yaml", "\neyes: {width: 90}", r"face.yaml:2: eyes.width: .* 40"),
        ("faces/a/face.yaml", "eyes: {hieght: 9}", "did you mean height"),
        ("faces/a/face.yaml", "format: 2", "upgrade hypermask"),
        ("faces/a/notes.txt", "", "face.yaml: no such file"),
        ("faces/a.yaml", "", "a face is a folder"),
        ("faces/targets/face.yaml", "", "a meaning of its own"),
        ("faces/my face/face.yaml", "", "use only letters"),
        ("expressions.yaml", "expressions:\n  a:\n    units: {99: 1}", ":3: unknown action unit 99"),
        ("expressions.yaml", "gestures:\n  a:\n  - shapes: {jawOpn: 1}", ":3: .*did you mean jawOpen"),
        ("expressions.yaml", "expressions:\n  a/b: {}", ":2: 'a/b' cannot be a name"),
        ("expressions.yaml", "expressions:\n  neutral: {units: {12: 1}}", "cannot be changed"),
        ("mouth_shapes.yaml", "visemes:\n  aaa: {}", ":2: unknown viseme aaa: did you mean aa"),
        ("calibration/mood.yaml", "to_face: [[[1]]]\nto_mood: [[[1]]]\nwords: {calm: {}}", "fit-mood"),
    ],
)
def test_a_mistake_is_named(tmp_path, name, text, message):
    with pytest.raises(UserError, match=message):
        load(tmp_path, {name: text})


def test_an_unknown_starting_face_is_named(tmp_path):
    with pytest.raises(UserError, match="did you mean clown"):
        load(tmp_path, {}, default="clwon")

import dataclasses
from functools import partial

import numpy as np
import pytest

from stage.errors import UserError
from stage.face.baking import BakedCharacter
from stage.face.mesh.skin import areas
from stage.face.shapes import vector
from stage.formats.gltf import read_scene
from stage.likeness.heads import importing
from stage.likeness.heads.importing import import_head
from stage.likeness.heads.names import identify_targets
from stage.likeness.portrait import fit_character
from tests import heads
from tools.measure_face import features


def standing_out(picture, channel):
    picture = picture.astype(int)
    return picture[..., channel] > np.delete(picture, channel, 2).max(2) + 50


def opening_mm(character, shapes):
    mesh = BakedCharacter.of(character, 84).mesh
    vertices = mesh.shaped(shapes).vertices
    mouth = mesh.openings[2]
    return (vertices[mouth.upper, 1] - vertices[mouth.lower, 1]).max()


@pytest.fixture
def half_size(monkeypatch):
    """For tests of a head's movement, which need no fine picture."""
    monkeypatch.setattr(importing, "PIXEL_MM", 0.5)
    monkeypatch.setattr(importing, "fit_character", partial(fit_character, width=336))


@pytest.fixture(scope="module")
def cartoon(tmp_path_factory, built_in):
    movements = {"blendShape1.Jaw_Open": heads.jaw(12), "cheekSquint_L": heads.pull(heads.MOLE_AT, (-2, 7), 25)}
    path = heads.head(movements | {"Ears": heads.pull((70, 0), (3, 0))}).write(
        tmp_path_factory.mktemp("head") / "a.glb"
    )
    return import_head(read_scene(path), {}, built_in)


def test_the_face_is_found_on_a_body_with_its_texture_and_its_eyes(cartoon, draw, where):
    picture = draw(cartoon.character)
    assert where(standing_out(picture, 0)).mean(0) == pytest.approx(heads.MOLE_AT, abs=3.5)
    irises = where(standing_out(picture, 2))
    assert np.abs(irises).mean(0) == pytest.approx(heads.EYE, abs=1.5)
    assert not standing_out(draw(cartoon.character, units={"43": 1}), 2).any()


def test_the_artists_shapes_move_it_and_ours_fill_the_gaps(cartoon, draw, where):
    def mole(**still):
        return where(standing_out(draw(cartoon.character, **still), 0)[:300]).mean(0)

    assert mole(units={"6L": 1}) - mole() == pytest.approx([-2, 7], abs=1.2)
    assert opening_mm(cartoon.character, vector({"jawOpen": 1})) == pytest.approx(12, abs=1.5)
    assert opening_mm(cartoon.character, vector({"mouthLowerDown": 1})) > 4
    assert (len(cartoon.missing), cartoon.targets.unused) == (50, ["Ears"])


def test_a_head_without_eyeballs_and_with_lips_of_another_material_is_found_by_its_blink(tmp_path, built_in, half_size):
    def blink(x, y, under):
        return 0, -8 * heads.spot(np.abs(x), y, (32, 30), 7)

    scene = read_scene(heads.head({"blink": blink, "jawOpen": heads.jaw(12)}).write(tmp_path / "a.glb"))
    triangles = scene.triangles[scene.material_numbers == 0]
    lips = np.abs(scene.positions[triangles[:, 0], :2] - (0.3, 1.452)).max(1) < 0.026
    scene = dataclasses.replace(scene, triangles=triangles, material_numbers=lips.astype(int))
    head = import_head(scene, {}, built_in)
    assert head.guessed_eyes and opening_mm(head.character, vector({"jawOpen": 1})) == pytest.approx(12, abs=2)


@pytest.mark.parametrize("version", [0, 1])
def test_a_vrm_speaks_its_own_vowel(tmp_path, built_in, half_size, version):
    """The first version faces away. The head is squashed to 0.7, and is stretched back to reach the anchors."""
    glb = heads.head({"key": heads.jaw(14)}, eye=(19, 17), squash=0.7, rotation=[0, 1 - version, 0, version])
    old = {"blendShapeGroups": [{"presetName": "a", "binds": [{"mesh": 0, "index": 0, "weight": 50}]}]}
    new = {"preset": {"aa": {"morphTargetBinds": [{"node": 0, "index": 0, "weight": 0.5}]}}}
    glb.json["extensions"] = {"VRMC_vrm": {"expressions": new}} if version else {"VRM": {"blendShapeMaster": old}}
    character = import_head(read_scene(glb.write(tmp_path / "a.vrm")), {}, built_in).character
    assert opening_mm(character, built_in.speech.shapes_of("aa")) == pytest.approx(7, abs=1.5)  # ours opens 18
    assert max(character.eyes.upper) - min(character.eyes.lower) > 20


@pytest.mark.parametrize(
    ("target", "meaning"),
    [
        ("eyeBlinkLeft", "eyeBlinkLeft"),
        ("eyeBlink_L", "eyeBlinkLeft"),
        ("EyeBlink.r", "eyeBlinkRight"),
        ("A14_Eye_Blink_Left", "eyeBlinkLeft"),
        ("blendShape1.mouthFunnel", "mouthFunnel"),
        ("mouthSmileR", "mouthSmileRight"),
        ("mouth_smile", "mouthSmile"),
        ("Mouth_L", "mouthLeft"),
        ("viseme_PP", "PP"),
        ("viseme_O", "oh"),
        ("vrc.v_ih", "ih"),
        ("Fcl_MTH_U", "ou"),
        ("blink_l", "eyeBlinkLeft"),
        ("sorrow", "sadness"),
        ("Key 1", None),
    ],
)
def test_the_usual_spellings_are_understood(target, meaning):
    targets = identify_targets([target], {})
    assert [*targets.shapes, *targets.mixes] == ([meaning] if meaning else [])


def test_halves_are_joined_and_a_mapping_has_the_last_word():
    targets = identify_targets(
        ["browInnerUp_L", "browInnerUp_R", "mouthOpen", "jawOpen", "Gape"], {"JawOpen": {"Gape": 2}}
    )
    assert targets.shapes == {"browInnerUp": {"browInnerUp_L": 1, "browInnerUp_R": 1}, "jawOpen": {"Gape": 2}}


@pytest.mark.parametrize("kind", ["rigged", "bare skin", "whole body"])
def test_an_outside_observer_sees_real_heads_perform(shared_data, built_in, landmarker, draw, kind):
    if kind == "whole body":
        pytest.importorskip("meshopt")
    name = "valid_AIAN_F_1_Casual.glb" if kind == "whole body" else "makehuman_arkit52_sparse.glb"
    scene = read_scene(shared_data / "faces" / "heads" / name)
    if kind == "bare skin":  # no shapes, and no eyeballs to find it by
        skin = scene.material_numbers == 0
        scene = dataclasses.replace(
            scene, triangles=scene.triangles[skin], material_numbers=scene.material_numbers[skin], morphs={}
        )
    head = import_head(scene, {}, built_in)
    mixes = ({}, {"blend": {"happiness": 1}}, {"viseme": "aa"})
    rest, smile, speech = (features(landmarker.find(draw(head.character, **look))[0]) for look in mixes)
    assert len(head.missing) == (0 if kind == "rigged" else 52)
    assert rest["opening"] < 2 and speech["opening"] > 10 and smile["corners"] > rest["corners"] + 3
    mesh = BakedCharacter.of(head.character, 84).mesh
    skin = np.concatenate([mesh.parts["smooth_skin"], mesh.parts["creased_skin"]])
    for onset in built_in.onsets.values():
        folded_over_mm2 = -np.minimum(areas(mesh.shaped(onset.shapes).vertices, skin), 0).sum()
        assert folded_over_mm2 < 15


def test_what_is_not_a_head_is_refused(shared_data, built_in):
    with pytest.raises(UserError, match="no face was found"):
        import_head(read_scene(shared_data / "faces" / "heads" / "MorphStressTest.gltf"), {}, built_in)

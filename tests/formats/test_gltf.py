import copy
import json
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stage.errors import UserError
from stage.formats.gltf import read_scene
from stage.production.faces.shape_map import read_shape_map
from tests.heads import Glb

CORNERS = np.array([[0.0, 0, 0], [1, 0, 0], [0, 1, 0]])


def triangle(**node):
    glb = Glb()
    targets = {"mesh.Up": np.array([[0.0, 0, 0], [0, 0, 0], [0, 2, 0]])}
    glb.mesh(CORNERS, [[0, 1, 2]], targets=targets, uv=CORNERS[:, :2], texture=np.zeros((2, 2, 3), np.uint8), **node)
    return glb


def test_a_sparse_target_turns_with_its_node(tmp_path):
    quarter = [0, 0, np.sqrt(0.5), np.sqrt(0.5)]
    scene = read_scene(triangle(rotation=quarter, translation=[5, 0, 0], scale=[3, 3, 3]).write(tmp_path / "a.glb"))
    assert scene.positions == pytest.approx(np.array([[5, 0, 0], [5, 3, 0], [2, 0, 0]]), abs=1e-5)
    assert scene.movement({"mesh.Up": 1}) == pytest.approx(np.array([[0, 0, 0], [0, 0, 0], [-6, 0, 0]]), abs=1e-5)


def test_a_skinned_mesh_follows_its_bones_and_not_its_node(tmp_path):
    glb = triangle(translation=[100, 0, 0], skin=0)
    glb.add("skins", {"joints": [glb.add("nodes", {"translation": [0, 0, 7]})]})
    attributes = glb.json["meshes"][0]["primitives"][0]["attributes"]
    attributes |= {"JOINTS_0": glb.array(np.zeros((3, 4), int)), "WEIGHTS_0": glb.array(np.eye(4)[[0, 0, 0]])}
    assert read_scene(glb.write(tmp_path / "a.glb")).positions == pytest.approx(CORNERS + np.array([0, 0, 7]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"extensionsRequired": ["KHR_draco_mesh_compression"]}, "KHR_draco_mesh_compression.*without compression"),
        ({"extensionsRequired": ["KHR_texture_basisu"]}, "KHR_texture_basisu.*KTX2"),
        ({"asset": {"version": "1.0"}}, "not glTF 2.0"),
        ({"nodes": [{"children": [1]}, {"children": [1], "mesh": 0}]}, "two parents, or is its own"),
        ({"nodes": [{"mesh": 0}] * 2001}, "limit of 2,000 meshes"),
        ({"buffers": [{"uri": "../outside.bin"}]}, "outside its folder"),
        ({"buffers": [{"uri": "%2E%2E/outside.bin"}]}, "outside its folder"),
        ({"buffers": [{"uri": "link.bin"}]}, "outside its folder"),
        ({"buffers": [{"uri": "file:outside.bin"}]}, "outside its folder"),
        ({"buffers": [{"uri": "absent.bin"}]}, "not beside it"),
    ],
)
def test_a_refusal_names_its_cause(tmp_path, change, message):
    glb = triangle()
    folder = tmp_path / "head"
    folder.mkdir()
    (tmp_path / "outside.bin").write_bytes(glb.data)
    (folder / "link.bin").symlink_to(tmp_path / "outside.bin")
    glb.json |= change
    with pytest.raises(UserError, match=message):
        read_scene(glb.write(folder / "a.glb"))


def test_a_count_is_refused_before_it_is_believed(tmp_path):
    glb = triangle()
    glb.json["accessors"][0]["count"] = 10**12
    with pytest.raises(UserError, match="limit of 1,000,000 vertices"):
        read_scene(glb.write(tmp_path / "a.glb"))


def test_meshopt_without_its_decoder_names_the_cure(shared_data, monkeypatch):
    monkeypatch.setitem(sys.modules, "meshopt", None)
    with pytest.raises(UserError, match=r"EXT_meshopt_compression.*pip install"):
        read_scene(shared_data / "faces" / "heads" / "valid_AIAN_F_1_Casual.glb")


def _places(value, trail=()):
    items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    return [place for key, inner in items for place in [(*trail, key), *_places(inner, (*trail, key))]]


@given(st.sampled_from(_places(triangle().json)), st.sampled_from([None, -1, 0, 2, 10**10, 0.5, "x", [], {}, [[1]]]))
def test_any_damage_is_read_or_explained(tmp_path_factory, place, value):
    glb = triangle()
    path = tmp_path_factory.getbasetemp() / "damaged.glb"
    holder = glb.json = json.loads(json.dumps(glb.json))
    for key in place[:-1]:
        holder = holder[key]
    holder[place[-1]] = copy.deepcopy(value)
    try:
        scene = read_scene(glb.write(path))
    except UserError as error:
        assert str(error).startswith(str(path))
    else:
        assert scene.triangles.max() < len(scene.positions) == len(scene.uv)


def test_a_mapping_file_is_checked_against_the_head(tmp_path):
    path = tmp_path / "map.yaml"
    path.write_text("shapes:\n  jawOpen: up\n  aa: {mesh.Up: 0.5}\n")
    assert read_shape_map(path, ["mesh.Up"]) == {"jawOpen": {"mesh.Up": 1}, "aa": {"mesh.Up": 0.5}}
    path.write_text("shapes:\n  jawOpn: up\n  aa: mesh.Op\n")
    with pytest.raises(UserError, match=r"(?s):2: .*did you mean jawOpen.*:3: .*did you mean mesh.Up"):
        read_shape_map(path, ["mesh.Up"])

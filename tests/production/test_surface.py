from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import trimesh

from stage.errors import FileError
from stage.geometry import Pose
from stage.production.calibration.mask import Mask, read_mask
from stage.production.calibration.surface import MOST_TRIANGLES, load_surface

MASK = read_mask(Path(__file__).resolve().parents[2] / "calibration/mask.yaml")


def gaps(surface, points):
    corners = surface.vertices[surface.triangles]
    nearest = [trimesh.triangles.closest_point(corners, np.tile(point, (len(corners), 1))) for point in points]
    return np.linalg.norm(np.array(nearest) - points[:, None], axis=-1).min(1)


def test_the_built_in_shape_passes_through_any_anchors_and_near_the_leds():
    moved = Pose.from_vectors((0.1, 0, 0.05), (200, -90, 40))
    anchors = MASK.anchors + np.array([[0, 0, 0], [0, 0, 0], [1, 5, 7], [0, -4, 0]])
    mask = Mask(moved.apply(MASK.leds * 1.2), moved.apply(anchors * 1.2))
    surface = load_surface(mask)
    assert gaps(surface, mask.anchors).max() < 1.2
    assert gaps(surface, mask.leds).max() < 2


@pytest.mark.parametrize(("kind", "fineness"), [("obj", 1), ("ply", 3), ("stl", 6)])
def test_a_mesh_of_any_fineness_and_winding_faces_outward(tmp_path, kind, fineness):
    ball = trimesh.creation.icosphere(fineness, 80)
    ball.vertices[:, 2] -= 75
    ball.update_faces(ball.triangles_center[:, 2] > -75)
    ball.invert()
    ball.export(tmp_path / f"mask.{kind}")
    surface = load_surface(replace(MASK, surface=tmp_path / f"mask.{kind}"))
    assert 600 < len(surface.triangles) <= MOST_TRIANGLES
    outward = (surface.vertices + np.array([0, 0, 75])) / 80
    assert np.percentile((surface.normals * outward).sum(1), 1) > 0.8


def test_a_scan_in_centimetres_is_noticed_and_then_taken(shared_data):
    anchors = np.array([[32.0, 26, 38], [-32, 26, 38], [0, -11, 75], [0, -42, 54]])
    mask = Mask(MASK.leds, anchors, shared_data / "faces/heads/canonical_face_model.obj")
    with pytest.raises(FileError, match="surface_units: cm"):
        load_surface(mask)
    assert gaps(load_surface(replace(mask, surface_units="cm")), anchors).max() < 5


@pytest.mark.parametrize("content", [b"", b"hello", b"v 0 0 0\nf 1 2 3\n", bytes(range(256))])
@pytest.mark.parametrize("kind", ["obj", "stl", "ply"])
def test_a_broken_mesh_is_refused(tmp_path, kind, content):
    (tmp_path / f"mask.{kind}").write_bytes(content)
    with pytest.raises(FileError, match="export it again"):
        load_surface(replace(MASK, surface=tmp_path / f"mask.{kind}"))

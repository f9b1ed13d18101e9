"""`python -m tools.measure_scans` tries many more turns and scales than there is time for here."""

from dataclasses import replace

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation
from typer.testing import CliRunner

from stage.app.surface_health import surface_health
from stage.calibration.scan.points import Placing
from stage.calibration.scan.review import faults
from stage.cli import app
from stage.errors import UserError
from stage.formats.mesh import read_mesh
from stage.production.calibration.mask import Mask, read_mask, write_mask
from stage.production.calibration.surface import load_surface
from stage.production.template import template_folder
from tools.measure_scans import MASK, face, measured, oval, printed, scanned


def saved(path, vertices, triangles):
    trimesh.Trimesh(vertices, triangles, process=False).export(path)
    return path


def mask_command(*words):
    return CliRunner().invoke(app, ["mask", *map(str, words)], catch_exceptions=False)


def error_mm(path, vertices, triangles):
    aligned, corners = read_mesh(path)
    assert len(corners) == len(triangles)
    return np.linalg.norm(aligned[corners].mean(1) - vertices[triangles].mean(1), axis=-1).mean()


def test_a_right_scan_passes_with_a_rulers_errors_and_proud_leds(tmp_path):
    vertices, triangles, mask = oval()
    rough = measured(replace(mask, leds=mask.leds + np.array([0, 0, 2])), np.random.default_rng(0))
    assert surface_health(replace(rough, surface=saved(tmp_path / "a.stl", vertices, triangles))).level == "good"


def test_an_oval_that_is_upside_down_about_its_nose_fails_the_check(tmp_path):
    vertices, triangles, mask = oval()
    scan = saved(tmp_path / "a.stl", vertices * (-1, -1, 1) - (0, 24, 0), triangles)
    write_mask(tmp_path / "mask.yaml", replace(mask, surface=scan))
    done = mask_command("check", tmp_path / "mask.yaml")
    assert done.exit_code == 1 and "a.stl is upside down; run `hypermask mask align`" in done.stdout


def test_a_scan_out_of_place_is_a_warning_and_still_loads(tmp_path, caplog):
    vertices, triangles, mask = oval()
    mask = replace(mask, surface=saved(tmp_path / "a.stl", vertices + np.array([0, 0, -20]), triangles))
    health = surface_health(mask)
    assert health.level == "warning" and "20 mm out of place" in health.message
    assert len(load_surface(mask).triangles) and "hypermask mask check" in caplog.text


@pytest.mark.parametrize(
    ("linear", "said"),
    [
        (np.diag([-1, 1, -1]), "back to front"),
        (np.diag([-1, 1, 1]), "mirrored"),
        (
            np.diag([10, -10, -10]),
            "upside down and back to front and in the wrong units (centimetres, not millimetres)",
        ),
        (np.eye(3) / 2, "in the wrong units or scale (2 times its true size)"),
        (np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]]), "turned by 90 degrees"),
    ],
)
def test_each_fault_is_named(linear, said):
    assert faults(Placing(linear, np.zeros(3)), MASK) == said


def test_a_noisy_shell_with_stray_bits_is_aligned_and_nothing_is_lost(tmp_path):
    vertices, triangles, _ = printed()
    random = np.random.default_rng(1)
    noisy, with_strays = scanned(vertices, triangles, random)
    scan = saved(tmp_path / "my scan.ply", Rotation.random(rng=random).apply(noisy) / 25.4 + 40, with_strays)
    scanned_bytes = scan.read_bytes()
    text = (template_folder() / "calibration/mask.yaml").read_text() + "surface_units: cm  # a guess\n"
    (file := tmp_path / "mask.yaml").write_text(text)
    (tmp_path / "my scan-aligned.stl").write_text("an earlier one")

    said = mask_command("align", file, "--scan", scan).stdout
    assert "inches" in said and "The fit is good" in said and "left out: 12" in said
    mask = read_mask(file)
    assert mask.surface_units == "mm" and error_mm(mask.surface, vertices, triangles) < 1.5
    assert file.read_text().startswith(text.replace(": cm", ": mm"))
    assert (tmp_path / "mask-before-align.yaml").read_text() == text
    assert scan.read_bytes() == scanned_bytes and (tmp_path / "my scan-aligned.stl").read_text() == "an earlier one"


def test_a_lopsided_face_in_a_mirror_at_any_scale_is_aligned(tmp_path, shared_data):
    vertices, triangles, mask = face(shared_data / "faces/heads/canonical_face_model.obj")

    def lopsided(points):
        return points + 0.004 * points[:, :1] * points[:, 1:2] * (0, 0, 1)

    scan = saved(tmp_path / "a.obj", 0.37 * lopsided(vertices)[:, [0, 2, 1]], triangles)
    write_mask(tmp_path / "mask.yaml", Mask(lopsided(mask.leds), lopsided(mask.anchors), scan))
    assert "was mirrored" in mask_command("align", tmp_path / "mask.yaml").stdout
    assert error_mm(tmp_path / "a-aligned.stl", lopsided(vertices), triangles) < 3


def test_a_mask_that_is_the_same_upside_down_is_left_to_the_user(tmp_path):
    def on_mask(points):
        x, y = points[:, :2].T
        dome = 70 * np.sqrt(np.clip(1 - (x / 78) ** 2 - (y / 110) ** 2, 0, 1))
        return np.column_stack([x, y, dome + 20 * np.exp(-(x**2 + y**2) / 18**2)])

    vertices, triangles, mask = oval()
    scan = saved(tmp_path / "a.stl", on_mask(vertices) + 50, triangles)
    anchors = on_mask(mask.anchors + np.array([0, 12, 0]))
    write_mask(file := tmp_path / "mask.yaml", Mask(on_mask(mask.leds), anchors, scan))
    with pytest.raises(UserError, match=r"2 placings .* fit equally.*a-placings.png.*--placing"):
        mask_command("align", file)
    assert read_mask(file).surface == scan and (tmp_path / "a-placings.png").exists()
    mask_command("align", file, "--placing=2", "--units=mm")
    assert read_mask(file).surface.name == "a-aligned.stl"


def test_a_scan_of_something_else_is_refused(tmp_path):
    trimesh.creation.box((150, 200, 60)).export(tmp_path / "box.stl")
    write_mask(tmp_path / "mask.yaml", MASK)
    with pytest.raises(UserError, match="fits in no placing"):
        mask_command("align", tmp_path / "mask.yaml", "--scan", tmp_path / "box.stl")
    assert len(list(tmp_path.iterdir())) == 2

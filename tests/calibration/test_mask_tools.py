from dataclasses import replace

import numpy as np
import pytest
import trimesh
from typer.testing import CliRunner

from stage.calibration.solvers.layout import rate
from stage.calibration.solvers.shell import shell
from stage.cli import app
from stage.errors import UserError
from stage.production.calibration.mask import write_mask
from tests.calibration.scenes import MASK


def grades(leds):
    return {rating.name: rating.grade for rating in rate(replace(MASK, leds=np.array(leds, float)))}


def test_the_built_in_layout_is_good_and_each_fault_is_named():
    assert set(grades(MASK.leds).values()) == {"good"}
    angles = np.radians(np.arange(6) * 60)
    ring = grades(np.column_stack([60 * np.cos(angles), 60 * np.sin(angles), np.full(6, -30)]))
    assert (ring["Symmetry"], ring["Flatness"], ring["Spacing"]) == ("redo", "redo", "good")
    assert grades(MASK.leds / 8)["Steadiness"] == "redo"
    on_one_side = [[70, y, z] for y, z in ((-30, -50), (0, -40), (30, -55))] + [[60, 55, -50], [55, -60, -45]]
    assert grades(on_one_side)["Angles"] != "good"


def test_check_fails_a_symmetric_mask(tmp_path):
    leds = np.array([[50, 60, -30], [-50, 60, -30], [50, -60, -30], [-50, -60, -30], [0, 0, 10.0]])
    write_mask(tmp_path / "square.yaml", replace(MASK, leds=leds))
    done = CliRunner().invoke(app, ["mask", "check", str(tmp_path / "square.yaml")])
    assert done.exit_code == 1 and "turned by 180 degrees, it is 0.0 mm from itself" in done.stdout


def test_the_exported_shell_is_one_watertight_piece_with_its_holes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert CliRunner().invoke(app, ["mask", "export", "--led=5.2"]).exit_code == 0
    mesh = trimesh.load_mesh(tmp_path / "mask.stl")
    assert mesh.is_watertight and mesh.is_winding_consistent and mesh.body_count == 1
    assert (2 - mesh.euler_number) // 2 == len(MASK.leds) + 6  # with two each for the eyes, the breath and the strap
    assert mesh.volume / (mesh.area / 2) == pytest.approx(2, abs=0.15)
    for eye in MASK.anchors[:2]:
        assert np.linalg.norm(mesh.vertices[:, :2] - eye[:2], axis=1).min() == pytest.approx(5, abs=0.05)
    for led in MASK.leds:
        assert 2.5 < np.linalg.norm(mesh.vertices - led, axis=1).min() < 3.2


def test_holes_that_cannot_be_made_are_refused():
    with pytest.raises(UserError, match="LED 1 and an eye run together"):
        shell(replace(MASK, leds=np.vstack([MASK.anchors[0] + [0, 7, -1], MASK.leds])), 2, 3.2, 10)
    with pytest.raises(UserError, match=r"LED 1 is \d+ mm off"):
        shell(replace(MASK, leds=np.vstack([[0, 70, 30], MASK.leds])), 2, 3.2, 10)

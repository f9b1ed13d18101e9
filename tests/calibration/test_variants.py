from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation
from typer.testing import CliRunner

from stage.calibration.solvers.confusion import confusions
from stage.calibration.solvers.drill_template import drill_template
from stage.calibration.solvers.layout import rate
from stage.cli import app
from stage.errors import UserError
from stage.production.calibration.mask import read_mask, write_mask
from stage.production.calibration.variants import VARIANTS, variant_mask
from tests.calibration.scenes import MASK
from tools.measure_variants import is_lit


@pytest.fixture
def mask_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda words: CliRunner().invoke(app, f"mask {words}", catch_exceptions=False)


def likeness(leds):
    return [(each.kind, each.leds) for each in confusions({"a": MASK, "b": replace(MASK, leds=leds)})]


def test_the_first_variant_is_the_standard_mask_and_all_are_good_and_unlike():
    masks = {str(number): variant_mask(number) for number in VARIANTS}
    assert np.array_equal(masks["1"].leds, MASK.leds) and np.array_equal(masks["1"].anchors, MASK.anchors)
    assert {rating.grade for mask in masks.values() for rating in rate(mask)} == {"good"}
    random = np.random.default_rng(1)
    built = {name: replace(mask, leds=mask.leds + random.uniform(-1, 1, (10, 3))) for name, mask in masks.items()}
    assert confusions(built) == []


def test_a_tracker_finds_its_own_variant_and_not_the_next():
    random = np.random.default_rng(1)
    for number in VARIANTS:
        own = variant_mask(number)
        assert is_lit(own, own, 8, 4000, random)
        assert not is_lit(own, variant_mask(number % len(VARIANTS) + 1), 10, 1500, random)


def test_a_likeness_is_found_in_any_order_and_frame():
    random = np.random.default_rng(2)
    moved = Rotation.from_euler("zx", [130, 15], degrees=True).apply(random.permutation(MASK.leds)) + 40
    assert likeness(moved + random.normal(0, 0.2, moved.shape)) == [("same", 10)]
    assert likeness(moved + random.uniform(-3, 3, moved.shape)) == [("nearly the same", 10)]
    assert likeness(0.8 * moved) == [("nearly the same", 10)]
    assert likeness(moved[1:]) == [("nearly the same", 9)]
    elsewhere = np.array([[0, 0, 60], [30, -10, 75], [-25, 20, 90.0]])
    assert likeness(np.vstack([MASK.leds[::2] + 5, elsewhere])) == [("shared pattern", 5)]
    assert likeness(np.vstack([MASK.leds[:8:2] + 5, elsewhere])) == []


def test_a_variant_comes_with_its_shell_its_file_and_a_full_size_template(mask_command):
    mask_command("export --variant 3")
    mask = read_mask(Path("mask-variant-3.yaml"))
    assert np.array_equal(mask.leds, variant_mask(3).leds)
    mesh = trimesh.load_mesh("mask-variant-3.stl")
    assert mesh.is_watertight and (2 - mesh.euler_number) // 2 == len(mask.leds) + 6
    assert all(1.5 < np.linalg.norm(mesh.vertices - led, axis=1).min() < 2.2 for led in mask.leds)
    page = ElementTree.parse("mask-variant-3.svg").getroot()
    assert (page.get("width"), page.get("viewBox")) == ("196mm", "0 0 196 264")
    holes = {hole.get("id"): [float(hole.get("cx")), -float(hole.get("cy"))] for hole in page.findall("{*}circle")}
    drawn = np.array([holes[f"led{number}"] for number in range(1, 11)]) - holes["left_eye"]
    assert drawn == pytest.approx((mask.leds - mask.anchors[0])[:, :2], abs=0.02)


def test_a_mask_too_large_for_the_page_gets_no_cropped_template():
    with pytest.raises(UserError, match="too large"):
        drill_template(replace(MASK, leds=2 * MASK.leds), "", 3, 10)


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        ("export --variant 0", "from 1 to 4"),
        ("export --variant 2 --mask ben", "no --mask"),
        ("export --variant 2 --out config.stl", "config.yaml is already there"),
        ("export", "say which with --mask"),
        ("align", "say which with --mask"),
        ("check a.yaml --mask ben", "give one of them"),
    ],
)
def test_a_mistake_gets_its_cure_and_writes_nothing(mask_command, words, cure):
    Path("config.yaml").write_text("masks: {anna: , ben: }")
    with pytest.raises(UserError, match=cure):
        mask_command(words)
    assert [path.name for path in Path().iterdir()] == ["config.yaml"]


def test_check_rates_every_mask_and_warns_of_twins(mask_command):
    write_mask(Path("calibration/mask.yaml"), MASK)
    write_mask(Path("cleo.yaml"), variant_mask(2))
    Path("config.yaml").write_text("masks: {anna: , ben: , cleo: {mask: cleo.yaml}}")
    done = mask_command("check")
    assert (done.exit_code, done.stdout.count("Spacing"), done.stdout.count("Warning")) == (0, 3, 1)
    assert "anna and ben have the same layout" in done.stdout
    alone = mask_command("check --mask cleo").stdout
    assert alone.count("Spacing") == 1 and "cleo shares no pattern" in alone
    write_mask(Path("calibration/mask.yaml"), replace(MASK, leds=MASK.leds / 8))
    assert mask_command("check").exit_code == 1

from dataclasses import replace

import numpy as np
import pytest

from stage.errors import FileError
from stage.production.calibration.mask import Nudge, read_mask, write_mask
from stage.production.template import template_folder

MASK = read_mask(template_folder() / "calibration/mask.yaml")


def test_a_written_mask_reads_back_exactly(tmp_path):
    leds = MASK.leds + np.random.default_rng(1).normal(0, 1, MASK.leds.shape)
    mask = replace(
        MASK, leds=leds, surface=tmp_path / "scans/a.stl", surface_units="cm", nudge=Nudge(y=1 / 3, size=1.1)
    )
    write_mask(tmp_path / "calibration/mask.yaml", mask, "A heading")
    again = read_mask(tmp_path / "calibration/mask.yaml")
    assert np.array_equal(again.leds, leds) and np.array_equal(again.anchors, mask.anchors)
    assert (again.surface.resolve(), again.surface_units, again.nudge) == (mask.surface, "cm", mask.nudge)
    assert "surface: ../scans/a.stl" in (tmp_path / "calibration/mask.yaml").read_text()


def test_a_nudge_off_the_mask_is_refused(tmp_path):
    write_mask(path := tmp_path / "mask.yaml", MASK)
    path.write_text(path.read_text() + "nudge: {x: 60}\n")
    with pytest.raises(FileError, match=r"nudge\.x"):
        read_mask(path)

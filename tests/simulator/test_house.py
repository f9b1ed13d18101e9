import numpy as np
import pytest

from stage.production.surface import load_surface
from stage.simulator.kits import find_kit
from tests.tracking.scenes import MASK, facing


def test_the_audiences_view_keeps_the_performer_as_large_wherever_they_go(opengl):
    from stage.projection.gpu import Texture
    from stage.simulator.house import House

    opengl.switch_to()
    house = House(load_surface(MASK), find_kit("cheapest").rig(5000).projector, (120, 120))
    dark = Texture((16, 16), np.zeros((16, 16, 3), np.uint8))
    views = [house.view(dark, facing(at=at))[..., 1] for at in ((0, 0, 1500), (1500, 0, 6000), (-3000, 0, 14_000))]
    masks = [view > 0.8 * views[0].max() for view in views]
    assert masks[0].sum() > 100
    for mask in masks[1:]:
        assert mask.sum() == pytest.approx(masks[0].sum(), rel=0.3)
        assert np.abs(np.argwhere(mask).mean(0) - np.argwhere(masks[0]).mean(0)).max() < 25

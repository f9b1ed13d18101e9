from dataclasses import replace

import numpy as np
import pytest

from stage.bench.trial import Trial
from stage.production.calibration.surface import load_surface
from stage.simulator.kits import find_kit
from stage.simulator.scene import set_scene
from tests.tracking.scenes import MASK, facing


def test_the_audiences_view_keeps_the_performer_as_large_wherever_they_go(opengl):
    from stage.projection.gpu import Texture
    from stage.simulator.audience import AudienceView, StageLight

    opengl.switch_to()
    house = AudienceView([load_surface(MASK)], [find_kit("cheapest").rig(5000).projector], (120, 120))
    dark = Texture((16, 16), np.zeros((16, 16, 3), np.uint8))
    views = [
        house.view([StageLight(dark, [facing(at=at)])])[..., 1]
        for at in ((0, 0, 1500), (1500, 0, 6000), (-3000, 0, 14_000))
    ]
    masks = [view > 0.8 * views[0].max() for view in views]
    assert masks[0].sum() > 100
    for mask in masks[1:]:
        assert mask.sum() == pytest.approx(masks[0].sum(), rel=0.3)
        assert np.abs(np.argwhere(mask).mean(0) - np.argwhere(masks[0]).mean(0)).max() < 25


def test_the_cameras_view_closes_in_on_a_far_mask_and_opens_when_it_is_lost(opengl):
    from stage.simulator.magnifier import Magnifier

    scene, magnifier = set_scene("webcam", MASK, distance_mm=3000), Magnifier()
    for track in Trial.of(scene).run(scene.camera, times := scene.times(0.2)).tracks:
        part, shown = magnifier.view(scene.camera.expose(times[-1]), track)
    assert part.shape == (180, 320)
    assert all(part[round(y), round(x)] > 100 for x, y in shown.spots.xy)
    assert magnifier.view(scene.camera.expose(0), replace(track, state="lost"))[0].shape == (720, 1280)

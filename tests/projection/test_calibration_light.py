"""The crosshair, the nudge and the eye patches fall where OpenCV's projection says."""

from dataclasses import replace

import numpy as np
import pytest

from stage.face import FACE_ANCHORS, FACE_BOUNDS
from stage.production.calibration.mask import Nudge
from stage.production.calibration.surface import load_surface
from stage.production.settings.equipment import ProjectorSettings
from stage.tracking import Aim
from tests.projection.test_mask_pass import MASK, PROJECTOR, by_opencv, facing

POSE = facing(0.1)


@pytest.fixture(scope="module")
def canvas(opengl):
    from stage.projection.gpu import Canvas

    opengl.switch_to()
    return Canvas(PROJECTOR.size)


def projected(canvas, face, mask=MASK, uncertainty=0.0, targets=0.0, **settings):
    from stage.projection.gpu import Texture
    from stage.projection.mask_pass import MaskPass

    mask_pass = MaskPass(load_surface(mask), mask.anchors, PROJECTOR, ProjectorSettings(**settings))
    texture = Texture(face.shape[1::-1], face)
    canvas.begin()
    mask_pass.draw(texture, Aim(POSE, uncertainty, 1.0), 1.0, targets)
    return canvas.read()[..., 1].astype(float)


def test_the_crosshair_is_placed_to_a_fraction_of_a_pixel_and_spares_the_eye(canvas):
    from stage.projection.pattern_pass import PatternPass

    canvas.begin()
    PatternPass().draw(PROJECTOR.size, 0.5, (300.25, 200.7, 10))
    green = canvas.read()[..., 1].astype(float)
    assert np.average(np.arange(800), weights=green[500]) == pytest.approx(300.25, abs=0.03)
    assert np.average(np.arange(600), weights=green[:, 700]) == pytest.approx(200.7, abs=0.03)
    assert green.max() <= 128 and not green[195:207, 295:306].any()


def test_the_nudge_moves_and_scales_the_face(canvas):
    left, bottom, right, top = FACE_BOUNDS
    x, y = np.meshgrid(np.arange(left, right, 0.5) + 0.25, np.arange(top, bottom, -0.5) - 0.25)
    mouth = np.hypot(x - FACE_ANCHORS[3, 0], y - FACE_ANCHORS[3, 1]) < 2
    frame = projected(canvas, np.dstack([mouth * np.uint8(200)] * 3), replace(MASK, nudge=Nudge(x=5, y=-2, size=1.1)))
    wanted = MASK.anchors[3] + 0.1 * (MASK.anchors[3] - MASK.anchors.mean(0)) + (5, -2, 0)
    vertices = load_surface(MASK).vertices
    wanted[2] = vertices[np.linalg.norm(vertices[:, :2] - wanted[:2], axis=1).argmin(), 2]
    ys, xs = np.nonzero(frame)
    assert np.allclose(np.average([xs, ys], 1, frame[ys, xs]), by_opencv(POSE.apply(wanted))[0], atol=0.8)


def test_eye_patches_are_black_grow_with_uncertainty_and_leave_the_rest(canvas):
    white = np.full((8, 8, 3), 200, np.uint8)
    plain = projected(canvas, white, targets=1)
    patched = projected(canvas, white, targets=1, eye_patch_mm=14)
    doubtful = projected(canvas, white, uncertainty=3, eye_patch_mm=14)
    ys, xs = np.indices(plain.shape)
    eyes = POSE.apply(MASK.anchors[:2])
    away_mm = np.min([np.hypot(xs - x, ys - y) for x, y in by_opencv(eyes)], 0) * PROJECTOR.millimetres_per_pixel(
        eyes[0]
    )
    assert plain[away_mm < 5].min() > 100 and not patched[away_mm < 5].any() and not doubtful[away_mm < 9].any()
    assert np.array_equal(plain[away_mm > 12], patched[away_mm > 12])

from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest

from stage.face import FACE_ANCHORS, FACE_BOUNDS
from stage.geometry import Lens, Pose
from stage.production.calibration.mask import Mask, read_mask
from stage.production.calibration.surface import load_surface
from stage.production.settings.equipment import ProjectorSettings
from stage.tracking import Aim

BUILT_IN = read_mask(Path(__file__).resolve().parents[2] / "calibration/mask.yaml")
ORIGIN = np.array([15, 40, -20])
MASK = Mask(BUILT_IN.leds + ORIGIN, BUILT_IN.anchors + ORIGIN + [[3, 0, 0], [-3, 0, 0], [2, 6, 0], [0, -5, 0]])
TURN, SHIFT = np.array([0.1, 0.05, 0.02]), np.array([-60.0, -120, 10])
MATRIX, DISTORTION = np.array([[1100, 0, 300], [0, 1090, 520], [0, 0, 1.0]]), np.array([-0.25, 0.1, 0.01, -0.02, 0])
PROJECTOR = Lens((800, 600), MATRIX, DISTORTION, Pose.from_vectors(TURN, SHIFT))


def facing(yaw, x=170.0):
    return Pose.from_vectors((np.pi, 0, 0), (x, 60, 900)) @ Pose.from_vectors((0, yaw, 0), (0, 0, 0))


def by_opencv(points):
    return cv2.projectPoints(points, TURN, SHIFT, MATRIX, DISTORTION)[0].reshape(-1, 2)


@pytest.fixture(scope="module")
def draw(opengl):
    from stage.projection.gpu import Canvas, Texture
    from stage.projection.mask_pass import MaskPass

    opengl.switch_to()
    surface = load_surface(MASK)
    canvas = Canvas(PROJECTOR.size)

    def draw(face, pose, uncertainty=0.0, targets=0.0, projector=PROJECTOR, velocity=None, **settings):
        face = np.full((8, 8, 3), face, np.uint8) if np.isscalar(face) else face
        mask_pass = MaskPass(surface, MASK.anchors, projector, ProjectorSettings(**settings))
        texture = Texture(face.shape[1::-1], face)
        canvas.begin()
        mask_pass.draw(texture, Aim(pose, uncertainty, 1.0, velocity), 1.0, targets)
        return canvas.read()

    return draw


def misses(frame, pose, moved=0):
    ys, xs = np.nonzero(frame[..., 1] > 8)
    lit = np.column_stack([xs, ys])
    aims = by_opencv(pose.apply(MASK.anchors) + moved)
    near = np.linalg.norm(lit[:, None] - aims, axis=-1) < 10
    assert near.any(1).all()
    return [
        np.linalg.norm(np.average(lit[on], 0, frame[ys, xs, 1][on]) - aim) for on, aim in zip(near.T, aims, strict=True)
    ]


@pytest.mark.parametrize("scanout_ms", [16, -16])
def test_each_row_shows_the_mask_where_it_is_when_that_row_is_lit(draw, scanout_ms):
    pose = facing(0.2)
    turning = np.array([0, 0.5, 3])
    travel = np.array([1500.0, 0, 0])
    anchors = pose.apply(MASK.anchors)
    delays = scanout_ms / 1000 * (by_opencv(anchors)[:, 1:] / 600 - 0.5)
    moved = delays * (travel + np.cross(turning, anchors - pose.position))
    frame = draw(0, pose, targets=1, projector=replace(PROJECTOR, scan_ms=scanout_ms), velocity=np.r_[turning, travel])
    assert np.ptp(moved[:, 0]) > 2
    assert max(misses(frame, pose, moved)) < 0.5


def test_targets_and_features_land_on_the_anchors_through_shift_and_distortion(draw):
    left, bottom, right, top = FACE_BOUNDS
    x, y = np.meshgrid(np.arange(left, right, 0.5) + 0.25, np.arange(top, bottom, -0.5) - 0.25)
    dots = np.min([np.hypot(x - a, y - b) for a, b in FACE_ANCHORS], 0) < 2.5
    pose = facing(0.3)
    assert max(misses(draw(0, pose, targets=1), pose)) < 0.6
    assert max(misses(draw((255 * dots[..., None].repeat(3, -1)).astype(np.uint8), pose), pose)) < 0.7


@pytest.mark.parametrize("yaw", [0, 1.0])
def test_light_stays_on_the_mask_and_draws_in_when_unsure(draw, yaw):
    surface = load_surface(MASK)
    pose = facing(yaw)
    outline = np.zeros((600, 800), np.uint8)
    for corners in by_opencv(pose.apply(surface.vertices))[surface.triangles]:
        cv2.fillConvexPoly(outline, np.round(corners).astype(np.int32), 1)
    inside = cv2.distanceTransform(outline, cv2.DIST_L2, 5)
    sure = draw(200, pose).any(-1)
    unsure, doubtful = (draw(200, pose, uncertainty=mm)[..., 0] for mm in (5, 14))
    assert inside[sure].min() > 0 and sure.sum() > 0.9 * outline.sum()
    light = (unsure / 200) ** 2.2
    assert light[inside < 6].sum() < 0.003 * light.sum()  # 6 pixels are 5 mm
    assert np.median(light[(inside > 13) & (inside < 15)]) > 0.5
    assert np.percentile(inside[doubtful > 0], 0.5) > 18


def test_the_picture_is_suited_to_the_projector_and_the_slope(draw):
    pose = facing(0, x=0)
    surface = load_surface(MASK)
    points = pose.apply(surface.vertices)
    slope = -(surface.normals @ pose.rotation.T * points).sum(1) / np.linalg.norm(points, axis=1)
    inner = np.abs(surface.vertices - ORIGIN)[:, 0] < 60

    def at(frame, wanted):
        x, y = by_opencv(points[inner][[np.abs(slope[inner] - wanted).argmin()]])[0].round().astype(int)
        return frame[y, x].astype(float)

    plain = draw(128, pose, slope_compensation=0, brightness=0.5, colour_balance=(1, 0.5, 1))
    assert at(plain, 1) == pytest.approx([64, 32, 64], abs=1)
    assert at(draw(128, pose, slope_compensation=0, gamma=1.1), 1)[0] == pytest.approx(64, abs=1)
    even = draw(128, pose, slope_compensation=1, feather_mm=0)
    assert at(even, 0.7)[0] ** 2.2 * 0.7 == pytest.approx(at(even, 1)[0] ** 2.2, rel=0.2)
    assert at(even, 0.7)[0] > at(even, 1)[0] + 10


@pytest.mark.parametrize("position", [(0, 0, -900), (np.nan, 0, 900)])
def test_an_impossible_pose_gives_black(draw, position):
    assert not draw(255, Pose.from_vectors((np.pi, 0, 0), position)).any()


def test_the_audience_sees_a_late_frame_miss_and_spill(draw):
    from stage.projection.gpu import Texture
    from stage.simulator.audience import AudienceView, StageLight

    audience = AudienceView([load_surface(MASK)], [PROJECTOR], (300, 300))
    pose = Pose.from_vectors((np.pi, 0, 0), (0, 0, 1500))
    late = Pose(pose.rotation, pose.position + np.array([-40, 0, 0]))
    frames = {"dark": np.zeros((600, 800, 3), np.uint8), "on": draw(255, pose), "late": draw(255, late)}
    seen = {
        name: audience.view([StageLight(Texture((800, 600), frame), [pose])])[..., 1].astype(int)
        for name, frame in frames.items()
    }
    lit = {name: view > seen["dark"] + 25 for name, view in seen.items()}
    mask_area = cv2.dilate(lit["on"].astype(np.uint8), np.ones((9, 9), np.uint8)) > 0
    assert cv2.connectedComponents(lit["on"].astype(np.uint8))[0] == 2
    assert (lit["late"] & ~mask_area).sum() > 0.03 * lit["on"].sum()
    assert (lit["on"] & ~lit["late"]).sum() > 0.2 * lit["on"].sum()


@pytest.mark.parametrize("yaw", [0, 0.7, 1.2])
def test_software_s_simpler_surface_puts_the_face_where_a_graphics_card_would(draw, yaw, monkeypatch):
    stripes = np.tile(np.uint8(128 + 100 * np.sin(np.arange(168) / 5))[:, None], (232, 1, 3))  # 20 levels a mm at most
    simple = draw(stripes, facing(yaw)).astype(int)
    monkeypatch.setattr("stage.projection.mask_pass.in_software", lambda: False)
    exact = draw(stripes, facing(yaw)).astype(int)
    wrong = np.abs(simple - exact)[exact.any(-1)]
    assert 0 < wrong.mean() < 5 and np.percentile(wrong, 95) < 20


def test_the_audience_sees_the_same_when_told_which_part_of_the_frame_is_lit(draw):
    from stage.projection.gpu import Texture
    from stage.simulator.audience import AudienceView, StageLight

    audience = AudienceView([load_surface(MASK)], [PROJECTOR], (200, 200))
    pose = Pose.from_vectors((np.pi, 0, 0), (0, 0, 1500))
    frame = draw(255, Pose(pose.rotation, pose.position + np.array([-70, 90, 0])))  # on the hood, the coat and the wall
    texture = Texture((800, 600), frame)
    told = audience.view([StageLight(texture, [pose], cv2.boundingRect(frame[..., 0].copy()))]).astype(int)
    assert np.abs(told - audience.view([StageLight(texture, [pose])])).max() <= 1

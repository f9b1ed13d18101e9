"""Several projectors on one face, and one actor's head in the light of another."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from stage.engine import Picture
from stage.geometry import unit
from stage.production.calibration.mask import read_mask
from stage.production.calibration.surface import load_surface
from stage.production.settings.equipment import ProjectorSettings
from stage.projection.gpu import Canvas
from stage.projection.heads import HeadShape
from stage.projection.painter import PaintedFace
from stage.projection.projector_view import FrameContent, ProjectorView
from stage.runtime.lost_heads import LostHeads
from stage.simulator.bodies import HoodedHead
from stage.tracking import Aim
from tests.rigs import projector_round
from tests.tracking.scenes import RIG, facing

MASK = read_mask(Path(__file__).resolve().parents[2] / "calibration/mask.yaml")
SURFACE = load_surface(MASK)
MIDDLE = np.flatnonzero(np.hypot(*((SURFACE.vertices - MASK.anchors[2])[:, :2] / (1, 1.6)).T) < 36)
MOUTH = np.linalg.norm(SURFACE.vertices[MIDDLE] - MASK.anchors[3], axis=1).argmin()
NORMALS = SURFACE.normals[MIDDLE]
PLACE = 0, 0, 1500
SIZE = 400, 200
RED = 0


class Lighting:
    """The first mask wears plain red, and the second plain green."""

    def __init__(self, lenses, masks=1, gammas=(2.2, 2.2, 2.2)):
        self.lenses = lenses
        self.gammas = gammas
        settings = [ProjectorSettings(slope_compensation=0, gamma=gamma) for gamma in gammas]
        shapes = [SURFACE] * masks, [MASK.anchors] * masks
        self.views = [ProjectorView(*shapes, lenses, index, settings[index]) for index in range(len(lenses))]
        self.faces = [PaintedFace(Canvas((4, 4)), 0) for _ in range(masks)]
        for face, colour in zip(self.faces, np.eye(3), strict=False):
            face.canvas.begin(colour)
        self.canvas = Canvas(SIZE)

    def frames(self, *poses, brightness=(1, 1), lost=(None, None)):
        """Each projector's, with the linear light of each of its levels."""
        content = FrameContent(self.faces, brightness, lost, [1.0] * len(self.lenses))
        for view, gamma in zip(self.views, self.gammas, strict=False):
            self.canvas.begin()
            view.draw(content, [pose and Aim(pose, 1.0, 1.0) for pose in poses])
            yield (np.arange(256) / 255) ** gamma, self.canvas.read()

    def shares(self, *poses, **more):
        """By projector, the red light that is sent to each point of the first mask's middle which faces it."""
        points = poses[0].apply(SURFACE.vertices[MIDDLE])
        normals = NORMALS @ poses[0].rotation.T
        found = []
        for lens, (linear, frame) in zip(self.lenses, self.frames(*poses, **more), strict=True):
            x, y = lens.pixels(points).round().astype(int).T
            reached = (np.vecdot(normals, unit(place_of(lens) - points)) > 0.1) & (x >= 0) & (x < SIZE[0])
            found.append(linear[frame[y, np.clip(x, 0, SIZE[0] - 1), RED]] * reached)
        return np.array(found)


def place_of(lens):
    return lens.camera_to_lens.inverse().position


@pytest.fixture(autouse=True)
def context(opengl):
    opengl.switch_to()


def test_three_projectors_give_a_turning_face_one_face_s_light_and_the_squarest_gives_most():
    lighting = Lighting([projector_round(PLACE, degrees, SIZE) for degrees in (0, -50, 50)], gammas=(2.2, 2.2, 1.8))
    shares = np.array([lighting.shares(facing(yaw)) for yaw in range(-60, 61, 4)])
    assert np.percentile(shares.sum(1), [5, 50, 98]) == pytest.approx(1, abs=0.1)
    assert shares[[0, 15, -1], :, MOUTH].argmax(1).tolist() == [1, 0, 2]
    assert np.abs(np.diff(shares[..., MOUTH], axis=0)).max() < 0.12


def test_the_nearer_projector_gives_more_and_hands_over_before_the_face_leaves_its_picture():
    near = projector_round(PLACE, -10, SIZE, focal_px=700)
    lighting = Lighting([near, projector_round(PLACE, 10, SIZE, 3000, focal_px=700)])
    shares = np.array([lighting.shares(facing(at=(x, 0, 1500)))[:, MOUTH] for x in range(0, 520, 10)])
    assert shares[0] == pytest.approx([0.8, 0.2], abs=0.05)
    assert shares[-1] == pytest.approx([0, 1], abs=0.02)
    assert shares.sum(1) == pytest.approx(1, abs=0.05)
    assert np.abs(np.diff(shares, axis=0)).max() < 0.25


@pytest.mark.parametrize("near_one", ["lit", "blacked out", "lost"])
def test_the_far_face_is_never_on_the_near_head_and_the_other_projector_fills_in(near_one):
    lighting = Lighting([projector_round(PLACE, degrees, SIZE) for degrees in (0, 40)], masks=2)
    far = facing()
    points = far.apply(SURFACE.vertices[MIDDLE])
    head = HoodedHead(SURFACE)
    shaded = []
    at_mouth = []
    for x in range(-300, 1, 10):
        near = facing(at=(x, 0, 1000))
        more = {"brightness": (1, near_one == "lit"), "lost": (None, lighting.views[0].head_shapes[1].at(near, 4))}
        shares = lighting.shares(far, None if near_one == "lost" else near, **more)
        shaded += shares[0, head.hides(near, place_of(lighting.lenses[0]), points)].tolist()
        at_mouth.append(shares[:, MOUTH])
    assert len(shaded) > 5 * len(MIDDLE) and max(shaded) < 0.002
    assert at_mouth[0][0] > 0.6 and np.sum(at_mouth, 1) == pytest.approx(1, abs=0.05)
    assert np.abs(np.diff(at_mouth, axis=0)).max() < 0.3


def test_one_projector_leaves_out_only_what_a_head_in_front_shades():
    lighting = Lighting([projector_round(PLACE, 0, SIZE)], masks=2)
    points = facing().apply(SURFACE.vertices[MIDDLE])
    near = facing(at=(90, 0, 1100))
    (shares,) = lighting.shares(facing(), near, brightness=(1, 0))
    assert shares[points[:, 0] > 15].max() == 0 and shares[points[:, 0] < -25].min() == 1
    assert lighting.shares(facing(), facing(at=(40, 0, 1800))).min() == 1


def pictures(t, *poses):
    track = SimpleNamespace(state="tracked")
    return [Picture(t, t, None, 1.0, pose and track, pose and Aim(pose, 1.0, 1.0)) for pose in poses]


@pytest.mark.parametrize(("other_x", "kept_s"), [(600, 20), (0, 1)])
def test_an_actor_who_turns_away_keeps_a_shadow_until_the_camera_sees_through_it(other_x, kept_s):
    heads = LostHeads([HeadShape.around(SURFACE.vertices, MASK.anchors)] * 2, [RIG.camera])
    other = facing(at=(other_x, 0, 2200))
    heads.update(pictures(0, facing(), other))
    shading = [t for t in np.arange(0.1, 25, 0.1) if heads.update(pictures(t, None, other))[0]]
    assert max(shading) == pytest.approx(kept_s + 0.4, abs=0.21)

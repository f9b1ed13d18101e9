import itertools

import numpy as np
import pytest

from stage.face import FACE_ANCHORS, FACE_BOUNDS
from stage.face.anatomy import CHIN_Y, Anatomy
from stage.face.mesh import build_mesh
from stage.face.paint import paint
from stage.face.shapes import vector
from stage.face.still import Still
from stage.production.faces.character import Character
from stage.production.faces.folder import BUILT_IN_FACES
from stage.production.settings.face import FaceSettings
from stage.vocabulary import EMOTIONS, SHAPES

PIXEL_MM2 = 0.87**2  # of a projector that puts 180 pixels across the mask
SMALLEST = {"eyes": {"width": 26, "height": 7, "tilt": -3}, "lips": {"width": 42, "upper": 3, "lower": 4}}
LARGEST = {"eyes": {"width": 36, "height": 17, "tilt": 4}, "lips": {"width": 62, "upper": 13, "lower": 15}}


@pytest.fixture(scope="module", params=[*BUILT_IN_FACES, SMALLEST, LARGEST], ids=[*BUILT_IN_FACES, "small", "large"])
def mesh(request, repertoire):
    built_in = isinstance(request.param, str)
    anatomy = Anatomy(repertoire.characters[request.param] if built_in else Character(**request.param))
    return build_mesh(anatomy, paint(anatomy, 64))


def skin(mesh):
    return np.vstack([mesh.parts["smooth_skin"], mesh.parts["creased_skin"]])


def extremes():
    random = np.random.default_rng(4)
    corners = random.random((120, len(SHAPES))) < random.uniform(0.05, 0.7, (120, 1))
    return np.vstack([np.eye(len(SHAPES)), np.ones(len(SHAPES)), corners]).astype(np.float32)


def gap(mesh, shapes, opening):
    vertices = mesh.shaped(shapes).vertices
    edges = mesh.openings[opening]
    return vertices[edges.upper, 1] - vertices[edges.lower, 1]


def test_the_skin_is_one_surface_with_three_holes(mesh):
    triangles = skin(mesh)
    edges = {tuple(edge) for pair in ([0, 1], [1, 2], [2, 0]) for edge in triangles[:, pair].tolist()}
    assert len(edges) == triangles.size  # no two triangles run the same way along an edge
    euler = len(np.unique(triangles)) - len({frozenset(edge) for edge in edges}) + len(triangles)
    assert euler == 1 - 3


def test_no_extreme_folds_the_skin_crosses_an_opening_or_moves_the_border(mesh):
    triangles = skin(mesh)
    border = (np.abs(mesh.rest[:, :2]) == FACE_BOUNDS[2:]).any(1)
    for shapes in extremes():
        points = mesh.shaped(shapes).vertices[:, :2].astype(float)
        areas = np.linalg.det(points[triangles[:, 1:]] - points[triangles[:, :1]]) / 2
        assert -areas[areas < 0].sum() < 3 * PIXEL_MM2
        assert (points[border] == mesh.rest[border, :2]).all()
        assert min(gap(mesh, shapes, opening).min() for opening in range(3)) > -1e-4


def test_teeth_stay_behind_the_lips(mesh):
    teeth = np.unique([mesh.parts["upper_teeth"], mesh.parts["lower_teeth"]])
    for shapes in extremes():
        vertices = mesh.shaped(shapes).vertices
        lips = vertices[np.r_[mesh.openings[2].upper, mesh.openings[2].lower]]
        nearest = np.abs(vertices[teeth, :1] - lips[:, 0]).argmin(1)
        assert (vertices[teeth, 2] < lips[nearest, 2]).all()


def test_lids_meet_in_a_blink_whatever_else_the_face_does(mesh):
    for shapes in extremes():
        shapes = np.maximum(shapes, vector({"eyeBlink": 1}))
        assert max(np.abs(gap(mesh, shapes, eye)).max() for eye in (0, 1)) < 1e-4


def test_lips_close_on_p_in_every_emotion(mesh, repertoire):
    for emotion in EMOTIONS:
        p, aa = (Still(blend={emotion: 1}, viseme=each).visage(repertoire, FaceSettings()) for each in ("PP", "aa"))
        assert gap(mesh, p.shapes, 2).max() < 0.4
        assert gap(mesh, aa.shapes, 2).max() > 12


def test_mouth_close_shuts_the_lips_over_an_open_jaw(mesh):
    assert gap(mesh, vector({"jawOpen": 0.6, "mouthClose": 0.6}), 2).max() < 0.4


def test_the_openings_are_on_the_anchors(mesh):
    for opening, anchor in zip(mesh.openings, FACE_ANCHORS[[0, 1, 3]], strict=True):
        edge = mesh.rest[np.r_[opening.upper, opening.lower], :2]
        assert np.linalg.norm((edge.min(0) + edge.max(0)) / 2 - anchor) < 1.2


def test_an_open_jaw_takes_chin_and_cheeks_with_it_and_stays_on_the_mask(mesh):
    opened = mesh.shaped(vector({"jawOpen": 1})).vertices
    for place, least_mm in (((0, CHIN_Y), 4), ((45, -50), 2)):
        vertex = np.linalg.norm(mesh.rest[:, :2] - place, axis=1).argmin()
        assert mesh.rest[vertex, 1] - opened[vertex, 1] > least_mm
        assert np.linalg.norm(opened[vertex, :2] / (78, 110)) < 1


def test_a_shape_moves_its_own_side(mesh):
    pairs = ("mouthSmile", "mouthFrown", "browDown", "browOuterUp", "eyeBlink", "cheekSquint", "noseSneer")
    for name, (side, sign) in itertools.product(pairs, (("Left", 1), ("Right", -1))):
        moved = np.linalg.norm((mesh.shaped(vector({name + side: 1})).vertices - mesh.rest)[:, :2], axis=1)
        assert sign * np.average(mesh.rest[:, 0], weights=moved) > 10

"""From a vector of shapes to vertices: a sum, and then the few corrections that a sum cannot make."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from stage.face.anatomy import TEETH_EDGE_Y
from stage.face.mesh.skin import Indices, Opening
from stage.face.shapes import INDEX, Shapes, vector

Singles = NDArray[np.float32]
X, Y, Z, SHADE, CREASES = 0, 1, 2, 3, slice(4, 8)
FAINTEST_SHAPE = 0.001  # it would move the skin by under 0.03 mm
_SIDES = ("Left", "Right")
# Shapes that pull the same skin the same way would overstretch it, so each row's weighted sum is limited to 1.
# A name that ends in * has no sides.
_SLACK = np.array(
    [
        *(
            vector({f"{name}{side}" if name[-1] != "*" else name[:-1]: share for name, share in row.items()})
            for side in _SIDES
            for row in (
                {"mouthSmile": 0.8, "mouthStretch": 0.6, "mouthDimple": 0.45, "mouth": 0.7},
                {"mouthUpperUp": 0.6, "noseSneer": 0.4, "mouthShrugUpper*": 0.3, "mouthFunnel*": 0.4},
                {"mouthLowerDown": 0.45, "jawOpen*": 0.8, "mouthFunnel*": 0.25, "mouthStretch": 0.1, "tongueOut*": 0.2},
                {"mouthPress": 0.55, "mouthRollUpper*": 0.9, "mouthSmile": 0.25},
                {"mouthPress": 0.55, "mouthRollLower*": 0.9, "mouthSmile": 0.2},
                {"eyeWide": 0.85, "eyeLookUp": 0.5},
                {"eyeSquint": 0.6, "cheekSquint": 0.55, "noseSneer": 0.25},
            )
        ),
        vector({"mouthPucker": 0.85, "mouthFunnel": 0.4, "cheekPuff": 0.25, "jawOpen": 0.15}),
    ]
)
_BLINKS = [INDEX[f"eyeBlink{side}"] for side in _SIDES]


@dataclass(frozen=True, eq=False)
class ShapedMesh:
    vertices: Singles  # (vertices, 8): X, Y, Z, SHADE and CREASES
    clearance: Singles  # (vertices, 2): on an opening's edge, millimetres below its top and above its bottom


@dataclass(frozen=True, eq=False)
class FaceMesh:
    rest: Singles  # (vertices, 8)
    deltas: Singles  # (52, vertices, 8)
    uv: Singles  # in the picture of the vertex's own part
    fringe: Singles  # the direction in which a vertex is pushed one pixel out, and made clear, to soften an edge
    parts: dict[str, Indices]  # triangles
    openings: tuple[Opening, ...]  # left eye, right eye, mouth
    columns: Indices
    closing: Singles
    tongue_tip: Indices  # (2, columns): its root and its end

    @cached_property
    def _blinking(self) -> Singles:
        """(columns, 52): 1 for the blink that shuts each column of the openings."""
        blinks = np.vstack([np.eye(len(INDEX), dtype=np.float32)[_BLINKS], np.zeros(len(INDEX), np.float32)])
        return np.repeat(blinks, [len(each.upper) for each in self.openings], axis=0)

    @cached_property
    def _edges(self) -> Indices:
        """(2, columns): the upper and the lower edges of all the openings."""
        return np.concatenate([(each.upper, each.lower) for each in self.openings], axis=1)

    def shaped(self, shapes: Shapes) -> ShapedMesh:
        weights = within_slack(shapes)
        moves = (weights * (weights > FAINTEST_SHAPE)) @ self.deltas.reshape(len(weights), -1)
        vertices = self.rest + moves.reshape(self.rest.shape)

        # A blink closes the gap that the other shapes left, so lids meet exactly; edges that crossed are parted.
        upper, lower = self._edges
        gaps = vertices.take(upper, axis=0) - vertices.take(lower, axis=0)
        shut = self._blinking @ weights
        shut[gaps[:, Y] < 0] = 1
        if shut.any():
            for axis in (X, Y):
                vertices[:, axis] -= self.closing * (shut * gaps[:, axis]).take(self.columns)
        if tongue_out := weights[INDEX["tongueOut"]]:
            above_teeth = np.maximum(vertices[self.tongue_tip[0], Y] - TEETH_EDGE_Y, 0)
            vertices[self.tongue_tip, Y] -= above_teeth * min(10 * tongue_out, 1)

        clearance = np.zeros((len(vertices), 2), np.float32)
        clearance[lower, 0] = clearance[upper, 1] = vertices[upper, Y] - vertices[lower, Y]
        return ShapedMesh(vertices, clearance)


def within_slack(shapes: Shapes) -> Shapes:
    strains = _SLACK @ shapes
    weights = shapes.copy()
    if max(strains.tolist()) > 1:
        weights = shapes / np.where(_SLACK > 0, np.maximum(strains, 1)[:, None], 1).max(0)
    weights[INDEX["mouthClose"]] = min(weights[INDEX["mouthClose"]], weights[INDEX["jawOpen"]])  # as ARKit means it
    return np.asarray(weights, np.float32)

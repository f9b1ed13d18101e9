"""One character on the graphics card.

The parts are drawn from back to front with soft edges. That costs a software renderer far less than multisampling,
and nothing inside the head can ever show through the skin.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stage.face import FACE_BOUNDS
from stage.face.anatomy import Anatomy
from stage.face.baking import BakedCharacter
from stage.face.mesh.shaping import CREASES, X
from stage.face.paint.parts import EYEBALL_BOUNDS
from stage.face.shapes import Shapes, gazes, vector
from stage.face.space import EYE_X, EYE_Y, GAZE_RANGE_RADIANS
from stage.geometry import Floats
from stage.production.faces.character import Character
from stage.projection.bindings import gl
from stage.projection.gpu import Mesh, Program, Texture

TEAR_DUCT = (0.86, 0.52, 0.5)
PICTURED_DUCT = (0.86, 0.74, 0.8)  # times the skin's colour
PIXELS_PER_UPLOAD = 150_000
_POUT = vector({"mouthPucker": 1, "mouthFunnel": 0.2})


@dataclass(frozen=True)
class Programs:
    skin: Program
    part: Program
    eye: Program
    mouth: Program


class CharacterBuffers:
    """It can be drawn once `upload` has run to its end."""

    def __init__(self, baked: BakedCharacter, programs: Programs) -> None:
        face_mesh = baked.mesh
        self._programs = programs
        self._face_mesh = face_mesh
        self._ranges = {}
        self._pictures = {name: picture for name, picture in vars(baked.paint).items() if name != "relief"}
        self._textures: dict[str, Texture] = {}
        first = 0
        for name, triangles in face_mesh.parts.items():
            self._ranges[name] = first, len(triangles)
            first += len(triangles)
        attributes = {
            "posed": face_mesh.rest[:, :4],
            "creases": face_mesh.rest[:, CREASES],
            "clearance": np.zeros_like(face_mesh.uv),
        }
        self._mesh = Mesh(
            np.concatenate(list(face_mesh.parts.values())),
            attributes | {"uv": np.hstack([face_mesh.uv, face_mesh.fringe])},
        )
        self._lips = np.r_[face_mesh.openings[2].upper, face_mesh.openings[2].lower]
        duct_x = Anatomy(baked.character).duct_x
        self._eye = (EYE_X, EYE_Y, duct_x, EYEBALL_BOUNDS[2] - EYEBALL_BOUNDS[0])
        self._white, self._flesh = _eye_colours(baked.character)

    def upload(self) -> Iterator[None]:
        """Uploads the pictures in pieces, and yields after each. A piece is small enough to fit between two frames."""
        while self._pictures:
            name, picture = self._pictures.popitem()
            self._textures[name] = texture = Texture((picture.shape[1], picture.shape[0]))
            rows = max(PIXELS_PER_UPLOAD // picture.shape[1], 1)
            for top in range(0, len(picture), rows):
                texture.write(picture[top : top + rows], top)
                yield

    def delete(self) -> None:
        self._mesh.delete()
        for texture in self._textures.values():
            texture.delete()

    def draw(self, shapes: Shapes, pixel_mm: Floats) -> None:
        posed = self._face_mesh.shaped(shapes)
        programs = self._programs
        textures = self._textures
        self._mesh.update("posed", posed.vertices[:, :4])
        self._mesh.update("creases", posed.vertices[:, CREASES])
        self._mesh.update("clearance", posed.clearance)
        gl.glDisable(gl.GL_DEPTH_TEST)
        gl.glEnable(gl.GL_BLEND)
        gl.glBlendFuncSeparate(gl.GL_SRC_ALPHA, gl.GL_ONE_MINUS_SRC_ALPHA, gl.GL_ZERO, gl.GL_ONE)

        programs.mouth.use()
        programs.mouth.set(solid=1, corners=posed.vertices[self._face_mesh.openings[2].upper[[0, -1]], X])
        self._draw("mouth")
        self._clip_to(posed.vertices[self._lips, :2], pixel_mm)  # most of the teeth are hidden, so do not shade them
        self._draw_parts(tongue="tongue", lower_teeth="lower_teeth", upper_teeth="upper_teeth")
        gl.glDisable(gl.GL_SCISSOR_TEST)
        programs.mouth.use()
        programs.mouth.set(solid=0, pout=min(float(shapes @ _POUT), 1))
        self._draw("mouth")

        programs.eye.use()
        turned = (gazes(shapes) * GAZE_RANGE_RADIANS).ravel()
        programs.eye.set(gazes=turned, eye=self._eye, flesh=self._flesh, white=self._white)
        programs.eye.set_textures(picture=textures["eyeball"])
        self._draw("eyes")

        gl.glDisable(gl.GL_BLEND)
        self._draw_parts(smooth_skin="skin")
        programs.skin.use()
        programs.skin.set_textures(picture=textures["skin"], crease_picture=textures["creases"])
        self._draw("creased_skin")
        gl.glEnable(gl.GL_BLEND)
        self._draw("fringes")
        self._draw_parts(liner="liner", lashes="lashes", tongue_tip="tongue")

    def _clip_to(self, points: NDArray[np.float32], pixel_mm: Floats) -> None:
        low, high = ((np.array([points.min(0), points.max(0)]) - FACE_BOUNDS[:2]) / pixel_mm).astype(int).tolist()
        gl.glEnable(gl.GL_SCISSOR_TEST)
        gl.glScissor(low[0], low[1], high[0] - low[0] + 1, high[1] - low[1] + 1)

    def _draw_parts(self, **pictures: str) -> None:
        self._programs.part.use()
        for part, picture in pictures.items():
            self._programs.part.set_textures(picture=self._textures[picture])
            self._draw(part)

    def _draw(self, part: str) -> None:
        self._mesh.draw(*self._ranges[part])


def _eye_colours(character: Character) -> tuple[float, Floats]:
    """How bright the white is, and the tear duct's colour."""
    skin = np.array(list(bytes.fromhex(character.skin.colour))) / 255
    if character.eyes.white:
        return 1.0, skin * PICTURED_DUCT if np.ptp(skin) > 0.02 else skin * PICTURED_DUCT[1]
    return 0.72 + 0.28 * skin.max(), np.multiply(TEAR_DUCT, 0.35 + 0.65 * skin.max())

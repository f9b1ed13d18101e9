"""One character on the graphics card.

The skin is drawn first, then what shows through its holes, and then what lies on it, in premultiplied colours. Soft
edges cost a software renderer far less than multisampling, and nothing inside the head can ever show through the skin.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stage.face.anatomy import Anatomy
from stage.face.baking import BakedCharacter
from stage.face.mesh.shaping import FAINTEST_SHAPE, FaceMesh, Singles
from stage.face.mesh.skin import Indices
from stage.face.paint.parts import EYEBALL_BOUNDS
from stage.face.shapes import INDEX, Shapes, gazes, vector
from stage.face.space import EYE_X, EYE_Y, GAZE_RANGE_RADIANS
from stage.geometry import Floats
from stage.production.faces.character import Character
from stage.projection.bindings import gl
from stage.projection.gpu import Canvas, Mesh, Program, Texture
from stage.projection.kept_skin import KeptSkin

TEAR_DUCT = (0.86, 0.52, 0.5)
PICTURED_DUCT = (0.86, 0.74, 0.8)  # times the skin's colour
PIXELS_PER_UPLOAD = 150_000
IN_MOUTH = ("tongue", "lower_teeth", "upper_teeth")
_POUT = vector({"mouthPucker": 1, "mouthFunnel": 0.2})


@dataclass(frozen=True)
class Programs:
    skin: Program
    smooth_skin: Program
    part: Program
    eye: Program
    mouth: Program


class CharacterBuffers:
    """It can be drawn once `upload` has run to its end."""

    def __init__(self, baked: BakedCharacter, programs: Programs) -> None:
        face_mesh = baked.mesh
        self._programs = programs
        self._face_mesh = face_mesh
        self._pictures = {name: picture for name, picture in vars(baked.paint).items() if name != "relief"}
        self._textures: dict[str, Texture] = {}
        parts = {name: triangles for name, triangles in face_mesh.parts.items() if name not in IN_MOUTH}
        skin = {"holes": np.concatenate([parts["eyes"], parts["mouth"]])}
        skin |= {name: parts.pop(name) for name in ("smooth_skin", "creased_skin")}
        self._skin, self._skin_rows = _joined(skin)
        self._skin_corners = self._skin.T.astype(np.intp, order="C")
        self._has_all_skin = False
        self._other_parts, other_rows = _joined(parts)
        self._ranges = {name: (rows.start, rows.stop - rows.start) for name, rows in other_rows.items()}
        attributes = {"posed": face_mesh.rest, "clearance": np.zeros_like(face_mesh.uv)}
        self._mesh = Mesh(self._other_parts, attributes | {"uv": np.hstack([face_mesh.uv, face_mesh.fringe])})
        self._mouth_ends = _mouth_ends(face_mesh)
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

    def draw(self, canvas: Canvas, shapes: Shapes, pixel_mm: float, kept: KeptSkin | None = None) -> None:
        """With `kept`, only the skin that has moved since its last use is drawn anew."""
        posed = self._face_mesh.shaped(shapes)
        vertices = posed.vertices
        chosen = kept.changes(self._face_mesh, self._skin_corners, vertices, pixel_mm) if kept else None
        self._choose_skin(chosen)
        self._mesh.update("posed", vertices)
        self._mesh.update("clearance", posed.clearance)
        skin_canvas = kept.canvas if kept else canvas
        if chosen is None:
            skin_canvas.begin()
        else:
            skin_canvas.resume()
        self._draw_skin()
        if kept:
            canvas.copy(skin_canvas)
        gl.glEnable(gl.GL_BLEND)
        self._draw_behind_skin(shapes, vertices)

        gl.glBlendFunc(gl.GL_ONE, gl.GL_ONE_MINUS_SRC_ALPHA)
        self._use_skin_program()
        self._draw("fringes")
        self._draw_parts(liner="liner", lashes="lashes")
        if shapes[INDEX["tongueOut"]] > FAINTEST_SHAPE:
            self._draw_parts(tongue_tip="tongue")

    def _choose_skin(self, chosen: NDArray[np.bool_] | None) -> None:
        """Which of the skin's triangles are drawn from now on; None for all."""
        if chosen is None and self._has_all_skin:
            return
        self._has_all_skin = chosen is None
        if chosen is None:
            chosen = np.ones(len(self._skin), bool)
        self._mesh.set_triangles(np.concatenate([self._other_parts, self._skin.compress(chosen, axis=0)]))
        first = len(self._other_parts)
        for name, rows in self._skin_rows.items():
            count = int(np.count_nonzero(chosen[rows]))
            self._ranges[name] = first, count
            first += count

    def _draw_skin(self) -> None:
        """Opaque, with clear holes for the eyes and the mouth."""
        self._programs.smooth_skin.use()
        self._programs.smooth_skin.set_textures(picture=self._textures["skin"])
        gl.glEnable(gl.GL_BLEND)
        gl.glBlendFunc(gl.GL_ZERO, gl.GL_ZERO)
        self._draw("holes")
        gl.glDisable(gl.GL_BLEND)
        self._draw("smooth_skin")
        self._use_skin_program()
        self._draw("creased_skin")

    def _draw_behind_skin(self, shapes: Shapes, vertices: Singles) -> None:
        """It fills only what the skin has left clear."""
        gl.glBlendFunc(gl.GL_ONE_MINUS_DST_ALPHA, gl.GL_ONE)
        eye, mouth = self._programs.eye, self._programs.mouth
        eye.use()
        eye.set(gazes=(gazes(shapes) * GAZE_RANGE_RADIANS).ravel(), eye=self._eye, flesh=self._flesh, white=self._white)
        eye.set_textures(picture=self._textures["eyeball"])
        self._draw("eyes")
        mouth.use()
        mouth.set(pout=min(float(shapes @ _POUT), 1), ends=vertices.take(self._mouth_ends, axis=0)[:, :4])
        mouth.set_textures(**{name: self._textures[name] for name in IN_MOUTH})
        self._draw("mouth")

    def _use_skin_program(self) -> None:
        self._programs.skin.use()
        self._programs.skin.set_textures(picture=self._textures["skin"], crease_picture=self._textures["creases"])

    def _draw_parts(self, **pictures: str) -> None:
        self._programs.part.use()
        for part, picture in pictures.items():
            self._programs.part.set_textures(picture=self._textures[picture])
            self._draw(part)

    def _draw(self, part: str) -> None:
        self._mesh.draw(*self._ranges[part])


def _mouth_ends(face_mesh: FaceMesh) -> Indices:
    """The vertices that face_mouth.glsl calls `ends`."""
    ends = []
    for name in IN_MOUTH:
        vertices = np.unique(face_mesh.parts[name])
        along = face_mesh.uv[vertices].sum(1)
        ends += [vertices[along.argmin()], vertices[along.argmax()]]
    return np.array([*ends, *face_mesh.openings[2].upper[[0, -1]]])


def _joined(parts: dict[str, Indices]) -> tuple[NDArray[np.uint32], dict[str, slice]]:
    """All their triangles, and the rows of each."""
    ends = np.cumsum([len(triangles) for triangles in parts.values()]).tolist()
    rows = {name: slice(end - len(parts[name]), end) for name, end in zip(parts, ends, strict=True)}
    return np.concatenate(list(parts.values())).astype(np.uint32), rows


def _eye_colours(character: Character) -> tuple[float, Floats]:
    """How bright the white is, and the tear duct's colour."""
    skin = np.array(list(bytes.fromhex(character.skin.colour))) / 255
    if character.eyes.white:
        return 1.0, skin * PICTURED_DUCT if np.ptp(skin) > 0.02 else skin * PICTURED_DUCT[1]
    return 0.72 + 0.28 * skin.max(), np.multiply(TEAR_DUCT, 0.35 + 0.65 * skin.max())

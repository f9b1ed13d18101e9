"""The first pass: the animated face, from the front, into a texture.

The parts are drawn from back to front with soft edges. That costs a software renderer far less than multisampling,
and nothing inside the head can ever show through the skin.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pyglet import gl

from stage.face import FACE_BOUNDS, Repertoire, Visage
from stage.face.anatomy import Anatomy
from stage.face.paint import paint
from stage.face.paint.parts import EYEBALL_BOUNDS
from stage.face.rig import build_rig
from stage.face.rig.posing import CREASES, X
from stage.face.shapes import Shapes, gazes, vector
from stage.face.space import EYE_X, EYE_Y, GAZE_RANGE_RADIANS
from stage.geometry import Floats
from stage.production.character import Character
from stage.projection.gpu import Canvas, Mesh, Program, Texture, screen_quad
from stage.vocabulary import SHAPES, TARGETS_FACE

# Paint finer than the canvas stays sharp as the skin slides, but would shimmer beyond 1.5 times, and it costs start-up.
OVERSAMPLING, OVERSAMPLED_UP_TO, WIDEST_PAINT = 1.5, 384, 1280
MOST_FACES_AT_ONCE = 3
TEAR_DUCT = (0.86, 0.52, 0.5)
_POUT = vector({"mouthPucker": 1, "mouthFunnel": 0.2})


@dataclass(frozen=True)
class _Programs:
    skin: Program
    part: Program
    eye: Program
    mouth: Program


class FacePass:
    def __init__(self, repertoire: Repertoire, size: tuple[int, int]) -> None:
        self._canvas, self._layer = Canvas(size), Canvas(size)
        self._quad, self._dissolve = screen_quad(), Program("face_quad", "face_dissolve")
        programs = _Programs(*(Program("face_vertex", f"face_{name}") for name in ("skin", "part", "eye", "mouth")))
        low, high = np.reshape(FACE_BOUNDS, (2, 2))
        pixel_mm = (high - low) / size
        for program in vars(programs).values():
            program.use()
            program.set(view=[*2 / (high - low), *(low + high) / (low - high)], pixel=pixel_mm)
        width = int(min(max(min(OVERSAMPLING * size[0], OVERSAMPLED_UP_TO), size[0]), WIDEST_PAINT))
        self._make: Callable[[Character], _Head] = lambda character: _Head(character, width, pixel_mm, programs)
        self._made: dict[Character, _Head] = {}
        self._cast: Mapping[str, Character] | None = None
        self.cast(repertoire.characters)
        # A driver compiles at the first draw, which must not be the show's first cross-fade.
        for name in self._heads:
            self.draw(Visage(np.full(len(SHAPES), 0.5, np.float32), {name: 0.5, TARGETS_FACE: 0.5}))

    def cast(self, characters: Mapping[str, Character]) -> None:
        if characters is not self._cast:
            self._made |= {each: self._make(each) for each in characters.values() if each not in self._made}
            self._cast, self._heads = characters, {name: self._made[each] for name, each in characters.items()}

    def draw(self, visage: Visage) -> Canvas:
        """The front view of FACE_BOUNDS in sRGB. `targets` is black here: the mask pass draws its discs."""
        weights = {name: weight for name, weight in visage.faces.items() if name in self._heads}
        names = sorted(weights, key=lambda name: -weights[name])[:MOST_FACES_AT_ONCE]
        covered = sum(weight for name, weight in visage.faces.items() if name not in self._heads)
        self._canvas.begin()
        for name in names:
            if covered:
                self._layer.begin()
            self._heads[name].draw(visage.shapes)
            if covered:
                gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, self._canvas.name)
                self._dissolve.use()
                self._dissolve.set(opacity=weights[name] / (covered + weights[name]))
                self._dissolve.set_textures(picture=self._layer.texture)
                self._quad.draw()
            covered += weights[name]
        gl.glDisable(gl.GL_BLEND)
        return self._canvas


class _Head:
    def __init__(self, character: Character, width: int, pixel_mm: Floats, programs: _Programs) -> None:
        anatomy = Anatomy(character)
        pictures = paint(anatomy, width)
        self._programs, self._rig = programs, build_rig(anatomy, pictures)
        self._textures = {
            name: Texture((picture.shape[1], picture.shape[0]), picture)
            for name, picture in vars(pictures).items()
            if name != "relief"
        }
        rig, first, self._ranges = self._rig, 0, {}
        for name, triangles in rig.parts.items():
            self._ranges[name], first = (first, len(triangles)), first + len(triangles)
        attributes = {"posed": rig.rest[:, :4], "creases": rig.rest[:, CREASES], "clearance": np.zeros_like(rig.uv)}
        self._mesh = Mesh(
            np.concatenate(list(rig.parts.values())), attributes | {"uv": np.hstack([rig.uv, rig.fringe])}
        )
        self._pixel_mm, self._lips = pixel_mm, np.r_[rig.openings[2].upper, rig.openings[2].lower]
        self._eye = (EYE_X, EYE_Y, float(anatomy.lids(-1)[0]), EYEBALL_BOUNDS[2] - EYEBALL_BOUNDS[0])
        lightness = max(bytes.fromhex(character.skin.colour)) / 255
        self._white, self._flesh = 0.72 + 0.28 * lightness, np.multiply(TEAR_DUCT, 0.35 + 0.65 * lightness)

    def draw(self, shapes: Shapes) -> None:
        posed, programs, textures = self._rig.pose(shapes), self._programs, self._textures
        self._mesh.update("posed", posed.vertices[:, :4])
        self._mesh.update("creases", posed.vertices[:, CREASES])
        self._mesh.update("clearance", posed.clearance)
        gl.glDisable(gl.GL_DEPTH_TEST)
        gl.glEnable(gl.GL_BLEND)
        gl.glBlendFuncSeparate(gl.GL_SRC_ALPHA, gl.GL_ONE_MINUS_SRC_ALPHA, gl.GL_ZERO, gl.GL_ONE)

        programs.mouth.use()
        programs.mouth.set(solid=1, corners=posed.vertices[self._rig.openings[2].upper[[0, -1]], X])
        self._draw("mouth")
        self._clip_to(posed.vertices[self._lips, :2])  # most of the teeth are under skin, and would cost as much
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

    def _clip_to(self, points: NDArray[np.float32]) -> None:
        low, high = ((np.array([points.min(0), points.max(0)]) - FACE_BOUNDS[:2]) / self._pixel_mm).astype(int).tolist()
        gl.glEnable(gl.GL_SCISSOR_TEST)
        gl.glScissor(low[0], low[1], high[0] - low[0] + 1, high[1] - low[1] + 1)

    def _draw_parts(self, **pictures: str) -> None:
        self._programs.part.use()
        for part, picture in pictures.items():
            self._programs.part.set_textures(picture=self._textures[picture])
            self._draw(part)

    def _draw(self, part: str) -> None:
        self._mesh.draw(*self._ranges[part])

"""A scene lit by the projectors' frames, with their shadows, as the audience sees it.

Most of a frame is black, so only the triangles in the beam of its lit part cast shadows and look up the light.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from stage.geometry import Floats, Image, Lens, Pose
from stage.meshes.triangles import Triangles
from stage.projection.bindings import gl
from stage.projection.gpu import Canvas, Mesh, Program, Texture, begin_depth_test
from stage.projection.mask_pass import set_lens
from stage.projection.screens import Box

NEAR_MM, FAR_MM = 200.0, 20_000.0
WORKING_LIGHT = (0.050, 0.060, 0.100)
BEAM_MARGIN_PIXELS = 4  # for the lens's distortion between the points where it is worked out


@dataclass(frozen=True, eq=False)
class Prop:
    vertices: Floats
    triangles: Triangles
    normals: Floats
    albedo: Floats  # RGB for each vertex
    backdrop: bool = False  # flat, of one colour, and behind all else in the whole view; so it casts no shadow
    solid: bool = False  # so its far side is never seen


@dataclass(frozen=True, eq=False)
class ProjectedFrame:
    texture: Texture
    places: Sequence[Pose]  # from each prop to the stage's frame, when this light arrives
    lit: Box | None = None  # a part of the picture outside which it is black


class AudiencePass:
    def __init__(self, props: Sequence[Prop], projectors: Sequence[Lens], size: tuple[int, int]) -> None:
        self._props = [_PropMesh(prop) for prop in props]
        self._lights = [
            _Light(lens, "audience_added.frag" if index else "audience.frag") for index, lens in enumerate(projectors)
        ]
        self._view = Canvas(size)
        self._so_far = Canvas(size, with_depth=False) if len(projectors) > 1 else None
        self._unlit = Program("audience.vert", "audience_unlit.frag")
        for program in (self._lights[0].program, self._unlit):
            program.use()
            set_lens(program, projectors[0])
            program.set(working_light=WORKING_LIGHT)

    def draw(self, frames: Sequence[ProjectedFrame], camera_to_seat: Pose, half_height: float) -> Image:
        """There is a frame for each projector. `half_height` is the tangent of half the view's angle.

        The props are seen where the first projector's light finds them. Each later one's falls on them where it would
        at its own moment, as the eye sees it when it follows a face.
        """
        to_seat = [camera_to_seat @ place for place in frames[0].places]
        perspective = self._perspective(half_height)
        for light, frame in zip(self._lights, frames, strict=True):
            to_projector = light.cast_shadows(self._props, frame, to_seat)
            textures = {"frame": frame.texture, "shadow": light.shadow.texture}
            is_first = light is self._lights[0]
            if is_first:
                self._view.begin(self._background(to_seat))
                begin_depth_test()
            elif self._so_far:
                self._so_far.copy(self._view)
                textures["view_so_far"] = self._so_far.texture
                self._view.resume()
                gl.glEnable(gl.GL_DEPTH_TEST)
                gl.glDepthFunc(gl.GL_LEQUAL)
            light.program.use()
            light.program.set_textures(**textures)
            for prop, projector, seat in zip(self._props, to_projector, to_seat, strict=True):
                matrices = {"model_to_clip": perspective @ seat.matrix, "model_to_seat": seat.rotation}
                for program, triangles in (
                    (self._unlit, prop.unlit if is_first else (0, 0)),
                    (light.program, prop.lit),
                ):
                    if triangles[1]:
                        program.use()
                        program.set_matrices(model_to_projector=projector.matrix, **matrices)
                        prop.mesh.draw(*triangles)
            gl.glDepthFunc(gl.GL_LESS)
        return self._view.read()

    def _background(self, to_seat: Sequence[Pose]) -> tuple[float, float, float]:
        """The colour that the shaders would give an unlit backdrop. Clearing to it is far quicker than drawing it."""
        for each, seat in zip(self._props, to_seat, strict=True):
            if each.prop.backdrop:
                seen = seat.rotation @ each.prop.normals[0]
                ambient = 0.22 + 0.5 * max(seen @ (-0.45, -0.75, -0.48), 0) + 0.5 * (1 - abs(seen[2])) ** 3
                red, green, blue = np.sqrt(ambient * each.prop.albedo[0] * WORKING_LIGHT).tolist()
                return red, green, blue
        return 0, 0, 0

    def _perspective(self, half_height: float) -> Floats:
        width, height = self._view.size
        perspective = np.diag([height / width / half_height, -1 / half_height, 0, 0])
        perspective[2:, 2:] = [
            [(FAR_MM + NEAR_MM) / (FAR_MM - NEAR_MM), -2 * FAR_MM * NEAR_MM / (FAR_MM - NEAR_MM)],
            [1, 0],
        ]
        return perspective


class _Light:
    """One projector's."""

    def __init__(self, lens: Lens, fragment_shader: str) -> None:
        self.shadow = Canvas(lens.size)
        self.program = Program("audience.vert", fragment_shader)
        self._lens = lens
        self._casting = Program("shadow.vert", "shadow.frag")
        for program in (self._casting, self.program):
            program.use()
            set_lens(program, lens)

    def cast_shadows(self, props: Sequence["_PropMesh"], frame: ProjectedFrame, to_seat: Sequence[Pose]) -> list[Pose]:
        """It sorts each prop's triangles for this light, and returns the props' poses in the projector's frame."""
        left, top, width, height = lit = frame.lit or (0, 0, *self._lens.size)
        beam = self._beam(lit)
        to_projector = [self._lens.camera_to_lens @ place for place in frame.places]
        for prop, projector, seat in zip(props, to_projector, to_seat, strict=True):
            prop.sort(beam, projector, seat)
        gl.glEnable(gl.GL_SCISSOR_TEST)
        gl.glScissor(left, self._lens.size[1] - top - height, width, height)
        self.shadow.begin()
        begin_depth_test()
        self._casting.use()
        for prop, projector in zip(props, to_projector, strict=True):
            self._casting.set_matrices(model_to_projector=projector.matrix)
            prop.mesh.draw(*prop.casting)
        gl.glDisable(gl.GL_SCISSOR_TEST)
        return to_projector

    def _beam(self, lit: Box) -> Floats:
        """The outward normals of four planes through the lens, round that part of its picture."""
        left, top, width, height = lit
        xs, ys = (
            np.linspace(first - BEAM_MARGIN_PIXELS, first + length + BEAM_MARGIN_PIXELS, 5)
            for first, length in ((left, width), (top, height))
        )
        pixels = np.stack(np.broadcast_arrays(xs, ys[:, None], 1.0), -1).reshape(-1, 3)
        bent = pixels @ np.linalg.inv(self._lens.matrix)[:2].T
        rays = cv2.undistortPoints(bent[:, None], np.eye(3), self._lens.distortion).reshape(-1, 2)
        low, high = rays.min(0), rays.max(0)
        return np.array([[-1, 0, low[0]], [1, 0, -high[0]], [0, -1, low[1]], [0, 1, -high[1]]])


class _PropMesh:
    """`casting`, `lit` and `unlit` are the first and the count of the mesh's triangles for each purpose."""

    def __init__(self, prop: Prop) -> None:
        self.mesh = Mesh(prop.triangles, {"position": prop.vertices, "normal": prop.normals, "albedo": prop.albedo})
        self.casting = self.lit = self.unlit = (0, 0)
        self.prop = prop
        self._corners = prop.triangles.T.copy()
        self._heights = (prop.vertices * prop.normals).sum(1)

    def sort(self, beam: Floats, to_projector: Pose, to_seat: Pose) -> None:
        """A triangle is left out of a purpose if all its corners fail in the same way."""
        prop = self.prop
        outside = (to_projector.apply(prop.vertices) @ beam.T > 0).view(np.uint32)[:, 0]  # four flags at once
        in_beam = np.bitwise_and.reduce(outside[self._corners]) == 0
        seen = self._facing(to_seat)
        purposes = [in_beam & self._facing(to_projector), in_beam & seen, ~in_beam & seen]
        if prop.backdrop:
            purposes[0][:] = purposes[2][:] = False
        self.mesh.set_triangles(np.concatenate([prop.triangles.compress(chosen, axis=0) for chosen in purposes]))
        casting, lit, unlit = (int(np.count_nonzero(chosen)) for chosen in purposes)
        self.casting = 0, casting
        self.lit = casting, lit
        self.unlit = casting + lit, unlit

    def _facing(self, to_viewer: Pose) -> NDArray[np.bool_]:
        if not self.prop.solid:
            return np.ones(len(self.prop.triangles), bool)
        facing = self.prop.normals @ to_viewer.inverse().position > self._heights
        return np.asarray(facing[self._corners].any(0))

"""A scene lit by the projector's frame, with its shadows, as the audience sees it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stage.geometry import Floats, Image, Lens, Pose
from stage.meshes.triangles import Triangles
from stage.projection.gpu import Canvas, Mesh, Program, Texture, begin_depth_test
from stage.projection.mask_pass import set_lens

NEAR_MM, FAR_MM = 200.0, 20_000.0


@dataclass(frozen=True, eq=False)
class Prop:
    vertices: Floats
    triangles: Triangles
    normals: Floats
    albedo: Floats  # RGB for each vertex
    casts_shadow: bool = True


class AudiencePass:
    def __init__(self, props: Sequence[Prop], projector: Lens, size: tuple[int, int]) -> None:
        self._projector = projector
        self._props = props
        self._meshes = [
            Mesh(prop.triangles, {"position": prop.vertices, "normal": prop.normals, "albedo": prop.albedo})
            for prop in props
        ]
        self._shadow = Canvas(projector.size)
        self._view = Canvas(size)
        self._casting = Program("shadow.vert", "shadow.frag")
        self._lighting = Program("audience.vert", "audience.frag")
        for program in (self._casting, self._lighting):
            program.use()
            set_lens(program, projector)

    def draw(self, frame: Texture, places: Sequence[Pose], camera_to_seat: Pose, half_height: float) -> Image:
        """`places` takes each prop to the camera's frame; `half_height` is the tangent of half the view's angle."""
        to_projector = [(self._projector.camera_to_lens @ place).matrix for place in places]
        self._shadow.begin()
        begin_depth_test()
        self._casting.use()
        for prop, mesh, matrix in zip(self._props, self._meshes, to_projector, strict=True):
            if prop.casts_shadow:
                self._casting.set_matrices(model_to_projector=matrix)
                mesh.draw()

        width, height = self._view.size
        perspective = np.diag([height / width / half_height, -1 / half_height, 0, 0])
        perspective[2:, 2:] = [
            [(FAR_MM + NEAR_MM) / (FAR_MM - NEAR_MM), -2 * FAR_MM * NEAR_MM / (FAR_MM - NEAR_MM)],
            [1, 0],
        ]
        self._view.begin()
        begin_depth_test()
        self._lighting.use()
        self._lighting.set_textures(frame=frame, shadow=self._shadow.texture)
        for mesh, place, matrix in zip(self._meshes, places, to_projector, strict=True):
            to_seat = camera_to_seat @ place
            self._lighting.set_matrices(
                model_to_projector=matrix, model_to_clip=perspective @ to_seat.matrix, model_to_seat=to_seat.rotation
            )
            mesh.draw()
        return self._view.read()

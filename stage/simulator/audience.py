"""The audience's view: the projector's frame falling on the mask, the performer and the back wall."""

import numpy as np

from stage.formats.cache import Arrays, cached_arrays
from stage.geometry import Floats, Image, Lens, Pose, unit
from stage.meshes.simplify import simplified
from stage.meshes.triangles import Triangles
from stage.production.calibration.surface import Surface
from stage.projection.audience_pass import AudiencePass, Prop
from stage.projection.gpu import Texture
from stage.projection.screens import Box
from stage.simulator.kits import looking_at
from stage.simulator.motion import DISTANCE_MM

SEAT_MM = np.array([-330.0, 15, -2900])  # from the performer; off the beam, so that the mask does not hide the spill
VIEW_HEIGHT_MM = 410
GLANCE = 0.75  # how much of the performer's swaying the view follows
SWAY_MM = np.array([240.0, 140, 320])  # the view follows all travel beyond this
WALL_BEHIND_MM = 900
MASK_ERROR_MM, NORMAL_WEIGHT_MM, LONGEST_EDGE_MM = 0.5, 4.0, 25.0  # the mask is drawn with fewer triangles
WHITE, HOOD, COAT, WALL = (0.92, 0.92, 0.9), (0.3, 0.27, 0.3), (0.55, 0.2, 0.2), (0.62, 0.56, 0.62)


class AudienceView:
    def __init__(self, surface: Surface, projector: Lens, size: tuple[int, int]) -> None:
        low, high = surface.vertices.min(0), surface.vertices.max(0)
        half_width, half_height = (high - low)[:2] / 2
        self._middle = np.array([*(low + high)[:2] / 2, low[2]])
        self._neck = self._middle + np.array([0, -0.7 * half_height, -0.55 * half_width])
        hood = self._middle + np.array([0, 0.04 * half_height, -0.62 * half_width])
        props = [
            _mask(surface),
            _ellipsoid(hood, (1.17 * half_width, 1.17 * half_height, 1.2 * half_width), HOOD),
            _ellipsoid(np.array([0, 50, 25]), (58, 130, 58), HOOD),
            _ellipsoid(np.array([0, 265, 30]), (235, 185, 105), COAT),
            _wall(),
        ]
        self._pass = AudiencePass(props, projector, size)
        self._home = np.array([0, 25, DISTANCE_MM])

    def view(self, frame: Texture, mask_to_camera: Pose | None, lit: Box | None = None) -> Image:
        """With no pose, the stage is empty. `lit` is a part of the frame outside which it is black."""
        face = mask_to_camera.apply(self._middle) if mask_to_camera else self._home
        self._home = np.clip(self._home, face - SWAY_MM, face + SWAY_MM)
        target = self._home + GLANCE * (face - self._home)
        mask_to_camera = mask_to_camera or Pose(position=np.array([0, 1e5, DISTANCE_MM]))
        body = Pose(position=mask_to_camera.apply(self._neck))
        half_height = VIEW_HEIGHT_MM / 2 / -SEAT_MM[2]
        wall = Pose(position=self._home + np.array([0, 0, WALL_BEHIND_MM]))
        places = [mask_to_camera, mask_to_camera, body, body, wall]
        return self._pass.draw(frame, places, looking_at(self._home + SEAT_MM, target), half_height, lit)


def _mask(surface: Surface) -> Prop:
    def simplify() -> Arrays:
        values = np.column_stack([surface.vertices, NORMAL_WEIGHT_MM * surface.normals])
        errors = np.full(len(values), MASK_ERROR_MM)
        return {"triangles": simplified(values, surface.triangles, [errors], LONGEST_EDGE_MM)[0]}

    triangles = cached_arrays("audience", (surface.vertices, surface.triangles), simplify)["triangles"]
    used = np.unique(triangles)
    albedos = np.tile(WHITE, (len(used), 1))
    return Prop(surface.vertices[used], np.searchsorted(used, triangles), surface.normals[used], albedos)


def _wall() -> Prop:
    """In small pieces where the seat sees it, so that few of them are in the beam."""
    lines = np.array([-3000, -1500, -800, *range(-450, 451, 45), 800, 1500, 3000], float)
    points = np.stack(np.broadcast_arrays(lines, lines[:, None], 0), -1).reshape(-1, 3)
    normals = np.tile([0.0, 0, -1], (len(points), 1))
    return Prop(points, _grid(len(lines), len(lines)), normals, np.tile(WALL, (len(points), 1)), backdrop=True)


def _ellipsoid(centre: Floats, radii: tuple[float, float, float], albedo: tuple[float, float, float]) -> Prop:
    around, down = np.meshgrid(np.linspace(0, 2 * np.pi, 41), np.linspace(0, np.pi, 19))
    sphere = np.stack([np.cos(around) * np.sin(down), np.sin(around) * np.sin(down), np.cos(down)], -1).reshape(-1, 3)
    albedos = np.tile(albedo, (len(sphere), 1))
    return Prop(centre + sphere * radii, _grid(*around.shape), unit(sphere / radii), albedos, solid=True)


def _grid(rows: int, columns: int) -> Triangles:
    corner = np.arange(rows * columns).reshape(rows, columns)[:-1, :-1].reshape(-1, 1)
    return np.vstack([corner + np.array([0, 1, columns]), corner + np.array([1, columns + 1, columns])])

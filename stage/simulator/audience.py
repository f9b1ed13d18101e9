"""The audience's view: the projectors' frames falling on the masks, the performers and the back wall."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from stage.formats.cache import Arrays, cached_arrays
from stage.geometry import Floats, Image, Lens, Pose, unit
from stage.meshes.simplify import simplified
from stage.meshes.triangles import Triangles
from stage.production.calibration.surface import Surface
from stage.projection.audience_pass import AudiencePass, ProjectedFrame, Prop
from stage.projection.gpu import Texture
from stage.projection.screens import Box
from stage.simulator.bodies import NECK, ROBE, SHOULDERS, Ellipsoid, HoodedHead
from stage.simulator.kits import looking_at
from stage.simulator.motion import DISTANCE_MM

SEAT_MM = np.array([-330.0, 15, -2900])  # from the performer; off the beam, so that the mask does not hide the spill
VIEW_HEIGHT_MM = 410
GLANCE = 0.75  # how much of the performer's swaying the view follows
SWAY_MM = np.array([240.0, 140, 320])  # the view follows all travel beyond this
GROUP_SWAY_MM = np.array([110.0, 90, 400])  # the same for the middle of a group, whose view is otherwise still
GROUP_ROOM_MM = np.array([330.0, 250])  # beside and above the outermost face
GROUP_SLACK = 2.2  # the view closes in only once it is this many times larger than the group needs
HEADROOM_MM: Floats = np.array([0.0, 35, 0])
OFF_STAGE = Pose(position=np.array([0, 1e5, DISTANCE_MM]))
WALL_BEHIND_MM = 900
MASK_ERROR_MM, NORMAL_WEIGHT_MM, LONGEST_EDGE_MM = 0.5, 4.0, 25.0  # the mask is drawn with fewer triangles
WHITE, HOOD, WALL = (0.92, 0.92, 0.9), (0.3, 0.27, 0.3), (0.62, 0.56, 0.62)
LONE_COAT = (0.55, 0.2, 0.2)
COATS = ((0.15, 0.35, 0.7), (0.7, 0.2, 0.4), (0.65, 0.6, 0.15), (0.15, 0.55, 0.45))  # as their masks' colours


class StageLight(NamedTuple):
    """One projector's frame, and where it finds the masks."""

    frame: Texture
    poses: Sequence[Pose | None]  # None is off stage
    lit: Box | None = None  # a part of the frame outside which it is black


class AudienceView:
    def __init__(self, surfaces: Sequence[Surface], projectors: Sequence[Lens], size: tuple[int, int]) -> None:
        self._heads = [HoodedHead(surface) for surface in surfaces]
        self._is_group = len(surfaces) > 1
        props: list[Prop] = []
        for surface, head, coat in zip(surfaces, self._heads, COATS if self._is_group else [LONE_COAT], strict=False):
            props += [_mask(surface), _ellipsoid(head.hood, HOOD), _ellipsoid(NECK, HOOD), _ellipsoid(SHOULDERS, coat)]
            props += [_ellipsoid(ROBE, coat)] if self._is_group else []
        self._pass = AudiencePass([*props, _wall()], projectors, size)
        self._aspect = size[0] / size[1]
        self._home: Floats = np.array([0, 25, DISTANCE_MM])
        self._height_mm: float = VIEW_HEIGHT_MM
        self._framed = False

    def view(self, lights: Sequence[StageLight], dark: Collection[int] = ()) -> Image:
        """There is a light for each projector. The view of a group lets those in a blackout, `dark`, walk out of it."""
        placed = enumerate(zip(lights[0].poses, self._heads, strict=True))
        faces = {mask: pose.apply(head.middle) for mask, (pose, head) in placed if pose}
        if self._is_group:
            target = self._frame_group([face for mask, face in faces.items() if mask not in dark or not self._framed])
        else:
            target = self._follow(faces.get(0, self._home))
        wall = Pose(position=self._home + np.array([0, 0, WALL_BEHIND_MM * (1 + self._is_group)]))
        frames = [ProjectedFrame(light.frame, [*self._places(light.poses), wall], light.lit) for light in lights]
        return self._pass.draw(frames, looking_at(self._home + SEAT_MM, target), self._height_mm / 2 / -SEAT_MM[2])

    def _places(self, poses: Sequence[Pose | None]) -> Iterator[Pose]:
        for pose, head in zip(poses, self._heads, strict=True):
            mask = pose or OFF_STAGE
            yield from [mask] * 2 + [head.body_pose(mask)] * (2 + self._is_group)

    def _follow(self, face: Floats) -> Floats:
        self._home = np.clip(self._home, face - SWAY_MM, face + SWAY_MM)
        return self._home + GLANCE * (face - self._home)

    def _frame_group(self, faces: Sequence[Floats]) -> Floats:
        """While any face is missing, the view stays where it is, and only widens to hold the others."""
        if not faces:
            return self._home + HEADROOM_MM
        middle = (np.min(faces, 0) + np.max(faces, 0)) / 2
        is_whole = len(faces) == len(self._heads)
        if not self._framed:
            self._home = middle
        elif is_whole:
            self._home = np.clip(self._home, middle - GROUP_SWAY_MM, middle + GROUP_SWAY_MM)
        self._framed |= is_whole
        half_width, half_height = np.abs(np.array(faces) - self._home).max(0)[:2] + GROUP_ROOM_MM
        needed = 2 * max(half_width / self._aspect, half_height)
        self._height_mm = float(np.clip(self._height_mm, needed, GROUP_SLACK * needed if is_whole else np.inf))
        return self._home + HEADROOM_MM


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


def _ellipsoid(shape: Ellipsoid, albedo: tuple[float, float, float]) -> Prop:
    centre, radii = shape
    around, down = np.meshgrid(np.linspace(0, 2 * np.pi, 41), np.linspace(0, np.pi, 19))
    sphere = np.stack([np.cos(around) * np.sin(down), np.sin(around) * np.sin(down), np.cos(down)], -1).reshape(-1, 3)
    albedos = np.tile(albedo, (len(sphere), 1))
    return Prop(centre + sphere * radii, _grid(*around.shape), unit(sphere / radii), albedos, solid=True)


def _grid(rows: int, columns: int) -> Triangles:
    corner = np.arange(rows * columns).reshape(rows, columns)[:-1, :-1].reshape(-1, 1)
    return np.vstack([corner + np.array([0, 1, columns]), corner + np.array([1, columns + 1, columns])])

"""The second pass: the mask's surface, textured with the face, as the projector sees it."""

import numpy as np

from stage.geometry import Floats, Lens, Pose
from stage.production.calibration.surface import Surface
from stage.production.settings.equipment import ProjectorSettings
from stage.projection.baked_surface import baked_surface
from stage.projection.bindings import gl
from stage.projection.gpu import Mesh, Program, Texture
from stage.projection.wrapping import directions, face_coordinates
from stage.tracking import Aim

FACE_GAMMA = 2.2  # the face is painted for an ordinary display
SIDES = 32  # as in mask.vert.glsl
LEAST_INSET_MM, MOST_INSET_MM = 0.5, 25.0
INSET_SIGMAS = 1.5  # with the feather beyond it, little light is left at three times the uncertainty
PATCH_SIGMAS, MOST_PATCH_GROWTH_MM, PATCH_FEATHER_MM = 2.0, 10.0, 2.0


def set_lens(program: Program, lens: Lens) -> None:
    """The uniforms of `lens.glsl`."""
    k1, k2, p1, p2, k3 = lens.distortion
    program.set_matrices(lens_matrix=lens.matrix)
    program.set(lens_radial=(k1, k2, k3), lens_tangential=(p1, p2), lens_size=lens.size)


def _set_pose(program: Program, projector: Lens, aim: Aim, mask_to_lens: Pose) -> None:
    """The mask's pose, and the uniforms of `scan.glsl`."""
    program.set_matrices(mask_to_lens=mask_to_lens.matrix)
    if not projector.scan_ms:
        return
    turning, travel = np.zeros((2, 3)) if aim.velocity is None else aim.velocity.reshape(2, 3)
    in_camera = np.column_stack([np.cross(turning, aim.pose.rotation, axis=0), travel])
    program.set_matrices(mask_to_velocity=np.vstack([projector.camera_to_lens.rotation @ in_camera, np.zeros(4)]))
    program.set(scan_s=(projector.scan_ms / 1000, aim.row_delay_s))


class MaskPass:
    def __init__(self, surface: Surface, anchors: Floats, projector: Lens, settings: ProjectorSettings) -> None:
        self._settings = settings
        self._projector = projector
        self._anchors = anchors
        baked = baked_surface(surface, anchors)
        self._hull = baked["hull"]
        self._sides = directions(SIDES)
        attributes = {"position": surface.vertices, "normal": surface.normals}
        attributes |= {"face_uv": baked["face_uv"], "rim_mm": baked["rim_mm"]}
        self._mesh = Mesh(surface.triangles, attributes)
        self._targets = Program("targets.vert", "targets.frag")
        self._targets.use()
        set_lens(self._targets, projector)
        self._targets.set(anchors=anchors[:, :2])
        self._program = Program("mask.vert", "mask.frag" if settings.gamma == FACE_GAMMA else "mask_gamma.frag")
        self._program.use()
        set_lens(self._program, projector)
        self._program.set(gamma_power=FACE_GAMMA / settings.gamma)
        self._program.set(slope_power=settings.slope_compensation / settings.gamma)
        self._balance = settings.brightness * np.array(settings.colour_balance)
        self._patches = (
            _EyePatches(surface, anchors[:2], projector, settings.eye_patch_mm) if settings.eye_patch_mm else None
        )

    def rewrap(self, surface: Surface) -> None:
        """The same surface, with another nudge."""
        self._mesh.update("face_uv", face_coordinates(surface, self._anchors))

    def draw(self, face: Texture, aim: Aim, brightness: float, targets: float) -> None:
        """Into the bound framebuffer. `targets` is the weight of the `targets` face, from 0 to 1."""
        level = aim.light * brightness
        mask_to_lens = self._projector.camera_to_lens @ aim.pose
        hull = mask_to_lens.rotation @ self._hull.T + mask_to_lens.position[:, None]
        if not hull[2].min() > 0:  # behind the projector, or not a number
            return
        offsets = (self._sides @ (hull[:2] / hull[2])).max(1)
        inset = min(LEAST_INSET_MM + INSET_SIGMAS * aim.uncertainty_mm, MOST_INSET_MM)
        self._program.use()
        self._program.set_textures(face=face)
        _set_pose(self._program, self._projector, aim, mask_to_lens)
        self._program.set(
            silhouette=np.column_stack([self._sides, offsets]),
            edge_mm=(inset, max(self._settings.feather_mm, 0.5)),
            balance=self._balance * level,
        )
        self._mesh.draw()
        if targets > 0:
            self._targets.use()
            _set_pose(self._targets, self._projector, aim, mask_to_lens)
            self._targets.set(balance=self._balance * level * targets)
            gl.glEnable(gl.GL_BLEND)
            gl.glBlendFunc(gl.GL_ONE, gl.GL_ONE)
            gl.glDepthMask(gl.GL_FALSE)
            self._mesh.draw()
        if self._patches:
            self._patches.draw(aim, mask_to_lens)


class _EyePatches:
    """Black discs on the eye holes, which grow when the pose is uncertain. Only the triangles near them are drawn."""

    def __init__(self, surface: Surface, eyes: Floats, projector: Lens, width_mm: float) -> None:
        self._projector = projector
        self._radius_mm = width_mm / 2
        corners = surface.vertices[surface.triangles][..., :2]
        gaps = np.linalg.norm(corners[:, :, None] - eyes[:, :2], axis=-1).min((1, 2))
        reach = self._radius_mm + MOST_PATCH_GROWTH_MM + PATCH_FEATHER_MM + np.ptp(corners, axis=1).sum(1)
        self._mesh = Mesh(surface.triangles[gaps < reach], {"position": surface.vertices})
        self._program = Program("targets.vert", "patches.frag")
        self._program.use()
        set_lens(self._program, projector)
        self._program.set(eyes=eyes[:, :2])

    def draw(self, aim: Aim, mask_to_lens: Pose) -> None:
        radius = self._radius_mm + min(PATCH_SIGMAS * aim.uncertainty_mm, MOST_PATCH_GROWTH_MM)
        self._program.use()
        _set_pose(self._program, self._projector, aim, mask_to_lens)
        self._program.set(edge_mm=(radius, radius + PATCH_FEATHER_MM))
        gl.glEnable(gl.GL_BLEND)
        gl.glBlendFunc(gl.GL_ZERO, gl.GL_SRC_COLOR)
        gl.glDepthMask(gl.GL_FALSE)
        self._mesh.draw()

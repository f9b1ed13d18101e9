"""The second pass: the mask's surface, textured with the face, as the projector sees it."""

import math
from bisect import bisect
from collections.abc import Sequence

import numpy as np

from stage.geometry import Floats, Lens, Pose
from stage.meshes.triangles import Triangles
from stage.production.calibration.surface import Surface
from stage.production.settings.equipment import ProjectorSettings
from stage.projection.baked_surface import ERRORS_MM, baked_surface
from stage.projection.bindings import gl
from stage.projection.gpu import Mesh, Program, Texture, begin_depth_test, in_software
from stage.projection.relief import baked_relief
from stage.projection.sharing import Sharing
from stage.projection.wrapping import directions, face_coordinates
from stage.tracking import Aim

FACE_GAMMA = 2.2  # the face is painted for an ordinary display
SIDES = 32  # as in mask.vert.glsl
MOST_ERROR_PIXELS = 0.9  # decides which of the simpler meshes is drawn
LEAST_FACING = 0.6  # a cosine. From further round, the order from back to front no longer says what hides what
LEAST_INSET_MM, MOST_INSET_MM = 0.5, 25.0
# The edge draws in and softens by these shares of the uncertainty. Then about 0.004% of the light misses a mask that is
# tracked. Beyond DOUBTFUL_MM the mask is probably hidden and may have turned, so the edge draws in faster.
INSET_SHARE, FEATHER_SHARE, DOUBTFUL_MM = 0.5, 0.5, 8.0
BLENDED_COARSENESS = 1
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
    def __init__(
        self,
        surface: Surface,
        anchors: Floats,
        projector: Lens,
        settings: ProjectorSettings,
        *,
        blended: bool = False,
        shaded: bool = False,
    ) -> None:
        """It can draw with a `Sharing` among projectors if it is `blended`, and with one of heads if it is `shaded`."""
        self._blended = blended
        self._settings = settings
        self._projector = projector
        self._anchors = anchors
        baked = baked_surface(surface, anchors)
        self._winding = int(baked["winding"])
        self._hull = baked["hull"].T.astype(np.float32, order="C")
        self._silhouette = np.column_stack([directions(SIDES), np.zeros(SIDES)]).astype(np.float32)
        attributes = {"position": surface.vertices, "normal": surface.normals}
        attributes |= {"face_uv": baked["face_uv"], "rim_mm": baked["rim_mm"]}
        if blended:
            relief = baked_relief(surface)
            attributes |= {"broad_normal": relief["broad_normal"], "horizon": relief["horizon"]}
        self._errors_mm = ERRORS_MM if in_software() else ()  # to a graphics card, the exact surface costs nothing
        meshes = [surface.triangles, *(baked[f"triangles{level}"] for level in range(len(self._errors_mm)))]
        self._used = [np.unique(triangles) for triangles in meshes]
        self._meshes = [
            Mesh(np.searchsorted(used, triangles), {name: values[used] for name, values in attributes.items()})
            for used, triangles in zip(self._used, meshes, strict=True)
        ]
        self._programs = {False: self._compile("")}  # by whether the light is shared
        if blended or shaded:
            self._programs[True] = self._compile("_shared")
        self._balance = settings.brightness * np.array(settings.colour_balance)
        self._patches = None
        if settings.eye_patch_mm:
            self._patches = _EyePatches(surface.vertices, meshes, anchors[:2], projector, settings.eye_patch_mm)

    def _compile(self, kind: str) -> tuple[Program, Program]:
        """The face's program and the targets'."""
        settings = self._settings
        tone = "" if settings.gamma == FACE_GAMMA else "_gamma"
        face = Program(f"mask{kind}.vert", f"mask{tone}{kind}.frag")
        targets = Program(f"targets{kind}.vert", f"targets{kind}.frag")
        for program in (face, targets):
            program.use()
            set_lens(program, self._projector)
            program.set(signal_power=1 / settings.gamma)
        targets.set(anchors=self._anchors[:, :2])
        face.use()
        face.set(gamma_power=FACE_GAMMA / settings.gamma)
        face.set(slope_power=settings.slope_compensation / settings.gamma)
        return face, targets

    def rewrap(self, surface: Surface) -> None:
        """The same surface, with another nudge."""
        face_uv = face_coordinates(surface, self._anchors)
        for mesh, used in zip(self._meshes, self._used, strict=True):
            mesh.update("face_uv", face_uv[used])

    def draw(self, face: Texture, aim: Aim, brightness: float, targets: float, sharing: Sharing | None = None) -> None:
        """Into the bound framebuffer, over all that is there: draw the farthest of several masks first.

        `targets` is the weight of the `targets` face, from 0 to 1.
        """
        level = aim.light * brightness
        mask_to_lens = self._projector.camera_to_lens @ aim.pose
        matrix = mask_to_lens.matrix[:3].astype(np.float32)
        hull = matrix[:, :3] @ self._hull + matrix[:, 3:]
        nearest_mm = hull[2].min()
        if not nearest_mm > 0:  # behind the projector, or not a number
            return
        position = mask_to_lens.position
        side_on = -float(position @ mask_to_lens.rotation[:, 2]) < LEAST_FACING * math.hypot(*position)
        # The targets are for judging a calibration, so they get the exact surface.
        coarseness = 0 if targets else self._coarseness(nearest_mm / self._projector.matrix[0, 0], side_on)
        if self._blended:  # the shares add up only if every projector works them out on the same mesh
            coarseness = min(coarseness, BLENDED_COARSENESS)
        mesh = self._meshes[coarseness]
        program, targets_program = self._programs[sharing is not None]
        self._silhouette[:, 2] = (self._silhouette[:, :2] @ (hull[:2] / hull[2])).max(1)
        program.use()
        program.set_textures(face=face)
        _set_pose(program, self._projector, aim, mask_to_lens)
        if sharing:
            sharing.set_uniforms(program, aim.pose)
        program.set(
            silhouette=self._silhouette,
            edge_mm=self._edge_mm(aim.uncertainty_mm),
            balance=self._balance * level,
        )
        if coarseness and self._winding and not side_on and not self._patches:
            self._draw_in_order(mesh)
        else:
            begin_depth_test()
            mesh.draw()
        if targets > 0:
            targets_program.use()
            _set_pose(targets_program, self._projector, aim, mask_to_lens)
            if sharing:
                sharing.set_uniforms(targets_program, aim.pose)
            targets_program.set(balance=self._balance * level * targets)
            gl.glEnable(gl.GL_BLEND)
            gl.glBlendFunc(gl.GL_ONE, gl.GL_ONE)
            gl.glDepthMask(gl.GL_FALSE)
            mesh.draw()
        if self._patches:
            self._patches.draw(aim, mask_to_lens, coarseness)
        gl.glDisable(gl.GL_BLEND)
        gl.glDisable(gl.GL_DEPTH_TEST)

    def _edge_mm(self, uncertainty_mm: float) -> tuple[float, float]:
        """How far the face stays inside the mask's edge, and the width of the feather after that."""
        inset = LEAST_INSET_MM + INSET_SHARE * uncertainty_mm + 2 * max(uncertainty_mm - DOUBTFUL_MM, 0)
        feather = self._settings.feather_mm + FEATHER_SHARE * min(uncertainty_mm, DOUBTFUL_MM)
        return min(inset, MOST_INSET_MM), max(feather, 0.5)

    def _coarseness(self, pixel_mm: float, side_on: bool) -> int:
        """0 is the exact surface. An error in depth shows more from the side, so there the next finer mesh is used."""
        coarseness = bisect(self._errors_mm, MOST_ERROR_PIXELS * pixel_mm)
        return coarseness - 1 if side_on and coarseness > 1 else coarseness

    def _draw_in_order(self, mesh: Mesh) -> None:
        """One sheet, drawn from back to front, needs no depth buffer. That saves software a fifth of this pass."""
        gl.glEnable(gl.GL_CULL_FACE)
        gl.glCullFace(gl.GL_BACK if self._winding > 0 else gl.GL_FRONT)
        mesh.draw()
        gl.glDisable(gl.GL_CULL_FACE)


class _EyePatches:
    """Black discs on the eye holes, which grow when the pose is uncertain. Only the triangles near them are drawn."""

    def __init__(
        self, vertices: Floats, meshes: Sequence[Triangles], eyes: Floats, projector: Lens, width_mm: float
    ) -> None:
        self._projector = projector
        self._radius_mm = width_mm / 2
        self._meshes = []
        for triangles in meshes:
            corners = vertices[triangles][..., :2]
            gaps = np.linalg.norm(corners[:, :, None] - eyes[:, :2], axis=-1).min((1, 2))
            reach = self._radius_mm + MOST_PATCH_GROWTH_MM + PATCH_FEATHER_MM + np.ptp(corners, axis=1).sum(1)
            self._meshes.append(Mesh(triangles[gaps < reach], {"position": vertices}))
        self._program = Program("targets.vert", "patches.frag")
        self._program.use()
        set_lens(self._program, projector)
        self._program.set(eyes=eyes[:, :2])

    def draw(self, aim: Aim, mask_to_lens: Pose, coarseness: int) -> None:
        radius = self._radius_mm + min(PATCH_SIGMAS * aim.uncertainty_mm, MOST_PATCH_GROWTH_MM)
        self._program.use()
        _set_pose(self._program, self._projector, aim, mask_to_lens)
        self._program.set(edge_mm=(radius, radius + PATCH_FEATHER_MM))
        gl.glEnable(gl.GL_BLEND)
        gl.glBlendFunc(gl.GL_ZERO, gl.GL_SRC_COLOR)
        gl.glDepthMask(gl.GL_FALSE)
        self._meshes[coarseness].draw()

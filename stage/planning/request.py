"""Makes a proposal from the production, a kit's name, and the figures that the user gives for their gear."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

from stage.app.loading import simulated_mask
from stage.errors import UserError
from stage.planning.proposal import NEAREST_MM, Area, Proposal, outline_of
from stage.production.calibration.rig import load_rig
from stage.production.calibration.surface import load_surface
from stage.production.settings import Settings
from stage.simulator.film import Surroundings
from stage.simulator.kits import USUAL, find_kit

USUAL_DISTANCE_MM, USUAL_WIDTH_MM, USUAL_DEPTH_MM = 3000, 2000, 1000
READOUT_SHARE = 0.9  # of a frame: a cheap camera reads its rows, and sends them, for nearly all of it
LEAST_CAMERA_DELAY_MS = 5


@dataclass(frozen=True)
class PlanRequest:
    """For a field that is None, the value comes from the kit, or from the production's rig."""

    kit: str | None = None
    camera_size: tuple[int, int] | None = None
    view_degrees: float | None = None
    diagonal_degrees: float | None = None
    fps: float | None = None
    rolling: bool | None = None
    projector_size: tuple[int, int] | None = None
    throw_ratio: float | None = None
    lag_ms: float | None = None
    distance_mm: float | None = None
    width_mm: float | None = None
    depth_mm: float | None = None
    lamps: float | None = None

    @property
    def changes_gear(self) -> bool:
        return replace(self, distance_mm=None, width_mm=None, depth_mm=None, lamps=None) != PlanRequest()


def propose(request: PlanRequest, settings: Settings, folder: Path) -> Proposal:
    mask = simulated_mask(settings, folder)
    stage = settings.simulator
    lamps = stage.lamps if request.lamps is None else request.lamps
    proposal = Proposal(
        kit=find_kit(request.kit or stage.kit or USUAL),
        area=_area(request, stage.distance_mm or USUAL_DISTANCE_MM),
        mask=mask,
        outline=outline_of(load_surface(mask).vertices),
        tracking=settings.tracking,
        surroundings=Surroundings(lamps, sequins=stage.sequins, mirror_mm=stage.mirror_mm, dimmer_hz=stage.dimmer_hz),
    )
    if settings.rig.exists() and not request.kit:
        proposal = proposal.calibrated(load_rig(settings), settings.camera.fps)
    projector: dict[str, object] = {
        "size": request.projector_size,
        "throw_ratio": request.throw_ratio,
        "lag_ms": request.lag_ms,
    }
    return _with_camera(proposal, request).with_projector(**_given(projector))


def _area(request: PlanRequest, usual_distance_mm: float) -> Area:
    distance = usual_distance_mm if request.distance_mm is None else request.distance_mm
    deepest = 2 * (distance - NEAREST_MM)
    depth = min(USUAL_DEPTH_MM, max(deepest, 0)) if request.depth_mm is None else request.depth_mm
    if depth > deepest:
        raise UserError(
            f"the acting area must start at least {NEAREST_MM / 1000:g} m from the camera; "
            "--distance is to its middle, so raise that or lower --depth"
        )
    return Area(distance, USUAL_WIDTH_MM if request.width_mm is None else request.width_mm, depth)


def _with_camera(proposal: Proposal, request: PlanRequest) -> Proposal:
    camera = proposal.kit.camera
    view = request.view_degrees
    if request.diagonal_degrees is not None:
        if view is not None:
            raise UserError("give --fov or --diagonal-fov, and not both")
        width, height = request.camera_size or camera.size
        tangent = math.tan(math.radians(request.diagonal_degrees) / 2) * width / math.hypot(width, height)
        view = 2 * math.degrees(math.atan(tangent))
    changes = _given({"size": request.camera_size, "view_degrees": view})
    fps = request.fps or camera.fps
    rolling = bool(camera.readout_ms) if request.rolling is None else request.rolling
    if fps != camera.fps or rolling != bool(camera.readout_ms):
        sending_ms = READOUT_SHARE * 1000 / fps
        delay_ms = max(camera.delay_ms + sending_ms - READOUT_SHARE * 1000 / camera.fps, LEAST_CAMERA_DELAY_MS)
        changes |= {"fps": fps, "readout_ms": sending_ms if rolling else 0, "delay_ms": delay_ms}
    return proposal.with_camera(**changes)


def _given(values: dict[str, object]) -> dict[str, object]:
    return {name: value for name, value in values.items() if value is not None}

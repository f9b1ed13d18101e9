"""The rig that the simulated stage lends to a production with none, and where the performers stand before a rig."""

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np

from stage.geometry import Lens, Pose, rotation_matrix
from stage.production.calibration.rig import Rig, RigCamera, RigProjector
from stage.production.settings import Settings
from stage.production.settings.equipment import CameraSettings, SimulatorSettings
from stage.simulator.blocking import DOWNSTAGE_MM, SWAY_ROOM_MM, row_width_mm
from stage.simulator.kits import IDEAL, Kit, find_kit
from stage.simulator.motion import DISTANCE_MM

# Round the performers, to the first camera's right, for each device after the first.
CAMERA_DEGREES, PROJECTOR_DEGREES = (35, -35, 65), (-30, 30)
# Each later device is slower than the one before it, as no two real ones are alike.
CAMERA_SLOWER_MS, PROJECTOR_SLOWER_MS = 7.0, 8.0
FARTHEST_MM, STEP_MM = 12_000, 100
WELL_IN_VIEW = 0.3  # of the picture, from its middle
AnyCamera = TypeVar("AnyCamera", bound=CameraSettings)


def chosen_kit(settings: SimulatorSettings) -> Kit:
    kit = find_kit(settings.kit or IDEAL)
    return kit if settings.scanout_ms is None else kit.with_projector(scanout_ms=settings.scanout_ms)


def lend_rig(settings: Settings) -> tuple[Rig, Settings]:
    """One of the kit's devices for each that the settings name; and the settings, with rates that its camera gives."""
    kit = chosen_kit(settings.simulator)
    if kit.name != IDEAL:
        slowed = {name: _no_faster(camera, kit) for name, camera in settings.cameras.items()}
        settings = settings.model_copy(update={"camera": _no_faster(settings.camera, kit), "cameras": slowed})
    distance_mm = settings.simulator.distance_mm or _covering_mm(settings, kit.rig(DISTANCE_MM))
    rig = kit.rig(distance_mm)
    cameras = [
        RigCamera(name, _moved(rig.camera, CAMERA_DEGREES[index], distance_mm), (index + 1) * CAMERA_SLOWER_MS)
        for index, name in enumerate(list(settings.cameras)[1:])
    ]
    projectors = [
        RigProjector(
            name,
            _moved(rig.projector, PROJECTOR_DEGREES[index], distance_mm),
            rig.latency_ms + (index + 1) * PROJECTOR_SLOWER_MS,
        )
        for index, name in enumerate(list(settings.projectors)[1:])
    ]
    named = replace(
        rig,
        camera_name=next(iter(settings.cameras), rig.camera_name),
        projector_name=next(iter(settings.projectors), rig.projector_name),
    )
    return replace(named, other_cameras=tuple(cameras), other_projectors=tuple(projectors)), settings


def standing_distance_mm(settings: Settings, rig: Rig) -> float:
    """From the first camera. Unless it is set, the nearest at which all fit in, and most lenses look at them."""
    if settings.simulator.distance_mm:
        return settings.simulator.distance_mm
    nearest = _covering_mm(settings, rig)
    if not (settings.rig.exists() and (rig.other_cameras or rig.other_projectors)):
        return nearest
    places = np.outer(np.arange(nearest, max(nearest, FARTHEST_MM) + 1, STEP_MM), (0, 0, 1))
    looking = np.zeros(len(places))
    for lens in [each.lens for each in rig.cameras] + [each.lens for each in rig.projectors]:
        ahead = lens.camera_to_lens.apply(places)[:, 2] > 0
        looking[ahead] += (np.abs(lens.pixels(places[ahead]) / lens.size - 0.5) < WELL_IN_VIEW).all(1)
    return float(np.median(places[looking == looking.max(), 2][:10]))


def _covering_mm(settings: Settings, rig: Rig) -> float:
    """At which the row of performers fits the narrower of the first camera's and the first projector's pictures."""
    if len(settings.masks) < 2:
        return DISTANCE_MM
    width = row_width_mm(len(settings.masks), settings.simulator.travel_mm) + 2 * SWAY_ROOM_MM
    throw_ratio = max(lens.matrix[0, 0] / lens.size[0] for lens in (rig.camera, rig.projector))
    return max(DISTANCE_MM, STEP_MM * math.ceil((throw_ratio * width - DOWNSTAGE_MM) / STEP_MM))


def _no_faster(camera: AnyCamera, kit: Kit) -> AnyCamera:
    return camera.model_copy(update={"fps": min(camera.fps, kit.camera.fps)})


def _moved(lens: Lens, degrees: float, distance_mm: float) -> Lens:
    """Along a circle round the performers."""
    centre = np.array([0, 0, distance_mm])
    turn = rotation_matrix((0, math.radians(degrees), 0))
    return replace(lens, camera_to_lens=lens.camera_to_lens @ Pose(turn, centre - turn @ centre))

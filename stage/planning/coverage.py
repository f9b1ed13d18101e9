"""For several cameras or projectors: where, and facing which ways, a performer is tracked and lit.

Places are in the level frame of `stage_to_level`. A facing is 0 towards the first camera's side of the stage, and 90
degrees to that camera's right.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import pdist

from stage.calibration.solvers.layout import reach_degrees
from stage.geometry import Floats, Lens, unit
from stage.planning.probe import PlaceReading, Probe
from stage.planning.proposal import NEAREST_MM, Area, Proposal, in_picture
from stage.production.calibration.floor import stage_to_level
from stage.production.calibration.mask import Mask
from stage.production.calibration.rig import Rig
from stage.production.settings import Settings

GRID = 41  # places along each side of the area
FACINGS_DEGREES = np.arange(0, 360, 15)
LIT_DEGREES = 60  # from square to the beam; there the middle of the face gets half the light
STEP_MM = 250  # between the distances at which a camera is tried
LEAST_SPREAD = 0.03  # of lenses' aims, for them to meet at a clear place; two that are 14 degrees apart
Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class DeviceCoverage:
    name: str
    lens: Lens  # from the level frame
    holds: Flags  # (depth, width): the whole mask is in its picture
    serves: Flags  # (depth, width, facing): it tracks, or lights, a performer there
    farthest: PlaceReading | None = None  # for a camera, the farthest place that was tried and tracked


@dataclass(frozen=True, eq=False)
class AreaCoverage:
    area: Area
    places: Floats  # (depth, width, 3)
    cameras: list[DeviceCoverage]
    projectors: list[DeviceCoverage]
    turn_degrees: int  # from a camera, within which every mask is found

    @property
    def tracked(self) -> Flags:
        return np.asarray(np.any([camera.serves for camera in self.cameras], 0))

    @property
    def lit(self) -> Flags:
        return np.asarray(np.any([projector.serves for projector in self.projectors], 0))

    @property
    def face_on(self) -> Flags:
        return self.tracked & self.lit


def cover(
    proposal: Proposal, rig: Rig, settings: Settings, masks: Mapping[str, Mask], probe: Probe, centred: bool
) -> AreaCoverage:
    """`centred` moves the area to where the lenses' aims meet. The hardest of the masks stands for them all."""
    to_level = stage_to_level(rig)
    cameras, projectors = (
        [replace(each.lens, camera_to_lens=each.lens.camera_to_lens @ to_level.inverse()) for each in devices]
        for devices in (rig.cameras, rig.projectors)
    )
    middle = _meeting([*cameras, *projectors])
    if middle is None:
        middle = to_level.apply(proposal.middle)
    area = replace(proposal.area, distance_mm=round(float(middle[2]), -1)) if centred else proposal.area
    steps = (np.arange(GRID) + 0.5) / GRID - 0.5
    across, distance = np.meshgrid(middle[0] + steps * area.width_mm, area.distance_mm + steps * area.depth_mm)
    places = np.stack([across, np.full_like(across, middle[1]), distance], -1)

    turn = min(reach_degrees(mask, side, 0) for mask in masks.values() for side in (-1, 1))
    hardest = replace(proposal, mask=min(masks.values(), key=lambda mask: pdist(mask.leds).min()))
    slowest = max(range(len(projectors)), key=lambda index: rig.projectors[index].latency_ms)
    filming = []
    for index, (camera, lens) in enumerate(zip(rig.cameras, cameras, strict=True)):
        holds = _holds(lens, places, proposal.outline)
        ranges_mm = np.linalg.norm(lens.camera_to_lens.apply(places), axis=-1)
        gear = hardest.calibrated(rig.pair(index, slowest), settings.for_camera(camera.name).camera.fps)
        farthest = _farthest(replace(gear, measured_projector=None), ranges_mm[holds], probe)
        near_enough = ranges_mm <= (farthest.distance_mm if farthest else 0)
        reached = holds & near_enough & (ranges_mm >= proposal.tracking.distance_mm[0])
        filming.append(
            DeviceCoverage(camera.name, lens, holds, reached[..., None] & _faces(lens, places, turn), farthest)
        )
    lighting = []
    for projector, lens in zip(rig.projectors, projectors, strict=True):
        holds = _holds(lens, places, proposal.outline)
        lighting.append(
            DeviceCoverage(projector.name, lens, holds, holds[..., None] & _faces(lens, places, LIT_DEGREES))
        )
    return AreaCoverage(area, places, filming, lighting, turn)


def _meeting(lenses: list[Lens]) -> Floats | None:
    """The place nearest to the middle of every picture, if there is a clear one in front of them all."""
    squares = np.zeros((3, 3))
    sums = np.zeros(3)
    for lens in lenses:
        to_level = lens.camera_to_lens.inverse()
        aim = unit(to_level.rotation @ np.linalg.solve(lens.matrix, [*np.subtract(lens.size, 1) / 2, 1]))
        across = np.eye(3) - np.outer(aim, aim)
        squares += across
        sums += across @ to_level.position
    if np.linalg.eigvalsh(squares)[0] < LEAST_SPREAD:
        return None
    place = np.asarray(np.linalg.solve(squares, sums), np.float64)
    return place if all(lens.camera_to_lens.apply(place)[2] > NEAREST_MM for lens in lenses) else None


def _holds(lens: Lens, places: Floats, outline: Floats) -> Flags:
    """With the mask turned to the lens, which is when it looks largest."""
    corners = (outline - outline.mean(0)) @ lens.camera_to_lens.rotation
    return np.asarray(in_picture(lens, places[..., None, :] + corners).all(-1))


def _faces(lens: Lens, places: Floats, within_degrees: float) -> Flags:
    radians = np.radians(FACINGS_DEGREES)
    facings = np.array([np.sin(radians), np.zeros(len(radians)), -np.cos(radians)])
    towards = unit(lens.camera_to_lens.inverse().position - places)
    return np.asarray(towards @ facings >= np.cos(np.radians(within_degrees)))


def _farthest(gear: Proposal, ranges_mm: Floats, probe: Probe) -> PlaceReading | None:
    """The back is tried first, so a camera that reaches it costs one reading. Nearer than a success, all succeed."""
    if not len(ranges_mm):
        return None
    low, high = (int(np.ceil(max(mm, NEAREST_MM) / STEP_MM)) for mm in (ranges_mm.min(), ranges_mm.max()))
    found = None
    step = high
    while low <= high:
        reading = probe.read(gear.at_distance(step * STEP_MM), 0, step * STEP_MM)
        if reading.tracks:
            found = reading
            low = step + 1
        else:
            high = step - 1
        step = (low + high) // 2
    return found

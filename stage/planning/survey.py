"""The whole acting area: the tracker measured at a few places, and geometry between them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stage.bench.trial import rms
from stage.geometry import Floats
from stage.planning.probe import PlaceReading, Probe
from stage.planning.proposal import Proposal

WIDEST_STEP = 1.45  # between the distances of neighbouring readings
SIDE_MARGIN_MM = 150  # the reading at the side leaves this much of the camera's view for the acting


@dataclass(frozen=True, eq=False)
class AreaSurvey:
    """The arrays are over the proposal's grid."""

    proposal: Proposal
    readings: list[PlaceReading]  # along the middle line, from the front
    side: PlaceReading | None
    covered: NDArray[np.bool_]  # by both the camera's view and the beam
    errors_mm: Floats  # NaN where the face is not on the mask

    @property
    def share(self) -> float:
        """Of the area, in which the face is on the mask."""
        return float(np.isfinite(self.errors_mm).mean())

    @property
    def error_mm(self) -> float:
        """RMS over that share; NaN if there is none."""
        return rms(self.errors_mm) if self.share else float("nan")


def survey(proposal: Proposal, probe: Probe) -> AreaSurvey:
    readings = read_along(proposal, probe)
    tracked = [reading for reading in readings if reading.tracks]
    if not tracked:
        return spread(proposal, readings)
    central = min(tracked, key=lambda reading: abs(reading.distance_mm - proposal.area.distance_mm))
    across = _widest_mm(proposal, central.distance_mm)
    return spread(proposal, readings, probe.read(proposal, across, central.distance_mm) if across else None)


def read_along(proposal: Proposal, probe: Probe) -> list[PlaceReading]:
    """Along the middle line. The mask only gets smaller, so beyond two failures in a row nothing more is filmed."""
    readings: list[PlaceReading] = []
    for distance in _distances(proposal):
        given_up = len(readings) >= 2 and not (readings[-1].tracks or readings[-2].tracks)
        readings.append(PlaceReading(0, distance, float("nan")) if given_up else probe.read(proposal, 0, distance))
    return readings


def _distances(proposal: Proposal) -> list[float]:
    """The front, middle and back of the area, and more between them if it is deep."""
    area = proposal.area
    found = {proposal.area.distance_mm}
    for near, far in ((area.front_mm, area.distance_mm), (area.distance_mm, area.back_mm)):
        steps = int(np.ceil(np.log(far / near) / np.log(WIDEST_STEP)))
        found |= {near, far, *np.geomspace(near, far, steps + 1)[1:-1].round(-1).tolist()}
    return sorted(found)


def spread(proposal: Proposal, readings: Sequence[PlaceReading], side: PlaceReading | None = None) -> AreaSurvey:
    """Between readings the figures are interpolated. To the side, they change with the square of the angle."""
    across, distance = proposal.grid()
    places = proposal.place(across, distance)
    rig = proposal.rig
    covered = proposal.holds_face(rig.camera, places) & proposal.holds_face(rig.projector, places)
    tracked = [reading for reading in readings if reading.tracks]
    errors = np.full(distance.shape, np.nan)
    if tracked:
        # The edge of tracking is put halfway between a reading that tracks and one that does not.
        tracks = np.interp(distance, [each.distance_mm for each in readings], [each.tracks for each in readings]) >= 0.5
        errors = np.interp(distance, [each.distance_mm for each in tracked], [each.error_mm for each in tracked])
        if side:
            central = next(reading for reading in tracked if reading.distance_mm == side.distance_mm)
            outward = (across / distance / (side.across_mm / side.distance_mm)) ** 2
            if not side.tracks:
                tracks &= outward < 0.5
            elif central.error_mm > 0:
                errors *= 1 + (side.error_mm / central.error_mm - 1) * np.minimum(outward, 1)
        errors[~(tracks & covered)] = np.nan
    return AreaSurvey(proposal, list(readings), side, covered=covered, errors_mm=errors)


def _widest_mm(proposal: Proposal, distance_mm: float) -> float:
    """How far to the side the face can be in the area, in the beam, and well within the camera's view."""
    across = np.linspace(0, proposal.area.width_mm / 2, 41)
    reached = proposal.holds_face(proposal.rig.projector, proposal.place(across, distance_mm))
    seen = proposal.holds_face(proposal.rig.camera, proposal.place(across + SIDE_MARGIN_MM, distance_mm))
    return float(across[reached & seen].max(initial=0))

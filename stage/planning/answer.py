"""A plan in words, and as JSON."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from stage.planning.advice import WHOLE, Suggestion
from stage.planning.probe import PlaceReading
from stage.planning.proposal import Proposal
from stage.planning.survey import AreaSurvey

MOST_CHANGES = 3


def gear_lines(proposal: Proposal) -> list[str]:
    camera = proposal.kit.camera
    projector = proposal.kit.projector
    area = proposal.area
    shutter = "rolling" if camera.readout_ms else "global"
    lamps = ", under tungsten lamps" if proposal.surroundings.lamps else ""
    view = f"{camera.view_degrees:.0f} degrees across"
    return [
        f"Camera: {_size(camera.size)}, {view}, {camera.fps:g} fps, {shutter} shutter",
        f"Projector: {_size(projector.size)}, throw ratio {projector.throw_ratio:.2g}; "
        f"{proposal.kit.latency_ms:.0f} ms from the camera to the light",
        f"Acting area: {metres(area.width_mm)} wide and {metres(area.depth_mm)} deep, "
        f"its middle {metres(area.distance_mm)} away{lamps}",
    ]


def verdict(survey: AreaSurvey) -> str:
    if not survey.share:
        return "The face stays on nowhere in the acting area."
    return f"The face stays on in {part(survey.share)} of the acting area, about {survey.error_mm:.1f} mm off."


def change_line(change: Suggestion) -> str:
    return f"{change.what}: {part(change.share)} of the area, {change.error_mm:.1f} mm off"


def in_words(survey: AreaSurvey, changes: list[Suggestion]) -> str:
    proposal = survey.proposal
    measured = proposal.measured_camera or proposal.measured_projector
    source = "From your calibrated rig" if measured else f"From the {proposal.kit.name} kit"
    lines = [source, *gear_lines(proposal), "", verdict(survey), *_limits(survey), ""]
    lines.append("Distance   Camera pixels   Between LEDs   Projector pixels   Light is off by")
    for reading in survey.readings:
        pixels = proposal.pixels(reading.distance_mm)
        lines.append(
            f"{reading.distance_mm / 1000:6.2f} m   {pixels.across_face:13.0f}   {pixels.between_leds:12.1f}   "
            f"{pixels.projector_across_face:16.0f}   {outcome(reading):>15}"
        )
    width_mm, height_mm = (
        np.divide(proposal.kit.projector.size, proposal.rig.projector.matrix[0, 0]) * proposal.area.front_mm
    )
    lines.append("Pixels are across the face, and between the nearest two LEDs.")
    lines += [f"At the front, the beam is {width_mm / 1000:.1f} m wide and {height_mm / 1000:.1f} m high.", ""]
    if not changes:
        hint = "" if survey.share >= WHOLE else " Try a smaller or nearer acting area."
        return "\n".join([*lines, f"No single change that was tried gains much.{hint}"])
    ranked = [f"  {rank}. {change_line(change)}" for rank, change in enumerate(changes[:MOST_CHANGES], 1)]
    return "\n".join([*lines, "Change first:", *ranked])


def outcome(reading: PlaceReading) -> str:
    return f"{reading.error_mm:.1f} mm" if reading.tracks else "not tracked"


def as_json(survey: AreaSurvey, changes: list[Suggestion]) -> dict[str, Any]:
    proposal = survey.proposal
    seen, reached = proposal.shares()
    places = [
        _rounded(asdict(reading))
        | {"tracks": reading.tracks, "pixels": _rounded(asdict(proposal.pixels(reading.distance_mm)))}
        for reading in [*survey.readings, *filter(None, [survey.side])]
    ]
    figures = {"share": survey.share, "error_mm": survey.error_mm, "seen": seen, "reached": reached}
    return {
        "camera": _rounded(proposal.kit.camera.model_dump()),
        "projector": _rounded(proposal.kit.projector.model_dump()),
        "area": asdict(proposal.area),
        **_rounded(figures | {"latency_ms": proposal.kit.latency_ms, "lamps": proposal.surroundings.lamps}),
        "places": places,
        "changes": [_rounded(asdict(change)) for change in changes],
    }


def _limits(survey: AreaSurvey) -> list[str]:
    seen, reached = survey.proposal.shares()
    lines = [
        f"  {what} {part(share)} of it."
        for what, share in (("The camera sees", seen), ("The beam reaches", reached))
        if share < WHOLE
    ]
    lost = float(survey.covered.mean()) - survey.share
    if lost > 1 - WHOLE:
        lines.append(f"  The tracker loses the mask in {part(lost)} of it.")
    limit_mm = survey.proposal.tracking.distance_mm[1]
    if survey.proposal.area.back_mm > limit_mm:
        lines.append(f"  The mask is not looked for beyond {metres(limit_mm)}; raise tracking.distance_mm.")
    return lines


def _rounded(figures: dict[str, Any]) -> dict[str, Any]:
    return {name: _json_number(value) if isinstance(value, float) else value for name, value in figures.items()}


def _json_number(value: float) -> float | None:
    """JSON has no NaN."""
    return round(value, 3) if math.isfinite(value) else None


def part(share: float) -> str:
    if share >= WHOLE:
        return "all"
    return f"{share:.0%}" if share else "none"


def _size(size: tuple[int, int]) -> str:
    return f"{size[0]}x{size[1]}"


def metres(mm: float) -> str:
    return f"{mm / 1000:.3g} m"

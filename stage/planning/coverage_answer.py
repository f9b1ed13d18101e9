"""A plan of several cameras or projectors in words, and as JSON."""

from dataclasses import asdict
from typing import Any

import numpy as np

from stage.planning.advice import WHOLE
from stage.planning.answer import metres, part
from stage.planning.coverage import FACINGS_DEGREES, LIT_DEGREES, AreaCoverage, DeviceCoverage

# As the first camera sees them.
FACING_NAMES = ("front", "front right", "right", "back right", "back", "back left", "left", "front left")
NAMED_STEP = len(FACINGS_DEGREES) // len(FACING_NAMES)


def verdict(coverage: AreaCoverage) -> str:
    face_on = coverage.face_on
    somehow = face_on.any(-1)
    if not somehow.any():
        return "The face stays on nowhere in the acting area."
    degrees = 360 * face_on[somehow].mean()
    turning = "facing any way" if degrees >= 360 * WHOLE else f"through about {degrees:.0f} degrees of turn"
    return f"The face stays on in {part(float(somehow.mean()))} of the acting area, {turning}."


def device_lines(coverage: AreaCoverage) -> list[str]:
    lines = []
    for camera in coverage.cameras:
        line = f"Camera {camera.name} sees {part(float(camera.holds.mean()))} of the area"
        tracked = float(camera.serves.any(-1).mean())
        if camera.holds.any() and tracked < WHOLE * camera.holds.mean():
            line += f", and tracks in {part(tracked)}"
        if camera.farthest:
            line += f"; {camera.farthest.error_mm:.1f} mm off at {metres(camera.farthest.distance_mm)}"
        lines.append(line)
    for projector in coverage.projectors:
        lines.append(f"Projector {projector.name} reaches {part(float(projector.holds.mean()))} of the area")
    return lines


def in_words(coverage: AreaCoverage) -> str:
    area = coverage.area
    lines = [
        "From your calibrated rig",
        f"Acting area: {metres(area.width_mm)} wide and {metres(area.depth_mm)} deep, "
        f"its middle {metres(area.distance_mm)} from the first camera",
        "",
        verdict(coverage),
        *(f"  {line}." for line in device_lines(coverage)),
        "",
        "Facing        Tracked     Lit    Both",
    ]
    for name, shares in zip(FACING_NAMES, _facings(coverage)[::NAMED_STEP], strict=True):
        lines.append(f"{name:13}" + "".join(f"{part(shares[key]):>8}" for key in ("tracked", "lit", "share")))
    lines.append("Each is a share of the area. Left and right are the first camera's.")
    lines.append(
        f"A mask is tracked within {coverage.turn_degrees} degrees of facing a camera, "
        f"and lit within {LIT_DEGREES} of facing a projector."
    )
    return "\n".join(lines)


def as_json(coverage: AreaCoverage) -> dict[str, Any]:
    cameras = {
        camera.name: _device(camera)
        | {
            "farthest_mm": camera.farthest and camera.farthest.distance_mm,
            "error_mm": camera.farthest and round(camera.farthest.error_mm, 3),
        }
        for camera in coverage.cameras
    }
    return {
        "area": asdict(coverage.area),
        "share": _share(coverage.face_on.any(-1)),
        "turn_degrees": coverage.turn_degrees,
        "facings": _facings(coverage),
        "cameras": cameras,
        "projectors": {projector.name: _device(projector) for projector in coverage.projectors},
    }


def _facings(coverage: AreaCoverage) -> list[dict[str, float]]:
    flags = {"tracked": coverage.tracked, "lit": coverage.lit, "share": coverage.face_on}
    return [
        {"degrees": degrees} | {key: _share(each[..., index]) for key, each in flags.items()}
        for index, degrees in enumerate(FACINGS_DEGREES.tolist())
    ]


def _device(device: DeviceCoverage) -> dict[str, Any]:
    return {"in_picture": _share(device.holds), "share": _share(device.serves.any(-1))}


def _share(flags: Any) -> float:
    return round(float(np.mean(flags)), 3)

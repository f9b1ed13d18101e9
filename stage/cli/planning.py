"""`plan`."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from stage.cli.options import Changes, Config, open_production
from stage.cli.outputs import check_outputs
from stage.errors import UserError

app = typer.Typer()
CAMERA, PROJECTOR, AREA = "The camera", "The projector", "The acting area"
NAMED_SIZES = {"vga": (640, 480), "720p": (1280, 720), "1080p": (1920, 1080), "4k": (3840, 2160)}
METRES = {"": 1.0, "m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
PLAIN = {"": 1.0}


def _option(metavar: str, text: str, panel: str | None = None, default: str | bool = False) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel, show_default=default)


@app.command()
def plan(
    kit: Annotated[
        str | None,
        _option("NAME", "Start from this gear: global-shutter, webcam or cheapest.", default="your rig, or webcam"),
    ] = None,
    camera: Annotated[str | None, _option("WxH", "Its resolution, such as 1280x720.", CAMERA)] = None,
    fov: Annotated[str | None, _option("DEGREES", "Its field of view, across the picture.", CAMERA)] = None,
    diagonal_fov: Annotated[str | None, _option("DEGREES", "Or the diagonal, which most shops give.", CAMERA)] = None,
    fps: Annotated[str | None, _option("N", "Its frame rate at that resolution.", CAMERA)] = None,
    shutter: Annotated[str | None, _option("KIND", "rolling or global. A webcam's is rolling.", CAMERA)] = None,
    projector: Annotated[str | None, _option("WxH", "Its resolution.", PROJECTOR)] = None,
    throw: Annotated[
        str | None, _option("RATIO", "Its throw ratio: distance divided by picture width.", PROJECTOR)
    ] = None,
    lag: Annotated[str | None, _option("MS", "Its input lag, in milliseconds.", PROJECTOR)] = None,
    distance: Annotated[str | None, _option("METRES", "From the camera to the area's middle.", AREA, "3")] = None,
    width: Annotated[str | None, _option("METRES", "From side to side.", AREA, "2")] = None,
    depth: Annotated[str | None, _option("METRES", "From front to back.", AREA, "1")] = None,
    lamps: Annotated[str | None, _option("LEVEL", "Tungsten light on it; 1 is a full wash.", AREA, "0")] = None,
    out: Annotated[Path, _option("PICTURE", "The stage from above: .png, .jpg, .svg or .pdf.", default=True)] = Path(
        "plan.png"
    ),
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Before you buy: where this gear will track, how far off the light will be, and what to change first."""
    import json

    from stage.formats.files import write_atomically
    from stage.planning import picture
    from stage.planning.plans import make_plan
    from stage.planning.request import PlanRequest

    request = PlanRequest(
        kit=kit,
        camera_size=_size("--camera", camera),
        view_degrees=_number("--fov", fov, 5, 120, "degrees"),
        diagonal_degrees=_number("--diagonal-fov", diagonal_fov, 6, 125, "degrees"),
        fps=_number("--fps", fps, 10, 240, "fps"),
        rolling=_is_rolling(shutter),
        projector_size=_size("--projector", projector),
        throw_ratio=_number("--throw", throw and throw.removesuffix(":1"), 0.3, 10),
        lag_ms=_number("--lag", lag, 0, 300, "ms"),
        distance_mm=_millimetres("--distance", distance, 0.7),
        width_mm=_millimetres("--width", width, 0),
        depth_mm=_millimetres("--depth", depth, 0),
        lamps=_number("--lamps", lamps, 0, 10),
    )
    check_outputs({"--out": out})
    file_format = out.suffix.lower().removeprefix(".")
    if file_format not in picture.FORMATS:
        raise UserError(f"--out {out}: end the name with .png, .jpg, .svg or .pdf")
    settings, folder = open_production(config, changes)
    made = make_plan(request, settings, folder, file_format)
    write_atomically(out, made.picture)
    if as_json:
        print(json.dumps(made.figures | {"picture": str(out)}, indent=2))
    else:
        print(f"{made.words}\n\nWrote {out}")


def _size(option: str, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if size := NAMED_SIZES.get(text.strip().lower()):
        return size
    match = re.fullmatch(r"\s*(\d{3,4})\s*[x*\N{MULTIPLICATION SIGN}]\s*(\d{3,4})\s*", text.lower())
    if not match or not all(120 <= int(side) <= 4096 for side in match.groups()):
        raise UserError(f"{option} {text}: give a width and height from 120 to 4096, such as 1280x720")
    return int(match[1]), int(match[2])


def _number(
    option: str, text: str | None, least: float, most: float, unit: str = "", scales: dict[str, float] = PLAIN
) -> float | None:
    if text is None:
        return None
    match = re.fullmatch(r"\s*(\d+(?:[.,]\d*)?|[.,]\d+)\s*([a-z]*)\N{DEGREE SIGN}?\s*", text.lower())
    scale = ({unit: 1.0} | scales).get(match[2]) if match else None
    if match and scale:
        value = scale * float(match[1].replace(",", "."))
        if least <= value <= most:
            return value
    raise UserError(f"{option} {text}: give a number from {least:g} to {most:g} {unit}".rstrip())


def _millimetres(option: str, text: str | None, least_m: float) -> float | None:
    metres = _number(option, text, least_m, 30, "metres", METRES)
    return None if metres is None else round(1000 * metres, 1)


def _is_rolling(shutter: str | None) -> bool | None:
    if shutter is not None and shutter.lower() not in ("rolling", "global"):
        raise UserError(f"--shutter {shutter}: give rolling or global")
    return None if shutter is None else shutter.lower() == "rolling"

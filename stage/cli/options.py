"""The options that commands share."""

import math
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stage.errors import UserError, suggest

if TYPE_CHECKING:
    from stage.production.settings import Settings

Config = Annotated[
    Path | None,
    typer.Option("--config", metavar="FILE", help="The production's settings file.", show_default="./config.yaml"),
]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change one setting, such as osc.port=53100. May be repeated."),
]
MaskName = Annotated[str | None, typer.Option("--mask", metavar="NAME", help="Which mask, if there are several.")]
CameraName = Annotated[str | None, typer.Option("--camera", metavar="NAME", help="Which camera, if there are several.")]


def _positive(seconds: float | None) -> float | None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise UserError("--seconds must be a number above zero")
    return seconds


Seconds = Annotated[float | None, typer.Option(metavar="N", help="Stop after this many seconds.", callback=_positive)]
ShowFile = Annotated[Path | None, typer.Option(metavar="FILE", help="A script or a cue sheet.")]
Poses = Annotated[Path | None, typer.Option(metavar="CSV", help="Write the pose of each camera frame.")]
Cues = Annotated[Path | None, typer.Option(metavar="CSV", help="Write each command that is carried out.")]


def check_within(option: str, value: float | None, least: float, most: float) -> None:
    if value is not None and not least <= value <= most:
        raise UserError(f"{option} must be a number from {least:g} to {most:g}")


def open_production(config: Path | None, changes: list[str] | None) -> tuple["Settings", Path]:
    """The settings, and the production's folder."""
    from stage.production.settings import read_settings

    return read_settings(config, changes or ()), config.parent if config else Path()


def chosen_mask(settings: "Settings", name: str | None) -> str:
    """The name to give to `Settings.for_mask`. It is empty in a production without `masks`."""
    if name is not None and not settings.masks:
        raise UserError(f"--mask {name}: this production has one mask, which has no name; leave --mask out")
    return _chosen("mask", name, settings.masks)


def chosen_camera(settings: "Settings", name: str | None) -> str:
    """The name to give to `Settings.for_camera`. It may be empty in a production with one camera."""
    from stage.production.calibration.rig import read_rig
    from stage.vocabulary import USUAL_NAME

    if settings.cameras or name is None:
        return _chosen("camera", name, settings.cameras)
    return _chosen("camera", name, [read_rig(settings.rig).camera_name if settings.rig.exists() else USUAL_NAME])


def _chosen(kind: str, name: str | None, names: Collection[str]) -> str:
    from stage.formats.schema import plain_key

    if name is None:
        if len(names) > 1:
            raise UserError(f"this production has the {kind}s {', '.join(names)}; say which with --{kind} NAME")
        return next(iter(names), "")
    for known in names:
        if plain_key(known) == plain_key(name):
            return known
    raise UserError(f"--{kind} {name}: there is no such {kind}; {suggest(name, names)}")


def open_mask(config: Path | None, changes: list[str] | None, name: str | None) -> tuple["Settings", Path]:
    """As `open_production`, with the chosen mask's files and settings in the plain keys."""
    settings, folder = open_production(config, changes)
    return settings.for_mask(chosen_mask(settings, name)), folder


def recorded_channel(settings: "Settings", channels: int) -> str | int:
    """Where the chosen mask's voice is in a sound file.

    One of several performers may have been recorded alone, in a file that lacks the channel they have on stage.
    """
    channel = settings.voice.channel
    return "auto" if len(settings.masks) > 1 and isinstance(channel, int) and channel > channels else channel

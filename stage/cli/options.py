"""The options that commands share."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stage.errors import UserError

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


def _positive(seconds: float | None) -> float | None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise UserError("--seconds must be a number above zero")
    return seconds


Seconds = Annotated[float | None, typer.Option(metavar="N", help="Stop after this many seconds.", callback=_positive)]
ShowFile = Annotated[Path | None, typer.Option(metavar="FILE", help="A script or a cue sheet.")]
Poses = Annotated[Path | None, typer.Option(metavar="CSV", help="Write the pose of each camera frame.")]
Cues = Annotated[Path | None, typer.Option(metavar="CSV", help="Write each command that is carried out.")]


def open_production(config: Path | None, changes: list[str] | None) -> tuple["Settings", Path]:
    """The settings, and the production's folder."""
    from stage.production.settings import read_settings

    return read_settings(config, changes or ()), config.parent if config else Path()

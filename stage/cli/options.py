"""The options that every command takes."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from stage.production.settings import Settings

Config = Annotated[
    Path | None,
    typer.Option("--config", metavar="FILE", help="The production's configuration.", show_default="./config.yaml"),
]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change one setting, such as osc.port=53001. May be repeated."),
]


def open_production(config: Path | None, changes: list[str] | None) -> tuple["Settings", Path]:
    """The settings, and the production's folder."""
    from stage.production.settings import read_settings

    return read_settings(config, changes or ()), config.parent if config else Path()

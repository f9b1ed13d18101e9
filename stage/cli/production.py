"""`init` and `check`."""

from pathlib import Path
from typing import Annotated

import typer

from stage.cli.options import Changes, Config, open_production

app = typer.Typer()


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")], config: Config = None, changes: Changes = None
) -> None:
    """Make a production: a folder with a configuration, a mask and the example shows."""
    from stage.production.template import make_production

    if config or changes:
        open_production(config, changes)
        print("A new production has the default settings; edit its config.yaml to change them.")
    make_production(folder)
    print(f"Made {folder}. In that folder, try: hypermask run --simulate --show shows/example.yaml")


@app.command()
def check(
    show: Annotated[Path, typer.Argument(metavar="SHOW")], config: Config = None, changes: Changes = None
) -> None:
    """Find every mistake in a show, and print its cue sheet."""
    from stage.face import load_repertoire
    from stage.loop.loading import ShowLoader, names_in
    from stage.production.cue_words import cue_sheet

    settings, folder = open_production(config, changes)
    print(cue_sheet(ShowLoader(show, settings, names_in(load_repertoire(folder, settings.face))).load().show))

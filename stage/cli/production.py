"""`init`, `check` and `doctor`."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from stage.cli.options import Changes, Config, ShowFile, open_production

app = typer.Typer()


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to make.")],
    config: Config = None,
    changes: Changes = None,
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
    show: Annotated[Path, typer.Argument(metavar="SHOW", help="A script or a cue sheet.")],
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Find every mistake in a show, and print its cue sheet."""
    from stage.app.loading import ShowLoader, names_in
    from stage.face.repertoire import build_repertoire
    from stage.production.faces.folder import read_face_files
    from stage.production.show.cue_words import cue_sheet

    settings, folder = open_production(config, changes)
    print(
        cue_sheet(
            ShowLoader(show, settings, names_in(build_repertoire(read_face_files(folder), settings.face))).load().show
        )
    )


@app.command()
def doctor(
    show: ShowFile = None,
    simulate: Annotated[bool, typer.Option("--simulate", help="Leave out the camera and the projector.")] = False,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Check every file and device before the house opens. Exits with 2 for a faulty file, and 1 for a device."""
    from stage.app.doctor import Doctor, Finding

    def faults(findings: Iterable[Finding]) -> int:
        count = 0
        for name, health in findings:
            count += health.level == "fault"
            mark = {"good": "ok", "warning": "WARN", "fault": "FAULT"}[health.level]
            print(f"{mark:6}{name:15}" + health.message.replace("\n", "\n" + " " * 21), flush=True)
        return count

    logging.disable()  # the findings already say what the log would
    settings, folder = open_production(config, changes)
    examination = Doctor(settings, folder, show or settings.show, simulate)
    in_files = faults(examination.files())
    in_devices = faults(examination.devices())
    print(f"\n{in_files + in_devices} to mend before the show" if in_files or in_devices else "\nReady for the show")
    if in_files:
        raise typer.Exit(2)
    if in_devices:
        raise typer.Exit(1)

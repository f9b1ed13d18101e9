"""`init`, `check` and `doctor`."""

import logging
import time
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from stage.cli.collector import collector_paused
from stage.cli.options import Changes, Config, ShowFile, open_production
from stage.errors import UserError

if TYPE_CHECKING:
    from stage.app.doctor import Finding
    from stage.production.settings import Settings

app = typer.Typer()
NAME_COLUMNS = 15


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
@collector_paused()
def check(
    show: Annotated[Path, typer.Argument(metavar="SHOW", help="A script or a cue sheet.")],
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Find every mistake in a show, and print its cue sheet."""
    from stage.app.loading import ShowLoader, load_faces, names_in
    from stage.production.show.cue_words import cue_sheet

    settings, folder = open_production(config, changes)
    names = names_in(load_faces(settings, folder), settings)
    print(cue_sheet(ShowLoader(show, settings, names, listens=False).load().show))


class _DoctorCommand(TyperCommand):
    """Lets `--report` stand without a file's name, which Typer cannot."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        named = []
        for argument, following in zip(args, [*args[1:], "-"], strict=False):
            bare = argument == "--report" and following.startswith("-")
            named.append(time.strftime("--report=hypermask-report-%Y%m%d-%H%M%S.json") if bare else argument)
        return super().parse_args(ctx, named)


@app.command(cls=_DoctorCommand)
def doctor(
    show: ShowFile = None,
    simulate: Annotated[bool, typer.Option("--simulate", help="Leave out the camera and the projector.")] = False,
    report: Annotated[
        Path | None,
        typer.Option(metavar="[FILE]", help="Also write one file for a bug report, with no token, sound or picture."),
    ] = None,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Check every file and device before the house opens. Exits with 2 for a faulty file, and 1 for a device."""
    from stage.app.doctor import Doctor

    logging.disable()  # the findings already say what the log would
    if report:
        in_files, in_devices = _examine_and_report(report, show, simulate, config, changes)
    else:
        settings, folder = open_production(config, changes)
        examination = Doctor(settings, folder, show or settings.show, simulate)
        in_files = _print_findings(examination.files(), settings)
        in_devices = _print_findings(examination.devices(), settings)
    print(f"\n{in_files + in_devices} to mend before the show" if in_files or in_devices else "\nReady for the show")
    if in_files:
        raise typer.Exit(2)
    if in_devices:
        raise typer.Exit(1)


def _examine_and_report(
    path: Path, show: Path | None, simulate: bool, config: Path | None, changes: list[str] | None
) -> tuple[int, int]:
    """The numbers of faults in files and in devices. With unreadable settings, it goes on with the defaults."""
    from stage.app.bug_report.report import BugReport
    from stage.app.doctor import Doctor
    from stage.devices.worker import Health
    from stage.formats.document import Document
    from stage.production.settings import CONFIG_NAME, Settings

    in_files = 0
    settings_error = None
    try:
        settings, folder = open_production(config, changes)
    except (UserError, OSError) as error:
        settings_error = error
        in_files = _print_findings([("settings", Health("fault", str(error)))])
        source = config or Path(CONFIG_NAME)
        settings = Document(source).check(Settings)
        folder = source.parent
    report = BugReport(path, settings, folder, settings_error)
    examination = Doctor(settings, folder, show or settings.show, simulate)
    in_files += _print_findings(report.recording("files", examination.files), settings)
    in_devices = _print_findings(report.recording("devices", examination.devices), settings)
    if not simulate:
        print("\nRecording the camera's spots; hold the lit mask in view.", flush=True)
        report.add_camera()
    print(f"\nWrote {path}. It is plain text: read it before you send it.")
    return in_files, in_devices


def _print_findings(findings: Iterable["Finding"], settings: "Settings | None" = None) -> int:
    """Returns the number of faults. The names in `settings` widen the column of findings' names."""
    groups = (settings.masks, settings.cameras, settings.projectors) if settings else ()
    width = NAME_COLUMNS + max((len(name) + 1 for group in groups if len(group) > 1 for name in group), default=0)
    count = 0
    for name, health in findings:
        count += health.level == "fault"
        mark = {"good": "ok", "warning": "WARN", "fault": "FAULT"}[health.level]
        print(f"{mark:6}{name:{width}}" + health.message.replace("\n", "\n" + " " * (6 + width)), flush=True)
    return count

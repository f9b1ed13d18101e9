"""The `hypermask` command. Each command imports what it needs when it runs, so that `--help` answers at once."""

import io
import logging
import os
import sys
from typing import Annotated

import typer

from stage.cli import calibration, face, mask, perform, planning, production, puppet, rehearse, tracking, voice
from stage.errors import UserError

app = typer.Typer(
    help="Project a living, lip-synced face onto a performer's moving mask.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for commands in (perform, planning, calibration, mask, rehearse, production, face, voice, puppet, tracking):
    app.add_typer(commands.app)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"hypermask {version('hypermask')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # Our matrices are small: more threads only spin, on cores that the camera and the projector need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("OPENCV_LOG_LEVEL", "SILENT")
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a cue's name may have letters that the terminal has not
    logging.basicConfig(format="%(message)s")
    logging.getLogger("stage").setLevel(logging.INFO)
    try:
        app()
    except UserError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        if error.filename is None:
            raise
        print(f"{error.filename}: {error.strerror}", file=sys.stderr)
        sys.exit(2)

"""`demo`, `run` and `render`."""

import math
import signal
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stage.cli.options import Changes, Config, open_production
from stage.errors import UserError

if TYPE_CHECKING:
    from rich.progress import Progress

    from stage.simulator.theatre import Theatre

app = typer.Typer()
DEMO_SHOW, DEMO_VIDEO = "shows/demo.yaml", Path("demo.mp4")
DEMO_TAIL_S = 1.5


def _positive(seconds: float | None) -> float | None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise UserError("--seconds must be a number above zero")
    return seconds


Seconds = Annotated[float | None, typer.Option(metavar="N", help="Stop after this long.", callback=_positive)]
ShowFile = Annotated[Path | None, typer.Option(metavar="FILE", help="A script or a cue sheet.")]
Poses = Annotated[Path | None, typer.Option(metavar="CSV", help="Write the pose of each camera frame.")]
Cues = Annotated[Path | None, typer.Option(metavar="CSV", help="Write each command that is carried out.")]


@app.command()
def demo(
    seconds: Seconds = None,
    out: Annotated[Path | None, typer.Option(metavar="VIDEO", help="Write a video, and open no window.")] = None,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Play the example show on the simulated stage: in a window, or into a video where there is no screen."""
    from stage.cues.cuelist import running_time
    from stage.loop.loading import load_production
    from stage.production.template import template_folder
    from stage.projection import context

    settings, folder = open_production(config, ["voice.microphone=none", *(changes or ())])
    video = out or (None if context.has_screen() else DEMO_VIDEO)
    production, _ = load_production(settings, folder, template_folder() / DEMO_SHOW, simulated=True)
    seconds = seconds or running_time(production.programme.show.cues) + DEMO_TAIL_S
    context.start(headless=video is not None)
    from stage.loop.performance import Performance, Plan

    stop = _stop_on_signals()
    with Performance(production, None, Plan(simulate=True, headless=bool(video), go=True, video=video)) as show:
        show.open()
        _say_ready(show.addresses)
        with _progress(shown=bool(video)) as progress:
            task = progress.add_task("Filming", total=seconds)
            show.loop.watchers.append(lambda status, _: progress.update(task, completed=status.picture.t))
            show.run(seconds, stop)
    if video:
        print(f"Wrote {video}")
    _say_alignment(show.theatre)


@app.command()
def run(
    show: ShowFile = None,
    simulate: Annotated[bool, typer.Option("--simulate", help="Perform on the simulated stage.")] = False,
    headless: Annotated[bool, typer.Option("--headless", help="Draw, but open no window.")] = False,
    go: Annotated[bool, typer.Option("--go", help="Give the first GO at once.")] = False,
    seconds: Seconds = None,
    poses: Poses = None,
    cues: Cues = None,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Perform. Ctrl+Q in the window, or Ctrl+C here, ends the show."""
    from stage.loop.loading import load_production
    from stage.projection import context

    settings, folder = open_production(config, changes)
    production, loader = load_production(settings, folder, show or settings.show, simulate)
    context.start(headless)
    from stage.loop.performance import Performance, Plan

    stop = _stop_on_signals()
    with Performance(production, loader, Plan(simulate, headless, go, poses, cues)) as performance:
        performance.open()
        _say_ready(performance.addresses)
        frames, elapsed = performance.run(seconds, stop)
    print(f"Drew {frames} frames in {elapsed:.1f} s: {frames / max(elapsed, 1e-3):.1f} fps")
    _say_alignment(performance.theatre)


@app.command()
def render(
    video: Annotated[Path, typer.Option(metavar="FILE", help="The camera's footage.")],
    audio: Annotated[Path | None, typer.Option(metavar="FILE", help="The voice, from the first frame.")] = None,
    show: ShowFile = None,
    face: Annotated[str | None, typer.Option(metavar="NAME", help="The face to start with.")] = None,
    poses: Poses = None,
    cues: Cues = None,
    out: Annotated[Path | None, typer.Option(metavar="VIDEO", help="The projector's frames; .mkv is lossless.")] = None,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Run the engine over files, as fast as it can."""
    from stage.devices.video import Footage
    from stage.loop import offline
    from stage.loop.loading import load_production
    from stage.production.audio import read_audio

    inputs = [path.resolve() for path in (video, audio, show) if path]
    for path in (poses, cues, out):
        if path and path.resolve() in inputs:
            raise UserError(f"{path} would be written over while it is read; choose another name")
    settings, folder = open_production(config, changes)
    production, _ = load_production(settings, folder, show)
    footage, sound = Footage(video, production.rig.camera.size), read_audio(audio) if audio else None
    with _progress(shown=True) as progress:
        frames = progress.track(footage, footage.frames or None, description="Rendering")
        count, lit = offline.render(
            production, footage, frames, sound=sound, face=face, poses=poses, cues=cues, out=out
        )
    print(f"The mask was followed in {lit} of {count} frames")


def _progress(shown: bool) -> "Progress":
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    return Progress(console=console, transient=True, disable=not (shown and console.is_terminal))


def _stop_on_signals() -> Callable[[], bool]:
    asked = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: asked.set())
    return asked.is_set


def _say_ready(addresses: list[str]) -> None:
    print("  ".join(["ready", *addresses]), flush=True)


def _say_alignment(theatre: "Theatre | None") -> None:
    if theatre and theatre.predicted.count:
        predicted, unpredicted = theatre.predicted.rms_mm, theatre.unpredicted.rms_mm
        print(f"Alignment error (RMS): {predicted:.2f} mm with prediction, {unpredicted:.2f} mm without prediction")
    elif theatre:
        print("The mask was never found, so there is no alignment error to give")

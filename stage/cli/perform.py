"""`demo`, `run` and `render`."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stage.cli.collector import collector_paused
from stage.cli.device_files import files_for_devices, unnamed_file
from stage.cli.options import Changes, Config, Cues, Poses, Seconds, ShowFile, open_production
from stage.cli.outputs import check_outputs
from stage.cli.terminal import progress_bar, say_ready, stop_on_signals
from stage.errors import UserError

if TYPE_CHECKING:
    from stage.engine import Production
    from stage.simulator.simulated_stage import SimulatedStage

app = typer.Typer()
DEMO_VIDEO = Path("demo.mp4")
DEMO_TAIL_S = 1.5


@app.command()
def demo(
    name: Annotated[str, typer.Argument(metavar="[solo|duet]", help="A scene for one mask, or for two.")] = "solo",
    seconds: Seconds = None,
    out: Annotated[Path | None, typer.Option(metavar="VIDEO", help="Write a video, and open no window.")] = None,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Play an example show on the simulated stage: in a window, or into a video where there is no screen."""
    from stage.app.loading import load_production
    from stage.app.run import LiveShow, RunOptions
    from stage.cli.demo import demo_scene, describe_gear
    from stage.cues.cuelist import running_time
    from stage.projection import context
    from stage.runtime.observers import EachFrame

    scene = demo_scene(name, config, changes or ())
    settings = scene.settings
    video = out or (None if context.has_screen() else DEMO_VIDEO)
    check_outputs({"--out": video}, [settings.camera.video, settings.puppet.video])
    production, _ = load_production(settings, scene.folder, scene.show, simulated=True)
    seconds = seconds or running_time(production.programme.show.cues) + DEMO_TAIL_S
    context.start(headless=video is not None)
    stop = stop_on_signals()
    options = RunOptions(simulate=True, headless=bool(video), go=True, video=video, blocking=scene.blocking)
    with LiveShow(production, None, options) as show:
        progress = progress_bar(shown=bool(video))
        task = progress.add_task("Filming", total=seconds)
        show.open([EachFrame(lambda status, _: progress.update(task, completed=status.first.picture.t))])
        say_ready(show.addresses)
        with progress:
            show.run(seconds, stop)
    if video:
        print(f"Wrote {video}")
    assert show.simulated_stage
    print(describe_gear(production, show.simulated_stage.distance_mm))
    _say_alignment(show.simulated_stage)


@app.command()
def run(
    show: ShowFile = None,
    simulate: Annotated[bool, typer.Option("--simulate", help="Perform on the simulated stage.")] = False,
    headless: Annotated[bool, typer.Option("--headless", help="Draw, but open no window.")] = False,
    go: Annotated[bool, typer.Option("--go", help="Give the first GO at once.")] = False,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from where the last run stopped.")] = False,
    seconds: Seconds = None,
    record: Annotated[Path | None, typer.Option(metavar="TAKE", help="Record a take into this new folder.")] = None,
    along: Annotated[Path | None, typer.Option(metavar="TAKE", help="Move to a take's voice and cues.")] = None,
    poses: Poses = None,
    cues: Cues = None,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Perform. Ctrl+Q in the window, or Ctrl+C here, ends the show."""
    check_outputs({"--poses": poses, "--cues": cues}, [show], take=record)
    with ExitStack() as stack:
        with collector_paused():
            from stage.app.run import RunOptions
            from stage.app.starting import RunRequest, started_show

            stop = stop_on_signals()
            options = RunOptions(
                simulate=simulate, headless=headless, go=go, poses=poses, cues=cues, record=record, resuming=resume
            )
            request = RunRequest(options=options, config=config, changes=changes or (), show=show, along=along)
            performance = stack.enter_context(started_show(request))
        say_ready(performance.addresses)
        frames, elapsed = performance.run(seconds, stop)
    print(f"Drew {frames} frames in {elapsed:.1f} s: {frames / max(elapsed, 1e-3):.1f} fps")
    _say_alignment(performance.simulated_stage)


@app.command()
def render(
    videos: Annotated[list[str], typer.Option("--video", metavar="[NAME=]FILE", help="Each camera's footage.")],
    audio: Annotated[Path | None, typer.Option(metavar="FILE", help="The voice, from the first frame.")] = None,
    show: ShowFile = None,
    face: Annotated[str | None, typer.Option(metavar="NAME", help="The face that every mask starts with.")] = None,
    poses: Poses = None,
    cues: Cues = None,
    outs: Annotated[
        list[str] | None,
        typer.Option("--out", metavar="[NAME=]VIDEO", help="Each projector's frames; .mkv is lossless."),
    ] = None,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Run the engine over files, as fast as it can."""
    from stage.app import render
    from stage.app.loading import load_production
    from stage.devices.video.footage import Footage
    from stage.formats.sound import read_audio

    check_outputs({"--poses": poses, "--cues": cues, "--out": unnamed_file(outs)}, [unnamed_file(videos), audio, show])
    settings, folder = open_production(config, changes)
    production, _ = load_production(settings, folder, show)
    films = _camera_files(videos, production)
    projectors = [projector.name for projector in production.rig.projectors]
    lights = files_for_devices("--out", outs or [], "projector", projectors)
    named = {"--out" if len(lights) == 1 else f"--out {projectors[index]}": path for index, path in lights.items()}
    check_outputs({"--poses": poses, "--cues": cues, **named}, [*films.values(), audio, show])
    footage = {camera: Footage(path, production.rig.cameras[camera].lens.size) for camera, path in films.items()}
    first = footage.pop(0)
    sound = read_audio(audio) if audio else None
    with progress_bar(shown=True) as progress:
        frames = progress.track(first.timed(), first.frames or None, description="Rendering")
        done = render.render(
            production,
            first,
            frames,
            other_footage=footage,
            sound=sound,
            face=face,
            poses=poses,
            cues=cues,
            outs=lights,
        )
    for name, lit in zip(production.mask_names, done.lit, strict=True):
        print(f"{name if len(done.lit) > 1 else 'The mask'} was followed in {lit} of {done.frames} frames")
    for camera, each in enumerate(production.rig.cameras):
        if camera not in films:
            print(f"The camera {each.name} was left out, as no --video names it")
    for film in (first, *footage.values()):
        for remark in film.remarks.values():
            print(f"{film.path}: {remark}")
    for warning in done.warnings:
        print(f"Warning: {warning}")


def _camera_files(videos: list[str], production: "Production") -> dict[int, Path]:
    names = [camera.name for camera in production.rig.cameras]
    files = files_for_devices("--video", videos, "camera", names)
    if 0 not in files:
        raise UserError(f"the first camera's frames set the render's clock; add --video {names[0]}=FILE")
    return files


def _say_alignment(stage: "SimulatedStage | None") -> None:
    actors = stage.actors if stage else []
    for actor in actors:
        name = actor.name if len(actors) > 1 else ""
        if not actor.predicted.count:
            print(f"{name or 'The mask'} was never lit, so there is no alignment error to give")
            continue
        errors = (
            f"{actor.predicted.rms_mm:.2f} mm with prediction, {actor.unpredicted.rms_mm:.2f} mm without prediction"
        )
        print(f"Alignment error{name and ' of ' + name} (RMS): {errors}")

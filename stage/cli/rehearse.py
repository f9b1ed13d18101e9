"""`replay`, `report` and `script`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from stage.cli.device_files import files_for_devices, unnamed_file
from stage.cli.options import Changes, Config, Cues, Poses, Seconds, open_production
from stage.cli.outputs import check_outputs
from stage.cli.terminal import progress_bar, say_ready, stop_on_signals
from stage.errors import UserError

app = typer.Typer()
TakeFolder = Annotated[Path, typer.Argument(metavar="TAKE", help="The take's folder.")]


@app.command()
def replay(
    folder: TakeFolder,
    headless: Annotated[bool, typer.Option("--headless", help="Write what is asked for, and open no window.")] = False,
    projector: Annotated[
        bool, typer.Option("--projector", help="The projectors' frames, not the audience's view.")
    ] = False,
    console: Annotated[bool, typer.Option("--console", help="With --headless: stay, for the console.")] = False,
    show: Annotated[Path | None, typer.Option(metavar="FILE", help="Try another show.")] = None,
    face: Annotated[str | None, typer.Option(metavar="NAME", help="Try one face throughout.")] = None,
    latency: Annotated[float | None, typer.Option(metavar="MS", min=0, max=500, help="Try another latency.")] = None,
    calibration: Annotated[Path | None, typer.Option(metavar="DIR", help="Try its mask and rig files.")] = None,
    mute: Annotated[bool, typer.Option("--mute-cues", help="Practise firing the cues yourself.")] = False,
    seconds: Seconds = None,
    poses: Poses = None,
    cues: Cues = None,
    outs: Annotated[
        list[str] | None,
        typer.Option("--out", metavar="[NAME=]VIDEO", help="Export a video with sound; NAME is a projector's."),
    ] = None,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Play a take again. It needs no camera or microphone."""
    from stage.app.replay import Replay
    from stage.app.take_loading import TakeChanges, open_player
    from stage.projection import context
    from stage.takes.tables import CueTable, PoseTable
    from stage.takes.take import Take

    if latency is not None and math.isnan(latency):
        raise UserError("--latency must be a number of milliseconds")
    check_outputs({"--poses": poses, "--cues": cues, "--out": unnamed_file(outs)}, [show])
    settings, own_folder = open_production(config, changes)
    stays = console or not (headless or outs)
    if stays and outs:
        raise UserError("--out exports the whole take and ends; leave out --console")
    if stays or outs:
        context.start(headless or bool(outs))
    with Take(folder) as take:
        player = open_player(
            take, settings, own_folder, TakeChanges(tuple(changes or ()), show, face, latency, calibration)
        )
        player.muted = mute
        production = player.engine.production
        names = [each.name for each in production.rig.projectors]
        videos = files_for_devices("--out", outs or [], "projector", names)
        named = {"--out" if len(videos) == 1 else f"--out {names[index]}": path for index, path in videos.items()}
        check_outputs({"--poses": poses, "--cues": cues, **named}, [show])
        projector = projector or any(path not in map(Path, outs or []) for path in videos.values())
        if poses:
            pose_table = PoseTable(poses, production.rig.latency_ms, masks=production.mask_names)
            with pose_table, progress_bar(shown=True) as bar:
                frames = player.pose_history.frames(production)
                for frame in bar.track(frames, take.camera.count, description="Tracking"):
                    pose_table.add_frame(frame)
        if cues:
            with CueTable(cues) as cue_table:
                for happening in () if mute else player.read_through():
                    cue_table.add(happening)
        if stays or outs:
            with Replay(player, projector, headless or bool(outs)) as replaying, progress_bar(shown=bool(outs)) as bar:
                if videos:
                    length = min(seconds or take.seconds, take.seconds)
                    task = bar.add_task("Exporting", total=length)
                    replaying.export(videos, length, lambda done: bar.update(task, completed=done))
                else:
                    stop = stop_on_signals()
                    replaying.open()
                    say_ready(replaying.addresses)
                    replaying.run(seconds, stop)
        wrote = f"; wrote {', '.join(map(str, videos.values()))}" if videos else ""
        print(f"{folder}: {take.seconds:.1f} s, {take.camera.count} camera frames{wrote}")


@app.command()
def report(
    folder: TakeFolder,
    out: Annotated[
        Path | None, typer.Option(metavar="HTML", help="The page to write.", show_default="report.html in the take")
    ] = None,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Write one page on how a take went, and on what to fix."""
    from stage.app.take_loading import TakeChanges, open_player
    from stage.formats.files import write_atomically
    from stage.takes.report import report_page
    from stage.takes.take import Take

    if out and out.suffix.lower() not in (".html", ".htm"):
        raise UserError(f"--out {out}: the name must end in .html")
    with Take(folder) as take:
        out = out or take.folder / "report.html"
        write_atomically(out, report_page(open_player(take, *open_production(config, changes), TakeChanges())))
    print(f"Wrote {out}")


@app.command()
def script(
    folder: TakeFolder,
    out: Annotated[Path, typer.Option(metavar="YAML", help="The new show.")],
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Turn a take into a show of timed cues."""
    from stage.app.take_loading import TakeChanges, open_player
    from stage.formats.document import FORMAT, NAMED_DEVICES_FORMAT, write_yaml
    from stage.takes.script import script as timed_cues
    from stage.takes.take import Take

    if out.exists() or out.suffix.lower() not in (".yaml", ".yml"):
        raise UserError(f"--out {out}: name a .yaml file that does not exist yet")
    with Take(folder) as take:
        player = open_player(take, *open_production(config, changes), TakeChanges())
        cues = timed_cues(take, player.engine, player.read_through(), out.parent)
        stated = NAMED_DEVICES_FORMAT if take.manifest.masks else FORMAT
        fields = {"format": stated, "title": take.folder.resolve().name, "cues": cues}
        write_yaml(out, fields, "One GO starts the clock, which runs the rest.")
    print(f"Wrote {len(cues)} cues to {out}")

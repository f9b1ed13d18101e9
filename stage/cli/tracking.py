"""`learn-stage` and `bench`."""

from pathlib import Path
from typing import Annotated

import typer

from stage.cli.options import CameraName, Changes, Config, chosen_camera, open_production
from stage.errors import UserError

app = typer.Typer()

UNCALIBRATED_SIZE = (640, 480)


@app.command("learn-stage")
def learn_stage(
    video: Annotated[Path | None, typer.Option(metavar="FILE", help="Footage to use in place of the camera.")] = None,
    seconds: Annotated[float, typer.Option(min=0.1, max=600, help="How many seconds to watch the stage for.")] = 3,
    camera: CameraName = None,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Learn the lamps and glints of the empty stage, for tracking to ignore. Switch the mask off first."""

    from stage.devices.video.opening import open_camera
    from stage.devices.video.source import NoPicturesError
    from stage.production.calibration.rig import read_rig
    from stage.production.calibration.stray_lights import write_stray_lights
    from stage.tracking import learn_stray_lights

    if not seconds > 0:
        raise UserError("--seconds should be a number, such as 3")
    settings, _ = open_production(config, changes)
    name = chosen_camera(settings, camera)
    settings = settings.for_camera(name)
    source = settings.camera.model_copy(update={"video": video or settings.camera.video})
    size = UNCALIBRATED_SIZE
    if settings.rig.exists() and not source.video:
        size = next((each.lens.size for each in read_rig(settings.rig).cameras if name in ("", each.name)), size)
    try:
        stray = learn_stray_lights(open_camera(source, size, any_video_size=True).pictures(seconds), settings.tracking)
    except NoPicturesError as error:
        raise UserError(f"nothing was learned: {error}") from None
    write_stray_lights(settings.tracking.stray_lights, stray)
    print(f"Stray lights learned: {len(stray.discs)}. They are in {settings.tracking.stray_lights}.")


@app.command()
def bench(
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Time tracking and drawing on this computer. It uses its own mask and rig, so that runs can be compared."""
    import json

    from rich.console import Console

    from stage.bench import drawing, report, tracking

    open_production(config, changes)
    timings = tracking.measure() | drawing.measure()
    if as_json:
        print(json.dumps(report.figures(timings), indent=2))
    else:
        Console().print(report.table(timings))

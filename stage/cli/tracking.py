"""`learn-stage` and `bench`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stage.cli.options import Changes, Config, open_production
from stage.errors import UserError

if TYPE_CHECKING:
    from stage.geometry import Image
    from stage.production.settings import Settings

app = typer.Typer()

FIRST_PICTURE_S = 5.0
UNCALIBRATED_SIZE = (640, 480)


@app.command("learn-stage")
def learn_stage(
    video: Annotated[Path | None, typer.Option(metavar="FILE", help="Footage to use in place of the camera.")] = None,
    seconds: Annotated[float, typer.Option(min=0.1, max=600, help="How many seconds to watch the stage for.")] = 3,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Learn the lamps and glints of the empty stage, for tracking to ignore. Switch the mask off first."""
    from itertools import takewhile

    from stage.devices.video.footage import Footage
    from stage.production.calibration.stray_lights import write_stray_lights
    from stage.tracking import learn_stray_lights

    if not seconds > 0:
        raise UserError("--seconds should be a number, such as 3")
    settings, _ = open_production(config, changes)
    video = video or settings.camera.video
    if video:
        frames = takewhile(lambda frame: frame.t < seconds, Footage(video).timed())
        pictures: Iterator[Image] = (frame.picture for frame in frames)
    else:
        pictures = _watch(settings, seconds)
    stray = learn_stray_lights(pictures, settings.tracking)
    write_stray_lights(settings.tracking.stray_lights, stray)
    print(f"Stray lights learned: {len(stray.discs)}. They are in {settings.tracking.stray_lights}.")


def _watch(settings: "Settings", seconds: float) -> Iterator["Image"]:
    import queue
    from contextlib import suppress

    from stage.devices.video.camera import Camera
    from stage.production.calibration.rig import read_rig

    waiting: queue.Queue[tuple[float, Image]] = queue.Queue(maxsize=4)

    def deliver(t: float, picture: "Image") -> None:
        with suppress(queue.Full):
            waiting.put_nowait((t, picture))

    size = read_rig(settings.rig).camera.size if settings.rig.exists() else UNCALIBRATED_SIZE
    with Camera(settings.camera, size, deliver) as camera:
        try:
            start, picture = waiting.get(timeout=FIRST_PICTURE_S)
            t = start
            while t - start < seconds:
                yield picture
                t, picture = waiting.get(timeout=FIRST_PICTURE_S)
        except queue.Empty:
            raise UserError(f"nothing was learned: {camera.health.message}") from None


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

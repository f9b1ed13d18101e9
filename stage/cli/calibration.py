"""`calibrate`."""

import json
import re
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stage.cli.options import Changes, Config, check_within, open_production
from stage.cli.terminal import progress_bar, say_ready, stop_on_signals
from stage.errors import UserError

if TYPE_CHECKING:
    from stage.calibration.wizard.ensemble.subject import Kind, Subject

app = typer.Typer()


class StepName(StrEnum):
    devices = "devices"
    layout = "layout"
    mask = "mask"
    place = "place"
    automatic = "automatic"
    projector = "projector"
    latency = "latency"
    check = "check"
    voice = "voice"


def _size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{2,4})\s*[x\u00d7]\s*(\d{2,4})", text.strip(), re.I | re.ASCII)
    if not match or not all(16 <= int(side) <= 8192 for side in match.groups()):
        raise UserError(f"--projector {text}: write the projector's size in pixels, such as 1280x720")
    return int(match[1]), int(match[2])


def _subject(
    names: "dict[Kind, str | None]", add: bool, with_names: list[str] | None, mask_file: Path | None
) -> "Subject | None":
    from stage.calibration.wizard.ensemble.subject import Subject

    given = [(kind, name) for kind, name in names.items() if name is not None]
    if len(given) > 1:
        raise UserError("measure one mask, camera or projector at a time; name the others with --with NAME")
    if mask_file and names["mask"] is None:
        raise UserError("--from gives a new mask's measurements, and goes with --mask NAME")
    if not given and (add or with_names):
        raise UserError("--add and --with go with one of --mask NAME, --camera NAME and --projector NAME")
    return Subject(*given[0], add, tuple(with_names or ()), mask_file) if given else None


@app.command()
def calibrate(
    step: Annotated[StepName | None, typer.Option(help="Open the wizard at this step.")] = None,
    automatic: Annotated[bool, typer.Option("--automatic", help="Let the rig measure itself.")] = False,
    touch_up: Annotated[bool, typer.Option("--touch-up", help="Find a bumped projector or camera again.")] = False,
    simulate: Annotated[bool, typer.Option("--simulate", help="Practise on a simulated stage.")] = False,
    home_made: Annotated[bool, typer.Option("--home-made", help="With --simulate: an unknown mask.")] = False,
    headless: Annotated[bool, typer.Option("--headless", help="Open no window; the page is still served.")] = False,
    speed: Annotated[float, typer.Option(metavar="N", help="How fast the simulated performer moves.")] = 1,
    video: Annotated[Path | None, typer.Option(metavar="FILE", help="Solve from this footage, with no wizard.")] = None,
    marks: Annotated[Path | None, typer.Option(metavar="CSV", help="With --video: frame,anchor,u,v.")] = None,
    mask: Annotated[str | None, typer.Option(metavar="NAME", help="Measure only this mask.")] = None,
    camera: Annotated[str | None, typer.Option(metavar="NAME", help="Measure only this camera.")] = None,
    projector: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME|WxH", help="Measure only this projector; or its size in pixels. Both may be given."),
    ] = None,
    add: Annotated[bool, typer.Option("--add", help="That mask, camera or projector is a new one.")] = False,
    with_names: Annotated[
        list[str] | None,
        typer.Option("--with", metavar="NAME", help="Measure it with this mask, camera or projector, not the first."),
    ] = None,
    mask_file: Annotated[
        Path | None, typer.Option("--from", metavar="FILE", help="With --add --mask: the mask's measurements.")
    ] = None,
    latency: Annotated[float | None, typer.Option(metavar="MS", help="With --video: the delay to record.")] = None,
    force: Annotated[bool, typer.Option("--force", help="With --video: replace even a better calibration.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="With --simulate --automatic: print the result.")] = False,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Measure the mask, the camera and the projector, led by a page in the browser."""
    from stage.production.settings import CONFIG_NAME

    check_within("--latency", latency, 0, 500)
    check_within("--speed", speed, 0.1, 100)
    size = None
    projector_name = None
    for text in projector or ():
        if text[:1].isalpha() and not video:  # a name starts with a letter
            projector_name = text
        elif text:
            size = _size(text)
    subject = _subject({"mask": mask, "camera": camera, "projector": projector_name}, add, with_names, mask_file)
    settings = open_production(config, changes)[0]
    config = config or Path(CONFIG_NAME)
    if not (simulate or config.exists() or settings.mask.exists()):
        raise UserError("there is no production here; make one with `hypermask init DIR`, or practise with --simulate")
    if home_made and not simulate:
        raise UserError("--home-made goes with --simulate; to find the LEDs of your own mask, use --step layout")
    if simulate and mask_file:
        raise UserError("--from does not go with --simulate, which makes up its own masks")
    if touch_up and mask:
        raise UserError("--touch-up is for a projector or a camera that was bumped, and does not go with --mask")
    if home_made and subject and subject.kind != "mask":
        raise UserError("--home-made is for a mask, and does not go with --camera or --projector NAME")
    unattended = simulate and automatic and (headless or as_json)
    if as_json and not unattended:
        raise UserError("--json goes with --simulate --automatic, which then runs to the end by itself")
    if unattended and home_made:
        raise UserError("--home-made needs somebody at the page; leave out --automatic")
    if step and automatic:
        raise UserError("--automatic and --step each say where to start; give one of them")
    if video or marks or latency is not None or force:
        if not (video and marks and size):
            raise UserError("to solve from files, give all of --video, --marks and --projector")
        if simulate or automatic or touch_up or step:
            raise UserError(
                "--simulate, --automatic, --touch-up and --step are for the wizard, and do not go with --video"
            )
        if subject:
            raise UserError("--video measures the first mask, camera and projector; add others with the wizard")
        from stage.calibration.wizard.offline import calibrate_from_files
        from stage.devices.video.footage import Footage

        footage = Footage(video)
        with progress_bar(shown=True) as progress:
            pictures = progress.track(footage.timed(), footage.frames or None, description="Finding the LEDs")
            report = calibrate_from_files(
                settings, config, footage, pictures, table=marks, size=size, latency_ms=latency, force=force
            )
            for line in report:
                print(line)
        return

    from stage.calibration.wizard.launch import WizardOptions, run_wizard
    from stage.projection import context

    headless = headless or (simulate and not context.has_screen())
    context.start(headless)

    def ready(url: str) -> None:
        say_ready([f"console {url}"])
        print("Open that address in a browser. Ctrl+C stops here; the next run goes on from the same step.", flush=True)

    options = WizardOptions(
        simulate=simulate,
        home_made=home_made,
        headless=headless,
        speed=speed,
        step=step.value if step else None,
        touch_up=touch_up,
        automatic=automatic,
        projector_size=size,
        subject=subject,
    )
    if unattended:
        from stage.calibration.wizard.unattended import run_unattended

        found = run_unattended(settings, config, options, stop_on_signals())
        print(json.dumps(found) if as_json else "\n".join(f"{name}: {value}" for name, value in found.items()))
        return
    print(run_wizard(settings, config, options, ready, stop_on_signals()))

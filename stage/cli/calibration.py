"""`calibrate`, and `mask check`, `align` and `export`."""

import re
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stage.cli.options import Changes, Config, open_production
from stage.cli.terminal import progress_bar, say_ready, stop_on_signals
from stage.errors import UserError

if TYPE_CHECKING:
    from stage.production.calibration.mask import Mask

app = typer.Typer()
mask = typer.Typer(help="Design and print the mask, and align its scan.", no_args_is_help=True)
app.add_typer(mask, name="mask")
MaskFile = Annotated[Path | None, typer.Argument(help="A mask's file.", show_default="the production's")]


class StepName(StrEnum):
    devices = "devices"
    layout = "layout"
    mask = "mask"
    projector = "projector"
    latency = "latency"
    check = "check"
    voice = "voice"


class Units(StrEnum):
    millimetres = "mm"
    centimetres = "cm"
    metres = "m"
    inches = "in"


def _size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{2,4})\s*[x\u00d7]\s*(\d{2,4})", text.strip(), re.I | re.ASCII)
    if not match or not all(16 <= int(side) <= 8192 for side in match.groups()):
        raise UserError(f"--projector {text}: write the projector's size in pixels, such as 1280x720")
    return int(match[1]), int(match[2])


def _within(option: str, value: float | None, least: float, most: float) -> None:
    if value is not None and not least <= value <= most:
        raise UserError(f"{option} must be a number from {least:g} to {most:g}")


@app.command()
def calibrate(
    step: Annotated[StepName | None, typer.Option(help="Open the wizard at this step.")] = None,
    touch_up: Annotated[bool, typer.Option("--touch-up", help="Find a bumped projector again.")] = False,
    simulate: Annotated[bool, typer.Option("--simulate", help="Practise on a simulated stage.")] = False,
    home_made: Annotated[bool, typer.Option("--home-made", help="With --simulate: an unknown mask.")] = False,
    headless: Annotated[bool, typer.Option("--headless", help="Open no window; the page is still served.")] = False,
    speed: Annotated[float, typer.Option(metavar="N", help="How fast the simulated performer moves.")] = 1,
    video: Annotated[Path | None, typer.Option(metavar="FILE", help="Solve from this footage, with no wizard.")] = None,
    marks: Annotated[Path | None, typer.Option(metavar="CSV", help="With --video: frame,anchor,u,v.")] = None,
    projector: Annotated[str | None, typer.Option(metavar="WxH", help="The projector's size in pixels.")] = None,
    latency: Annotated[float | None, typer.Option(metavar="MS", help="With --video: the delay to record.")] = None,
    force: Annotated[bool, typer.Option("--force", help="With --video: replace even a better calibration.")] = False,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Measure the mask, the camera and the projector, led by a page in the browser."""
    from stage.production.settings import CONFIG_NAME

    _within("--latency", latency, 0, 500)
    _within("--speed", speed, 0.1, 100)
    size = _size(projector) if projector else None
    settings = open_production(config, changes)[0]
    config = config or Path(CONFIG_NAME)
    if not (simulate or config.exists() or settings.mask.exists()):
        raise UserError("there is no production here; make one with `hypermask init DIR`, or practise with --simulate")
    if home_made and not simulate:
        raise UserError("--home-made goes with --simulate; to find the LEDs of your own mask, use --step layout")
    if video or marks or latency is not None or force:
        if not (video and marks and size):
            raise UserError("to solve from files, give all of --video, --marks and --projector")
        if simulate or touch_up or step:
            raise UserError("--simulate, --touch-up and --step are for the wizard, and do not go with --video")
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
        projector_size=size,
    )
    print(run_wizard(settings, config, options, ready, stop_on_signals()))


def _read_mask(file: Path | None, config: Path | None, changes: list[str] | None) -> tuple["Mask", str]:
    from stage.production.calibration.mask import read_mask
    from stage.production.template import template_folder

    settings, folder = open_production(config, changes)
    if file is None and not (changes or settings.mask.exists() or (config or folder / "config.yaml").exists()):
        return read_mask(template_folder() / "calibration/mask.yaml"), "The built-in mask"
    return read_mask(file or settings.mask), str(file or settings.mask)


@mask.command()
def check(file: MaskFile = None, config: Config = None, changes: Changes = None) -> None:
    """Rate a layout of LEDs, and the place of the mask's scan. The exit status is 1 if either should be redone."""
    from stage.calibration.scan.review import review_scan
    from stage.calibration.solvers.layout import Rating, rate
    from stage.production.calibration.surface import load_surface

    found, name = _read_mask(file, config, changes)
    ratings = rate(found)
    scan = review_scan(found.surface, found) if found.surface else None
    if scan:
        ratings.append(Rating("Surface", scan.grade, scan.finding, scan.advice))
    if not scan or scan.grade != "redo":
        load_surface(found)
    print(name)
    for rating in ratings:
        print(f"  {rating.name:11}{rating.grade:8}{rating.finding}{f'; {rating.advice}' if rating.advice else ''}")
    if any(rating.grade == "redo" for rating in ratings):
        raise typer.Exit(1)


@mask.command()
def align(
    file: MaskFile = None,
    scan: Annotated[
        Path | None, typer.Option(metavar="MESH", help="OBJ, STL or PLY.", show_default="the mask's surface")
    ] = None,
    units: Annotated[Units | None, typer.Option(help="The scan's units, if you are sure of them.")] = None,
    placing: Annotated[int | None, typer.Option(min=1, metavar="N", help="Which of several that fit equally.")] = None,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Turn, scale and place a copy of a scan onto the mask's anchors and LEDs."""
    from stage.calibration.scan.aligning import align_scan
    from stage.formats.mesh import MESH_SUFFIXES

    if file and not scan and file.suffix.lower() in MESH_SUFFIXES:
        scan = file
        file = None
    mask_file = file or open_production(config, changes)[0].mask
    for line in align_scan(mask_file, scan, units.value if units else None, placing):
        print(line)


@mask.command()
def export(
    file: MaskFile = None,
    out: Annotated[Path, typer.Option(metavar="STL", help="Where to write it.")] = Path("mask.stl"),
    wall: Annotated[float, typer.Option(metavar="MM", help="The shell's thickness.")] = 2,
    led: Annotated[float, typer.Option(metavar="MM", help="The width of an LED's hole.")] = 3.2,
    eye: Annotated[float, typer.Option(metavar="MM", help="The width of an eye hole.")] = 10,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Write the built-in shape, fitted to the mask's anchors and LEDs, as a shell to print."""
    from stage.calibration.solvers.shell import shell
    from stage.formats.files import write_atomically

    _within("--wall", wall, 0.8, 4)
    _within("--led", led, 1, 12)
    _within("--eye", eye, 3, 30)
    found, _ = _read_mask(file, config, changes)
    if out.suffix.lower() != ".stl":
        raise UserError(f"--out {out}: the name must end in .stl")
    if found.surface and out.resolve() == found.surface.resolve():
        raise UserError(f"{out} is the mask's own surface; choose another name with --out")
    mesh = shell(found, wall, led, eye)
    write_atomically(out, mesh.export(file_type="stl"))  # type: ignore[arg-type]
    width, height, depth = mesh.extents
    print(f"Wrote {out}: {width:.0f} x {height:.0f} x {depth:.0f} mm, {mesh.volume / 1000:.0f} ml, watertight")
    if found.surface:
        print("This is the built-in shape: take `surface` out of the mask's file before you use the print.")

"""`mask check`, `align` and `export`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stage.cli.options import Changes, Config, MaskName, check_within, chosen_mask, open_mask, open_production
from stage.errors import UserError

if TYPE_CHECKING:
    from stage.production.calibration.mask import Mask

app = typer.Typer()
commands = typer.Typer(help="Design and print the mask, and align its scan.", no_args_is_help=True)
app.add_typer(commands, name="mask")
MaskFile = Annotated[Path | None, typer.Argument(help="A mask's file.", show_default="the production's")]


class Units(StrEnum):
    millimetres = "mm"
    centimetres = "cm"
    metres = "m"
    inches = "in"


@commands.command()
def check(file: MaskFile = None, mask: MaskName = None, config: Config = None, changes: Changes = None) -> None:
    """Rate each layout of LEDs, and the place of each scan. The exit status is 1 if any should be redone.

    It also warns of masks that can be confused with each other.
    """
    from stage.calibration.solvers.confusion import confusions
    from stage.production.calibration.mask import read_mask

    settings = open_production(config, changes)[0]
    if file or len(settings.masks) < 2:
        if not _print_ratings(*_read_mask(file, mask, config, changes)):
            raise typer.Exit(1)
        return
    names = list(settings.masks) if mask is None else [chosen_mask(settings, mask)]
    paths = {name: settings.for_mask(name).mask for name in settings.masks}
    masks = {name: read_mask(path) for name, path in paths.items() if name in names or path.exists()}
    usable = [_print_ratings(masks[name], f"{name}: {paths[name]}") for name in names]
    warnings = [confusion for confusion in confusions(masks) if set(confusion.names) & set(names)]
    for warning in warnings:
        print(f"Warning: {warning}.")
    if not warnings and len(masks) > 1:
        print(f"{names[0]} shares no pattern of LEDs with another mask." if mask else "No two share a pattern of LEDs.")
    if not all(usable):
        raise typer.Exit(1)


@commands.command()
def align(
    file: MaskFile = None,
    scan: Annotated[
        Path | None, typer.Option(metavar="MESH", help="OBJ, STL or PLY.", show_default="the mask's surface")
    ] = None,
    units: Annotated[Units | None, typer.Option(help="The scan's units, if you are sure of them.")] = None,
    placing: Annotated[int | None, typer.Option(min=1, metavar="N", help="Which of several that fit equally.")] = None,
    mask: MaskName = None,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Turn, scale and place a copy of a scan onto the mask's anchors and LEDs."""
    from stage.calibration.scan.aligning import align_scan
    from stage.formats.mesh import MESH_SUFFIXES

    if file and not scan and file.suffix.lower() in MESH_SUFFIXES:
        scan = file
        file = None
    _check_one_choice(file, mask)
    mask_file = file or open_mask(config, changes, mask)[0].mask
    for line in align_scan(mask_file, scan, units.value if units else None, placing):
        print(line)


@commands.command()
def export(
    file: MaskFile = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="STL", help="Where to write it.", show_default="mask.stl, or mask-variant-N.stl"),
    ] = None,
    variant: Annotated[
        int | None,
        typer.Option(metavar="N", help="A built-in layout, 1 to 4, with its mask's file and its drill template."),
    ] = None,
    template: Annotated[bool, typer.Option("--template", help="Also write a drill template, as SVG.")] = False,
    wall: Annotated[float, typer.Option(metavar="MM", help="The shell's thickness.")] = 2,
    led: Annotated[float, typer.Option(metavar="MM", help="The width of an LED's hole.")] = 3.2,
    eye: Annotated[float, typer.Option(metavar="MM", help="The width of an eye hole.")] = 10,
    mask: MaskName = None,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Write the built-in shape, fitted to the mask's anchors and LEDs, as a shell to print."""
    from stage.calibration.solvers.drill_template import drill_template
    from stage.calibration.solvers.shell import shell
    from stage.formats.files import write_atomically
    from stage.production.calibration.variants import variant_mask, variant_path

    check_within("--wall", wall, 0.8, 4)
    check_within("--led", led, 1, 12)
    check_within("--eye", eye, 3, 30)
    out = out or Path("mask.stl" if variant is None else f"mask-variant-{variant}.stl")
    if out.suffix.lower() != ".stl":
        raise UserError(f"--out {out}: the name must end in .stl")
    beside: dict[Path, str] = {}
    if variant is None:
        found, title = _read_mask(file, mask, config, changes)
    elif file or mask is not None:
        raise UserError("--variant is a built-in layout, so give no mask's file and no --mask with it")
    else:
        found = variant_mask(variant)
        title = f"Variant {variant}"
        text = variant_path(variant).read_text(encoding="utf-8")
        _check_nothing_is_lost(out, text)
        beside[out.with_suffix(".yaml")] = text
    if found.surface and out.resolve() == found.surface.resolve():
        raise UserError(f"{out} is the mask's own surface; choose another name with --out")
    if template or variant:
        beside[out.with_suffix(".svg")] = drill_template(found, title, led, eye)
    mesh = shell(found, wall, led, eye)
    write_atomically(out, mesh.export(file_type="stl"))  # type: ignore[arg-type]
    width, height, depth = mesh.extents
    print(f"Wrote {out}: {width:.0f} x {height:.0f} x {depth:.0f} mm, {mesh.volume / 1000:.0f} ml, watertight")
    for path, content in beside.items():
        write_atomically(path, content)
        use = "the drill template; print it at 100%" if path.suffix == ".svg" else "the mask's file, for config.yaml"
        print(f"Wrote {path}: {use}")
    if found.surface:
        print("This is the built-in shape: take `surface` out of the mask's file before you use the print.")


def _check_one_choice(file: Path | None, name: str | None) -> None:
    if file and name is not None:
        raise UserError(f"{file} and --mask {name} each say which mask; give one of them")


def _check_nothing_is_lost(out: Path, text: str) -> None:
    """A mask's file that differs from the variant's may have been calibrated since."""
    path = out.with_suffix(".yaml")
    if path.exists() and path.read_text(encoding="utf-8", errors="replace") != text:
        raise UserError(f"{path} is already there, and holds something else; choose another name with --out")


def _read_mask(
    file: Path | None, name: str | None, config: Path | None, changes: list[str] | None
) -> tuple["Mask", str]:
    from stage.production.calibration.mask import read_mask
    from stage.production.template import template_folder

    _check_one_choice(file, name)
    settings, folder = open_production(config, changes) if file else open_mask(config, changes, name)
    if file is None and not (changes or settings.mask.exists() or (config or folder / "config.yaml").exists()):
        return read_mask(template_folder() / "calibration/mask.yaml"), "The built-in mask"
    return read_mask(file or settings.mask), str(file or settings.mask)


def _print_ratings(mask: "Mask", title: str) -> bool:
    """Returns whether it can be used."""
    from stage.calibration.scan.review import review_scan
    from stage.calibration.solvers.layout import Rating, rate
    from stage.production.calibration.surface import load_surface

    ratings = rate(mask)
    scan = review_scan(mask.surface, mask) if mask.surface else None
    if scan:
        ratings.append(Rating("Surface", scan.grade, scan.finding, scan.advice))
    if not scan or scan.grade != "redo":
        load_surface(mask)
    print(title)
    for rating in ratings:
        print(f"  {rating.name:11}{rating.grade:8}{rating.finding}{f'; {rating.advice}' if rating.advice else ''}")
    return all(rating.grade != "redo" for rating in ratings)

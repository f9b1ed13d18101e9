"""`mask align`: writes a copy of a scan that lies on the anchors and LEDs, and names it in the mask's file."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import trimesh

from stage.calibration.scan.fit import ScanFit, ScanFitter
from stage.calibration.scan.picture import draw_fits
from stage.calibration.scan.review import MISMATCH, as_stored, faults, fitter_for, gaps_text, grade_of
from stage.errors import UserError
from stage.formats.document import parse_yaml
from stage.formats.files import MOST_TEXT_BYTES, read_bytes, read_text, write_atomically
from stage.formats.pictures import encode_picture
from stage.formats.yaml_editing import value_at, with_scalar
from stage.production.calibration.mask import read_mask
from stage.production.calibration.surface import MILLIMETRES_PER

TIE = 6.0  # in a fit's cost
OTHER_PLACING_MM = 20
MOST_TIED = 3
UNMOVED_MM = 1.0
FARTHEST_MM = 240  # from the nose, in the standard frame: beyond is the table or the shoulders
ALIGNED = "-aligned"


def align_scan(mask_file: Path, scan_file: Path | None, units: str | None, choice: int | None) -> list[str]:
    """Returns what to tell the user. `choice` counts from 1, among placings that fit equally."""
    mask = read_mask(mask_file)
    scan_file = scan_file or mask.surface
    if scan_file is None:
        raise UserError(f"{mask_file} names no surface; give the scan with --scan FILE")
    fitter = fitter_for(scan_file, mask)
    stored = fitter.scored(as_stored(mask).then(fitter.to_standard))
    fits = fitter.best_fits(stored.placing)
    if grade_of(fits[0]) == "redo":
        raise UserError(f"{scan_file} fits in no placing: at best {gaps_text(fits[0])}; {MISMATCH}")
    tied = _tied(fitter, fits)
    stem = mask_file.with_name(scan_file.name).with_suffix("")
    if choice is None and len(tied) > 1:
        picture = _unused(stem, "-placings", ".png")
        write_atomically(picture, encode_picture(draw_fits(fitter, tied), ".png"))
        cure = f"look at {picture}, and choose with --placing 1 to {len(tied)}"
        raise UserError(f"{len(tied)} placings of {scan_file} fit equally well, so nothing was changed; {cure}")
    if (choice or 1) > len(tied):
        raise UserError(f"--placing {choice}: choose a number up to {len(tied)}")
    fit = tied[(choice or 1) - 1]
    fit = fitter.in_units(fit, MILLIMETRES_PER[units]) if units else fitter.in_likely_units(fit)
    if grade_of(fit) == "redo":
        raise UserError(f"{scan_file} does not fit at that size: {gaps_text(fit)}; leave --units out")
    verdict = f"The fit is {grade_of(fit)}: {gaps_text(fit)}."
    named = mask.surface is not None and scan_file.resolve() == mask.surface.resolve()
    if named and not fitter.scan.strays and fitter.apart_mm(stored, fit) < UNMOVED_MM:
        return [f"{scan_file} is in place already, so nothing was changed.", verdict]
    found = f"{scan_file} was {faults(fitter.in_mask_frame(fit), mask)}."
    return [found, verdict, *_save(mask_file, stem, fitter, fit)]


def _tied(fitter: ScanFitter, fits: list[ScanFit]) -> list[ScanFit]:
    tied: list[ScanFit] = []
    for fit in fits:
        close = fit.cost < fits[0].cost + TIE
        if close and all(fitter.apart_mm(fit, other) > OTHER_PLACING_MM for other in tied):
            tied.append(fit)
    return tied[:MOST_TIED]


def _save(mask_file: Path, stem: Path, fitter: ScanFitter, fit: ScanFit) -> Iterator[str]:
    """The mask's file is written last, so that a fault leaves the production as it was."""
    surface = _unused(stem.with_name(stem.name.partition(ALIGNED)[0]), ALIGNED, ".stl", ".png")
    picture = surface.with_suffix(".png")
    backup = _unused(mask_file.with_suffix(""), "-before-align", mask_file.suffix)
    text = with_scalar(read_text(mask_file), mask_file, ("surface",), surface.name)
    if value_at(parse_yaml(text, mask_file).data, ("surface_units",)):
        text = with_scalar(text, mask_file, ("surface_units",), "mm")

    scan = fitter.scan
    near = np.linalg.norm(fit.placing.apply(scan.vertices), axis=1) < FARTHEST_MM
    triangles = scan.triangles[near[scan.triangles].all(1)]
    placing = fitter.in_mask_frame(fit)
    mesh = trimesh.Trimesh(placing.apply(scan.vertices), triangles[:, :: -1 if placing.mirrored else 1], process=False)
    write_atomically(surface, trimesh.exchange.stl.export_stl(mesh))
    write_atomically(picture, encode_picture(draw_fits(fitter, [fit]), ".png"))
    write_atomically(backup, read_bytes(mask_file, MOST_TEXT_BYTES))
    write_atomically(mask_file, text)

    if left_out := scan.strays + len(scan.triangles) - len(triangles):
        yield f"Stray triangles that were left out: {left_out}."
    yield f"Wrote {surface}, and named it in {mask_file}. Look at {picture}."
    yield f"Your scan is untouched. To go back, put {backup.name} in place of {mask_file.name}."


def _unused(stem: Path, ending: str, *suffixes: str) -> Path:
    """A name that is free with each suffix. It is given the first."""
    numbers = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    names = ([Path(f"{stem}{ending}{number}{suffix}") for suffix in suffixes] for number in numbers)
    return next(paths[0] for paths in names if not any(path.exists() for path in paths))

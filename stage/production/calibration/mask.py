"""`calibration/mask.yaml`: where the LEDs and the features are on the physical mask."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from stage.formats.document import Document, read_yaml, write_yaml
from stage.formats.schema import AnyCase, Number, Point, RelativePath, Schema
from stage.geometry import Floats

ANCHORS = ("left_eye", "right_eye", "nose", "mouth")
FEWEST_LEDS, MOST_LEDS = 5, 16
CLOSEST_LEDS_MM = 3
SMALLEST_EYE_DISTANCE_MM = 12
_MISTAKEN_UNITS = {"metres": 0.5, "inches": 4, "centimetres": SMALLEST_EYE_DISTANCE_MM}  # by the eyes' distance
FARTHEST_NUDGE_MM = 20
NUDGE_SIZES = (0.8, 1.25)
_Shift = Annotated[Number, Field(ge=-FARTHEST_NUDGE_MM, le=FARTHEST_NUDGE_MM)]


class Nudge(Schema):
    """Moves the painted face over the mask, and scales it about the middle of the anchors."""

    x: _Shift = 0
    y: _Shift = 0
    size: Annotated[Number, Field(ge=NUDGE_SIZES[0], le=NUDGE_SIZES[1])] = 1


@dataclass(frozen=True, eq=False)
class Mask:
    """Millimetres, with +x to the performer's left, +y up and +z out of the face, from any origin."""

    leds: Floats  # (5 to 16, 3)
    anchors: Floats  # (4, 3), in the order of ANCHORS
    surface: Path | None = None
    surface_units: str = "mm"
    nudge: Nudge = field(default_factory=Nudge)


class _Anchors(Schema):
    left_eye: Point
    right_eye: Point
    nose: Point
    mouth: Point


class _MaskFile(Schema):
    leds: tuple[Point, ...]
    anchors: _Anchors
    surface: RelativePath | None = None
    surface_units: Annotated[Literal["mm", "cm", "m", "in"], AnyCase] = "mm"
    nudge: Nudge = Nudge()


def read_mask(path: Path) -> Mask:
    document = read_yaml(path)
    file = document.check(_MaskFile)
    anchors = np.array([getattr(file.anchors, name) for name in ANCHORS])
    mask = Mask(np.array(file.leds), anchors, file.surface, file.surface_units, file.nudge)
    _check_anchors(document, mask.anchors)
    _check_leds(document, mask.leds)
    return mask


def write_mask(path: Path, mask: Mask, heading: str = "") -> None:
    """`read_mask` gives the same mask back, to the last digit."""
    fields: dict[str, Any] = {
        "leds": mask.leds.tolist(),
        "anchors": dict(zip(ANCHORS, mask.anchors.tolist(), strict=True)),
    }
    if mask.surface:
        fields["surface"] = seen_from(path.parent, mask.surface)
    if mask.surface_units != "mm":
        fields["surface_units"] = mask.surface_units
    if mask.nudge != Nudge():
        fields["nudge"] = mask.nudge.model_dump()
    write_yaml(path, fields, heading)


def seen_from(folder: Path, path: Path) -> str:
    """The path as a file in that folder should write it."""
    target = path.parent.resolve() / path.name
    try:
        return Path(os.path.relpath(target, folder.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return target.as_posix()


def _check_anchors(document: Document, anchors: Floats) -> None:
    left, right, nose, mouth = anchors
    apart = np.linalg.norm(left - right)
    if apart < SMALLEST_EYE_DISTANCE_MM:
        units = next(name for name, under in _MISTAKEN_UNITS.items() if apart < under)
        raise document.error(("anchors",), f"the eyes are {apart:.3g} apart, which looks like {units}; use millimetres")
    if left[0] <= right[0]:
        raise document.error(("anchors",), "left_eye needs the greater x: left and +x are the performer's own left")
    if not min(left[1], right[1]) > nose[1] > mouth[1]:
        raise document.error(("anchors",), "the eyes must be above the nose, and the nose above the mouth: +y is up")


def _check_leds(document: Document, leds: Floats) -> None:
    if not FEWEST_LEDS <= len(leds) <= MOST_LEDS:
        raise document.error(("leds",), f"a mask needs {FEWEST_LEDS} to {MOST_LEDS} LEDs, and this has {len(leds)}")
    for second, led in enumerate(leds):
        for first in np.flatnonzero(np.linalg.norm(leds[:second] - led, axis=1) < CLOSEST_LEDS_MM):
            close = (
                f"LEDs {first + 1} and {second + 1} are under {CLOSEST_LEDS_MM} mm apart; check both, in millimetres"
            )
            raise document.error(("leds", second), close)
    if np.linalg.svd(leds - leds.mean(0), compute_uv=False)[1] < CLOSEST_LEDS_MM:
        raise document.error(("leds",), "the LEDs lie on one line, so a turn about it cannot be seen; spread them out")

"""The built-in layouts, which a tracker can tell apart. `tools/find_variants.py` found them."""

from pathlib import Path

from stage.errors import UserError
from stage.production.calibration.mask import Mask, read_mask
from stage.vocabulary import MOST_MASKS

VARIANTS = range(1, MOST_MASKS + 1)


def variant_path(number: int) -> Path:
    if number not in VARIANTS:
        raise UserError(f"there is no variant {number}; choose one from {VARIANTS[0]} to {VARIANTS[-1]}")
    return Path(__file__).with_name("data") / f"variant_{number}.yaml"


def variant_mask(number: int) -> Mask:
    """Variant 1 is the mask that a new production starts with. All have the same anchors."""
    return read_mask(variant_path(number))

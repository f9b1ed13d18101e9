"""How the camera's filter moves the picture, from the LEDs of a mask that lies still while the filter is put back."""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from stage.calibration.solvers.height_map import rays_of
from stage.calibration.solvers.mask_views import FEWEST_LEDS
from stage.errors import UserError
from stage.geometry import Floats, Lens, unit

WORST_MISFIT_MM, WORST_MISFIT_PX = 0.35, 0.12  # either will do
LARGEST_SPREAD = 0.01
LARGEST_RADIANS = 0.02  # a wedge of two degrees
MOVED = "the mask or the camera moved while the filter was put back"


@dataclass(frozen=True, eq=False)
class FilterShift:
    """From a picture without the filter to one with it."""

    turn: Floats = field(default_factory=lambda: np.eye(3))  # a filter whose faces are not parallel turns every ray
    # The LEDs also seem a little farther apart or closer, mostly because the room's light on the mask pulls at their
    # spots. A thousandth would put the mask 1.5 mm too near or far.
    spread: float = 0.0
    shift_px: float = 0.0

    def rays(self, camera: Lens, pixels: Floats) -> Floats:
        turned = rays_of(camera, pixels) @ self.turn.T
        return np.asarray(turned / turned[:, 2:])

    def leds(self, camera: Lens, pixels: Floats) -> Floats:
        """For the spots (pictures, LEDs, 2), of which some are NaN."""
        seen = np.isfinite(pixels[..., 0])
        moved = pixels.copy()
        moved[seen] = camera.pixels(self.rays(camera, pixels[seen]))
        return np.asarray(moved + self.spread * (moved - np.nanmean(moved, axis=1, keepdims=True)))


def solve_filter_shift(camera: Lens, without: Floats, with_filter: Floats, distance_mm: float) -> FilterShift:
    """From the LEDs' pixels (LEDs, 2) before and after. A mask that has turned or come nearer is refused."""
    seen = np.isfinite(without[:, 0] + with_filter[:, 0])
    if seen.sum() < FEWEST_LEDS:
        raise UserError("too few LEDs were seen both with the filter and without it")
    before, after = (unit(rays_of(camera, pixels[seen]).mean(0)) for pixels in (without, with_filter))
    turn = Rotation.from_rotvec(np.cross(before, after))
    turned = FilterShift(turn.as_matrix()).leds(camera, without[None, seen])[0]
    arms = turned - turned.mean(0)
    misses = with_filter[seen] - with_filter[seen].mean(0) - arms
    spread = float((misses * arms).sum() / (arms**2).sum())
    misfit_px = np.sqrt(np.square(misses - spread * arms).sum(1).mean())
    allowed_px = max(WORST_MISFIT_MM * camera.matrix[0, 0] / distance_mm, WORST_MISFIT_PX)
    if misfit_px > allowed_px or abs(spread) > LARGEST_SPREAD or turn.magnitude() > LARGEST_RADIANS:
        raise UserError(MOVED)
    return FilterShift(turn.as_matrix(), spread, float(turn.magnitude() * camera.matrix[0, 0]))

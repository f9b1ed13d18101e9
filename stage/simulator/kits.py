"""Named kits of a camera and a projector, from `kits.yaml`, and the rig that each makes."""

import math
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from stage.errors import UserError, suggest
from stage.formats.document import read_yaml
from stage.formats.schema import Number, Schema, Size, plain_key
from stage.geometry import Floats, Lens, Pose, unit
from stage.production.calibration.rig import Rig
from stage.runtime.latency import total_latency_ms

KITS_FILE = Path(__file__).with_name("kits.yaml")
IDEAL, USUAL, BEST = "ideal", "webcam", "global-shutter"
PROJECTOR_AT_MM = (110.0, 190.0, 0.0)  # beside and below the camera
LENS_SHIFT = 0.32  # of the picture's height: a projector throws upwards


class KitCamera(Schema):
    size: Size
    view_degrees: Number
    fps: Number
    readout_ms: Number
    delay_ms: Number
    jitter_ms: Number
    barrel: Number
    blur_px: Number
    halo: Number
    noise: Number
    jpeg_quality: int | None = None

    def lens(self) -> Lens:
        focal = self.size[0] / 2 / math.tan(math.radians(self.view_degrees) / 2)
        distortion = np.array([self.barrel, 0, 0, 0, 0], float)
        return Lens(self.size, _matrix(self.size, focal), distortion, scan_ms=self.readout_ms)


class KitProjector(Schema):
    size: Size
    throw_ratio: Number
    lag_ms: Number
    scanout_ms: Number

    def lens(self, distance_mm: float) -> Lens:
        """With the middle of its picture on the camera's axis at that distance."""
        focal = self.throw_ratio * self.size[0]
        shift_px = LENS_SHIFT * self.size[1]
        place = looking_at(PROJECTOR_AT_MM, (0, shift_px / focal * distance_mm, distance_mm))
        return Lens(self.size, _matrix(self.size, focal, shift_px), camera_to_lens=place, scan_ms=self.scanout_ms)


class Kit(Schema):
    name: str = ""
    about: str
    camera: KitCamera
    projector: KitProjector

    @property
    def latency_ms(self) -> float:
        return total_latency_ms(self.camera.delay_ms, self.projector.lag_ms)

    def rig(self, distance_mm: float) -> Rig:
        return Rig(self.camera.lens(), self.projector.lens(distance_mm), self.latency_ms)

    def with_camera(self, **changes: Any) -> "Kit":
        return self.model_copy(update={"camera": KitCamera(**self.camera.model_dump() | changes)})

    def with_projector(self, **changes: Any) -> "Kit":
        return self.model_copy(update={"projector": KitProjector(**self.projector.model_dump() | changes)})


class _KitsFile(Schema):
    kits: dict[str, Kit]


@cache
def all_kits() -> dict[str, Kit]:
    kits = read_yaml(KITS_FILE).check(_KitsFile).kits
    return {name: kit.model_copy(update={"name": name}) for name, kit in kits.items()}


def find_kit(name: str) -> Kit:
    for kit in all_kits().values():
        if plain_key(kit.name) == plain_key(name):
            return kit
    raise UserError(f"there is no kit named {name}; {suggest(name, all_kits())}")


def looking_at(eye: np.typing.ArrayLike, target: np.typing.ArrayLike) -> Pose:
    """From the camera's frame to that of an upright lens at `eye`."""
    place = np.array(eye, float)
    forward = unit(np.asarray(target, float) - place)
    right = unit(np.cross([0.0, 1, 0], forward))
    return Pose(np.column_stack([right, np.cross(forward, right), forward]), place).inverse()


def _matrix(size: tuple[int, int], focal: float, shift_px: float = 0) -> Floats:
    return np.array([[focal, 0, (size[0] - 1) / 2], [0, focal, (size[1] - 1) / 2 + shift_px], [0, 0, 1]])

"""A kit, set up before a performer: all that a trial of the tracker needs, and the truth to judge it by."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stage.geometry import Floats, Lens
from stage.production.calibration.mask import Mask
from stage.production.calibration.rig import Rig
from stage.simulator.film import USUAL_EXPOSURE_MS, LedCamera, Surroundings
from stage.simulator.kits import IDEAL, Kit, find_kit
from stage.simulator.motion import DISTANCE_MM, LoopedMotion, Motion, lifelike, placed, travelling
from stage.simulator.sensor import Sensor

DEEPEST_TRAVEL = 0.6  # of the distance, so that the performer keeps clear of the camera


@dataclass(frozen=True, eq=False)
class SimulatedScene:
    mask: Mask
    rig: Rig
    motion: Motion
    camera: LedCamera
    fps: float

    def times(self, seconds: float, start: float = 0) -> list[float]:
        """Of the camera's frames."""
        return [start + frame / self.fps for frame in range(round(seconds * self.fps))]


def set_scene(
    kit: Kit | str,
    mask: Mask,
    *,
    distance_mm: float = DISTANCE_MM,
    travel_mm: float = 0,
    surroundings: Surroundings | None = None,
    exposure_ms: float = USUAL_EXPOSURE_MS,
    seed: int = 1,
    acting: Motion | None = None,
    rig: Rig | None = None,
) -> SimulatedScene:
    """The performer walks over an area `travel_mm` wide and half as deep.

    `acting` is a motion round DISTANCE_MM, in place of the made-up one. `rig` takes the place of the kit's lenses.
    """
    kit = find_kit(kit) if isinstance(kit, str) else kit
    rig = rig or kit.rig(distance_mm)
    motion = alone(acting or made_up_acting(kit, seed), distance_mm, travel_mm, seed)
    camera = kit_camera(kit, mask, rig.camera, motion, distance_mm=distance_mm, surroundings=surroundings, seed=seed)
    camera.exposure_ms = exposure_ms
    return SimulatedScene(mask, rig, motion, camera, kit.camera.fps)


def alone(acting: Motion, distance_mm: float, travel_mm: float, seed: int) -> Motion:
    """The motion of a performer who has the stage to themselves."""
    motion = placed(acting, (0, 0, distance_mm))
    if travel_mm:
        return travelling(motion, travel_mm, min(travel_mm / 2, DEEPEST_TRAVEL * distance_mm), seed)
    return motion


def made_up_acting(kit: Kit, seed: int, liveliness: float = 1) -> LoopedMotion:
    """As hard to predict as a real performer, except with the ideal kit."""
    return lifelike(seed, liveliness, gesturing=kit.name != IDEAL)


def kit_camera(
    kit: Kit,
    mask: Mask,
    lens: Lens,
    motion: Motion,
    distance_mm: float,
    surroundings: Surroundings | None,
    seed: int,
    others: Sequence[tuple[Mask, Motion]] = (),
) -> LedCamera:
    """Its gain is set so that the usual exposure suits LEDs at that distance."""
    camera = kit.camera
    sensor = Sensor((distance_mm / DISTANCE_MM) ** 2, camera.noise, camera.halo, camera.jpeg_quality, camera.jitter_ms)
    return LedCamera(
        mask, lens, motion, seed, spot_sigma_px=camera.blur_px, sensor=sensor, surroundings=surroundings, others=others
    )


def when_lit(projector: Lens, motion: Motion, points: Floats, t_light: float) -> Floats:
    """Where each of the mask's points is when the projector's row reaches it. The middle row is lit at `t_light`."""
    places = motion(t_light).apply(points)
    if not projector.scan_ms:
        return places
    delays = projector.row_delay_s(projector.pixels(places)).tolist()
    return np.array([motion(t_light + delay).apply(point) for delay, point in zip(delays, points, strict=True)])

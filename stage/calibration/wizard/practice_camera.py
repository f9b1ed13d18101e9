"""The practice stage's camera. With its filter off, it also films the projector's frames on the mask's true surface.

Visible light and JPEG are worked out only in a window round the mask. The nose casts no shadow.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from stage.calibration.wizard.practice_gear import PracticeGear, TrueFace
from stage.geometry import Image, Lens, Pose, unit
from stage.production.calibration.mask import Mask
from stage.production.calibration.rig import RigCamera
from stage.simulator.film import USUAL_EXPOSURE_MS, LedCamera, StrayLight
from stage.simulator.motion import DISTANCE_MM, Motion
from stage.simulator.sensor import JPEG_BLOCK, SHOT_NOISE, Sensor

Singles = NDArray[np.float32]
LAMPS = (StrayLight(92, 71, 2.2), StrayLight(548, 388))
ROOM_LAMP = unit(np.array([-0.5, -0.7, -0.6]))  # towards it, in the camera's frame
BOUNCE = 0.4  # the share of the room's light that comes from all sides
BACKDROP = 0.3  # how bright the rest of the room is, beside the mask
FULL_WASH = 250.0  # the grey level that `simulator.lamps: 1` adds to the room's light
PROJECTOR_BLACK = 0.002
PROJECTOR_BLUR_PX = 1.3
MARGIN_PX = 14
MOST_FRAMES = 64
STEP_S = 0.004
KNOWN_RATE = 0.83  # of the rate that was asked for, so that two cameras never keep step


class PracticeCamera:
    def __init__(
        self,
        mask: Mask,
        lens: Lens,
        motion: Motion,
        seed: int,
        gear: PracticeGear,
        hidden: Callable[[float], Sequence[int]] | None = None,
        lamps: float = 0,
    ) -> None:
        self._mask = mask
        self._motion = motion
        self._seed = seed
        self._gear = gear
        self._ambient = gear.ambient + FULL_WASH * lamps
        self._random = np.random.default_rng([seed, 13])
        matrix = lens.matrix.copy()
        matrix[:2, 2] += gear.unfiltered_px
        self._lens = replace(lens, matrix=matrix, camera_to_lens=gear.unfiltered)
        sensor = Sensor(halo=gear.halo, jitter_ms=gear.jitter_ms)
        self._filtered, self._unfiltered = (
            LedCamera(mask, each, motion, seed, hidden=hidden, strays=LAMPS, sensor=sensor)
            for each in (lens, self._lens)
        )
        self._light_of = (PROJECTOR_BLACK + np.linspace(0, 1, 256) ** gear.gamma).astype(np.float32)
        self._frames: deque[tuple[float, Image]] = deque(maxlen=MOST_FRAMES)

    def stamp(self, t: float) -> float:
        return self._filtered.stamp(t)

    def project(self, t_first_light: float, frame: Image) -> None:
        """A grey frame, which stays until the next. The time is that of its middle row."""
        self._frames.append((t_first_light, frame))

    def expose(self, t: float, exposure_ms: float, projector: Lens | None = None) -> Image:
        """With the projector, the filter is off."""
        leds = self._unfiltered if projector else self._filtered
        leds.exposure_ms = exposure_ms
        picture = leds.expose(t)
        pose = self._motion(t)
        pixels = self._lens.pixels(pose.apply(self._mask.leds))
        reach = 0.2 * np.ptp(pixels, axis=0).max() + MARGIN_PX
        corners = np.array([pixels.min(0) - reach, pixels.max(0) + reach + JPEG_BLOCK]) // JPEG_BLOCK * JPEG_BLOCK
        (left, top), (right, bottom) = corners.clip(0, self._lens.size).astype(int).tolist()
        if projector:
            backdrop = BACKDROP * self._ambient * exposure_ms / USUAL_EXPOSURE_MS
            picture = np.asarray(cv2.add(picture, np.array([self._toned(backdrop)], float)), np.uint8)
        window = picture[top:bottom, left:right]
        if not window.size:
            return picture
        if projector:
            light = self._visible(t, exposure_ms, projector, (left, top), window.shape) * exposure_ms
            added = self._toned(backdrop + light / USUAL_EXPOSURE_MS) - self._toned(backdrop)
            noise = SHOT_NOISE * np.sqrt(np.abs(added)) * self._random.standard_normal(added.shape, np.float32)
            window[:] = np.clip(window + added + noise + 0.5, 0, 255)
        coded = cv2.imencode(".jpg", window, [cv2.IMWRITE_JPEG_QUALITY, self._gear.jpeg_quality])[1]
        window[:] = np.asarray(cv2.imdecode(coded, cv2.IMREAD_GRAYSCALE), np.uint8)
        return picture

    @cached_property
    def _face(self) -> tuple[Singles, Singles, Singles, Singles]:
        """Rows of points, of areas and of normals, and the albedos."""
        face = TrueFace.of(self._mask, self._seed)
        points, areas, normals, albedos = (
            np.ascontiguousarray(each.T, np.float32)
            for each in (face.points, face.areas, unit(face.areas), face.albedos)
        )
        return points, areas, normals, albedos

    def _toned(self, light: ArrayLike) -> Singles:
        return np.asarray(255 * (np.maximum(light, 0) / 255) ** np.float32(self._gear.tone), np.float32)

    def _visible(
        self, t: float, exposure_ms: float, projector: Lens, corner: tuple[int, int], shape: tuple[int, ...]
    ) -> Singles:
        """Grey levels at the usual exposure, over those of the backdrop."""
        points, areas, normals, albedos = self._face
        middle = self._motion(t).apply(self._mask.anchors.mean(0))
        t_mask = t + float(self._lens.row_delay_s(self._lens.pixels(middle)))
        pose, later = self._motion(t_mask), self._motion(t_mask + STEP_S)
        placed = _moved(pose, points)
        delays_s = t - t_mask + _row_delays_s(self._lens, _pixels(self._lens, placed))
        placed += (_moved(later, points) - placed) * (delays_s / STEP_S)

        in_mask = pose.inverse()
        to_camera = in_mask.position.astype(np.float32)[:, None] - points
        to_projector = in_mask.apply(projector.camera_to_lens.inverse().position).astype(np.float32)[:, None] - points
        distances = np.sqrt((to_projector**2).sum(0))
        spread = np.maximum((normals * to_projector).sum(0), 0) * (DISTANCE_MM**2 / distances**3)
        beam = self._beam(projector, _pixels(projector, placed), t_mask, delays_s, exposure_ms / 1000)
        room = BOUNCE + (1 - BOUNCE) * np.maximum((ROOM_LAMP @ pose.rotation).astype(np.float32) @ normals, 0)
        levels = albedos * (self._gear.white * spread * beam + self._ambient * room) - BACKDROP * self._ambient
        covered_px = np.maximum((areas * to_camera).sum(0), 0) * (float(self._lens.matrix[0, 0]) ** 2 / placed[2] ** 3)

        pixels = self._in_visible_light(_pixels(self._lens, placed)) - np.array(corner, np.float32)[:, None]
        return np.asarray(cv2.GaussianBlur(_spread(pixels, levels * covered_px, shape), (0, 0), self._gear.blur_px))

    def _in_visible_light(self, pixels: Singles) -> Singles:
        arms = pixels - (self._lens.matrix[:2, 2] + self._gear.colour_centre).astype(np.float32)[:, None]
        scale, growth = map(float, self._gear.colour_scale)
        return np.asarray(pixels + arms * (scale + growth * (arms**2).sum(0) / float(self._lens.matrix[0, 0]) ** 2))

    def _beam(self, projector: Lens, pixels: Singles, t: float, delays_s: Singles, exposure_s: float) -> Singles:
        """The projector's light at each point, from 0 to 1: each frame counts for its part of that row's exposure."""
        ends_s = delays_s - _row_delays_s(projector, pixels) + exposure_s / 2
        left, top = np.clip(pixels.min(1) - 4, 0, projector.size).astype(int)
        right, bottom = np.clip(pixels.max(1) + 5, 0, projector.size).astype(int)
        across, down = pixels[:, None] - np.array([left, top], np.float32)[:, None, None]
        light = np.zeros_like(ends_s)
        counted = np.zeros_like(ends_s)
        for t_first_light, frame in reversed(self._frames):
            if right <= left or bottom <= top or counted.min() >= 1:
                break
            since = np.clip((ends_s + (t - t_first_light)) / exposure_s, counted, 1)
            if (since > counted).any():
                shown = cv2.GaussianBlur(
                    cv2.LUT(frame[top:bottom, left:right], self._light_of), (7, 7), PROJECTOR_BLUR_PX
                )
                light += (since - counted) * cv2.remap(shown, across, down, cv2.INTER_LINEAR)[0]
            counted = since
        return light


class KnownPracticeCamera:
    """The camera that another is measured against. It has a rate, a phase and a delay of its own."""

    def __init__(
        self,
        mask: Mask,
        true: RigCamera,
        motion: Motion,
        seed: int,
        fps: float,
        deliver: Callable[[float, Image], None],
    ) -> None:
        gear = PracticeGear.of(seed)
        sensor = Sensor(halo=gear.halo, jitter_ms=gear.jitter_ms)
        self._film = LedCamera(mask, true.lens, motion, seed + 1, strays=LAMPS, sensor=sensor)
        self._period = 1 / (KNOWN_RATE * fps)
        self._delay_s = true.delay_ms / 1000
        self._deliver = deliver
        self._next: float | None = None

    def film_until(self, t: float) -> None:
        self._next = self._next or t + self._period / 3
        while self._next <= t:
            self._deliver(self._film.stamp(self._next) + self._delay_s, self._film.expose(self._next))
            self._next += self._period


def _moved(pose: Pose, points: Singles) -> Singles:
    return np.asarray(pose.rotation.astype(np.float32) @ points + pose.position.astype(np.float32)[:, None])


def _pixels(lens: Lens, points: Singles) -> Singles:
    """`Lens.pixels` for rows of single precision, which is several times as fast. Practice lenses bend radially."""
    local = _moved(lens.camera_to_lens, points)
    rays = local[:2] / local[2]
    k1, k2 = lens.distortion[:2].tolist()
    r2 = (rays**2).sum(0)
    matrix = lens.matrix.astype(np.float32)
    return np.asarray(matrix[:2, :2] @ (rays * (1 + r2 * (k1 + r2 * k2))) + matrix[:2, 2:])


def _row_delays_s(lens: Lens, pixels: Singles) -> Singles:
    return lens.row_delay_s(pixels.T.astype(np.float64)).astype(np.float32)


def _spread(pixels: Singles, amounts: Singles, shape: tuple[int, ...]) -> Singles:
    """Shares each amount among the four nearest pixels, which keeps its centre exactly."""
    height, width = shape
    padded = width + 3
    whole = np.floor(pixels)
    right, down = pixels - whole
    first = ((whole[1].clip(-2, height) + 2) * padded + whole[0].clip(-2, width - 1) + 2).astype(np.intp)
    amounts = amounts * (whole[0] < width)
    sums = np.zeros((height + 4) * padded)
    for step, amount in ((0, amounts * (1 - down)), (padded, amounts * down)):
        sums += np.bincount(first + step, amount * (1 - right), len(sums))
        sums += np.bincount(first + step + 1, amount * right, len(sums))
    return sums.reshape(-1, padded)[2:-2, 2:-1].astype(np.float32)

"""A simulated stage for the wizard. Its clock moves on by one camera frame at each `run_frame`."""

import math
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from stage.calibration.solvers.board import SQUARE_MM, board_picture
from stage.calibration.solvers.mask_views import MaskView, refit_poses
from stage.calibration.solvers.projector_fit import rms
from stage.calibration.solvers.result import CalibrationResult
from stage.calibration.wizard import close_up
from stage.calibration.wizard.calibration_stage import Choices, Instruction, Pattern
from stage.calibration.wizard.ensemble.practice import PracticeTruth
from stage.calibration.wizard.hardware import microphones
from stage.calibration.wizard.painter import WizardPainter
from stage.calibration.wizard.practice_camera import KnownPracticeCamera, PracticeCamera
from stage.calibration.wizard.practice_mask import DimFace, same_leds
from stage.calibration.wizard.simulated_performer import SHOWN_DEGREES, SimulatedPerformer, acting, as_pose
from stage.calibration.wizard.watch import Watch
from stage.devices.worker import Health
from stage.geometry import Floats, Image, Pose
from stage.production.calibration.surface import load_surface
from stage.production.settings import Settings
from stage.production.settings.equipment import CameraSettings
from stage.projection.context import open_offscreen
from stage.projection.outputs import Offscreen, ScreenWindow
from stage.runtime.latency import SOFTWARE_DELAY_MS, light_after_exposure
from stage.simulator.film import BLACK_LEVEL
from stage.tracking import Aim

RIGHT_EXPOSURE_MS = 2.0
LAG_FRAMES = 36
WINDOW_GAP_S = 1 / 30
BUMP_RADIANS, BUMP_MM = 0.012, 8.0
PAPER = 0.15  # of full scale, at the exposure that suits the LEDs
BOARD_SQUARE_PX = 40
BOARD_NEARER = 0.5
HURRIED = ("wave", "sweep", "share", "board", "dark")


class PracticeStage(ExitStack):
    def __init__(
        self,
        watch: Watch,
        settings: Settings,
        folder: Path,
        true: PracticeTruth,
        headless: bool,
        speed: float,
        press: Callable[[str], None],
    ) -> None:
        """While the performer is walking or waving, time runs `speed` times as fast."""
        super().__init__()
        self._watch = watch
        self._mask = mask = true.mask
        self._speed = speed
        self._settings = settings
        self._rig = replace(true.rig, other_cameras=(true.known_camera,) if true.known_camera else ())
        self._known_camera: KnownPracticeCamera | None = None
        self._random = np.random.default_rng(settings.seed)
        self._gear = gear = true.gear
        self._performer = SimulatedPerformer(mask.anchors.mean(0))
        self._surface = load_surface(mask)
        self._camera = PracticeCamera(
            mask, self._rig.camera, self._performer, true.face_seed, gear, self._unlit, settings.simulator.lamps
        )
        self._dim_face = DimFace(mask, self._rig.camera, settings.seed)
        self.exposure_ms = settings.camera.first_exposure_ms
        self.frame_ms = 1000 / settings.projector.fps / gear.rate
        self.last_swap = 0.0
        self._refreshes = np.random.default_rng([settings.seed, 14])
        self._refresh_phase = self._refreshes.random()
        self._projected: object = None
        self._window = None if headless else ScreenWindow("hypermask: the practice stage", close_up.SIZE, press)
        self.callback((self._window or open_offscreen()).close)
        self._output = Offscreen(self._rig.projector.size)
        self._painter = WizardPainter(settings, folder, self._output)
        self._close_up = close_up.CloseUp(mask, self._surface, self._rig.projector)
        self._t = 0.0
        self._due = time.perf_counter()
        self._drawn = 0.0
        self._view: Image | None = None
        self._view_wanted = False
        self._lags: deque[tuple[float, float]] = deque(maxlen=LAG_FRAMES)
        self._lags_at_ms = 0.0
        self._judged: tuple[CalibrationResult | None, float | None] = (None, None)
        self._board_rays: Floats | None = None

    @property
    def projector_size(self) -> tuple[int, int]:
        return self._rig.projector.size

    @property
    def closed(self) -> bool:
        return bool(self._window and self._window.closed)

    @property
    def can_set_exposure(self) -> bool:
        return True

    def now(self) -> float:
        return self._t

    def choices(self) -> Choices:
        return {
            "camera.device": [(self._settings.camera.device, "Simulated camera")],
            "camera.size": [("640x480", "640x480")],
            "projector.screen": [(self._settings.projector.screen, "Simulated projector")],
            "voice.microphone": microphones(),
        }

    def changed_screens(self) -> None:
        return None

    def use(self, settings: Settings, camera_size: tuple[int, int]) -> None:
        if settings.camera != self._settings.camera:
            self.exposure_ms = settings.camera.first_exposure_ms
        self._settings = settings

    def ask_exposure(self, ms: float) -> None:
        self.exposure_ms = ms

    def open_known_camera(self, watch: Watch, settings: CameraSettings, size: tuple[int, int]) -> None:
        known = self._rig.other_cameras[0]
        seed = self._settings.seed
        self._known_camera = KnownPracticeCamera(self._mask, known, self._performer, seed, settings.fps, watch.track)

    def close_known_camera(self) -> None:
        self._known_camera = None

    def run_frame(self, instruction: Instruction, pattern: Pattern) -> None:
        period = 1 / self._settings.camera.fps
        self._t += period
        t = self._t
        self._performer.obey(t, instruction, self._rig)
        self._project(pattern, instruction.filter_off)
        beam = self._rig.projector if instruction.filter_off else None
        picture = self._board(t) if instruction.action == "board" else self._camera.expose(t, self.exposure_ms, beam)
        if instruction.action in SHOWN_DEGREES and self._performer.arrived(t + 0.5):
            picture = self._dim_face.added_to(picture, self._performer(t))
        self._watch.track(self._camera.stamp(t), picture)
        if self._known_camera:
            self._known_camera.film_until(t)
        aim = self._watch.view[1].aim(light_after_exposure(t, pattern.latency_ms)) if self._watch.view else None
        self._measure_lag(pattern, aim)
        if self._view_wanted or (self._window and time.perf_counter() - self._drawn > WINDOW_GAP_S):
            self._view_wanted = False
            self._draw(pattern, aim)
        hurried = instruction.action in HURRIED or instruction.filter_off or math.isinf(self._speed)
        busy = hurried or not self._performer.arrived(t)
        self._due = max(self._due + period / (self._speed if busy else 1), time.perf_counter() - period)
        if (spare := self._due - time.perf_counter()) > 0:
            time.sleep(spare)

    def health(self) -> dict[str, Health]:
        return {"camera": Health("good", "simulated, 640x480"), "projector": Health("good", "simulated, 1280x720")}

    def truth(self, result: CalibrationResult | None) -> dict[str, Any]:
        projector = self._rig.projector
        pose = self._performer(self._t)
        anchors = pose.apply(self._mask.anchors)
        outline = cv2.convexHull(projector.pixels(pose.apply(self._surface.vertices[::3])).astype(np.float32))
        if result is not self._judged[0]:
            self._judged = result, self._error_mm(result) if result else None
        along, speeds = np.sum(self._lags or [(0, 0)], axis=0)
        return {
            "arrived": self._performer.arrived(self._t),
            "anchors": projector.pixels(anchors).round(2).tolist(),
            "outline": outline.reshape(-1, 2).round().tolist(),
            "pixel_mm": float(projector.millimetres_per_pixel(anchors.mean(0))),
            "lag_mm": along / speeds if len(self._lags) == LAG_FRAMES else None,
            "error_mm": self._judged[1],
            "leds": self._mask.leds.tolist(),
            "latency_ms": self._rig.latency_ms,
            "jitter_ms": self._gear.jitter_ms,
            "scanout_ms": projector.scan_ms,
            "gamma": self._gear.gamma,
            "delay_ms": -self._rig.other_cameras[0].delay_ms if self._rig.other_cameras else None,
        }

    def close_up(self) -> Image | None:
        self._view_wanted = True
        return self._view

    def bump(self) -> None:
        knock = Pose.from_vectors(self._random.normal(0, BUMP_RADIANS, 3), self._random.normal(0, BUMP_MM, 3))
        projector = replace(self._rig.projector, camera_to_lens=knock @ self._rig.projector.camera_to_lens)
        self._rig = replace(self._rig, projector=projector)
        self._judged = (None, None)
        self._close_up = close_up.CloseUp(self._mask, self._surface, projector)

    def _unlit(self, t: float) -> range:
        return range(len(self._mask.leds) if self._performer.instruction.action == "dark" else 0)

    def _lit_pose(self, later_s: float = 0) -> Pose:
        return self._performer(light_after_exposure(self._t, self._rig.latency_ms) + later_s)

    def _project(self, pattern: Pattern, filmed: bool) -> None:
        """The frame leaves at a refresh before the next picture. The latency is to the middle of its showing."""
        frame_s = self.frame_ms / 1000
        refresh = math.ceil((self._t + SOFTWARE_DELAY_MS / 1000) / frame_s - self._refresh_phase)
        refresh += int(self._refreshes.integers(max(round(1 / self._settings.camera.fps / frame_s), 1)))
        self.last_swap = (refresh + self._refresh_phase) * frame_s
        if filmed and self._projected != (pattern.code, pattern.ring):
            self._projected = pattern.code, pattern.ring
            self._painter.draw(pattern, lambda: None)
            t_light = self.last_swap + (self._rig.latency_ms - SOFTWARE_DELAY_MS) / 1000
            self._camera.project(t_light - frame_s / 2, self._output.canvas.read_green())

    def _draw(self, pattern: Pattern, aim: Aim | None) -> None:
        self._painter.draw(pattern, lambda: aim)
        frame = self._output.canvas.texture
        close = pattern.crosshair is not None
        self._view = self._close_up.view(frame, self._lit_pose(), not pattern.face, close)
        if self._window:
            self._window.poll()
            self._window.show(self._view)
        self._drawn = time.perf_counter()

    def _measure_lag(self, pattern: Pattern, aim: Aim | None) -> None:
        """How far the light is behind the mask, in the direction of its movement."""
        if pattern.latency_ms != self._lags_at_ms or self._performer.instruction.action != "sway":
            self._lags.clear()
            self._lags_at_ms = pattern.latency_ms
        elif pattern.calibration and aim:
            now, later = (self._lit_pose(ahead_s).apply(self._mask.anchors) for ahead_s in (0, 0.01))
            true = self._rig.projector
            lit = pattern.calibration.rig.projector.pixels(aim.pose.apply(pattern.calibration.mask.anchors))
            behind = (true.pixels(now) - lit).mean(0) * true.millimetres_per_pixel(now.mean(0))
            way = (true.pixels(later) - true.pixels(now)).mean(0)
            self._lags.append((float(behind @ way), float(np.linalg.norm(way))))

    def _error_mm(self, result: CalibrationResult) -> float:
        """Over a minute of acting, without the camera's noise or any delay."""
        truths = [as_pose(acting(t)) @ Pose(position=-self._mask.anchors.mean(0)) for t in range(60)]
        leds = same_leds(result.mask.leds, self._mask.leds)
        seen = [MaskView(pose, self._rig.camera.pixels(pose.apply(leds))) for pose in truths]
        found = refit_poses(seen, result.mask.leds, result.rig.camera)[0]
        lit = result.rig.projector.pixels(np.array([pose.apply(result.mask.anchors) for pose in found]))
        true = self._rig.projector
        anchors = np.array([pose.apply(self._mask.anchors) for pose in truths])
        return rms(np.linalg.norm(lit - true.pixels(anchors), axis=-1) * true.millimetres_per_pixel(anchors))

    def _board(self, t: float) -> Image:
        """The board, where the mask would be, but nearer."""
        camera = self._rig.camera
        pose = self._performer(t)
        if self._board_rays is None:
            pixels = np.indices(camera.size[::-1], float)[::-1].reshape(2, -1).T
            flat = cv2.undistortPoints(pixels[:, None], camera.matrix, camera.distortion)
            self._board_rays = np.asarray(flat, float).reshape(*camera.size[::-1], 2)
        printed = board_picture(BOARD_SQUARE_PX)
        mm = SQUARE_MM / BOARD_SQUARE_PX
        across = pose.rotation[:, 0] * mm
        down = -pose.rotation[:, 1] * mm
        corner = (
            BOARD_NEARER * pose.apply(self._mask.anchors.mean(0))
            - (across * printed.shape[1] + down * printed.shape[0]) / 2
        )
        on_print = cv2.perspectiveTransform(self._board_rays, np.linalg.inv(np.column_stack([across, down, corner])))
        seen = cv2.remap(cv2.GaussianBlur(printed, (0, 0), 0.8), on_print.astype(np.float32), None, cv2.INTER_LINEAR)
        gain = self.exposure_ms / RIGHT_EXPOSURE_MS
        dark = self._camera.expose(t, RIGHT_EXPOSURE_MS).clip(0, 20)
        return np.asarray(cv2.addWeighted(seen, PAPER * gain, dark, gain, BLACK_LEVEL * (1 - gain)), np.uint8)

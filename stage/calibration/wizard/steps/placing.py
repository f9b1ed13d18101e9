"""For a further camera: its place and its delay, from the mask as it and a known camera see it."""

from collections import deque
from concurrent.futures import Future

import numpy as np

from stage.calibration.solvers.camera_placement import CameraPlacement, place_camera
from stage.calibration.solvers.mask_views import FEWEST_LEDS
from stage.calibration.wizard.calibration_stage import Instruction
from stage.calibration.wizard.ensemble.jobs import CameraJob
from stage.calibration.wizard.steps.step import Command, State, StepContext, WizardStep, verdict
from stage.calibration.wizard.steps.waving import LONGEST_FRAME_S, MOST_FRAMES
from stage.calibration.wizard.watch import Watch, WatchedFrame
from stage.errors import UserError
from stage.geometry import Floats, Lens
from stage.production.calibration.mask import Mask
from stage.production.calibration.stray_lights import read_stray_lights
from stage.runtime.tracking_worker import CameraView
from stage.tracking import Spots

ENOUGH_S = 15.0  # of movement that both cameras see
MOVING_MM_PER_S = 80.0
SPEED_OVER_S = 0.25
LATELY_S = 0.5


def placement_in_words(placement: CameraPlacement, known: str) -> str:
    pose = placement.known_to_camera
    degrees = np.degrees(np.arccos(pose.rotation[2, 2].clip(-1, 1)))
    later = f"{abs(placement.delay_ms):.0f} ms {'later' if placement.delay_ms >= 0 else 'sooner'}"
    place = f'{np.linalg.norm(pose.position) / 1000:.2f} m from "{known}", at {degrees:.0f} degrees to it'
    return f"It stands {place}. Its pictures come {later}."


class PlacingStep(WizardStep):
    """The known camera is open only during this step."""

    job: CameraJob

    def __init__(self, context: StepContext) -> None:
        super().__init__(context)
        job = self.job
        self._frames: deque[tuple[float, Spots]] = deque(maxlen=MOST_FRAMES)
        self._known_frames: deque[tuple[float, Spots]] = deque(maxlen=2 * MOST_FRAMES)
        self._places: deque[tuple[float, Floats]] = deque(maxlen=120)
        self._known_t = -np.inf  # when the known camera last saw the mask
        self._shared_s = 0.0
        self._recording = False
        self._solving: Future[CameraPlacement] | None = None
        self._refusal: str | None = None
        self._known = Watch()
        settings = job.settings.for_camera(job.known_name)
        stray = read_stray_lights(settings.tracking.stray_lights)
        tolerance_mm = settings.tracking.led_tolerance_mm
        self._known.follow(job.mask, job.known_camera, None, tolerance_mm, 0, settings.tracking, stray)
        try:
            context.stage.open_known_camera(self._known, settings.camera, job.known_camera.size)
            if job.draft.placement is None:
                self._start()
        except UserError as error:
            self._refusal = str(error)

    def tracked_with(self) -> tuple[Mask, Lens]:
        return self.job.mask, self.job.camera_solution.camera

    def known_view(self) -> CameraView | None:
        return self._known.view

    def obey(self, command: Command) -> None:
        match command:
            case {"do": "share"}:
                self._start()
            case {"do": "solve"} if self._recording:
                self._solve()
            case _:
                super().obey(command)

    def tick(self, frames: list[WatchedFrame]) -> None:
        known_frames = self._known.new_frames()
        if any(frame.mask_view for frame in known_frames):
            self._known_t = self.context.stage.now()
        if self._recording:
            self._record(frames, known_frames)
        elif self._solving and self._solving.done():
            solved = self._solving
            self._solving = None
            try:
                self._accept(solved.result())
            except UserError as error:
                self._refusal = str(error)

    def leave(self) -> None:
        self.context.stage.close_known_camera()

    def instruction(self) -> Instruction:
        return Instruction("share" if self._recording else "rest")

    def state(self) -> State:
        placement = self.job.draft.placement
        busy = bool(self._recording or self._solving)
        return {
            "verdict": self._verdict(),
            "ready": self.job.usable is not None and not busy,
            "mode": "solve" if self._solving else self.instruction().action,
            "progress": min(self._shared_s / ENOUGH_S, 1) if self._recording else None,
            "found": placement_in_words(placement, self.job.known_name) if placement and not busy else "",
        }

    def _start(self) -> None:
        if self.job.draft.camera_solution is None:
            raise UserError("the mask has not been waved before this camera; go back a step")
        for record in (self._frames, self._known_frames, self._places):
            record.clear()
        self._shared_s = 0.0
        self._recording = True
        self._solving = None
        self._refusal = None

    def _record(self, frames: list[WatchedFrame], known_frames: list[WatchedFrame]) -> None:
        for record, new in ((self._frames, frames), (self._known_frames, known_frames)):
            record.extend((each.track.t, each.track.spots) for each in new if len(each.track.spots) >= FEWEST_LEDS)
        for frame in frames:
            if frame.mask_view and self._known_sees():
                self._count(frame.track.t, frame.mask_view.pose.apply(self.job.mask.leds.mean(0)))
        if self._shared_s >= ENOUGH_S:
            self._solve()

    def _count(self, t: float, place: Floats) -> None:
        earlier = next((each for each in reversed(self._places) if t - each[0] >= SPEED_OVER_S), None)
        if earlier and np.linalg.norm(place - earlier[1]) > MOVING_MM_PER_S * (t - earlier[0]):
            self._shared_s += min(t - self._places[-1][0], LONGEST_FRAME_S)
        self._places.append((t, place))

    def _known_sees(self) -> bool:
        return self.context.stage.now() - self._known_t < LATELY_S

    def _solve(self) -> None:
        job = self.job
        self._recording = False
        filmed = list(self._frames), job.camera_solution.camera, list(self._known_frames), job.known_camera
        self._solving = self.context.background.submit(place_camera, *filmed, job.mask)

    def _accept(self, placement: CameraPlacement) -> None:
        judged = placement.verdict
        if judged.grade == "redo":
            raise UserError(judged.reason)
        self.job.set_placement(placement)
        if judged.grade == "good":
            self.context.advance("")

    def _verdict(self) -> State:
        placement = self.job.draft.placement
        view = self.context.watch.view
        if self._refusal:
            return verdict("redo", self._refusal)
        if placement and not (self._recording or self._solving):
            return verdict(placement.verdict.grade, placement.verdict.reason)
        if not self._recording:
            return verdict(None, "solving…")
        if view is None or view[1].state == "lost":
            return verdict(None, f'show the mask to the camera "{self.job.selection.name}"')
        if not self._known_sees():
            return verdict(None, f'show the mask to the camera "{self.job.known_name}" too')
        return verdict(None, "keep it moving")

"""Step 2: the LEDs and the camera's lens and readout, from the waved mask; or the lens from a board."""

from collections import deque
from concurrent.futures import Future

import numpy as np

from stage.calibration.solvers.board import VIEWS, BoardViews
from stage.calibration.solvers.camera_solution import CameraSolution, solve_camera
from stage.calibration.solvers.coverage import Coverage, Sweeps
from stage.calibration.solvers.mask_views import FEWEST_LEDS, view_degrees
from stage.calibration.solvers.readout import BRISKER, shutter_in_words, too_slow_in_words
from stage.calibration.solvers.verdict import Grade
from stage.calibration.wizard.calibration_stage import Instruction
from stage.calibration.wizard.steps.step import Command, State, StepContext, WizardStep, verdict
from stage.calibration.wizard.watch import WatchedFrame
from stage.errors import UserError
from stage.geometry import Lens
from stage.production.calibration.mask import Mask
from stage.production.settings import Settings
from stage.tracking import Spots

MOST_FRAMES = 5400  # a minute and a half at 60 fps
LONGEST_FRAME_S = 0.1
BOARD_GAP_S = 0.3
DARK_PAPER = 110  # a grey level
EXPOSURE_GAP_S = 1.0
LONGEST_EXPOSURE_MS = 32.0
GOOD_NOISE_MM = 0.25
GOOD_COVERAGE = 0.8


class WavingStep(WizardStep):
    def __init__(self, context: StepContext) -> None:
        super().__init__(context)
        self._frames: deque[tuple[float, Spots]] = deque(maxlen=MOST_FRAMES)
        self._coverage: Coverage | None = None
        self._sweeps: Sweeps | None = None  # once the waving has proved too slow
        self._recording = False
        self._solving: Future[CameraSolution] | None = None
        self._board: BoardViews | None = None
        self._board_t = 0.0
        self._board_seen = False
        self._board_ms = self.job.settings.camera.first_exposure_ms
        self._exposed_t = 0.0
        self._refusal: str | None = None
        if self.job.draft.camera_solution is None:
            self._start()

    def tracked_with(self) -> tuple[Mask, Lens]:
        return self.job.camera_solution.mask, self.job.camera_solution.camera

    def settings(self) -> Settings:
        """Paper needs a longer exposure than LEDs do, and only while the board is looked for."""
        settings = self.job.settings
        if self._board is None:
            return settings
        return settings.model_copy(
            update={"camera": settings.camera.model_copy(update={"exposure_ms": self._board_ms})}
        )

    def obey(self, command: Command) -> None:
        match command:
            case {"do": "wave"}:
                self._start()
            case {"do": "solve"} if self._recording:
                self._solve()
            case {"do": "board"} if self.job.known.projector is None:
                self._recording = False
                self._coverage = None
                self._solving = None
                self._refusal = None
                self._board = BoardViews(self.job.draft.camera_size)
            case {"do": "forget_board"}:
                self.job.change(board=None)
                self._start()
            case _:
                super().obey(command)

    def tick(self, frames: list[WatchedFrame]) -> None:
        try:
            if self._solving and self._solving.done():
                solved = self._solving
                self._solving = None
                self._accept(solved.result())
            elif self._recording and self._coverage:
                self._record(frames, self._sweeps or self._coverage)
            elif self._board:
                self._look_for_board(self._board)
        except UserError as error:
            self._refusal = str(error)

    def instruction(self) -> Instruction:
        if self._recording:
            return Instruction("sweep" if self._sweeps else "wave")
        return Instruction("board" if self._board else "rest")

    def state(self) -> State:
        coverage = self._coverage
        board = self._board
        busy = bool(self._recording or self._solving or board)
        state = {
            "verdict": self._verdict(),
            "ready": self.job.draft.camera_solution is not None and not busy,
            "mode": "solve" if self._solving else self.instruction().action,
            "has_board": self.job.draft.board is not None,
            "progress": self._progress(),
            "remarks": () if busy else self.job.camera_solution.remarks,
        }
        if coverage and not (self._recording and self._sweeps):
            state |= {"cells": coverage.cells.tolist(), "angles": coverage.angles | {"depth": coverage.depth}}
        return state

    def _progress(self) -> float | None:
        if self._recording and self._sweeps:
            return self._sweeps.progress
        if self._board:
            return len(self._board.views) / VIEWS
        return self._coverage.progress if self._coverage else None

    def _start(self) -> None:
        self.job.refresh()
        self._frames = deque(maxlen=MOST_FRAMES)
        self._sweeps = None
        self._coverage = Coverage(self.job.draft.camera_size, lens_known=self.job.known_lens is not None)
        self._recording = True
        self._solving = None
        self._board = None
        self._refusal = None

    def _record(self, frames: list[WatchedFrame], coverage: Coverage | Sweeps) -> None:
        for frame in frames:
            track = frame.track
            if frame.mask_view and self._frames:
                seconds = min(track.t - self._frames[-1][0], LONGEST_FRAME_S)
                coverage.add(frame.mask_view, self.job.camera_solution.mask.leds.mean(0), seconds)
            if len(track.spots) >= FEWEST_LEDS:
                self._frames.append((track.t, track.spots))
        if frames and not coverage.missing():
            self._solve()

    def _solve(self) -> None:
        draft = self.job.draft
        self._recording = False
        arguments = list(self._frames), self.job.mask, draft.camera_size, self.job.known_lens
        self._solving = self.context.background.submit(solve_camera, *arguments)

    def _accept(self, found: CameraSolution) -> None:
        lost = self.job.set_camera_solution(found)
        timed = self.job.camera_solution.readout_measured
        if not timed and self._sweeps is None and self._coverage and not self._coverage.missing():
            self._sweeps = Sweeps()
            self._recording = True
            # The sweeps have room of their own, or a long wait for them would push the waving out.
            self._frames = deque(self._frames, maxlen=len(self._frames) + MOST_FRAMES)
            return
        said = self._verdict()
        if said["grade"] == "good":
            dropped = f" The {lost} old marks no longer fit, and are dropped." if lost else ""
            self.context.advance(f"{said['text']}.{dropped}")

    def _look_for_board(self, board: BoardViews) -> None:
        now = self.context.stage.now()
        view = self.context.watch.view
        if view and now - self._board_t > BOARD_GAP_S:
            self._board_t = now
            self._board_seen = board.add_picture(view[0])
            dark = np.percentile(view[0][::4, ::4], 99) < DARK_PAPER
            if dark and view[1].t > self._exposed_t + EXPOSURE_GAP_S:
                self._board_ms = min(2 * self._board_ms, LONGEST_EXPOSURE_MS)
                self._exposed_t = now
            if len(board.views) >= VIEWS:
                self._board = None
                self.job.change(board=board.solve()[0])
                self._start()

    def _verdict(self) -> State:
        found = self.job.draft.camera_solution
        coverage = self._coverage
        if self._refusal:
            return verdict("redo", self._refusal)
        if self._board:
            lit = "move it and tilt it" if self._board_seen else "light it with a halogen lamp or daylight"
            return verdict(None, f"{len(self._board.views)} of {VIEWS} views of the board; {lit}")
        if self._recording and coverage:
            view = self.context.watch.view
            lost = view is None or view[1].state == "lost"
            missing = (self._sweeps or coverage).missing()
            return verdict(None, "Show the mask to the camera" if lost else "".join(missing[:1]))
        if self._solving or found is None:
            return verdict(None, "solving…")
        lens = f"the lens is {view_degrees(found.camera):.0f} degrees wide"
        readout_ms = self.job.camera_solution.camera.scan_ms
        if found.noise_mm is None:
            shutter = f"; {shutter_in_words(readout_ms)}" if readout_ms else ""  # 0 may never have been measured
            return verdict("good", f"from the saved calibration: {lens}{shutter}")
        text = f"{lens}, and the LEDs fit to {found.noise_mm:.2f} mm"
        grade: Grade = "good" if found.noise_mm < GOOD_NOISE_MM and not found.remarks else "usable"
        if self.job.known.projector:
            return verdict(grade, f"the LEDs fit to {found.noise_mm:.2f} mm")
        if not found.readout_measured:
            cause = too_slow_in_words(readout_ms) if coverage else "the camera's shutter was not timed"
            return verdict("usable", f"{text}; but {cause}. Wave again, and also {BRISKER}")
        text = f"{text}; {shutter_in_words(readout_ms)}"
        if coverage and coverage.progress < GOOD_COVERAGE:
            return verdict("usable", f"{text}; but the face may drift in the places that were missed")
        return verdict(grade, text)

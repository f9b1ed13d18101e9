"""Only for a mask that the user built: its LEDs from waving, its features from two stills, and one distance."""

import math
import zlib
from dataclasses import replace

import numpy as np

from stage.calibration.solvers.camera_solution import CameraSolution
from stage.calibration.solvers.layout import rate
from stage.calibration.solvers.layout_anchors import farthest_pair, finished_mask, shown_anchors
from stage.calibration.solvers.layout_stills import StillTaker
from stage.calibration.wizard.calibration_stage import Instruction
from stage.calibration.wizard.practice_mask import same_leds
from stage.calibration.wizard.saving import save_mask
from stage.calibration.wizard.steps.layout_waving import LayoutWaving
from stage.calibration.wizard.steps.step import Command, State, StepContext, WizardStep, verdict
from stage.calibration.wizard.watch import WatchedFrame
from stage.errors import UserError
from stage.geometry import Image, Lens
from stage.production.calibration.mask import ANCHORS, FEWEST_LEDS, Mask, Nudge
from stage.production.settings import Settings

REACHES_MM = (135.0, 270.0)  # of a still; the wider is for LEDs that are all on one part of the mask
MOST_STOPS = 4
LONGEST_EXPOSURE_MS = 32.0
NEW_EXPOSURE_S = 1.0
SHOWN_MM = 1.5  # how well the taps tie the anchors to the LEDs, along one axis
ASKED = ("the middle of one eye", "the middle of the other eye", "the tip of the nose", "the middle of the lips")
TOO_DARK = (
    "Only the LEDs show. Light the mask with a halogen lamp or daylight, or lift the camera's filter, and take the "
    "pictures again; or press Brighter."
)


class LayoutStep(WizardStep):
    def __init__(self, context: StepContext) -> None:
        super().__init__(context)
        self._stops = 0  # by which the stills' exposure is raised
        self._pair = 0, 1  # the LEDs that the distance is measured between
        self._distance_mm: float | None = None
        self._wave()

    def tracked_with(self) -> tuple[Mask, Lens]:
        found = self._waving.found or self.job.camera_solution
        return found.mask, found.camera

    def settings(self) -> Settings:
        settings = self.job.settings
        if not (self._stops and self._mode == "pose"):
            return settings
        ms = min(settings.camera.first_exposure_ms * 2**self._stops, LONGEST_EXPOSURE_MS)
        return settings.model_copy(update={"camera": settings.camera.model_copy(update={"exposure_ms": ms})})

    def obey(self, command: Command) -> None:
        showing = self._mode == "show"
        found = self._waving.found
        match command:
            case {"do": "wave"}:
                self._wave()
            case {"do": "solve"} if self._waving.recording:
                self._waving.solve()
            case {"do": "stills", "stops": int(stops)} if found:
                self._stops = min(max(self._stops + stops, 0), MOST_STOPS)
                self._take_stills(found, NEW_EXPOSURE_S)
            case {"do": "insist"} if self._taker:
                self._taker.insisted = True
            case {"do": "zoom"} if showing:
                self._develop(REACHES_MM[self._reach_mm == REACHES_MM[0]])
            case {"do": "tap", "still": int(still), "ring": int(ring), "x": int(x) | float(x), "y": int(y) | float(y)}:
                self._tap(still, ring, x, y)
            case {"do": "undo"} if showing:
                self._taps[bool(self._taps[1])][-1:] = []
            case {"do": "pick", "led": int(led)} if found and 1 <= led <= len(found.mask.leds):
                if led - 1 not in self._pair:
                    self._pair = self._pair[1], led - 1
                    self._distance_mm = None
            case {"do": "distance", "mm": int() | float() | None as mm}:
                self._distance_mm = mm
            case {"do": "save_mask"} if showing and found:
                self._save(found)
            case _:
                super().obey(command)

    def tick(self, frames: list[WatchedFrame]) -> None:
        self._waving.tick([frame.track for frame in frames])
        found = self._waving.found
        self.context.watch.knows_the_mask = found is not None
        view = self.context.watch.view
        if found and self._taker is None:
            self._pair = farthest_pair(found.mask.leds)
            self._take_stills(found, 0)
        elif self._taker and not self._taker.done and view and view[1].t >= self._from_t:
            for frame in frames:
                if frame.track is view[1]:  # only the newest frame's picture is kept
                    self._taker.add(frame.track.t, view[0], frame.mask_view)
            if self._taker.done:
                self._develop(REACHES_MM[0])

    def leave(self) -> None:
        self.context.watch.knows_the_mask = True

    def picture(self, number: int) -> Image | None:
        return dict(enumerate(self._pictures)).get(number)

    def instruction(self) -> Instruction:
        if self._taker and not self._taker.done:
            return Instruction("show_right" if self._taker.stills else "show_left")
        return Instruction("wave" if self._waving.recording else "rest")

    def state(self) -> State:
        mode = self._mode
        found = self._waving.found
        state: State = {"mode": mode, "ready": False, "can_save": False, "remarks": [], "stops": self._stops}
        if found:
            state |= {"leds": len(found.mask.leds), "remarks": [each for each in found.remarks if "ruler" not in each]}
        if mode == "show" and found and self._taker:
            return state | self._showing(found, self._taker, state["remarks"])
        if mode == "wave":
            state |= {"cells": self._waving.cells, "progress": self._waving.progress}
        return state | {"verdict": self._verdict()}

    @property
    def _mode(self) -> str:
        if self._taker:
            return "show" if self._taker.done else "pose"
        if self._waving.refusal:
            return "refused"
        return "wave" if self._waving.recording else "solve"

    def _wave(self) -> None:
        self._waving = LayoutWaving(self.job.draft.camera_size, self.job.known_lens, self.context.background)
        self._taker: StillTaker | None = None
        self._pictures: list[Image] = []
        self._distance_mm = None

    def _take_stills(self, found: CameraSolution, wait_s: float) -> None:
        self._taker = StillTaker(found.mask, found.camera)
        self._from_t = self.context.stage.now() + wait_s
        self._taps: tuple[list[list[float]], ...] = ([], [])

    def _develop(self, reach_mm: float) -> None:
        developed = [still.brightened(reach_mm) for still in (self._taker.stills if self._taker else ())]
        self._pictures = [picture for picture, _ in developed]
        self._mask_shows = all(shows for _, shows in developed)
        self._reach_mm = reach_mm
        self._version = zlib.crc32(np.array(self._pictures).tobytes())  # so that the page fetches the new ones

    def _tap(self, still: int, ring: int, x: float, y: float) -> None:
        """Moves a ring, or adds the next."""
        if self._mode != "show" or still not in (0, 1) or ring not in range(len(ANCHORS))[: len(self._taps[still]) + 1]:
            raise UserError("there is no such ring")
        self._taps[still][ring : ring + 1] = [[x, y]]

    def _verdict(self) -> State:
        if self._waving.refusal:
            return verdict("redo", self._waving.refusal)
        if self._taker:
            return verdict(None, self._taker.request)
        if not self._waving.recording:
            return verdict(None, "finding the LEDs…")
        if self._waving.lights < FEWEST_LEDS:
            return verdict(None, "show the mask to the camera, with its LEDs on")
        return verdict(None, "keep turning it, and carry it to the amber parts")

    def _showing(self, found: CameraSolution, taker: StillTaker, remarks: list[str]) -> State:
        unfinished = next((number for number, taps in enumerate(self._taps) if len(taps) < len(ANCHORS)), None)
        state: State = {
            "version": self._version,
            "reach": self._reach_mm,
            "zoomed_out": self._reach_mm > REACHES_MM[0],
            "stills": [
                {"leds": still.places(found.mask.leds).round(1).tolist(), "taps": list(taps)}
                for still, taps in zip(taker.stills, self._taps, strict=True)
            ],
            "wanted": unfinished,
            "pair": [led + 1 for led in self._pair],
            "distance_mm": self._distance_mm,
            "practice_mm": self._practice_ruler(found),
            "remarks": remarks if self._mask_shows else [*remarks, TOO_DARK],
        }
        if unfinished is not None:
            picture = ("first", "second")[unfinished]
            return state | {
                "verdict": verdict(None, f"in the {picture} picture, tap {ASKED[len(self._taps[unfinished])]}")
            }
        try:
            mask = self._mask(found)
        except UserError as error:
            return state | {"verdict": verdict("redo", str(error))}
        if mask is None:
            return state | {"verdict": verdict(None, "now measure from LED {} to LED {}".format(*state["pair"]))}
        eyes_mm = np.linalg.norm(mask.anchors[0] - mask.anchors[1])
        said = verdict(
            "usable" if remarks else "good", f"{len(mask.leds)} LEDs, and the eyes are {eyes_mm:.0f} mm apart"
        )
        return state | {"verdict": said, "can_save": True}

    def _practice_ruler(self, found: CameraSolution) -> float | None:
        """On the practice stage, what a ruler would read. It goes to the page, and nowhere else."""
        truth = self.context.stage.truth(self.job.usable)
        if truth is None:
            return None
        ends = same_leds(found.mask.leds, np.array(truth["leds"]))[list(self._pair)]
        return round(math.dist(*ends))

    def _mask(self, found: CameraSolution) -> Mask | None:
        """None until there are all the taps and the distance."""
        if self._taker is None or any(len(taps) < len(ANCHORS) for taps in self._taps):
            return None
        anchors = shown_anchors(self._taker.stills, np.array(self._taps))
        if self._distance_mm is None:
            return None
        return finished_mask(found.mask.leds, anchors, self._pair, self._distance_mm)

    def _save(self, found: CameraSolution) -> None:
        mask = self._mask(found)
        if mask is None:
            raise UserError("tap the four features in both pictures, and type the distance, before you save")
        job = self.job
        before = job.draft
        had_surface = job.mask.surface is not None
        kept_in = save_mask(job.settings, mask)
        job.refresh()
        job.change(
            camera_size=before.camera_size,
            board=before.board,
            camera_solution=None,
            marks={},
            method="full",
            latency_ms=before.latency_ms,
            nudge=Nudge(),
            done=(before.done & {"latency", "voice"}) | {"devices"},
        )
        if self._waving.measured_the_camera():
            job.set_camera_solution(replace(found, mask=job.mask, ruler_mm=SHOWN_MM, remarks=(), mask_views={}))
        said = [f"The mask is saved in {job.settings.mask.name}."]
        if kept_in:
            said.append(f"The old file is in {kept_in.parent.name}/{kept_in.name}.")
        if had_surface:
            said.append("To use your scan again, run: hypermask mask align --scan FILE.")
        if any(rating.grade == "redo" for rating in rate(mask)):
            said.append("This layout will track badly; to see why, run: hypermask mask check.")
        self.context.advance(" ".join(said))

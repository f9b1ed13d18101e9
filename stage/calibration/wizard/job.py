"""One calibration in progress: the files as they are, the draft, and the result of the draft's marks."""

import hashlib
import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from stage.calibration.solvers import result
from stage.calibration.solvers.camera_solution import CameraSolution
from stage.calibration.solvers.dot_fit import DotFit
from stage.calibration.solvers.known import NOTHING_KNOWN, Known
from stage.calibration.solvers.mask_views import guessed_lens, refit_poses
from stage.calibration.solvers.projector_fit import Mark
from stage.calibration.solvers.result import CalibrationResult
from stage.calibration.solvers.timing import Timing, doubt_in_words
from stage.calibration.solvers.verdict import worse_than
from stage.calibration.wizard.draft import Draft, StepName, read_draft, write_draft
from stage.calibration.wizard.ensemble.subject import Selection
from stage.calibration.wizard.saving import others_in_words, save, saved_rig
from stage.errors import FileError, UserError
from stage.formats.files import MOST_TEXT_BYTES, read_bytes
from stage.geometry import Floats, Lens
from stage.production.calibration.mask import Mask, read_mask
from stage.production.calibration.rig import Marks, Rig
from stage.production.calibration.stray_lights import StrayLights, read_stray_lights, write_stray_lights
from stage.production.calibration.surface import load_surface
from stage.production.settings import Settings
from stage.production.settings.editing import Changes, write_settings

log = logging.getLogger(__name__)
STALE_MARK_MM = 0.5  # if a mark's spots are further than this from the LEDs, it was made with another mask or lens
NOT_QUICK = "the quick method is for a production with one camera and one projector"
_SOLVED_FROM = {"camera_solution", "method", "marks", "dot_fit", "timing", "placement"}


class CalibrationJob:
    """The first mask, camera and projector together. `ensemble/jobs.py` has the jobs that measure one by itself."""

    # The layout is first, so that Next never leads to it.
    steps: tuple[StepName, ...] = ("layout", "devices", "mask", "automatic", "projector", "latency", "check", "voice")
    choosable: tuple[str, ...] = ("camera.device", "camera.size", "projector.screen", "voice.microphone")
    selection: Selection | None = None

    def __init__(self, settings: Settings, config: Path, draft_name: str = "wizard.yaml") -> None:
        self.settings = settings
        self._config = config
        self._path = settings.rig.with_name(draft_name)
        self.stray = read_stray_lights(settings.tracking.stray_lights)
        self.result: CalibrationResult | None = None  # of the marks; with none, the saved calibration
        self.kept_in: Path | None = None
        self.draft: Draft
        self._moved_others = False
        self._load()

    @property
    def marks(self) -> tuple[Mark, ...]:
        return self.draft.marks.get(self.draft.method, ())

    @property
    def can_touch_up(self) -> bool:
        saved = self.saved
        return bool(saved and not saved.homography and saved.rig.camera.size == self.draft.camera_size)

    @property
    def can_be_quick(self) -> bool:
        """The quick method's file holds one camera and one projector."""
        return not (self.selection or self._named())

    @property
    def known(self) -> Known:
        return NOTHING_KNOWN

    @property
    def known_lens(self) -> Lens | None:
        """The camera's, if the waving need not measure it."""
        return self.draft.board

    @property
    def missing(self) -> str:
        """Why there is no result."""
        return "the projector has not been measured yet"

    @property
    def about_others(self) -> str:
        """What to do about the rest of an ensemble, if the mask or the lens that it was measured with has changed."""
        return others_in_words(self.settings, self.saved.rig) if self.saved and self._moves_others() else ""

    @property
    def usable(self) -> CalibrationResult | None:
        verdict = self.result.verdict if self.result else None
        return None if verdict and verdict.grade == "redo" else self.result

    @property
    def new_gamma(self) -> float | None:
        return None if self.draft.gamma_saved else self.draft.gamma

    @property
    def doubt_of_latency(self) -> str | None:
        """If the latency was measured poorly, and has not been set by hand since."""
        timing = self.draft.timing
        return doubt_in_words(timing) if timing and round(timing.latency_ms, 1) == self.draft.latency_ms else None

    @property
    def camera_solution(self) -> CameraSolution:
        """Before the mask has been waved, the LEDs as measured by ruler and a guessed lens."""
        found = self.draft.camera_solution or CameraSolution(
            self.mask, self.known_lens or guessed_lens(self.draft.camera_size)
        )
        return found.or_readout_of(self.saved.rig.camera if self.saved else None)

    def clash(self) -> str | None:
        """If the chosen camera or screen is another device's."""
        return None

    def change(self, **changes: Any) -> None:
        self.draft = replace(self.draft, **changes)
        if _SOLVED_FROM & changes.keys():
            self._solve()
        write_draft(self._path, self.draft, self._fingerprint)

    def finish(self, step: StepName) -> None:
        self.change(done=self.draft.done | {step})

    def set_marks(self, marks: tuple[Mark, ...]) -> None:
        self.change(
            marks={**self.draft.marks, self.draft.method: marks}, done=self.draft.done - {"check"}, unsaved=True
        )

    def set_dot_fit(self, found: DotFit, gamma: float | None) -> None:
        """It takes the place of any marks that were made by hand."""
        done = (self.draft.done | {"automatic", "projector"}) - {"check"}
        size = found.fit.projector.size
        if not found.touch_up:
            self.change(gamma=gamma, gamma_saved=False)
        self.change(dot_fit=found, marks={}, method="full", projector_size=size, done=done, unsaved=True)

    def set_timing(self, timing: Timing) -> None:
        """A scan-out that could not be timed stays as it was."""
        if timing.scanout_ms is None and self.draft.timing:
            timing = replace(timing, scanout_ms=self.draft.timing.scanout_ms)
        done = (self.draft.done | {"latency"}) - {"check"}
        self.change(timing=timing, latency_ms=round(timing.latency_ms, 1), done=done, unsaved=True)

    def set_camera_solution(self, camera_solution: CameraSolution) -> int:
        """Marks that still fit are kept. Returns how many did not."""
        lost = self._set_lens_and_leds(camera_solution)
        if len(camera_solution.strays) or self.stray is None:
            known = (
                self.stray.discs if self.stray and self.stray.size == camera_solution.camera.size else np.zeros((0, 3))
            )
            self.learn_strays(np.vstack([known, camera_solution.strays]))
        return lost

    def _set_lens_and_leds(self, camera_solution: CameraSolution) -> int:
        marks = dict(self.draft.marks)
        lost = 0
        for method, made in self.draft.marks.items():
            misfits = (
                refit_poses([mark.mask_view for mark in made], camera_solution.mask.leds, camera_solution.camera)[1]
                if made
                else [0]
            )
            if np.median(misfits) > STALE_MARK_MM + (camera_solution.noise_mm or 0):
                lost += len(marks.pop(method))
        method = "full" if self.draft.method == "touch_up" else self.draft.method
        done = (self.draft.done | {"mask"}) - {"check", "automatic", "projector"}
        self.change(camera_solution=camera_solution, marks=marks, dot_fit=None, method=method, done=done, unsaved=True)
        return lost

    def resize_camera(self, size: tuple[int, int]) -> None:
        """What was measured in pictures of another size no longer holds."""
        if size != self.draft.camera_size:
            done = self.draft.done - {"mask", "automatic", "projector", "check"}
            self.change(
                camera_size=size, board=None, camera_solution=None, marks={}, dot_fit=None, method="full", done=done
            )

    def learn_strays(self, discs: Floats) -> None:
        self.stray = StrayLights(self.draft.camera_size, discs)
        write_stray_lights(self.settings.tracking.stray_lights, self.stray)

    def choose(self, key: str, value: str | float) -> None:
        """A setting, for now and in the configuration."""
        write_settings(self._config, self._for_devices({key: value}))
        self._set(key, value)

    def choose_for_now(self, key: str, value: str | float) -> None:
        """A setting that lasts only while the wizard runs."""
        self._set(key, value)

    def objection(self) -> str | None:
        """Why the saved calibration is better than this one, if it is."""
        new = self.result
        old = self.saved
        if not (new and new.fit and new.verdict and old and self.draft.unsaved):
            return None
        marks = self.marks or (self.draft.dot_fit.marks if self.draft.dot_fit else ())
        return worse_than(new.fit, new.verdict, marks, old.mask, old.rig)

    def save(self, force: bool) -> None:
        found = self.result
        latency_ms = self.draft.latency_ms
        if self._fingerprint != self._read_fingerprint():
            raise UserError("the mask's or the rig's file has been changed by something else; start over to read it")
        if found is None:
            raise UserError(f"there is nothing to save: {self.missing}")
        if found.verdict and found.verdict.grade == "redo":
            raise UserError(f"not saved, because {found.verdict.reason}")
        objection = None if force else self.objection()
        if objection:
            raise UserError(f"not saved, because {objection}")
        rig = replace(found.homography or found.rig, latency_ms=latency_ms)
        note = f"{found.verdict.grade.capitalize()}: {found.verdict.reason}." if found.verdict else ""
        mask = replace(found.mask, nudge=self.draft.nudge)
        self.kept_in = self._write(mask, rig, note, {"projector.gamma": self.new_gamma} if self.new_gamma else {})
        self._moved_others = self._moves_others()
        if self.new_gamma:
            self._set("projector.gamma", self.new_gamma)
        self._set("tracking.method", "homography" if found.homography else "calibrated")
        self._read_files()
        done = self.draft.done | {"projector", "check"}
        method = self.draft.method  # a touch-up's marks are dropped: the next touch-up is for another bump
        marks = {} if method == "touch_up" else {method: self.marks}
        dot_fit = None if self.marks else self.draft.dot_fit
        self.change(marks=marks, dot_fit=dot_fit, gamma_saved=True, done=done, unsaved=False)

    def refresh(self) -> None:
        """Read again a mask's file that has been edited meanwhile."""
        if self._fingerprint != self._read_fingerprint():
            before = self.draft
            self._load()
            done = self.draft.done | (before.done & {"devices", "voice"})
            self.change(step=before.step, done=done, chosen=before.chosen)
            if self.draft.camera_solution is None:
                self.change(camera_size=before.camera_size, board=before.board)

    def start_over(self) -> None:
        """Every step is to be done again. The saved calibration stays until a new one is saved."""
        self._read_files()
        before = self.draft
        self.stray = None
        self.draft = Draft(
            before.camera_size, before.projector_size, latency_ms=before.latency_ms, nudge=self.mask.nudge
        )
        self.change(marks={})

    def _write(self, mask: Mask, rig: Rig | Marks, note: str, changes: Changes) -> Path | None:
        if isinstance(rig, Marks) and not self.can_be_quick:
            raise UserError(f"not saved, because {NOT_QUICK}")
        return save(self.settings, self._config, mask, rig, note, self._for_devices(changes))

    def _moves_others(self) -> bool:
        new = self.usable
        old = self.saved
        if self.selection or not (new and old and self.draft.unsaved):
            return self._moved_others
        same_lens = np.allclose(new.rig.camera.matrix, old.rig.camera.matrix, rtol=0, atol=0.01)
        return self._moved_others or not (same_lens and np.array_equal(new.mask.leds, old.mask.leds))

    def _named(self) -> dict[str, str]:
        """The names of the camera and the projector, where each is one of several."""
        devices = {"camera": list(self.settings.cameras), "projector": list(self.settings.projectors)}
        return {kind: names[0] for kind, names in devices.items() if len(names) > 1}

    def _for_devices(self, changes: Changes) -> Changes:
        """One of several devices is changed in its own entry, since the others inherit the plain keys."""
        names = self._named()
        parts = ((*key.split(".", 1), value) for key, value in changes.items())
        return {
            f"{section}s.{names[section]}.{key}" if section in names else f"{section}.{key}": value
            for section, key, value in parts
        }

    def _set(self, key: str, value: str | float) -> None:
        section, name = key.split(".")
        changed = getattr(self.settings, section).model_copy(update={name: value})
        self.settings = self.settings.model_copy(update={section: changed})

    def _load(self) -> None:
        self._read_files()
        try:
            draft = read_draft(self._path, self.mask, self._fingerprint)
        except FileError as error:
            log.warning("starting afresh, as the last run's progress cannot be read: %s", error)
            draft = None
        self.draft = draft if draft and draft.step in self.steps else self._fresh()
        self._solve()

    def _read_files(self) -> None:
        self.mask = read_mask(self.settings.mask)
        self.saved = None
        self._surface = load_surface(self.mask) if self.mask.surface else None
        if rig := self._read_rig():
            self.saved = result.from_files(self.mask, rig)
        self._fingerprint = self._read_fingerprint()

    def _read_rig(self) -> Rig | None:
        return saved_rig(self.settings)

    def _read_fingerprint(self) -> str:
        paths = [path for path in (self.settings.mask, self.settings.rig) if path.exists()]
        return hashlib.sha256(b"".join(read_bytes(path, MOST_TEXT_BYTES) for path in paths)).hexdigest()[:16]

    def _fresh(self) -> Draft:
        if self.saved is None:
            return Draft(nudge=self.mask.nudge)
        rig = self.saved.rig
        draft = Draft(rig.camera.size, rig.projector.size, "check", latency_ms=rig.latency_ms, nudge=self.mask.nudge)
        done: frozenset[StepName] = frozenset({"devices", "projector", "latency"})
        if self.saved.homography:
            return replace(draft, done=done, method="quick")
        return replace(draft, done=done | {"mask"}, camera_solution=CameraSolution(self.mask, rig.camera))

    def _solve(self) -> None:
        found = self._result_of_marks()
        scanout_ms = self.draft.timing.scanout_ms if self.draft.timing else None
        self.result = found and found.in_place_of(self.saved.rig if self.saved else None, self.settings, scanout_ms)

    def _result_of_marks(self) -> CalibrationResult | None:
        method = self.draft.method
        size = self.draft.projector_size
        saved = self.saved
        if not self.marks and self.draft.dot_fit:
            return result.automatic(self.draft.dot_fit)
        if not self.marks:
            fits = saved and saved.rig.camera.size == self.draft.camera_size
            return saved.with_readout(self.camera_solution.camera.scan_ms) if saved and fits else None
        if method == "touch_up" and saved:
            return result.touched_up(self.marks, saved.mask, saved.rig).with_readout(
                self.camera_solution.camera.scan_ms
            )
        if method == "quick":
            return result.quick(self.marks, self.camera_solution, size)
        return result.full(self.marks, self.camera_solution, size, self._surface, self.known)

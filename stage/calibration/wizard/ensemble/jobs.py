"""A calibration in progress, of one mask, one camera or one projector."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from stage.calibration.solvers.camera_placement import CameraPlacement
from stage.calibration.solvers.camera_solution import CameraSolution
from stage.calibration.solvers.known import Known
from stage.calibration.solvers.projector_fit import rms
from stage.calibration.solvers.result import CalibrationResult
from stage.calibration.solvers.timing import Timing
from stage.calibration.solvers.verdict import Verdict
from stage.calibration.wizard.draft import Draft
from stage.calibration.wizard.ensemble.merging import camera_named, index_of, named_pair, with_camera, with_projector
from stage.calibration.wizard.ensemble.subject import Selection
from stage.calibration.wizard.job import CalibrationJob
from stage.calibration.wizard.saving import save_files
from stage.errors import UserError
from stage.formats.schema import plain_key
from stage.geometry import Lens, Pose
from stage.production.calibration.mask import Mask
from stage.production.calibration.rig import Marks, Rig, read_rig
from stage.production.settings import Settings
from stage.production.settings.editing import Changes

OTHER_MASK_MM = 0.6  # RMS between the LEDs as waved and as saved


class EnsembleJob(CalibrationJob):
    """Its results are those of one camera and one projector, in that camera's frame."""

    selection: Selection
    rig: Rig

    def __init__(self, settings: Settings, config: Path, selection: Selection, entries: Changes) -> None:
        """`settings` has the selection's in its plain keys. `entries` go into the configuration when it is saved."""
        self.selection = selection
        self._entries = entries
        super().__init__(settings, config, f"wizard_{selection.kind}_{plain_key(selection.name)}.yaml")
        for key, value in self.draft.chosen.items():
            self.choose_for_now(key, value)

    @property
    def can_touch_up(self) -> bool:
        return False

    def choose(self, key: str, value: str | float) -> None:
        """A show refuses a configuration that names a device which the rig lacks, so a new one's settings wait."""
        if self.saved is None and key.startswith(f"{self.selection.kind}."):
            self.change(chosen={**self.draft.chosen, key: value})
            self.choose_for_now(key, value)
        else:
            super().choose(key, value)

    def start_over(self) -> None:
        stray = self.stray
        self._read_files()
        before = self.draft
        self.draft = replace(self._unmeasured(), camera_size=before.camera_size, chosen=before.chosen)
        self.stray = None if self.selection.kind == "camera" else stray
        self.change(marks={})

    def _named(self) -> dict[str, str]:
        chosen = self.selection
        devices = ("camera", chosen.camera, self.rig.cameras), ("projector", chosen.projector, self.rig.projectors)
        several = super()._named()
        return {kind: name for kind, name, have in devices if kind in several or name != have[0].name}

    def _read_rig(self) -> Rig | None:
        self.rig = read_rig(self.settings.rig)
        return named_pair(self.rig, self.selection.camera, self.selection.projector)

    def _read_fingerprint(self) -> str:
        chosen = self.selection
        names = chosen.mask, chosen.known_camera or chosen.camera, chosen.projector
        return " ".join([super()._read_fingerprint(), *map(plain_key, names)])

    def _fresh(self) -> Draft:
        return super()._fresh() if self.saved else self._unmeasured()

    def _unmeasured(self) -> Draft:
        rig = self.saved.rig if self.saved else self.rig.pair(index_of(self.rig.cameras, self.selection.camera) or 0, 0)
        return Draft(rig.camera.size, rig.projector.size, latency_ms=rig.latency_ms, nudge=self.mask.nudge)

    def _camera(self, name: str) -> Lens:
        return replace(camera_named(self.rig, name).lens, camera_to_lens=Pose())

    def _write_with_entries(self, mask: Mask | None, rig: Rig | None, note: str, changes: Changes) -> Path | None:
        waiting = {} if self.saved else self.draft.chosen
        changes = self._for_devices({**self._entries, **waiting, **changes})
        note = f"Last measured: the {self.selection.kind} {self.selection.name}. {note}"
        kept_in = save_files(self.settings, self._config, mask, rig, note, changes)
        self._entries = {}
        return kept_in


class ProjectorJob(EnsembleJob):
    """The mask and the camera stay as they are."""

    steps = ("devices", "automatic", "projector", "latency", "check")
    choosable = ("projector.screen",)

    @property
    def known(self) -> Known:
        return Known(mask=True)

    @property
    def can_touch_up(self) -> bool:
        return self.saved is not None

    @property
    def camera_solution(self) -> CameraSolution:
        return CameraSolution(self.mask, self._camera(self.selection.camera))

    def clash(self) -> str | None:
        screen = self.settings.projector.screen
        for other in self.rig.projectors:
            entry = self.settings.projectors.get(other.name)
            if other.name != self.selection.name and entry and entry.screen == screen and not self.saved:
                return f"the projector {other.name} has this screen; choose {self.selection.name}'s by its number"
        return None

    def _unmeasured(self) -> Draft:
        return replace(super()._unmeasured(), camera_solution=self.camera_solution, done=frozenset({"mask"}))

    def _write(self, mask: Mask, rig: Rig | Marks, note: str, changes: Changes) -> Path | None:
        assert isinstance(rig, Rig)
        whole = with_projector(self.rig, self.selection.name, rig, self.selection.camera)
        return self._write_with_entries(None, whole, note, changes)


class MaskJob(EnsembleJob):
    """The camera and the projector stay as they are."""

    steps = ("layout", "devices", "mask", "automatic", "projector", "check", "voice")
    choosable = ("voice.microphone",)

    @property
    def known(self) -> Known:
        return Known(projector=self._pair.projector).on_screen(self.draft.projector_size)

    @property
    def known_lens(self) -> Lens:
        return self._pair.camera

    @property
    def camera_solution(self) -> CameraSolution:
        return replace(super().camera_solution, camera=self.known_lens, readout_measured=True)

    @property
    def _pair(self) -> Rig:
        assert self.saved
        return self.saved.rig

    def set_camera_solution(self, camera_solution: CameraSolution) -> int:
        """No lights are learned: another performer's mask may have been lying in view."""
        found = replace(camera_solution, camera=self.known_lens, readout_measured=True)
        return self._set_lens_and_leds(found)

    def set_timing(self, timing: Timing) -> None:
        """The delay is the projector's, and stays."""

    def _fresh(self) -> Draft:
        return self._unmeasured()

    def _result_of_marks(self) -> CalibrationResult | None:
        if self.marks or self.draft.dot_fit or not (self._entries or self.draft.camera_solution):
            return super()._result_of_marks()
        unmarked = Verdict("redo", "the features have not been found among the LEDs yet; go to the automatic step")
        return CalibrationResult(self.camera_solution.mask, self._pair, unmarked)

    def _write(self, mask: Mask, rig: Rig | Marks, note: str, changes: Changes) -> Path | None:
        return self._write_with_entries(mask, None, note, changes)


class CameraJob(EnsembleJob):
    """The mask, the projectors and the other cameras stay as they are."""

    steps = ("devices", "mask", "place", "check")
    choosable = ("camera.device", "camera.size")

    @property
    def known_name(self) -> str:
        assert self.selection.known_camera
        return self.selection.known_camera

    @property
    def known_camera(self) -> Lens:
        return self._camera(self.known_name)

    @property
    def missing(self) -> str:
        return "the camera's place has not been measured yet"

    def clash(self) -> str | None:
        own = self.settings.camera
        for other in self.rig.cameras:
            entry = self.settings.cameras.get(other.name)
            same = entry and (entry.video == own.video) and (own.video or entry.device == own.device)
            if other.name != self.selection.name and same:
                return f"this device is the camera {other.name}; choose another for {self.selection.name}"
        return None

    def set_camera_solution(self, camera_solution: CameraSolution) -> int:
        off_mm = rms(np.linalg.norm(camera_solution.mask.leds - self.mask.leds, axis=1))
        if off_mm > OTHER_MASK_MM + (camera_solution.noise_mm or 0):
            cure = "wave a mask that has been calibrated, and name it with --with"
            raise UserError(f"these LEDs are {off_mm:.1f} mm from those in {self.settings.mask.name}; {cure}")
        self.change(placement=None, done=self.draft.done - {"place"})
        return super().set_camera_solution(replace(camera_solution, mask=self.mask))

    def resize_camera(self, size: tuple[int, int]) -> None:
        if size != self.draft.camera_size:
            self.change(placement=None, done=self.draft.done - {"place"})
        super().resize_camera(size)

    def set_placement(self, placement: CameraPlacement) -> None:
        done = (self.draft.done | {"place"}) - {"check"}
        latency_ms = self._pair(placement).latency_ms
        self.change(placement=placement, latency_ms=latency_ms, done=done, unsaved=True)

    def _fresh(self) -> Draft:
        draft = super()._fresh()
        return replace(draft, done=draft.done | {"place"}) if self.saved else draft

    def _whole(self, placement: CameraPlacement) -> Rig:
        return with_camera(self.rig, self.selection.name, self.camera_solution.camera, placement, self.known_name)

    def _pair(self, placement: CameraPlacement) -> Rig:
        pair = named_pair(self._whole(placement), self.selection.name, self.selection.projector)
        assert pair
        return pair

    def _result_of_marks(self) -> CalibrationResult | None:
        draft = self.draft
        if draft.placement:
            return CalibrationResult(self.mask, self._pair(draft.placement), draft.placement.verdict)
        waved = draft.camera_solution and draft.camera_solution.noise_mm is not None
        return None if waved else super()._result_of_marks()

    def _write(self, mask: Mask, rig: Rig | Marks, note: str, changes: Changes) -> Path | None:
        if self.draft.placement is None:
            raise UserError(f"not saved, because {self.missing}")
        return self._write_with_entries(None, self._whole(self.draft.placement), note, changes)

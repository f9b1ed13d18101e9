"""From a name on the command line to its job: the settings that it works with, and a new mask's file."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np

from stage.calibration.solvers.result import is_quick
from stage.calibration.wizard.ensemble.jobs import CameraJob, MaskJob, ProjectorJob
from stage.calibration.wizard.ensemble.subject import FIRST_MASK, Selection, Subject, calibrated_names, select
from stage.calibration.wizard.job import CalibrationJob
from stage.calibration.wizard.saving import save_files
from stage.errors import UserError
from stage.production.calibration.mask import Nudge, read_mask, seen_from
from stage.production.calibration.rig import Rig, read_rig
from stage.production.settings import Settings
from stage.production.settings.editing import Changes
from stage.production.settings.named import NamedCameraSettings, beside


def open_job(settings: Settings, config: Path, subject: Subject | None) -> CalibrationJob:
    if subject is None:
        return CalibrationJob(settings, config)
    first = "run `hypermask calibrate` for the first mask, camera and projector"
    if not settings.rig.exists():
        raise UserError(f"there is no calibration to add to; {first}")
    rig = read_rig(settings.rig)
    if is_quick(rig):
        raise UserError(f"the quick method holds only one camera and one projector; {first}, by another method")
    selection = select(subject, settings, rig)
    if selection.kind == "camera" and selection.known_camera is None:  # all else was measured through the only camera
        return CalibrationJob(settings, config)
    settings = _with_first_devices(settings, rig)
    if selection.kind == "mask":
        settings, entries = _for_mask(settings, config, selection, subject.mask_file)
        return MaskJob(_for_devices(settings, selection), config, selection, entries)
    settings = settings.for_mask(selection.mask)
    if selection.camera not in settings.cameras and selection.kind == "camera":
        settings = _with_new_camera(settings, selection.name)
    settings = _for_devices(settings, selection)
    # A new device is saved with the settings that it was measured with, whichever entry or flag they came from.
    new = selection.name not in calibrated_names(settings, rig)[selection.kind]
    if selection.kind == "camera":
        entries = {"camera.fps": settings.camera.fps, "camera.device": settings.camera.device}
        return CameraJob(settings, config, selection, entries if new else {})
    entries = {"projector.fps": settings.projector.fps, "projector.screen": settings.projector.screen}
    return ProjectorJob(settings, config, selection, entries if new else {})


def _for_devices(settings: Settings, selection: Selection) -> Settings:
    return settings.for_camera(selection.camera).for_projector(selection.projector)


def _with_first_devices(settings: Settings, rig: Rig) -> Settings:
    """An entry for each, so that it can be found again once the plain keys are another's."""
    tracking = settings.tracking
    camera = NamedCameraSettings.model_construct(
        **dict(settings.camera), exclude=tracking.exclude, stray_lights=tracking.stray_lights
    )
    cameras = {rig.camera_name: camera} | settings.cameras
    projectors = {rig.projector_name: settings.projector} | settings.projectors
    return settings.model_copy(update={"cameras": cameras, "projectors": projectors})


def _with_new_camera(settings: Settings, name: str) -> Settings:
    """Like the first, on the lowest number that is free."""
    taken = [each.device for each in settings.cameras.values()]
    device = next(str(number) for number in itertools.count() if str(number) not in taken)
    own = {"device": device, "video": None, "exclude": (), "stray_lights": beside(settings.tracking.stray_lights, name)}
    camera = next(iter(settings.cameras.values())).model_copy(update=own)
    return settings.model_copy(update={"cameras": settings.cameras | {name: camera}})


def _for_mask(settings: Settings, config: Path, selection: Selection, given: Path | None) -> tuple[Settings, Changes]:
    """A mask that has no file, or shares one, gets its own. Also gives what the configuration must then say."""
    name = selection.name
    files = {each: settings.for_mask(each).mask for each in settings.masks} or {FIRST_MASK: settings.mask}
    own = settings.for_mask(name)
    usual = own.mask if own.mask.exists() else settings.mask
    entries: dict[str, str | float] = {}
    if name not in files:
        channel = len(files) + 1 if len(files) > 1 or own.voice.channel == "auto" else own.voice.channel
        voice = own.voice.model_copy(update={"profile": beside(own.voice.profile, name), "channel": channel})
        own = own.model_copy(update={"voice": voice})
        if not settings.masks:
            entries[f"masks.{FIRST_MASK}.mask"] = seen_from(config.parent, settings.mask)
    if any(path.resolve() == own.mask.resolve() for each, path in files.items() if each != name):
        own = own.model_copy(update={"mask": beside(settings.rig.with_name("mask.yaml"), name)})
    elif own.mask.exists():
        if given:
            raise UserError(f"--from is for a new mask, and {name} already has {own.mask}; leave --from out")
        return own, {}
    entries[f"masks.{name}.mask"] = seen_from(config.parent, own.mask)
    start = replace(read_mask(given or usual), nudge=Nudge())
    if not own.mask.exists() or (given and not np.array_equal(read_mask(own.mask).leds, start.leds)):
        save_files(own, None, start, None, mask_heading=f"A copy of {(given or usual).name}, to start from.")
    return own, entries

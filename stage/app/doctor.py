"""Tries every file and device of a production, as a show would use it."""

import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import starmap
from pathlib import Path
from typing import TypeVar

from stage.app.controls import Controls
from stage.app.inputs import BEHIND, LiveTracking, start_microphone
from stage.app.loading import ShowLoader, load_faces, load_production, names_in, show_health
from stage.app.screens import check_allocation, check_screens
from stage.app.shared_devices import refuse_shared_devices
from stage.app.surface_health import surface_health
from stage.app.workers import WorkerStack
from stage.console.server import Console
from stage.devices.audio.speakers import Speakers
from stage.devices.keep_awake import KeepAwake
from stage.devices.video.listing import attached_cameras, describe_cameras
from stage.devices.worker import STARTING, Health, Worker
from stage.engine import Engine, Production, Programme
from stage.errors import UserError
from stage.production.calibration.mask import Mask, read_mask
from stage.production.calibration.rig import Rig, load_rig
from stage.production.calibration.stray_lights import read_stray_lights
from stage.production.calibration.voice_feelings import LEAST_ACCURACY, VoiceFeelings, load_voice_feelings
from stage.production.calibration.voice_profile import load_profile
from stage.production.settings import Settings
from stage.projection import context
from stage.runtime.health import light_name
from stage.runtime.notices import Notices
from stage.runtime.puppeteers import puppeteers
from stage.runtime.tracking_health import NO_PICTURES

Read = TypeVar("Read")
Finding = tuple[str, Health]
LEAST_WATCH_S, MOST_WATCH_S = 1.5, 10.0  # DirectShow opens a camera four times over, and its rate is then measured
LITTLE_SPACE_MB, NO_SPACE_MB = 1000, 20
SILENT = Health("fault", "does not answer; unplug it, and plug it in again")
SLOW = Health("warning", "pictures arrive, but tracking was slow to start; close other programs")
_FINAL_WORDS = {STARTING: SILENT, BEHIND: SLOW}


class Doctor:
    def __init__(self, settings: Settings, folder: Path, show: Path | None, simulate: bool) -> None:
        self._settings = settings
        self._folder = folder
        self._show = show
        self._simulate = simulate
        self._rig: Rig | None = None

    def files(self) -> list[Finding]:
        settings = self._settings
        found = list[Finding]()

        def attempt(name: str, read: Callable[[], Read], describe: Callable[[Read], str | Health]) -> Read | None:
            try:
                result = read()
                said = describe(result)
            except UserError as error:
                found.append((name, Health("fault", str(error))))
                return None
            found.append((name, Health("good", said) if isinstance(said, str) else said))
            return result

        masks = {name: settings.for_mask(name) for name in settings.masks or [""]}
        read: dict[str, Mask] = {}
        for name, own in masks.items():
            named = partial(light_name, owner=name, owners=len(masks))
            if mask := attempt(named("mask"), partial(read_mask, own.mask), lambda mask: f"{len(mask.leds)} LEDs"):
                read[name] = mask
                attempt(named("surface"), partial(surface_health, mask), lambda health: health)
        if len(read) > 1:
            found.append(("layouts", _layouts_health(read)))
        if not self._simulate or settings.rig.exists():
            self._rig = attempt("rig", lambda: load_rig(settings), _describe_rig)
        for name in settings.cameras or [""]:
            attempt(
                light_name("stray lights", name, len(settings.cameras)),
                partial(read_stray_lights, settings.for_camera(name).tracking.stray_lights),
                lambda stray: f"{len(stray.discs)} known" if stray else "none learnt",
            )
        for name, own in masks.items():
            named = partial(light_name, owner=name, owners=len(masks))
            attempt(named("voice profile"), partial(load_profile, own.voice), lambda p: "enrolled" if p else "none")
            if own.puppet.voice:
                attempt(named("voice feelings"), partial(load_voice_feelings, own.puppet), _describe_feelings)
        faces = attempt("faces", partial(load_faces, settings, self._folder), lambda faces: ", ".join(faces.faces))
        if faces and self._show:
            attempt("show", ShowLoader(self._show, settings, names_in(faces, settings)).load, _describe_show)
        return found

    def devices(self) -> Iterator[Finding]:
        yield "disk", self._disk()
        if not self._simulate:
            yield from self._cameras()
        yield from self._graphics()
        try:
            production = load_production(self._settings, self._folder, None, simulated=True)[0]
        except UserError:
            yield "devices", Health("warning", "not tried; mend the files first")
            return
        yield from self._watch(production)

    def _disk(self) -> Health:
        try:
            with tempfile.TemporaryFile(dir=self._folder):
                free_mb = shutil.disk_usage(self._folder).free / 1e6
        except OSError as error:
            return Health("fault", f"{self._folder} cannot be written ({error.strerror}); logs and takes need it")
        if free_mb >= LITTLE_SPACE_MB:
            return Health("good", f"{free_mb / 1000:.0f} GB free")
        return Health("warning" if free_mb > NO_SPACE_MB else "fault", f"only {free_mb:.0f} MB free; free some space")

    def _cameras(self) -> Iterator[Finding]:
        """Only the list. With none, the camera's own finding says what to do."""
        cameras = describe_cameras(attached_cameras())
        if cameras:
            yield "cameras", Health("good", "\n".join(cameras))

    def _graphics(self) -> Iterator[Finding]:
        screen = context.has_screen()
        try:
            context.start(headless=not screen)
            window = context.open_window(width=16, height=16, visible=False)
            info = window.context.get_info()
            renderer = "{}, OpenGL {}.{}".format(info.get_renderer(), *info.get_version())
            window.close()
        except UserError as error:
            yield "OpenGL", Health("fault", str(error))
            return
        except Exception as error:  # a broken graphics driver must not keep the other devices from being tried
            yield "OpenGL", Health("fault", f"failed ({type(error).__name__}: {error}); install the card's driver")
            return
        slow = any(name in renderer.casefold() for name in ("llvmpipe", "software", "basic render"))
        advice = "; it draws without the graphics card, so install the card's driver" * slow
        yield "OpenGL", Health("warning" if slow else "good", renderer + advice)
        if not self._simulate:
            yield from self._projectors(screen)

    def _projectors(self, has_screen: bool) -> list[Finding]:
        rig = self._rig
        if not has_screen:
            return [("projector", Health("fault", "there is no screen; set DISPLAY"))]
        if rig and rig.other_projectors:
            return check_allocation(self._settings, rig)
        return [("projector", check_screens(self._settings.projector, rig.projector.size if rig else None))]

    def _watch(self, production: Production) -> list[Finding]:
        """Run the devices as a show would, until each has said how it is. Commands are ignored."""
        settings = self._settings
        engine = Engine(production)
        with WorkerStack() as stack:
            try:
                refuse_shared_devices(settings, simulated=self._simulate)
                controls = Controls(settings, production.names, lambda *_: None, Notices().notify)
                workers: list[Worker] = [Speakers(settings.voice), KeepAwake()]
                if settings.console.enabled:
                    workers.append(Console(settings.console, []))
                for performer in engine.performers:
                    found = puppeteers(settings, performer, clock=time.perf_counter, simulated=self._simulate)
                    workers += [each.worker for each in found]
                tracking = LiveTracking(production, engine)
                if not self._simulate:
                    tracking.start(stack, time.perf_counter())
                controls.start(stack)
                start_microphone(stack, production, engine.performers, zero=time.perf_counter())
            except UserError as error:
                return [("settings", Health("fault", str(error)))]
            for worker in workers:
                stack.start(worker)
            deadline = time.monotonic() + MOST_WATCH_S
            time.sleep(LEAST_WATCH_S)
            while time.monotonic() < deadline and any(starmap(_is_unsettled, stack.health.read().items())):
                time.sleep(0.1)
            lights = {name: _FINAL_WORDS.get(health, health) for name, health in stack.health.read().items()}
            can_track = self._rig and any(tracking.views())
        for mask in production.mask_names:
            name = light_name("tracking", mask, len(production.masks))
            if not can_track:
                lights.pop(name, None)
            elif lights[name].level == "fault":  # the performer may be in the dressing room
                lights[name] = Health("warning", lights[name].message)
        return list(lights.items())


def _is_unsettled(name: str, health: Health) -> bool:
    """The first search for several masks may take seconds, and until it ends no picture counts as tracked."""
    return health is STARTING or health is BEHIND or (health is NO_PICTURES and name.startswith("camera"))


def _layouts_health(masks: Mapping[str, Mask]) -> Health:
    from stage.calibration.solvers.confusion import confusions  # slow to import

    if found := confusions(masks):
        return Health("warning", "\n".join(map(str, found)))
    return Health("good", "no two share a pattern of LEDs")


def _describe_rig(rig: Rig) -> str:
    if not (rig.other_cameras or rig.other_projectors):
        return f"latency {rig.latency_ms:g} ms"
    cameras = ", ".join(camera.name for camera in rig.cameras)
    projectors = ", ".join(f"{each.name} (latency {each.latency_ms:g} ms)" for each in rig.projectors)
    return f"cameras: {cameras}\nprojectors: {projectors}"


def _describe_feelings(feelings: VoiceFeelings | None) -> Health:
    accuracy = feelings.accuracy if feelings else 0
    poor = accuracy < LEAST_ACCURACY
    return Health("warning" if poor else "good", f"{accuracy:.0%} right at enrolment" + "; enrol again" * poor)


def _describe_show(programme: Programme) -> Health:
    silent = [cue.cue for cue in programme.show.cues if not cue.lines().keys() <= programme.lines.keys()]
    if silent:
        return Health("fault", f"cue {silent[0]} and the other `say` cues would be silent; install espeak-ng")
    show = programme.show
    remarks = "".join(f"\n{remark.message}" for remark in show.remarks)
    return show_health(show, f"{show.title}, {len(show.cues)} cues{remarks}")

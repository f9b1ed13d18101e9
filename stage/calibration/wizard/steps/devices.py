"""Step 1: the camera, the screen and the microphone; the exposure; the stray lights."""

import numpy as np

from stage.calibration.wizard.calibration_stage import Instruction, Pattern
from stage.calibration.wizard.steps.step import Command, State, StepContext, WizardStep, verdict
from stage.calibration.wizard.watch import WatchedFrame
from stage.errors import UserError
from stage.geometry import Image
from stage.production.calibration.mask import FEWEST_LEDS
from stage.production.settings.equipment import USUAL_EXPOSURE_MS
from stage.tracking import Track, learn_stray_lights

SIZES = ("640x480", "800x600", "1280x720", "1280x800", "1280x960", "1920x1080")
EXPOSURE = "camera.exposure_ms"
EXPOSURES_MS = (0.1, 16.0)
DIM_PEAK, BRIGHT_BACKGROUND = 150, 45  # grey levels
MANY_OTHERS = 12  # spots that are not LEDs
SETTLE_S = 0.5  # a camera takes a few frames to change its exposure
GIVE_UP_S = 6.0
MOST_TRIES = 10
LEARN_S = 2.0
LEARN_PICTURES = 40
NO_PICTURES_S = 1.0


def exposure_advice(picture: Image, track: Track, leds: int) -> float:
    """What to multiply the exposure by: 1 if the LEDs stand out."""
    spots = track.spots.xy[track.identities >= 0] if track.state == "tracked" else track.spots.xy
    if np.median(picture[::8, ::8]) > BRIGHT_BACKGROUND or len(track.spots) > leds + MANY_OTHERS:
        return 0.6
    columns, rows = np.rint(spots).astype(int).clip(0, np.array(picture.shape[::-1]) - 1).T
    return 1.5 if len(spots) < FEWEST_LEDS or np.median(picture[rows, columns]) < DIM_PEAK else 1.0


def _label(setting: str) -> str:
    return f"Number {setting}" if setting.isdecimal() else setting


class DevicesStep(WizardStep):
    def __init__(self, context: StepContext) -> None:
        super().__init__(context)
        self._choices = self._look_for_devices()
        self._tries = 0
        self._tried_t = 0.0
        self._first_ms = 0.0
        self._seen_t: float | None = None  # of the first picture since the exposure was changed
        self._learning: list[Image] | None = None
        self._learning_t = 0.0

    def obey(self, command: Command) -> None:
        match command:
            case {"do": "rescan"}:
                self._choices = self._look_for_devices()
            case {"do": "choose", "key": str(key), "value": str(value)} if value in dict(self._choices.get(key, ())):
                self._choose(key, value)
            case {"do": "exposure", "ms": int(ms) | float(ms)}:
                self._tries = 0
                self._expose(ms)
                self.job.choose(EXPOSURE, self.job.settings.camera.exposure_ms)
            case {"do": "auto_exposure"}:
                self._tries = MOST_TRIES
                self._first_ms = self.job.settings.camera.first_exposure_ms
                self._expose(self._first_ms)
            case {"do": "learn"}:
                self._learning = []
                self._learning_t = self.context.stage.now() + SETTLE_S
            case _:
                super().obey(command)

    def tick(self, frames: list[WatchedFrame]) -> None:
        if "projector.screen" in self._choices and (screens := self.context.stage.changed_screens()):
            self._choices["projector.screen"] = screens
        now = self.context.stage.now()
        view = self.context.watch.view
        if not (frames and view):
            if (self._tries or self._learning is not None) and now - max(self._tried_t, self._learning_t) > GIVE_UP_S:
                self._tries = 0
                self._learning = None
                raise UserError("the camera gives no pictures")
            return
        if self._seen_t is None and view[1].t > self._tried_t:
            self._seen_t = now
        if self._tries and self._seen_t is not None and now - self._seen_t > SETTLE_S:
            self._try_exposure(exposure_advice(*view, len(self.job.mask.leds)))
        if self._learning is not None and now > self._learning_t:
            self._learn(self._learning, now, *view)

    def instruction(self) -> Instruction:
        return Instruction("rest" if self._learning is None else "dark")

    def pattern(self) -> Pattern:
        return Pattern(border=True, screen_numbers=True)

    def state(self) -> State:
        found = self._verdict()
        chosen = self._chosen()
        return {
            "verdict": found,
            "ready": found["grade"] in ("good", "usable"),
            "choices": {
                key: options if chosen[key] in dict(options) else [(chosen[key], _label(chosen[key])), *options]
                for key, options in self._choices.items()
            },
            "chosen": chosen,
            "exposure_ms": self.job.settings.camera.first_exposure_ms,
            "strays": len(self.job.stray.discs) if self.job.stray else None,
        }

    def _chosen(self) -> dict[str, str]:
        settings = self.job.settings
        return {
            "camera.device": settings.camera.device,
            "camera.size": "{}x{}".format(*self.job.draft.camera_size),
            "projector.screen": settings.projector.screen,
            "voice.microphone": settings.voice.microphone,
        }

    def _look_for_devices(self) -> dict[str, list[tuple[str, str]]]:
        sizes = () if self.job.settings.camera.video else SIZES
        choices = {"camera.size": [(size, size) for size in sizes]} | self.context.stage.choices()
        return {key: choices[key] for key in self.job.choosable}

    def _choose(self, key: str, value: str) -> None:
        if value == self._chosen()[key]:
            return
        if key == "camera.size":
            width, height = map(int, value.split("x"))
            self.job.resize_camera((width, height))
        else:
            self.job.choose(key, value)

    def _expose(self, ms: float) -> None:
        self.job.choose_for_now(EXPOSURE, float(f"{np.clip(ms, *EXPOSURES_MS):.2g}"))
        self._tried_t = self.context.stage.now()
        self._seen_t = None

    def _try_exposure(self, factor: float) -> None:
        if factor != 1 and not self.context.stage.can_set_exposure:
            self._try_usual_exposure(factor)
            return
        self._tries = 0 if factor == 1 else self._tries - 1
        if self._tries:
            self._expose(self.job.settings.camera.first_exposure_ms * factor)
        elif factor != 1:
            self._expose(self._first_ms)
            raise UserError("no exposure makes the LEDs stand out; check their battery and the camera's filter")
        else:
            # A show steers the exposure by itself if it can. The wizard does not, so it goes on with what it found.
            found_ms = self.job.settings.camera.first_exposure_ms
            self.job.choose(EXPOSURE, "auto" if self.context.stage.can_set_exposure else found_ms)
            self.job.choose_for_now(EXPOSURE, found_ms)

    def _try_usual_exposure(self, factor: float) -> None:
        """The last one was refused. It may only have been out of the camera's range."""
        self._tries -= 1
        if self._tries and self.job.settings.camera.first_exposure_ms != USUAL_EXPOSURE_MS:
            self._expose(USUAL_EXPOSURE_MS)
            return
        self._tries = 0
        self._expose(self._first_ms)
        change = "lengthen" if factor > 1 else "shorten"
        raise UserError(f"this camera does not take an exposure that suits; {change} it in the camera's own tool")

    def _learn(self, pictures: list[Image], now: float, picture: Image, track: Track) -> None:
        if track.state == "tracked":
            self._learning = None
            raise UserError("the mask is in view, and would be learned as stray lights; switch it off first")
        if len(pictures) < LEARN_PICTURES * (now - self._learning_t) / LEARN_S:
            pictures.append(picture)
        if now > self._learning_t + LEARN_S:
            self._learning = None
            self.job.learn_strays(learn_stray_lights(pictures, self.job.settings.tracking).discs)

    def _verdict(self) -> State:
        view = self.context.watch.view
        leds = len(self.job.mask.leds)
        if self._tries or self._learning is not None:
            return verdict(None, "trying exposures…" if self._tries else "learning the stray lights…")
        if clash := self.job.clash():
            return verdict("redo", clash)
        if view is None or self.context.stage.now() - view[1].t > NO_PICTURES_S:
            return verdict("redo", "no pictures arrive; choose the camera, and check its cable")
        track = view[1]
        factor = exposure_advice(*view, leds)
        if track.state == "tracked":
            seen = f"{(track.identities >= 0).sum()} of {leds} LEDs are recognised"
            if factor == 1:
                return verdict("good", f"{seen}, and they stand out")
            return verdict(
                "usable", f"{seen}, but {'they are dim' if factor > 1 else 'the background is bright'}; press Auto"
            )
        if factor != 1:
            what = (
                "too few LEDs show; switch the mask on and face the camera" if factor > 1 else "the room is too bright"
            )
            return verdict("redo", f"{what}; then press Auto")
        return verdict("redo", "the lights do not match the mask; face the camera, or if you built it, find its LEDs")

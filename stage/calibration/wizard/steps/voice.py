"""Step 5, which may be skipped: the performer's voice."""

from concurrent.futures import CancelledError, Future

from stage.calibration.solvers.verdict import Grade
from stage.calibration.wizard.steps.step import Command, State, StepContext, WizardStep, verdict
from stage.calibration.wizard.watch import WatchedFrame
from stage.devices.audio.microphone import record
from stage.errors import UserError
from stage.formats.sound import read_audio
from stage.production.calibration.voice_profile import write_profile
from stage.production.settings.voice import VoiceSettings
from stage.voice.enrolment import PROMPTS, Enrolment, enrol

SILENCE_S, VOWEL_S, PAUSE_S = 2.0, 1.5, 1.2
FEWEST_GOOD = 4


class VoiceStep(WizardStep):
    def __init__(self, context: StepContext) -> None:
        super().__init__(context)
        self._listening: Future[Enrolment] | None = None
        self._prompt = ""
        self._left = False
        self._heard: list[bool] = []
        self._said = verdict(None, "optional: the lips follow any voice, and follow an enrolled one better")
        if self.job.settings.voice.profile.exists():
            self._said = verdict("good", "a voice is enrolled; enrol again for another performer, mask or microphone")

    def obey(self, command: Command) -> None:
        if command["do"] != "enrol" or self._listening:
            super().obey(command)
        self._prompt = "Opening the microphone…"
        self._heard = []
        self._listening = self.context.background.submit(self._listen, self.job.settings.voice)

    def tick(self, frames: list[WatchedFrame]) -> None:
        if not (self._listening and self._listening.done()):
            return
        listened = self._listening
        self._listening = None
        try:
            result = listened.result()
            profile = result.profile
            write_profile(self.job.settings.voice.profile, profile)
        except UserError as error:
            self._said = verdict("redo", str(error))
            return
        self._heard = [heard == meant for heard, meant in zip(result.after, PROMPTS, strict=True)]
        above = f"the voice is {profile.voice_db - profile.room_db:.0f} dB above the room"
        grade: Grade = "good" if sum(self._heard) >= FEWEST_GOOD else "usable"
        self._said = verdict(grade, f"saved: {sum(self._heard)} of {len(PROMPTS)} vowels are read right, and {above}")
        self.job.finish("voice")

    def leave(self) -> None:
        self._left = True

    def state(self) -> State:
        return {
            "verdict": verdict(None, self._prompt) if self._listening else self._said,
            "ready": not self._listening,
            "vowels": list(PROMPTS.values()),
            "prompt": self._prompt if self._listening else None,
            "heard": self._heard,
        }

    def _listen(self, settings: VoiceSettings) -> Enrolment:
        script = [("Stay silent", SILENCE_S)]
        for prompt in PROMPTS.values():
            script += [(f"Say {prompt}", VOWEL_S), ("Stop", PAUSE_S)]
        return enrol(
            read_audio(settings.file) if settings.file else record(settings, script, self._show), settings.channel
        )

    def _show(self, prompt: str) -> None:
        if self._left:
            raise CancelledError
        self._prompt = prompt

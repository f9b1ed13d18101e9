"""The one engine of live, simulated and offline shows: timestamped inputs in, a picture for any time out.

It reads no clock, file or socket. `see`, `hear` and `pull` each have state of their own and publish one immutable
value, so the devices' threads may call them while the drawing thread calls the rest.
"""

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from stage.cues import Carried, Command, Director, Gestured, Happening, LineChanged, Look, LookChanged, Place, Verb
from stage.face import Animator, Repertoire, Visage
from stage.geometry import unit
from stage.production.calibration.mask import Mask
from stage.production.calibration.rig import Rig
from stage.production.calibration.voice_feelings import VoiceFeelings
from stage.production.calibration.voice_profile import VoiceProfile
from stage.production.settings import Settings
from stage.production.show import Show
from stage.production.show.names import Names
from stage.production.show.puppet_parts import SOURCES
from stage.puppet import Pull, PuppetMixer
from stage.tracking import Aim, Spots, Track, Tracker
from stage.vocabulary import DEFAULT_FACE, EMOTIONS, Lips
from stage.voice import Line, LipSync
from stage.voice.channel import ChannelPicker

if TYPE_CHECKING:
    from stage.puppet.voice_emotion import VoiceEmotion

VOICE_GONE_S, LIPS_CLOSING_S = 0.15, 0.1
SPEAKING_BELOW = 0.5  # the weight of silence among the visemes
_HALTS = (Verb.STOP, Verb.PANIC, Verb.BACK, Verb.RESET)  # a captured gesture can run for minutes


@dataclass(frozen=True)
class Programme:
    """A show that is ready to perform."""

    show: Show = field(default_factory=Show)
    lines: Mapping[str, Line] = field(default_factory=dict)  # by cue number


@dataclass(frozen=True)
class Production:
    """Everything that has been read from the user's files."""

    folder: Path
    settings: Settings
    mask: Mask
    rig: Rig
    repertoire: Repertoire
    names: Names
    programme: Programme
    voice_profile: VoiceProfile | None = None
    opening_face: str = DEFAULT_FACE
    keeps_face: bool = False  # no cue changes the opening face
    voice_feelings: VoiceFeelings | None = None  # None: the voice picks no expression


@dataclass(frozen=True)
class Picture:
    t: float
    t_light: float
    visage: Visage
    brightness: float
    track: Track | None  # the newest that there was
    aim: Aim | None  # None: no light


class Engine:
    def __init__(self, production: Production) -> None:
        self.production, self.programme = production, production.programme
        self.tracker = Tracker(production.mask, production.rig, production.settings.tracking)
        self.director = Director(production.programme.show, production.names, Look(production.opening_face))
        self.track: Track | None = None
        self.now = 0.0
        self._animator = Animator(production.repertoire, production.settings.face, production.settings.seed)
        self._animator.change_face(0, production.opening_face, fade=0)
        self._listener: tuple[tuple[int, int], LipSync] | None = None
        self._heard = (-math.inf, Lips.at_rest())
        self._line: tuple[float, Line] | None = None
        self._temper: tuple[ChannelPicker, VoiceEmotion] | None = None
        self._strings = PuppetMixer()
        self._arriving: dict[str, Pull | None] = dict.fromkeys(SOURCES)
        self.pulls: Mapping[str, Pull] = {}  # each source's newest, as of the last `advance`

    @property
    def emotions(self) -> NDArray[np.float32]:
        """The shapes of each of EMOTIONS, as this production has them."""
        return np.array([self.production.repertoire.onsets[name].shapes for name in EMOTIONS])

    @property
    def voice_level_db(self) -> float | None:
        return self._listener[1].level_db if self._listener and self.now - self._heard[0] < 1 else None

    def see(self, t: float, spots: Spots) -> Track:
        """`t` is the middle of the exposure."""
        self.track = track = self.tracker.update(t, spots)
        return track

    def hear(self, t: float, samples: NDArray[np.float32], rate: int) -> Lips | None:
        """`t` is the time of the last sample. Returns the lips, if the sound has changed them."""
        form = rate, samples.shape[1]
        if self._listener is None or self._listener[0] != form:
            self._listener = form, LipSync(rate, self.production.settings.voice, self.production.voice_profile)
            if feelings := self.production.voice_feelings:
                from stage.puppet.voice_emotion import VoiceEmotion

                self._temper = (
                    ChannelPicker(self.production.settings.voice.channel, form[1]),
                    VoiceEmotion(rate, feelings),
                )
        if heard := self._listener[1].hear(samples):
            self.mouth(t, heard[-1][1])
        if self._temper and len(samples):
            channel, temper = self._temper
            if pull := temper.hear(t, channel.pick(samples.T), self._heard[1].visemes[0] < SPEAKING_BELOW):
                self.pull("voice", pull)
        return heard[-1][1] if heard else None

    def pull(self, source: str, pull: Pull | None) -> None:
        """What a puppeteer now asks for. It shows from the next `advance`."""
        self._arriving[source] = pull

    def mouth(self, t: float, lips: Lips) -> None:
        """Lips that were heard at another time, as in a take."""
        self._heard = t, lips

    def obey(self, t: float, source: str, command: Command) -> list[Happening]:
        """A command that arrives late is carried out now, never in the past."""
        self.now = max(self.now, t)
        self.director.obey(self.now, source, command)
        return self._enact()

    def reload(self, t: float, programme: Programme) -> list[Happening]:
        happenings = self.advance(t)
        self.programme = programme
        self.director.reload(self.now, programme.show)
        return happenings

    def adopt(self, t: float, repertoire: Repertoire) -> list[Happening]:
        """A repertoire with more in it, or with something edited. An edit shows at once on the face that wears it."""
        happenings = self.advance(t)
        edited = repertoire.onsets is not self.production.repertoire.onsets
        self._learn(repertoire)
        self._animator.adopt(repertoire)
        self.director.show = copy.copy(self.director.show)  # whoever displays the show then reads the names again
        if edited:
            self._animator.express(self.now, self.director.look.blend)
        return happenings

    def take_up(self, t: float, place: Place) -> list[Happening]:
        self.now = max(self.now, t)
        self.director.take_up(self.now, place)
        return self._enact()

    def copy_cues(self, other: "Engine") -> None:
        """Become as another engine of this production is, in all that commands and time have done to it."""
        self._learn(other.production.repertoire)
        shared = (self.production.repertoire, self.production.settings.face)
        self._animator = copy.deepcopy(other._animator, {id(each): each for each in shared})
        self.director, self.programme = other.director.fork(), other.programme
        self.now, self._line, self._strings = other.now, other._line, other._strings

    def advance(self, t: float) -> list[Happening]:
        self.now = max(self.now, t)
        self.pulls = {source: pull for source, pull in self._arriving.items() if pull}
        self.director.advance(self.now)
        return self._enact()

    def visage(self) -> Visage:
        """The face at the time that the engine has advanced to."""
        pose = self.track.pose if self.track else None
        audience = unit(-pose.position @ pose.rotation) if pose else None  # the house is where the camera is
        felt, copied = self._strings.layers(self.now, self.pulls, self.emotions)
        return self._animator.at(self.now, self._lips(), audience, felt, copied)

    def picture(self, visage: Visage, t_light: float) -> Picture:
        """The face with the pose for the moment of light. Call it as late as you can."""
        track = self.track
        aim = track.aim(t_light) if track else None
        return Picture(self.now, t_light, visage, self.director.light(self.now), track, aim)

    def _learn(self, repertoire: Repertoire) -> None:
        self.production = replace(self.production, repertoire=repertoire)
        self.production.names.learn(repertoire.faces, repertoire.expressions, repertoire.gestures)

    def _lips(self) -> Lips:
        if self._line and self.now - self._line[0] <= self._line[1].sound.seconds:
            return self._line[1].lips_at(self.now - self._line[0])
        t, lips = self._heard
        kept = min(max(1 - (self.now - t - VOICE_GONE_S) / LIPS_CLOSING_S, 0.0), 1.0)
        if kept == 1:
            return lips
        return Lips(kept * lips.visemes + (1 - kept) * Lips.at_rest().visemes, kept * lips.opening, kept * lips.stress)

    def _enact(self) -> list[Happening]:
        happenings = self.director.take()
        for happening in happenings:
            match happening:
                case LookChanged():
                    self._animate(happening)
                case Gestured(t, name) if capture := self.production.repertoire.captures.get(name):
                    self._strings = self._strings.with_capture(t, capture)
                case Carried(t, _, command) if command in _HALTS:
                    self._strings = self._strings.without_captures(t)
                case Gestured(t, name):
                    self._animator.play_gesture(t, name)
                case LineChanged(t, cue, seconds):
                    line = self.programme.lines.get(cue or "")
                    self._line = (t - seconds, line) if line else None
        return happenings

    def _animate(self, change: LookChanged) -> None:
        t, before, look, fade = change.t, change.before, change.look, change.fade
        if look.face != before.face and not self.production.keeps_face:
            self._animator.change_face(t, look.face, fade)
        if look.blend != before.blend:
            self._animator.express(t, look.blend, fade)
        if look.mood != before.mood:
            self._animator.set_mood(t, look.mood, fade)
        if look.action_units != before.action_units:
            self._animator.set_action_units(t, look.action_units, fade)
        if look.gaze != before.gaze:
            self._animator.aim_gaze(t, None if look.gaze == "free" else look.gaze, fade)
        if look.puppet != before.puppet:
            self._strings = self._strings.handed_over(t, look.puppet, fade)

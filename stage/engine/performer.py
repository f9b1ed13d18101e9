"""One mask's part of the engine: its track, lips, animator and puppeteers."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from stage.cues import LookChanged
from stage.engine.gaze import GazeTarget
from stage.engine.hearing import HeardLips, Hearing
from stage.engine.production import Production
from stage.engine.snapshot import PerformerSnapshot, PlayingLine
from stage.face import Animator, Repertoire, Visage
from stage.geometry import Floats, Pose
from stage.production.show.cue import Gaze
from stage.production.show.puppet_parts import SOURCES
from stage.puppet import Pull, PuppetMixer
from stage.tracking import Track
from stage.vocabulary import DEFAULT_FACE, EMOTIONS, Lips
from stage.voice import Line

LEVEL_KEPT_S = 1.0  # after this long without sound, the voice's level is unknown


class Performer:
    """`use_track`, `hear` and `pull` each have state of their own and publish one immutable value.

    The devices' threads may therefore call them while the engine, on the drawing thread, calls the rest.
    """

    def __init__(self, production: Production, index: int = 0) -> None:
        """`index` is the mask's place among the production's."""
        self.index = index
        self.name = production.mask_names[index]
        self._production = production = production.for_mask(index)
        self._own_eyes = production.mask.anchors[:2].mean(0)
        self._last_pose: Pose | None = None
        self.track: Track | None = None
        self._hearing: Hearing | None = None
        self._heard = HeardLips()
        self._line: PlayingLine | None = None
        seed = production.settings.seed + index  # or the characters would blink together
        self._animator = Animator(production.repertoire, production.settings.face, seed)
        self._change_face(0, production.opening_face, fade=0)
        self._gaze_target = GazeTarget(len(production.mask_names))
        self._mixer = PuppetMixer()
        self._arriving_pulls: dict[str, Pull | None] = dict.fromkeys(SOURCES)
        self.pulls: Mapping[str, Pull] = {}  # each source's newest, as of the last `accept_pulls`

    # The cameras

    def use_track(self, track: Track | None) -> None:
        """From the engine's tracker, or from a take."""
        self.track = track
        if track and track.pose:
            self._last_pose = track.pose

    @property
    def eyes(self) -> Floats | None:
        """Their middle on the stage, where the mask was last seen: an actor who turns away is still there."""
        pose = self._last_pose
        return pose.apply(self._own_eyes) if pose else None

    # The microphone

    def hear(self, t: float, samples: NDArray[np.float32], rate: int) -> Lips | None:
        """`t` is the time of the last sample. Returns the lips, if the sound has changed them."""
        channels = samples.shape[1]
        if self._hearing is None or self._hearing.stream_format != (rate, channels):
            self._hearing = Hearing(self._production, rate, channels)
        lips = self._hearing.lips(samples)
        if lips is not None:
            self.mouth(t, lips)
        if emotion := self._hearing.emotion(t, samples, self._heard.speaking):
            self.pull("voice", emotion)
        return lips

    def mouth(self, t: float, lips: Lips) -> None:
        """Lips that were worked out elsewhere, as in a take."""
        self._heard = HeardLips(t, lips)

    def voice_level_db(self, now: float) -> float | None:
        if self._hearing is None or not now - self._heard.t < LEVEL_KEPT_S:
            return None
        return self._hearing.lip_sync.level_db

    # The puppeteers

    def pull(self, source: str, pull: Pull | None) -> None:
        """What a puppeteer now asks for. It shows from the next `accept_pulls`."""
        self._arriving_pulls[source] = pull

    def accept_pulls(self) -> None:
        """Fixes the pulls for one frame, so that a take records exactly what was drawn."""
        self.pulls = {source: pull for source, pull in self._arriving_pulls.items() if pull}

    # The cues

    def change_look(self, change: LookChanged) -> None:
        t = change.t
        fade = change.fade
        before, look = change.before, change.look
        if look.face != before.face and not self._production.keeps_face:
            self._change_face(t, look.face, fade)
        if look.blend != before.blend:
            self._animator.express(t, look.blend, fade)
        if look.mood != before.mood:
            self._animator.set_mood(t, look.mood, fade)
        if look.action_units != before.action_units:
            self._animator.set_action_units(t, look.action_units, fade)
        if look.gaze != before.gaze:
            self._aim_gaze(t, before.gaze, look.gaze, fade)
        if look.puppet != before.puppet:
            self._mixer = self._mixer.handed_over(t, look.puppet, fade)

    def _change_face(self, t: float, face: str, fade: float | None) -> None:
        own = self._production.names.masks[self.name] if self.name else DEFAULT_FACE
        self._animator.change_face(t, own if face == DEFAULT_FACE else face, fade)

    def _aim_gaze(self, t: float, before: Gaze, gaze: Gaze, fade: float | None) -> None:
        """A character that is told to look at itself, with all the others, looks at the audience."""
        if not isinstance(gaze, str):
            self._animator.aim_gaze(t, gaze, fade)
        elif gaze == "free":
            self._animator.aim_gaze(t, None, fade)
        else:
            names = self._production.mask_names
            mask = names.index(gaze) if gaze in names and gaze != self.name else None
            was_on_someone = isinstance(before, str) and before != "free"
            self._gaze_target.turn_to(t, mask, fade if was_on_someone else 0)
            self._animator.aim_gaze(t, "audience", fade)

    def play_gesture(self, t: float, name: str) -> None:
        if capture := self._production.repertoire.captures.get(name):
            self._mixer = self._mixer.with_capture(t, capture)
        else:
            self._animator.play_gesture(t, name)

    def stop_captures(self, t: float) -> None:
        self._mixer = self._mixer.without_captures(t)

    def play_line(self, start: float, line: Line | None) -> None:
        """While a recorded line plays, it moves the lips in place of the microphone. None stops it."""
        self._line = (start, line) if line else None

    def adopt(self, t: float, repertoire: Repertoire, blend: Mapping[str, float]) -> None:
        """`blend` is the expression that the face wears now, which shows an edit at once."""
        edited = repertoire.onsets is not self._production.repertoire.onsets
        self._production = replace(self._production, repertoire=repertoire)
        self._animator.adopt(repertoire)
        if edited:
            self._animator.express(t, blend)

    # The face

    @property
    def emotions(self) -> NDArray[np.float32]:
        """The shapes of each of EMOTIONS, as this production has them."""
        return np.array([self._production.repertoire.onsets[name].shapes for name in EMOTIONS])

    def visage(self, now: float, eyes: Sequence[Floats | None] = ()) -> Visage:
        """`eyes` are those of every mask, where there are several."""
        track = self.track
        pose = track.pose if track else None
        target = self._gaze_target.direction(now, pose, self._own_eyes, eyes) if pose else None
        puppeted = self.pulls or self._mixer.playing
        felt, copied = self._mixer.layers(now, self.pulls, self.emotions) if puppeted else (None, None)
        return self._animator.at(now, self._lips(now), target, felt, copied)

    def _lips(self, now: float) -> Lips:
        if self._line:
            start, line = self._line
            if now - start <= line.sound.seconds:
                return line.lips_at(now - start)
        return self._heard.at(now)

    # Snapshots

    def snapshot(self) -> PerformerSnapshot:
        return PerformerSnapshot(
            animator=self._copy_of(self._animator),
            gaze_target=copy.deepcopy(self._gaze_target),
            mixer=self._mixer,
            line=self._line,
            track=self.track,
            last_pose=self._last_pose,
            heard=self._heard,
            pulls=dict(self.pulls),
            arriving_pulls=dict(self._arriving_pulls),
        )

    def restore_cues(self, snapshot: PerformerSnapshot, repertoire: Repertoire) -> None:
        self._production = replace(self._production, repertoire=repertoire)
        self._animator = self._copy_of(snapshot.animator)
        self._gaze_target = copy.deepcopy(snapshot.gaze_target)
        self._mixer = snapshot.mixer
        self._line = snapshot.line

    def restore_inputs(self, snapshot: PerformerSnapshot) -> None:
        self.track = snapshot.track
        self._last_pose = snapshot.last_pose
        self._heard = snapshot.heard
        self.pulls = dict(snapshot.pulls)
        self._arriving_pulls = dict(snapshot.arriving_pulls)

    def _copy_of(self, animator: Animator) -> Animator:
        """The repertoire and the settings never change, and are large, so the copy shares them."""
        shared = (self._production.repertoire, self._production.settings.face)
        return copy.deepcopy(animator, {id(each): each for each in shared})

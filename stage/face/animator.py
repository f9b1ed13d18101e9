"""The face at any moment, from the events so far. Sampling it changes nothing."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from stage.errors import UserError, suggest
from stage.face.fade import Fade, ease
from stage.face.idle import IdleMotion
from stage.face.repertoire import Repertoire
from stage.face.shapes import EYE_LOOKS, INDEX, Shapes, looking
from stage.face.space import GAZE_RANGE_RADIANS
from stage.geometry import Floats
from stage.production.faces.gains import shape_gains
from stage.production.settings.face import FaceSettings
from stage.vocabulary import DEFAULT_FACE, MOODS, NEUTRAL, SHAPES, TARGETS_FACE, Layer, Lips

MOOD_FADE_S, UNITS_FADE_S, GAZE_FADE_S = 0.5, 0.15, 0.12
MOST_GESTURES = 8
FAINTEST_FACE = 0.002  # under one step of an eight-bit picture
_SHORTEST_S = 1e-6
_BLINKS = [INDEX["eyeBlinkLeft"], INDEX["eyeBlinkRight"]]
_OPPOSED = np.array(
    [
        [INDEX[f"eyeLook{way}{side}"] for side in ("Left", "Right") for way in ways]
        for ways in (("Up", "In"), ("Down", "Out"))
    ]
)


@dataclass(frozen=True, eq=False)
class Visage:
    shapes: Shapes  # in the order of SHAPES, each from 0 to 1
    faces: dict[str, float]  # weights that sum to 1; there are several during a cross-fade


class Animator:
    """Give it events in the order of their times. A fade of None means that event's usual duration."""

    def __init__(self, repertoire: Repertoire, settings: FaceSettings, seed: int) -> None:
        self._repertoire = repertoire
        self._settings = settings
        self._idle = IdleMotion(settings, seed)
        self._names = (*repertoire.faces, TARGETS_FACE)
        self._faces = Fade([name == repertoire.default for name in self._names])
        self._expression, self._mood, self._units = (Fade(np.zeros(len(SHAPES))) for _ in range(3))
        self._gaze = Fade(np.zeros(4))  # x, y, how far it is held, and how far on the audience
        self._gestures: list[tuple[float, str]] = []

    def adopt(self, repertoire: Repertoire) -> None:
        """Changes to a repertoire that has every name of the old one. Fades that are under way go on."""
        new = [name for name in repertoire.faces if name not in self._names]
        self._repertoire = repertoire
        self._names = (*self._names, *new)
        self._faces.widen(len(new))

    def change_face(self, t: float, name: str, fade: float | None = None) -> None:
        name = self._repertoire.default if name == DEFAULT_FACE else name
        _require("face", [name], self._names)
        self._faces.move(t, [each == name for each in self._names], self._settings.fade if fade is None else fade)

    def express(self, t: float, blend: Mapping[str, float], fade: float | None = None) -> None:
        """The strongest expression of the blend sets the timing."""
        onsets = self._repertoire.onsets
        _require("expression", blend, onsets)
        leader = onsets[max(blend, key=lambda name: blend[name], default=NEUTRAL)]
        shapes = sum((weight * onsets[name].shapes for name, weight in blend.items()), np.zeros(len(SHAPES)))
        self._expression.move(t, np.clip(shapes, 0, 1), leader.seconds if fade is None else fade, leader.lags)

    def set_mood(self, t: float, mood: Mapping[str, float], fade: float | None = None) -> None:
        _require("mood", mood, MOODS)
        shapes = self._repertoire.mood.shapes(np.array([mood.get(name, 0.0) for name in MOODS]))
        self._mood.move(t, shapes, MOOD_FADE_S if fade is None else fade)

    def set_action_units(self, t: float, units: Mapping[str, float], fade: float | None = None) -> None:
        known = self._repertoire.units
        _require("action unit", units, known)
        shapes = sum((weight * known[name] for name, weight in units.items()), np.zeros(len(SHAPES)))
        self._units.move(t, np.clip(shapes, 0, 1), UNITS_FADE_S if fade is None else fade)

    def aim_gaze(
        self, t: float, gaze: tuple[float, float] | Literal["audience"] | None, fade: float | None = None
    ) -> None:
        """+x is to the character's left and +y is up. None frees the eyes."""
        target: tuple[float, ...]
        if gaze is None:
            target = (0, 0, 0, 0)
        elif isinstance(gaze, str):
            target = (0, 0, 1, 1)
        else:
            target = (*gaze, 1, 0)
        self._gaze.move(t, target, GAZE_FADE_S if fade is None else fade)

    def play_gesture(self, t: float, name: str) -> None:
        _require("gesture", [name], self._repertoire.beats)
        playing = [(start, other) for start, other in self._gestures if t - start < self._length(other)]
        if len(playing) < MOST_GESTURES:
            self._gestures = [*playing, (t, name)]

    def at(
        self,
        t: float,
        lips: Lips,
        audience: Floats | None = None,
        felt: Layer | None = None,
        copied: Layer | None = None,
    ) -> Visage:
        """`audience` is the unit direction to the audience in the mask's frame.

        From puppeteers: `felt` overrides the expression, and `copied` overrides all but gestures and speech.
        """
        x, y, held, on_audience = self._gaze.at(t).tolist()
        if audience is not None:
            x += on_audience * _limited(math.atan2(audience[0], audience[2]) / GAZE_RANGE_RADIANS[0])
            y += on_audience * _limited(math.asin(_limited(audience[1])) / GAZE_RANGE_RADIANS[1])
        faces = dict(zip(self._names, self._faces.at(t).tolist(), strict=True))
        dart_x, dart_y = self._idle.saccade(t, 1 - held)
        expression = felt.over(self._expression.at(t)) if felt else self._expression.at(t)
        shapes = (expression + self._mood.at(t)) * (1 - held * EYE_LOOKS) + self._units.at(t)
        shapes += looking(x + dart_x, y + dart_y) + self._idle.small_movements(t, lips.stress)
        shapes = ((copied.over(shapes) if copied else shapes) + self._gesturing(t)) * self._gains(faces)
        opposed = shapes[_OPPOSED]
        shapes[_OPPOSED] = opposed - np.minimum(opposed[0], opposed[1])
        shapes = self._repertoire.speech.over(shapes.clip(0, 1), lips, self._settings.exaggeration)
        if blink := self._idle.blink(t):
            shapes[_BLINKS] += (1 - shapes[_BLINKS]) * blink * (1 - copied.cover[_BLINKS] if copied else 1)
        weights = {name: weight for name, weight in faces.items() if weight > FAINTEST_FACE}
        total = sum(weights.values())
        return Visage(shapes.clip(0, 1), {name: weight / total for name, weight in weights.items()})

    def _gains(self, faces: Mapping[str, float]) -> Shapes | float:
        gains: Shapes | float = 1.0
        for name, weight in faces.items():
            if weight and (character := self._repertoire.characters.get(name)) and character.gains:
                gains += weight * (shape_gains(character.gains, self._repertoire.units) - 1)
        return gains

    def _length(self, gesture: str) -> float:
        return max(beat.at + beat.rise + beat.hold + beat.fall for beat, _ in self._repertoire.beats[gesture])

    def _gesturing(self, t: float) -> Shapes:
        shapes = np.zeros(len(SHAPES), np.float32)
        for start, name in self._gestures:
            for beat, peak in self._repertoire.beats[name]:
                since = t - start - beat.at
                fallen = ease((since - beat.rise - beat.hold) / max(beat.fall, _SHORTEST_S))
                level = ease(since / max(beat.rise, _SHORTEST_S)) - fallen
                if level:
                    np.maximum(shapes, level * peak, out=shapes)
        return shapes


def _limited(value: float) -> float:
    return min(max(value, -1.0), 1.0)


def _require(kind: str, names: Collection[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise UserError(f"there is no {kind} {name}: {suggest(name, known)}")

"""Recorded lines, whose lips are known before they are played."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stage.errors import FileError, Problem
from stage.formats.sound import Sound
from stage.production.settings.voice import VoiceSettings
from stage.production.show.lip_file import Span, read_lip_file
from stage.vocabulary import VISEMES, Lips
from stage.voice.gate import Gate
from stage.voice.network import DELAYS
from stage.voice.reader import VisemeReader
from stage.voice.smoother import LipSmoother
from stage.voice.spectrum import FRAMES_PER_S
from stage.voice.visemes import OPENINGS

TRANSITION_S = 0.1  # the longest move between two shapes; a longer sound holds its shape until then
MOST_OVERRUN_S = 2.0
PRELUDE_S = 3  # heard once beforehand, so that the first word finds the level already known
SETTLE_FRAMES = 25  # of silence after the end, for the mouth to close in
CLOSED = (VISEMES.index("sil"), VISEMES.index("PP"))

Key = tuple[float, Lips]


@dataclass(frozen=True, eq=False)
class Line:
    sound: Sound
    _times: NDArray[np.float64]  # of the keys, rising, in seconds from the start of the sound
    _keys: NDArray[np.float32]  # for each: the visemes, the opening and the stress
    warnings: tuple[Problem, ...] = ()  # about its sound and its lip file

    def lips_at(self, seconds: float) -> Lips:
        """The lips to show when the audience hears this moment. They begin to move a little before 0."""
        if not self._times[0] < seconds < self._times[-1]:
            return Lips.at_rest()
        after = int(np.searchsorted(self._times, seconds, "right"))
        start, end = self._times[after - 1 : after + 1]
        blend = 0.5 - 0.5 * math.cos(math.pi * (seconds - start) / (end - start))  # Morishima et al., equation 2
        mixed = self._keys[after - 1] * (1 - blend) + self._keys[after] * blend
        return Lips(mixed[:-2], float(mixed[-2]), float(mixed[-1]))


def prepare_line(sound: Sound, settings: VoiceSettings, lips: Path | None = None) -> Line:
    """From a lip file, or else by listening. The microphone's channel and the performer's profile play no part."""
    warnings = list(sound.warnings)
    if lips is None:
        keys = _keys_from_sound(sound, settings)
    else:
        spans = read_lip_file(lips, settings.papagayo_fps, warnings.append)
        last = max((span.start for span in spans if span.viseme != "sil"), default=0)
        if last > sound.seconds + MOST_OVERRUN_S:
            cure = "check that they belong together, that times are in seconds, and voice.papagayo_fps"
            raise FileError(
                Problem(lips, None, f"runs to {last:.1f} s, but the sound to {sound.seconds:.1f} s; {cure}")
            )
        keys = _keys_from_spans(spans)
    rest = Lips.at_rest()
    keys = [(keys[0][0] - TRANSITION_S, rest), *keys, (keys[-1][0] + TRANSITION_S, rest)] if keys else [(0, rest)]
    return Line(
        sound,
        np.array([seconds for seconds, _ in keys]) - settings.lead_ms / 1000,
        np.array([[*key.visemes, key.opening, key.stress] for _, key in keys], np.float32),
        tuple(warnings),
    )


def _keys_from_sound(sound: Sound, settings: VoiceSettings) -> list[Key]:
    """Like the live lip sync, but with the network's most delayed answer, which is its surest, moved back in time."""
    reader = VisemeReader(sound.rate, "auto")
    gate = Gate(settings.gate_db)
    smoother = LipSmoother(settings.smoothing_ms)
    pause = np.zeros((SETTLE_FRAMES * sound.rate // FRAMES_PER_S, sound.samples.shape[1]), np.float32)
    parts = [sound.samples[: PRELUDE_S * sound.rate], pause]
    start_s = sum(map(len, parts)) / sound.rate
    parts += [*np.array_split(sound.samples, math.ceil(sound.seconds) or 1), pause]
    readings = [reading for part in parts for reading in reader.hear(part)]
    keys = []
    for then, now in zip(readings, readings[DELAYS[-1] :], strict=False):
        probabilities = now.probabilities[-1]
        passes = gate.passes(max(then.loudness_db, now.loudness_db), probabilities)
        if then.seconds >= start_s:
            seconds = then.seconds - start_s - settings.smoothing_ms / 2000  # about what the smoothing delays
            keys.append((seconds, smoother.move(probabilities, passes, then.loudness_db)))
    return keys


def _keys_from_spans(spans: list[Span]) -> list[Key]:
    """Each shape is reached as its sound starts, as in the papers."""
    keys: list[Key] = []
    for span, following in zip(spans, [*spans[1:], None], strict=True):
        parts = [span]
        if following and following.start - span.end > TRANSITION_S:
            parts.append(Span(span.end, following.start, "sil"))
        for part in parts:
            index = VISEMES.index(part.viseme)
            shape = Lips(np.eye(len(VISEMES), dtype=np.float32)[index], float(OPENINGS[index]))
            # Shut lips are held for half their time at least, or they could fall between two pictures.
            held = max(part.end - TRANSITION_S, (part.start + part.end) / 2 if index in CLOSED else part.start)
            keys += [(part.start, shape), (held, shape)]
    return keys

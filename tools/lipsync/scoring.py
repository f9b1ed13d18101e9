"""Scoring lips against phone labels."""

from dataclasses import dataclass

import numpy as np
import soxr
from scipy.ndimage import find_objects, label
from scipy.signal import butter, lfilter, sosfilt

from stage.production.calibration.voice_profile import VoiceProfile
from stage.production.settings.voice import VoiceSettings
from stage.vocabulary import VISEMES, Lips
from stage.voice import LipSync
from stage.voice.spectrum import Singles
from stage.voice.visemes import CLOSURE, OPENINGS, VOWELS
from tools.lipsync.corpus import HOP, RATE, Labels, Speech

SHUT = 0.15  # an opening under this looks closed
MOST_LAG_FRAMES = 3
SLACK_FRAMES = 2  # either side of a consonant
TH = VISEMES.index("TH")


@dataclass(frozen=True, eq=False)
class Track:
    """What the mouth shows once k hops of sound have been heard."""

    visemes: Labels
    opening: Singles

    @staticmethod
    def of(lips: list[Lips]) -> "Track":
        return Track(np.array([one.visemes.argmax() for one in lips]), np.array([one.opening for one in lips]))

    @property
    def open_share(self) -> float:
        return float(np.mean(self.opening >= SHUT))


@dataclass(frozen=True)
class Score:
    accuracy: float
    correlation: float
    closures: float
    th_shown: float  # the share of th sounds during which TH is the strongest viseme at some moment
    shut_on_vowels: float
    changes_per_s: float
    lag_frames: int


def live(samples: Singles, profile: VoiceProfile | None = None) -> Track:
    heard = LipSync(RATE, VoiceSettings(), profile).hear(samples[:, None])
    return Track.of([Lips.at_rest(), *(lips for _, lips in heard[:-1])])


def score(track: Track, truth: Labels) -> Score:
    """At the lag, up to 30 ms, where the opening fits best."""
    frames = min(len(truth), len(track.opening))
    fits = [
        np.corrcoef(OPENINGS[truth[: frames - n]], track.opening[n:frames])[0, 1] for n in range(MOST_LAG_FRAMES + 1)
    ]
    lag = int(np.argmax(fits))
    said = truth[: frames - lag]
    opening = track.opening[lag:frames]
    shown = track.visemes[lag:frames]
    closures = [opening[run].min() < SHUT for run in _runs(said == CLOSURE)]
    ths = [TH in shown[run] for run in _runs(said == TH)]
    return Score(
        float(np.mean(shown == said)),
        float(fits[lag]),
        float(np.mean(closures)),
        sum(ths) / max(len(ths), 1),
        float(np.mean(opening[said >= VOWELS.start] < SHUT)),
        float(np.mean(np.diff(track.visemes) != 0) * RATE / HOP),
        lag,
    )


def _runs(frames: np.ndarray) -> list[slice]:
    return [
        slice(max(run.start - SLACK_FRAMES, 0), run.stop + SLACK_FRAMES) for (run,) in find_objects(label(frames)[0])
    ]


def with_noise(speech: Speech, noise: Singles, below_db: float) -> Speech:
    gain = speech.samples.std() / noise.std() * 10 ** (-below_db / 20)
    return Speech(speech.samples + np.resize(noise, len(speech.samples)) * np.float32(gain), speech.phones)


def masked(speech: Speech) -> Speech:
    """A guess at a mask: 20 dB lost above about 1.5 kHz, and an echo from the shell 1 ms later."""
    muffled = 0.9 * sosfilt(butter(2, 1500, fs=RATE, output="sos"), speech.samples) + 0.1 * speech.samples
    return Speech(lfilter([1, *[0] * (RATE // 1000 - 1), 0.4], [1], muffled).astype(np.float32), speech.phones)


def raised(speech: Speech, ratio: float) -> Speech:
    """Played faster, which raises pitch and formants together, as a smaller body would."""
    samples = soxr.resample(speech.samples, RATE * ratio, RATE)
    frames = len(samples) // HOP
    return Speech(samples[: frames * HOP], speech.phones[(np.arange(frames) * ratio).astype(int)])

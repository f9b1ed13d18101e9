"""Feeling from the voice: python -m tools.puppet.voice FOLDER, with a folder of read speech for each speaker.

No feeling was acted. Real lines are played faster or slower, louder or softer, and brighter or duller.
"""

import sys
import time
from pathlib import Path

import numpy as np
import soxr
from numpy.typing import NDArray
from scipy.signal import lfilter

from stage.formats.sound import read_audio
from stage.production.calibration.voice_feelings import SPOKEN_FEELINGS
from stage.puppet.voice_emotion import FeelingsEnrolment, VoiceEmotion, enrol

Mono = NDArray[np.float32]
RATE, LINE_S, LINES = 16_000, 4, 4
MANNERS = {  # semitones (which change the rate too), decibels, and brightness
    "neutral": (0, 0, 0),
    "happiness": (4, 3, 0.2),
    "anger": (1.5, 8, 0.6),
    "sadness": (-2, -6, -0.5),
}
WAVERING = (0.5, 1.5, 0.1)  # from line to line


def acted(line: Mono, feeling: str, size: float, random: np.random.Generator) -> Mono:
    semitones, gain_db, brightness = random.normal(size * np.array(MANNERS[feeling]), WAVERING)
    moved = soxr.resample(line, RATE * 2 ** (semitones / 12), RATE)
    tilted = lfilter([1, -brightness], [1], moved) if brightness > 0 else lfilter([1], [1, brightness], moved)
    return np.asarray(tilted * moved.std() / tilted.std() * 10 ** (gain_db / 20), np.float32)


def lines_of(folder: Path) -> list[Mono]:
    sounds = [read_audio(path) for path in sorted(folder.glob("*.opus"))]
    speech = np.concatenate([soxr.resample(sound.samples[:, 0], sound.rate, RATE) for sound in sounds])
    return list(speech[: len(speech) // (size := LINE_S * RATE) * size].reshape(-1, size))


def enrolled(lines: list[Mono], size: float, random: np.random.Generator) -> FeelingsEnrolment:
    asked = zip(SPOKEN_FEELINGS * LINES, lines, strict=False)
    return enrol([(feeling, feeling, acted(line, feeling, size, random), RATE) for feeling, line in asked])


def performed(enrolment: FeelingsEnrolment, lines: list[Mono], size: float, random: np.random.Generator) -> list[float]:
    """Two new lines of each feeling in turn, with no pause. The share of second lines' time that the face is right,
    the seconds until it first is, its changes for each true one, and the share of a core."""
    emotion = VoiceEmotion(RATE, enrolment.profile)
    right = []
    delays = []
    shown = list[str]()
    spent = seconds = 0.0
    for number, feeling in enumerate(random.permutation(SPOKEN_FEELINGS)):
        sound = np.concatenate([acted(line, feeling, size, random) for line in lines[2 * number : 2 * number + 2]])
        heard = []
        began = time.process_time()
        for start in range(0, len(sound), RATE // 100):
            emotion.hear(seconds + start / RATE, sound[start : start + RATE // 100])
            heard.append(emotion.feeling)
        spent = spent + time.process_time() - began
        seconds = seconds + len(sound) / RATE
        right += [each == feeling for each in heard[len(heard) // 2 :]]
        delays.append([*heard, feeling].index(feeling) / 100)
        shown += filter(None, heard)
    changes = 1 + np.count_nonzero(np.array(shown[1:]) != shown[:-1])
    return [float(np.mean(right)), float(np.median(delays)), changes / len(SPOKEN_FEELINGS), spent / seconds]


def main(folder: Path) -> None:
    taught = LINES * len(SPOKEN_FEELINGS)
    speakers = [lines for home in sorted(folder.iterdir()) if len(lines := lines_of(home)) >= taught + 8]
    print(f"{len(speakers)} speakers\nSize  enrolment  accepted  live  delay  changes  CPU")
    for size in (1, 0.5, 0):
        random = np.random.default_rng(1)
        rows = []
        for lines in speakers:
            enrolment = enrolled(lines, size, random)
            rows.append(
                [enrolment.profile.accuracy, not enrolment.flaw, *performed(enrolment, lines[taught:], size, random)]
            )
        print("{:4} {:10.0%} {:9.0%} {:5.0%} {:4.1f} s {:8.1f} {:4.1%}".format(size, *np.mean(rows, axis=0)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))

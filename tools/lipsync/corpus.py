"""Labelled speech: a folder for each speaker, of 16 kHz recordings with a `.phones.tsv` beside each."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soxr
from numpy.typing import NDArray

from stage.formats.sound import read_audio
from stage.production.show.lip_file import ARPABET
from stage.vocabulary import VISEMES
from stage.voice.spectrum import FRAMES_PER_S, Singles

RATE = 16000
HOP = RATE // FRAMES_PER_S
PHONES = tuple(ARPABET)  # silence is 0
VISEME_OF = np.array([VISEMES.index(viseme) for viseme in ARPABET.values()])
SPEECH = Path("../shared/data/speech")
# Speakers in `train` that are kept out of training, for choosing constants without touching `dev`.
HELD_OUT = ("ls7859", "ls6848", "so0563", "so1186", "so9613", "so9631")

Labels = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Speech:
    samples: Singles
    phones: Labels  # the index in PHONES at each multiple of 10 ms, from 0

    @property
    def visemes(self) -> Labels:
        return np.asarray(VISEME_OF[self.phones])


def read_sound(path: Path) -> Singles:
    sound = read_audio(path)
    samples = sound.samples.mean(axis=1)
    return np.asarray(samples if sound.rate == RATE else soxr.resample(samples, sound.rate, RATE))


def read_speech(*folders: Path) -> Speech:
    """Every recording under these folders, end to end."""
    sounds = []
    labels = []
    for table in sorted(table for folder in folders for table in folder.rglob("*.phones.tsv")):
        samples = read_sound(table.with_name(table.name.replace(".phones.tsv", ".opus")))
        rows = [line.split() for line in table.read_text().splitlines()]
        frames = len(samples) // HOP
        row_at = np.searchsorted([float(row[0]) for row in rows], np.arange(frames) / FRAMES_PER_S, "right") - 1
        sounds.append(samples[: frames * HOP])
        labels.append(np.array([PHONES.index(row[2]) for row in rows])[row_at])
    if not sounds:
        raise SystemExit(f"no .phones.tsv files under {', '.join(map(str, folders))}")
    return Speech(np.concatenate(sounds), np.concatenate(labels))


def read_sentences(*folders: Path) -> list[str]:
    return [path.read_text().strip() for folder in folders for path in sorted(folder.glob("*.txt"))]


def training_speakers(speech: Path) -> list[Path]:
    return [folder for folder in sorted((speech / "train").iterdir()) if folder.name not in HELD_OUT]

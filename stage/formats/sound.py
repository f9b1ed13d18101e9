"""Sound files: WAV, FLAC, Ogg and MP3."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile
from numpy.typing import NDArray

from stage.errors import FileError, Problem
from stage.formats.files import unreadable

LOWEST_RATE, HIGHEST_RATE = 8000, 384_000
MOST_SAMPLES = 250_000_000  # 1 GB once decoded: 43 minutes of stereo at 48 kHz
BLOCK_SAMPLES = 1 << 20


@dataclass(frozen=True, eq=False)
class Sound:
    samples: NDArray[np.float32]  # (n, channels); full scale is 1
    rate: int

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate


def read_audio(path: Path) -> Sound:
    try:
        with path.open("rb") as file:
            return _decode(file, path)
    except OSError as error:
        raise unreadable(path, error) from None


def decode_audio(data: bytes, source: str) -> Sound:
    return _decode(io.BytesIO(data), source)


def _decode(file: BinaryIO, source: Path | str) -> Sound:
    def refuse(message: str) -> FileError:
        return FileError(Problem(source, None, message))

    blocks = []
    total = 0
    try:
        with soundfile.SoundFile(file) as sound:
            rate = int(sound.samplerate)
            if not LOWEST_RATE <= rate <= HIGHEST_RATE:
                raise refuse(f"has {rate} samples a second; convert it to 48000")
            # A block at a time, since the length in a header may be wrong or absent.
            while len(block := sound.read(BLOCK_SAMPLES // sound.channels, "float32", always_2d=True)):
                blocks.append(np.nan_to_num(block, copy=False, posinf=0, neginf=0))
                total += block.size
                if total > MOST_SAMPLES:
                    minutes = MOST_SAMPLES / sound.channels / rate / 60
                    raise refuse(f"is longer than the limit of {minutes:.0f} minutes; split it, or make it mono")
    except soundfile.SoundFileError:
        raise refuse("is damaged, or is not a sound file; export it as WAV, FLAC, Ogg or MP3") from None
    if not blocks:
        raise refuse("holds no sound; export it again")
    return Sound(np.concatenate(blocks), rate)

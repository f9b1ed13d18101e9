"""Sound files, and the sound of videos.

libsndfile reads what it can: WAV, AIFF, FLAC, Ogg and MP3. FFmpeg reads the other kinds, damaged files, and the rest
of a file in which libsndfile stops early, as it does in an MP3 that does not state its length.
"""

import io
import logging
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile
from numpy.typing import NDArray

from stage.errors import FileError, Problem
from stage.formats.files import unreadable

log = logging.getLogger(__name__)
LOWEST_RATE, HIGHEST_RATE = 8000, 384_000
MOST_SAMPLES = 250_000_000  # 1 GB once decoded: 43 minutes of stereo at 48 kHz
BLOCK_SAMPLES = 1 << 20
SOUND_SUFFIXES = (
    ".wav", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".m4a", ".aac", ".aif", ".aiff", ".caf", ".wma", ".amr", ".3gp",
    ".mp4", ".mov", ".mkv", ".webm",
)  # fmt: skip
MOST_DISAGREEMENT = 3 * 1152  # samples: two decoders may differ by an MP3's header frame, its delay and its padding
UNKNOWN_SIZE = 0x7FFF_0000  # a program that writes to a pipe states this many bytes, or more
_STATED_SIZE = re.compile(r"^\s*(?:RIF[FX]|FORM|Riff size|Data Size)\s*: (\d+) \(should be (\d+)\)", re.I | re.M)
Samples = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Sound:
    samples: Samples  # (n, channels); full scale is 1
    rate: int
    warnings: tuple[Problem, ...] = ()

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate


@dataclass(eq=False)
class _Reading:
    samples: Samples
    rate: int
    cut_short: bool = False
    damaged_at_s: float | None = None
    kind: str = ""  # libsndfile's name for the format


def read_audio(path: Path, quiet: bool = False) -> Sound:
    """Its warnings are logged, unless the caller is to pass them on and asks for `quiet`."""
    try:
        with path.open("rb") as file:
            sound = _decode(file, path)
    except OSError as error:
        raise unreadable(path, error) from None
    for warning in () if quiet else sound.warnings:
        log.warning("%s", warning)
    return sound


def decode_audio(data: bytes, source: str) -> Sound:
    return _decode(io.BytesIO(data), source)


def _decode(file: BinaryIO, source: Path | str) -> Sound:
    try:
        reading = _with_libsndfile(file, source)
        broke_off = False
    except soundfile.SoundFileError:
        reading = None
        # It also gives up on a whole Opus file whose timestamps wander. FFmpeg finds any real gap in an Ogg.
        broke_off = not _has_last_page(file)
    if reading is None:
        reading = _with_ffmpeg(file, source)
    elif not len(reading.samples):  # a recorder that lost its power leaves a header that says so
        try:
            reading = _with_ffmpeg(file, source)
        except _OverLimitError:
            raise
        except FileError:
            raise FileError(Problem(source, None, "holds no sound; export it again")) from None
        broke_off = True
    elif reading.kind in ("MP3", "OGG"):
        _add_the_rest(reading, file, source)
    seconds = len(reading.samples) / reading.rate
    faults = []
    if reading.damaged_at_s is not None:
        faults.append(f"is damaged at {reading.damaged_at_s:.1f} s, and what follows may be out of time")
    if _runs_past_its_header(file) and not broke_off:
        faults.append(f"holds more than its header states, as if unfinished: {seconds:.1f} s is read")
    if broke_off and not faults:
        faults.append(f"is damaged or cut short: {seconds:.1f} s could be read")
    elif reading.cut_short:
        faults.append(f"is cut short: it ends after {seconds:.1f} s")
    warnings = tuple(Problem(source, None, f"{fault}; copy or export it again") for fault in faults)
    return Sound(reading.samples, reading.rate, warnings)


def _with_libsndfile(file: BinaryIO, source: Path | str) -> _Reading | None:
    """None for a kind of file that it does not open. It raises SoundFileError if it breaks off."""
    try:
        sound = soundfile.SoundFile(file)
    except soundfile.SoundFileError:
        return None

    def blocks() -> Iterator[tuple[Samples, int]]:
        # A block at a time, since the length in a header may be wrong or absent.
        while len(block := sound.read(BLOCK_SAMPLES // sound.channels, "float32", always_2d=True)):
            yield block, sound.samplerate

    with sound:
        reading = _Reading(_joined(blocks(), source), int(sound.samplerate), kind=sound.format)
        sizes = _STATED_SIZE.search(sound.extra_info)
        missing = sound.frames - len(reading.samples)
    if reading.kind == "MP3":
        reading.cut_short = missing > MOST_DISAGREEMENT and _states_its_length(file)
    elif reading.kind == "OGG":
        reading.cut_short = not _has_last_page(file)
    elif sizes:
        # Some programs count the header's own 8 bytes, or a byte of padding that they do not write.
        reading.cut_short = int(sizes[2]) + 16 < int(sizes[1]) < UNKNOWN_SIZE
    elif reading.kind == "FLAC":
        reading.cut_short = 0 < missing < UNKNOWN_SIZE
    return reading


def _with_ffmpeg(file: BinaryIO, source: Path | str, like: _Reading | None = None) -> _Reading:
    from stage.formats.sound_track import NoSoundError, SoundTrack

    track = SoundTrack(file, like.rate, like.samples.shape[1]) if like else SoundTrack(file)
    try:
        samples = _joined(((block, track.rate) for block in track.blocks()), source)
        if not len(samples):
            raise NoSoundError
    except NoSoundError as error:
        cause = str(error) or "is damaged or unfinished, or is not a sound file; export it again, as WAV"
        raise FileError(Problem(source, None, cause)) from None
    return _Reading(samples, track.rate, track.cut_short, track.damaged_at_s)


def _joined(blocks: Iterable[tuple[Samples, int]], source: Path | str) -> Samples:
    kept = []
    total = 0
    for block, rate in blocks:
        if not LOWEST_RATE <= rate <= HIGHEST_RATE:
            raise _OverLimitError(Problem(source, None, f"has {rate} samples a second; convert it to 48000"))
        total += block.size
        if total > MOST_SAMPLES:
            minutes = MOST_SAMPLES / block.shape[1] / rate / 60
            message = f"is longer than the limit of {minutes:.0f} minutes; split it, or make it mono"
            raise _OverLimitError(Problem(source, None, message))
        kept.append(block)
    if not kept:
        return np.zeros((0, 1), np.float32)
    samples: Samples = np.concatenate(kept)
    kept.clear()
    for start in range(0, len(samples), BLOCK_SAMPLES):
        np.nan_to_num(samples[start : start + BLOCK_SAMPLES], copy=False, posinf=0, neginf=0)
    return samples


class _OverLimitError(FileError):
    pass


def _add_the_rest(reading: _Reading, file: BinaryIO, source: Path | str) -> None:
    """libsndfile's samples stay as they are, so that lip files which were timed to them still fit."""
    try:
        whole = _with_ffmpeg(file, source, reading)
    except _OverLimitError:
        raise
    except FileError:
        return
    reading.damaged_at_s = whole.damaged_at_s
    known = len(reading.samples)
    if len(whole.samples) <= known + MOST_DISAGREEMENT:
        return
    if whole.damaged_at_s is not None and whole.damaged_at_s * reading.rate < known - MOST_DISAGREEMENT:
        reading.samples = whole.samples  # FFmpeg leaves silence for what was lost, so the two no longer line up
    else:
        rest = whole.samples[known + _lag(reading.samples[:, 0], whole.samples[:, 0]) :]
        reading.samples = np.concatenate([reading.samples, rest])


def _lag(part: Samples, whole: Samples) -> int:
    """How many samples later the end of `part` comes in `whole`."""
    size = min(len(part) // 2, 2048)
    start = len(part) - size
    first = max(start - MOST_DISAGREEMENT, 0)
    around = whole[first : len(part) + MOST_DISAGREEMENT].astype(float)
    end = part[start:].astype(float)
    if not end.any():
        return 0
    misfits = np.convolve(around**2, np.ones(size), "valid") - 2 * np.correlate(around, end, "valid")
    return int(misfits.argmin()) + first - start


def _states_its_length(mp3: BinaryIO) -> bool:
    """Whether its first frame, after any ID3 tag, is a Xing header. Without one, libsndfile guesses the length."""
    mp3.seek(0)
    tag = mp3.read(10)
    tag_size = sum(byte << shift for byte, shift in zip(tag[6:], (21, 14, 7, 0), strict=False))
    mp3.seek(10 + tag_size if tag.startswith(b"ID3") else 0)
    return bool(re.search(b"Xing|Info", mp3.read(64)))


def _runs_past_its_header(file: BinaryIO) -> bool:
    """Whether a WAV goes on beyond its stated end, with something other than a tag or padding."""
    file.seek(0)
    header = file.read(8)
    if not header.startswith(b"RIFF"):
        return False
    file.seek(8 + int.from_bytes(header[4:], "little"))
    beyond = file.read(4096).lstrip(b"\0")
    return len(beyond) > 2048 and not re.match(rb"ID3|TAG|[A-Za-z_][\w ]{3}", beyond)


def _has_last_page(ogg: BinaryIO) -> bool:
    """Whether a whole page that is marked as the stream's last is near the end (RFC 3533, section 6)."""
    ogg.seek(max(ogg.seek(0, io.SEEK_END) - 70_000, 0))  # a page has 65,307 bytes at most
    tail = ogg.read()
    for page in re.finditer(rb"OggS\x00[\x04-\x07].{20}(.)", tail, re.S):
        body = page.end() + page[1][0]
        if body + sum(tail[page.end() : body]) <= len(tail):
            return True
    return False

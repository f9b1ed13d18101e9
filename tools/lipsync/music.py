"""Instrumental music of our own making, played by FluidSynth through a General MIDI sound font."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from subprocess import DEVNULL, PIPE
from typing import SupportsInt

import mido
import numpy as np
import soxr
from numpy.random import Generator

from stage.voice.spectrum import Singles
from tools.lipsync.corpus import RATE

PIECE_S, PAUSE_S = 10, 1
PLAYED_RATE = 22050
STEREO_FRAME_BYTES = 8
TICKS_PER_S = 200
# General MIDI programs, from 0. The choirs (52 to 54, 85 and 91) are left out, since they are voices.
WINDS_AND_BOWS = (21, 22, 23, 40, 40, 41, 42, 42, 56, 56, 57, 59, *range(56, 80), *range(64, 72), 29, 30, 109, 110, 111)
KEYS_AND_PLUCKED = (0, 0, 0, 1, 3, 4, 11, *range(32), 45, 46, *range(104, 109), 114)
SUSTAINED = (16, 18, 19, 44, 48, 48, 49, 50, 61, 62, 80, 81, 82, 84, 88, 89, 90, 92, 93, 95, 99)
BASSES = (32, 32, 32, *range(33, 40), 42, 43, 47, 58, 70, 0)
SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10), (0, 3, 5, 6, 7, 10), (0, 2, 4, 7, 9))
NOTE_OFF, NOTE_ON, CONTROL, PROGRAM, BEND = 0x80, 0x90, 0xB0, 0xC0, 0xE0
VOLUME, EXPRESSION, REVERB, ALL_SOUND_OFF, ALL_NOTES_OFF = 7, 11, 91, 120, 123
DRUM_CHANNEL = 9

Event = tuple[float, tuple[SupportsInt, ...]]  # seconds, and a MIDI message


def play(random: Generator, font: Path, count: int) -> list[Singles]:
    """So many new pieces, each of PIECE_S seconds."""
    if not shutil.which("fluidsynth") or not font.exists():
        raise SystemExit(f"this needs fluidsynth and {font}; docs/voice.md lists the packages")
    every_s = PIECE_S + PAUSE_S
    events = [(n * every_s + at, message) for n in range(count) for at, message in _piece(random) if at <= PIECE_S]
    with tempfile.TemporaryDirectory() as scratch:
        score = Path(scratch, "score.mid")
        _write_midi(events, score)
        options = ["-niq", "-C0", "-g0.4", "-Traw", "-Ofloat", "-F-", f"-r{PLAYED_RATE}", "-osynth.polyphony=48"]
        # FluidSynth may play on for ever after the last note, so we take what we need and stop it.
        with subprocess.Popen(["fluidsynth", *options, font, score], stdout=PIPE, stderr=DEVNULL) as player:
            assert player.stdout
            played = [player.stdout.read(every_s * PLAYED_RATE * STEREO_FRAME_BYTES) for _ in range(count)]
            player.kill()
    stereo = (np.frombuffer(piece, np.float32).reshape(-1, 2) for piece in played)
    pieces = [soxr.resample(piece.mean(axis=1), PLAYED_RATE, RATE)[: PIECE_S * RATE] for piece in stereo]
    return [piece / np.abs(piece).max() / 2 for piece in pieces if piece.std() > 1e-4]


def _piece(random: Generator) -> Iterator[Event]:
    """Four in ten are solos, mostly of the instruments that sound most like a voice."""
    beat_s = random.uniform(0.11, 0.36)
    scale = np.add.outer(np.arange(10) * 12, SCALES[random.integers(len(SCALES))]).ravel() + random.integers(12)
    lead = WINDS_AND_BOWS if random.random() < 0.7 else KEYS_AND_PLUCKED
    parts = [(lead, random.triangular(42, 65, 88), 1)]
    if random.random() < 0.6:
        others = [
            (KEYS_AND_PLUCKED, random.uniform(48, 76), int(random.integers(1, 5))),
            (SUSTAINED, random.uniform(48, 72), int(random.integers(1, 4))),
            (BASSES, random.uniform(33, 48), 1),
            (WINDS_AND_BOWS, random.uniform(48, 78), int(random.integers(1, 3))),
        ]
        parts += [part for part in others if random.random() < 0.5]
        if random.random() < 0.5:
            yield from _drums(random, beat_s)
    for channel, (programs, pitch, voices) in enumerate(parts):
        yield 0, (PROGRAM + channel, random.choice(programs))
        yield 0, (CONTROL + channel, VOLUME, random.integers(70, 128))
        yield 0, (CONTROL + channel, REVERB, random.choice([0, 20, 60, 127]))
        step = int(np.searchsorted(scale, pitch))
        yield from _part(random, channel, scale[step - 6 : step + 13], voices, beat_s, programs is WINDS_AND_BOWS)
    for channel in range(16):
        yield PIECE_S, (CONTROL + channel, ALL_NOTES_OFF, 0)
        yield PIECE_S, (CONTROL + channel, ALL_SOUND_OFF, 0)


def _part(
    random: Generator, channel: int, pitches: np.ndarray, voices: int, beat_s: float, bends: bool
) -> Iterator[Event]:
    lengths = [(1, 1, 1, 2), (0.67, 1.33, 1, 2, 4), (1, 2, 2, 4, 8), (2, 4, 6, 12)][random.integers(4)]
    held = random.choice([0.5, 0.8, 0.95, 1.02])
    rests = random.uniform(0, 0.25)
    tuning = random.normal(0, 0.15)
    yield 0, _bend(channel, tuning)
    yield 0, (CONTROL + channel, EXPRESSION, 110)
    step = 6
    at = random.uniform(0.02, 0.3)
    while at < PIECE_S:
        seconds = beat_s * random.choice(lengths) * random.normal(1, 0.04)
        step = int(np.clip(step + random.choice([-4, -2, -1, -1, 0, 1, 1, 2, 4]), 0, 12))
        if random.random() > rests:
            for pitch in pitches[step::2][:voices]:
                yield at, (NOTE_ON + channel, pitch, random.integers(55, 125))
                yield at + seconds * held, (NOTE_OFF + channel, pitch, 0)
            if bends:
                yield from _expression(random, channel, at, seconds, tuning)
        at += seconds


def _expression(random: Generator, channel: int, start: float, seconds: float, tuning: float) -> Iterator[Event]:
    """A player scoops into a note, swells, and adds vibrato, as a singer does."""
    t = np.arange(0, seconds, 0.01)
    vibrato = random.choice([0, 0.1, 0.2, 0.4]) * np.sin(2 * np.pi * random.uniform(4.5, 7) * t)
    scoop = random.choice([0, 0, -0.4, -1.5, 0.6]) * np.exp(-t / random.uniform(0.02, 0.1))
    fall = random.choice([0, 0, 0, -1.5]) * np.exp((t - seconds) / 0.05)
    semitones = tuning + vibrato + scoop + fall + np.cumsum(random.normal(0, 0.012, len(t)))
    swell = np.interp(t, np.linspace(0, seconds, 3), random.uniform(80, 120, 3)) + 15 * vibrato
    for at, bend, level in zip(start + t, semitones.tolist(), swell.tolist(), strict=True):
        yield at, _bend(channel, bend)
        yield at, (CONTROL + channel, EXPRESSION, int(level))


def _drums(random: Generator, beat_s: float) -> Iterator[Event]:
    yield 0, (PROGRAM + DRUM_CHANNEL, random.choice([0, 8, 16, 25, 32, 40, 48]))
    for drum in (36, random.choice([37, 38, 39, 40]), random.choice([42, 44, 46, 51]), *random.integers(41, 82, 2)):
        bar = random.random(8) < random.uniform(0.1, 0.7)
        for beat in np.flatnonzero(np.resize(bar, int(PIECE_S / beat_s))):
            yield beat * beat_s + 0.02, (NOTE_ON + DRUM_CHANNEL, drum, random.integers(45, 120))


def _bend(channel: int, semitones: float) -> tuple[int, ...]:
    value = min(max(int(8192 + semitones * 4096), 0), 16383)
    return BEND + channel, value & 127, value >> 7


def _write_midi(events: list[Event], path: Path) -> None:
    file = mido.MidiFile(ticks_per_beat=TICKS_PER_S // 2)  # a beat is half a second unless the file says otherwise
    track = file.add_track()
    last = 0
    for seconds, message in sorted(events, key=lambda event: event[0]):
        tick = round(seconds * TICKS_PER_S)
        track.append(mido.Message.from_bytes([int(byte) for byte in message], tick - last))
        last = tick
    file.save(path)

"""The voice of a training scene: a speaker at another pace and size, who may sing or say single syllables."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d, maximum_filter1d
from scipy.signal import lfilter

from stage.voice.spectrum import BIN_HZ, BINS, Singles
from tools.lipsync.corpus import HOP, PHONES, RATE, Labels, Speech, read_sentences, read_speech, training_speakers
from tools.lipsync.formants import with_plain_vowels
from tools.lipsync.spectra import FRAMES, bins_of, drift, unit, wander, warp_filters
from tools.lipsync.synthetic import babble, synthesise

ENGLISH_VOICES = (("en-us", 150), ("en", 140), ("en-us+f3", 165), ("en+f4", 150), ("en-us+m3", 130))
LANGUAGES = ("de", "de", "de", "es", "es", "es", "it", "it", "fr", "pt", "nl", "pl", "fi", "tr", "id", "sw", "ro", "is")
VARIANTS = ("m1", "f2", "klatt", "m3", "f4", "klatt2", "m7", "f1", "f5", "m2", "klatt3")
# Shares of the scenes. Legato is vowel running into vowel; an exercise is single syllables, between pauses.
STYLES = {"speech": 0.75, "repitched": 0.04, "song": 0.09, "legato": 0.04, "exercise": 0.08}
# Shares of English people, English espeak-ng, other people and other espeak-ng: in speech, and where vowels are held.
SPOKEN_SHARES, HELD_SHARES = (0.86, 0.03, 0.07, 0.04), (0.55, 0.01, 0.28, 0.16)
# The part of each vowel that is held. IH and UH are not: drawn out, they are the plain e and o of other languages.
HELD_PARTS = {
    "AA": (0.4, 0.6), "AE": (0.5, 0.7), "AY": (0.2, 0.35), "AW": (0.3, 0.45), "EH": (0.4, 0.6), "EY": (0.3, 0.6),
    "IY": (0.45, 0.65), "AO": (0.4, 0.6), "OW": (0.5, 0.7), "UW": (0.5, 0.7), "ER": (0.4, 0.6),
}  # fmt: skip
SHORTEST_HELD_FRAMES = 7
PLAIN_SHARES = {"song": 0.15, "legato": 0.3, "exercise": 0.4}  # of each style's scenes, whose vowels are made anew
LOWEST_PITCH_HZ = 70
IS_VOICED = np.array([phone[0] in "AEIOU" or phone in ("M", "N", "NG", "L", "R", "W", "Y") for phone in PHONES])


class Voices:
    def __init__(self, speech: Path, prepared: Path, random: Generator) -> None:
        self._random = random
        folders = training_speakers(speech)
        sentences = read_sentences(*folders)
        groups = (
            (read_speech(folder) for folder in folders),
            (synthesise(sentences[n::20], *voice) for n, voice in enumerate(ENGLISH_VOICES)),
            (read_speech(folder) for folder in sorted((prepared / "speakers").iterdir())),
            _other_languages(random),
        )
        self._groups = [[_analyse(said) for said in group] for group in groups]
        self._melodies = [_source(_melody(random)) for _ in range(200)]
        self._intonations = [_source(random.uniform(4, 30) + 2.5 * drift(random, 20)) for _ in range(100)]

    def draw(self) -> tuple[Singles, Labels]:
        """(FRAMES, BANDS) powers, and the phone at the end of each frame."""
        random = self._random
        style = random.choice(list(STYLES), p=list(STYLES.values()))
        held = style in ("song", "legato", "exercise")
        group = random.choice(len(self._groups), p=HELD_SHARES if held else SPOKEN_SHARES)
        # Speakers with little speech are drawn more than their share: voices are scarcer than minutes.
        shares = np.array([len(phones) for _, phones in self._groups[group]]) ** 0.7
        bins, phones = self._groups[group][random.choice(len(shares), p=shares / shares.sum())]
        pace = np.exp(random.normal(0, 0.12) + 0.15 * drift(random, 20))
        at = (random.integers(len(phones)) + np.cumsum(pace)) % (len(phones) - 1)
        if random.random() < 0.6:
            at = self._shuffle(at, phones)
        if held:
            at = self._hold_vowels(at, phones, style, english=group < 2)
        nearest = np.rint(at).astype(int)
        heard = at >= 0
        bins = bins[nearest]
        phones = phones[nearest] * heard
        plain = random.random() < PLAIN_SHARES.get(style, 0)
        if (
            style == "exercise" and not plain and random.random() < 0.5
        ):  # the speaker's own pitch, blended from frame to frame
            bins = gaussian_filter1d(bins, 0.8, axis=0) * random.gamma(30, 1 / 30, bins.shape).astype(np.float32)
        elif style != "speech":
            sung = held and (style != "exercise" or random.random() < 0.3)
            bins, phones = self._repitch(bins, phones, sung, plain)
        warp = random.triangular(27, 33, 40) if plain else random.triangular(0, 35, len(warp_filters()))
        bands = unit(bins @ warp_filters()[int(warp)])
        if style == "exercise":
            fading = lfilter([0.2], [1, -0.8], heard[::-1].astype(np.float32))[::-1] ** random.uniform(0, 3)
            bands = bands * (gaussian_filter1d(heard * fading, 1) ** 3)[:, None] * wander(random, 2, 30)
        return unit(bands ** random.uniform(0.88, 1.1)), phones  # a crisper or a duller speaker

    def _shuffle(self, at: np.ndarray, phones: Labels) -> np.ndarray:
        """Jump from the middle of a phone to the middle of another like it, so that no sentence is learnt by heart."""
        starts = np.flatnonzero(np.diff(phones)) + 1
        middles = (starts[:-1] + starts[1:]) // 2
        frame = 0
        while (frame := frame + int(self._random.integers(15, 70))) < FRAMES:
            here = middles[min(np.searchsorted(middles, at[frame]), len(middles) - 1)]
            frame += int(np.argmax(at[frame:] >= here))
            there = self._random.choice(middles[phones[middles] == phones[here]])
            at[frame:] = (at[frame:] + there - here) % (len(phones) - 1)
        return at

    def _hold_vowels(self, at: np.ndarray, phones: Labels, style: str, english: bool) -> np.ndarray:
        """Linger on long vowels, for up to several seconds. An exercise's pauses are at -1."""
        random = self._random
        said = phones[np.rint(at).astype(int)]
        runs = np.split(np.arange(FRAMES), np.flatnonzero(np.diff(said)) + 1)
        names = [PHONES[said[run[0]]] for run in runs]
        longest = {"song": 2.6, "legato": 2.2, "exercise": 1.9}[style]
        parts = []
        for n, run in enumerate(runs[1:-1], 1):
            # Except before r and l, many Americans say AO as other languages say a.
            like_a = english and names[n] == "AO" and names[n + 1] not in ("R", "L")
            if names[n] not in HELD_PARTS or len(run) < SHORTEST_HELD_FRAMES or like_a:
                if style == "song" or (style == "legato" and names[n] == "SIL"):
                    parts.append(at[run])
                continue
            first, last = (run[int(len(run) * share)] for share in HELD_PARTS[names[n]])
            steps = np.linspace(first, last, int(10 ** random.uniform(1.1, longest)))
            held = at[np.rint(steps).astype(int)]
            if style == "song":
                parts += [at[run[0] : first], held, at[last : run[-1] + 1]]
            elif style == "legato":
                parts.append(held)
            else:
                parts.append(np.full(random.integers(15, 90), -1))
                if names[n - 1][0] not in "AEIOU" and random.random() < 0.6:
                    parts.append(at[runs[n - 1][0] : first])
                parts.append(held)
        return np.resize(np.concatenate(parts or [at]), FRAMES)

    def _repitch(self, bins: Singles, phones: Labels, sung: bool, plain: bool) -> tuple[Singles, Labels]:
        """Put another pitch's harmonics under the formants, which are the speaker's own unless `plain`."""
        random = self._random
        bank = self._melodies if sung else self._intonations
        harmonics, pitch_hz = bank[random.integers(len(bank))]
        harmonics = np.roll(harmonics, random.integers(FRAMES), axis=0)
        envelope = np.exp(gaussian_filter1d(np.log(maximum_filter1d(bins, 7, axis=1) + 1e-12), 2, axis=1)) / 2
        if plain:
            envelope, phones = with_plain_vowels(random, envelope, phones, pitch_hz)
        envelope = lfilter([0.5], [1, -0.5], envelope, axis=0)
        if sung:
            envelope = envelope * wander(random, 2, 30)
        breath = 10 ** random.uniform(-4.5, -1.5) * (1 + (np.arange(BINS, dtype=np.float32) * BIN_HZ / 1500) ** 2)
        source = harmonics + breath * random.standard_exponential(bins.shape, np.float32)
        return np.asarray(np.where(IS_VOICED[phones, None], envelope * source, bins), np.float32), phones


def _other_languages(random: Generator) -> Iterator[Speech]:
    for n, language in enumerate(2 * LANGUAGES):
        yield synthesise(babble(random, 12), f"{language}+{VARIANTS[n % len(VARIANTS)]}", int(random.uniform(100, 160)))


def _analyse(said: Speech) -> tuple[Singles, Labels]:
    bins = bins_of(said.samples)[:-1]  # frame k ends at label k + 1
    return bins / bins.sum(axis=1).mean(), said.phones[1:]


def _melody(random: Generator) -> np.ndarray:
    """Semitones above LOWEST_PITCH_HZ for each frame: notes joined by slides, with vibrato and a waver."""
    notes = np.round(random.normal(0, 3, FRAMES))[np.cumsum(random.random(FRAMES) < random.uniform(0.008, 0.04))]
    turns = np.cumsum(random.uniform(0.3, 0.42) + 0.02 * drift(random, 30))
    vibrato = random.uniform(0, 1.1) * np.sin(turns) * np.clip(0.8 + 0.4 * drift(random, 50), 0, 1.2)
    waver = random.uniform(0.04, 0.12) * drift(random, 2) + random.uniform(0.05, 0.4) * drift(random, 12)
    return np.asarray(random.uniform(8, 38) + gaussian_filter1d(notes, random.uniform(2, 6)) + vibrato + waver)


def _source(semitones: np.ndarray) -> tuple[Singles, float]:
    """Equal harmonics that follow this pitch, as the analysis window sees them, with a mean of 1; and its median Hz."""
    hz = LOWEST_PITCH_HZ * 2 ** (np.interp(np.arange(FRAMES * HOP) / HOP, np.arange(FRAMES), semitones) / 12)
    phase = 2 * np.pi * (np.cumsum(hz / RATE) % 1) + 1e-9
    part, whole = np.modf(RATE / 2 / hz - 1)  # the highest harmonic fades in, since a step would click
    pulses = np.sin((whole + 0.5) * phase) / np.sin(phase / 2) - 1 + 2 * part * np.cos((whole + 1) * phase)
    power = bins_of((pulses * np.sqrt(hz)).astype(np.float32))
    return np.asarray(power / power.mean()), float(np.median(hz))

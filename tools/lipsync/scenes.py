"""Training scenes: a varied voice, behind a mask, in a room, with other sounds around it.

Scenes are mixed as power spectra, which is several times cheaper than mixing and analysing waves.
"""

from itertools import chain
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy.ndimage import binary_opening, gaussian_filter1d, maximum_filter1d
from scipy.signal import lfilter

from stage.voice.spectrum import (
    BANDS,
    BIN_HZ,
    BINS,
    FRAMES_PER_S,
    VOICE_BANDS,
    Singles,
    Spectrum,
    band_edges_hz,
    mel_filters,
)
from tools.lipsync import noises
from tools.lipsync.corpus import PHONES, RATE, Labels, read_sentences, read_sound, read_speech, training_speakers
from tools.lipsync.synthetic import synthesise

FRAMES = 16 * FRAMES_PER_S
RECORDED_NOISES = ("city", "train")  # `cafe` and `orchestra` are kept for measuring
SYNTHETIC_VOICES = (("en-us", 150), ("en", 140), ("en-us+f3", 165), ("en+f4", 150), ("en-us+m3", 130))
# Shares of the scenes. Legato is vowel running into vowel; an exercise is vowels alone, between pauses.
STYLES = {"speech": 0.77, "repitched": 0.07, "song": 0.08, "legato": 0.04, "exercise": 0.04}
PITCHES_HZ = np.geomspace(70, 1050, 480)
BAND_HZ = band_edges_hz()[1:-1]
IS_VOWEL = np.array([phone[0] in "AEIOU" for phone in PHONES])
IS_HELD = IS_VOWEL & ~np.isin(PHONES, ["AH", "AY", "AW", "OY"])
IS_VOICED = IS_VOWEL | np.isin(PHONES, ["M", "N", "NG", "L", "R", "W", "Y"])


class Scenes:
    def __init__(self, speech: Path, random: Generator) -> None:
        self.random = random
        self._voices: list[tuple[Singles, Labels]] = []
        folders = training_speakers(speech)
        sentences = read_sentences(*folders)
        people = (read_speech(folder) for folder in folders)
        machines = (synthesise(sentences[n::20], *voice) for n, voice in enumerate(SYNTHETIC_VOICES))
        for said in chain(people, machines):
            bins = _bins(said.samples)[:-1]  # frame k ends at label k + 1
            self._voices.append((bins / bins.sum(axis=1).mean(), said.phones[1:]))
        # Speakers with little speech are drawn more than their share: voices are scarcer than minutes.
        shares = np.array([len(phones) for _, phones in self._voices]) ** 0.7
        shares[len(folders) :] /= 2
        self._shares = shares / shares.sum()
        self._warps = [mel_filters(warp) for warp in np.geomspace(0.76, 1.25, 61)]
        self._combs = np.array([_comb(hz, random) for hz in PITCHES_HZ])
        self._hiss = _bins(random.standard_normal(120 * RATE, np.float32))[3:] @ mel_filters()
        self._recorded = [_bins(read_sound(speech / f"extra/noise/{name}.opus")) for name in RECORDED_NOISES]
        self._hums = [_bins(noises.hum(random, 2))[3:] for _ in range(30)]
        self._knocks = [_bins(noises.knocks(random, 8)) for _ in range(40)]
        self._bands = [_bins(noises.band(random, 8)) for _ in range(120)]
        self._far_voices = [self._voice()[0] for _ in range(200)]
        # Two sounds' powers add only on average; the fewer bins in a band, the more they interfere.
        self._interference = np.minimum(1 / np.sqrt(mel_filters().sum(axis=0)), 0.6)

    def draw(self) -> tuple[Singles, Labels]:
        """(FRAMES, BANDS) powers, and the phone at the end of each frame."""
        random = self.random
        voice, phones = self._voice()
        if random.random() < 0.3:
            voice = self._in_room(voice, random.uniform(0.15, 1.2), random.uniform(-22, -4))
        if random.random() < 0.3:
            voice = voice * self._mask()
        voice = _unit(voice) * self._wander(3, 150)
        pause = random.random()
        if pause < 0.28:
            start = 0 if pause < 0.18 else random.integers(FRAMES)
            gap = slice(start, start + random.integers(150, FRAMES * 5 // 4))
            voice[gap] = 0
            phones[gap] = 0
        noise = _unit(self._cut(self._hiss) * self._colour(10)) * 10 ** random.uniform(-9, -3.5)
        if pause < 0.25 or random.random() < 0.4:
            noise += self._noise() * 10 ** (-random.uniform(7, 32) / 10)
        beats = self._interference * random.uniform(-1.6, 1.6, voice.shape)
        heard = (voice + noise + np.sqrt(voice * noise) * beats) * self._colour(3)
        if random.random() < 0.06:  # a headset that sends only the telephone band
            heard = heard / (1 + (BAND_HZ / random.uniform(3400, 6000)) ** 60)
        return np.asarray(heard * 10 ** random.uniform(-5.5, -1.2), np.float32), phones

    def _voice(self) -> tuple[Singles, Labels]:
        random = self.random
        bins, phones = self._voices[random.choice(len(self._voices), p=self._shares)]
        style = random.choice(list(STYLES), p=list(STYLES.values()))
        sung = style in ("song", "legato", "exercise")
        pace = np.exp(random.normal(0, 0.12) + 0.15 * self._drift(20))
        at = (random.integers(len(phones)) + np.cumsum(pace)) % (len(phones) - 1)
        if random.random() < 0.6:
            at = self._shuffle(at, phones)
        if sung:
            at = self._hold_vowels(at, phones, legato=style == "legato")
        nearest = np.rint(at).astype(int)
        bins = bins[nearest]
        phones = phones[nearest]
        if style != "speech":
            bins = self._repitch(bins, phones, sung)
        bands = _unit(bins @ self._warps[int(random.triangular(0, 35, len(self._warps)))])
        if style == "exercise":
            phones = phones * binary_opening(IS_HELD[phones], np.ones(20))
            bands = bands * gaussian_filter1d((phones > 0).astype(np.float32), 1.5)[:, None] ** 4
        return _unit(bands ** random.uniform(0.88, 1.1)), phones  # a crisper or a duller speaker

    def _shuffle(self, at: np.ndarray, phones: Labels) -> np.ndarray:
        """Jump from the middle of a phone to the middle of another like it, so that no sentence is learnt by heart."""
        starts = np.flatnonzero(np.diff(phones)) + 1
        middles = (starts[:-1] + starts[1:]) // 2
        frame = 0
        while (frame := frame + int(self.random.integers(15, 70))) < FRAMES:
            here = middles[min(np.searchsorted(middles, at[frame]), len(middles) - 1)]
            frame += int(np.argmax(at[frame:] >= here))
            there = self.random.choice(middles[phones[middles] == phones[here]])
            at[frame:] = (at[frame:] + there - here) % (len(phones) - 1)
        return at

    def _hold_vowels(self, at: np.ndarray, phones: Labels, legato: bool) -> np.ndarray:
        """Linger on the middle of long vowels, for up to several seconds."""
        said = phones[np.rint(at).astype(int)]
        runs = np.split(np.arange(FRAMES), np.flatnonzero(np.diff(said)) + 1)
        parts = []
        for run in runs:
            if IS_HELD[said[run[0]]] and len(run) >= 8:
                first, last = run[len(run) * 2 // 5], run[len(run) * 3 // 5]
                held = np.linspace(at[first], at[last], int(10 ** self.random.uniform(1.1, 2.2 if legato else 2.8)))
                parts += [held] if legato else [at[run[0] : first], held, at[last : run[-1] + 1]]
            elif not legato or not said[run[0]]:
                parts.append(at[run])
        return np.resize(np.concatenate(parts or [at]), FRAMES)

    def _repitch(self, bins: Singles, phones: Labels, sung: bool) -> Singles:
        """Keep the formants, and put another pitch's harmonics under them."""
        random = self.random
        envelope = np.exp(gaussian_filter1d(np.log(maximum_filter1d(bins, 7, axis=1) + 1e-12), 2, axis=1)) / 2
        if sung:
            notes = np.round(random.normal(0, 3, FRAMES))[np.cumsum(random.random(FRAMES) < 0.015)]
            vibrato = random.uniform(0, 1.1) * np.sin(np.arange(FRAMES) * random.uniform(0.3, 0.45))
            semitones = random.uniform(8, 37) + gaussian_filter1d(notes, 3) + vibrato + 0.1 * self._drift(3)
            envelope = lfilter([0.4], [1, -0.6], envelope, axis=0) * self._wander(2, 30)
        else:
            semitones = random.uniform(4, 32) + 2.5 * self._drift(15)
        pitch = np.searchsorted(PITCHES_HZ[:-1], PITCHES_HZ[0] * 2 ** (semitones / 12))
        breath = 10 ** random.uniform(-4.5, -1.5) * (1 + (np.arange(BINS, dtype=np.float32) * BIN_HZ / 1500) ** 2)
        source = self._combs[pitch] + breath * random.standard_exponential(bins.shape, np.float32)
        return np.asarray(np.where(IS_VOICED[phones, None], envelope * source, bins), np.float32)

    def _noise(self) -> Singles:
        random = self.random
        total = np.zeros((FRAMES, BANDS), np.float32)
        for kind in random.choice(6, random.integers(1, 4), p=[0.33, 0.1, 0.27, 0.16, 0.06, 0.08]):
            bank = (None, self._recorded, self._bands, self._knocks, self._hums, [self._hiss])[kind]
            part = self._crowd() if bank is None else self._cut(bank[random.integers(len(bank))])
            total += _unit(part * self._colour(5)) * self._wander(2, 100) * 10 ** random.uniform(-1, 0)
        total = _unit(total)
        if random.random() < 0.3:  # it starts, or stops, in the middle of the scene
            total[:: random.choice([1, -1])][: random.integers(FRAMES)] *= 10 ** random.uniform(-4, -1)
        return total

    def _crowd(self) -> Singles:
        random = self.random
        talkers = random.integers(len(self._far_voices), size=random.integers(3, 20))
        crowd = sum(
            np.roll(self._far_voices[talker], random.integers(FRAMES), axis=0) * 10 ** random.normal(0, 0.4)
            for talker in talkers
        )
        room = self._in_room(np.asarray(crowd), random.uniform(0.3, 1.5), random.uniform(-5, 12))
        if random.random() < 0.5:  # a word or a laugh from nearer by, a little above the murmur
            near = (
                np.roll(self._far_voices[talkers[0]], random.integers(FRAMES), axis=0)
                * (self._drift(40) > 0.7)[:, None]
            )
            murmur = _unit(np.roll(room, 77, axis=0) + room + room.mean(axis=0))
            return murmur + self._in_room(near, 0.6, random.uniform(-6, 6)) * 10 ** random.uniform(-1, -0.2)
        return room

    def _in_room(self, bands: Singles, decay_s: float, wet_db: float) -> Singles:
        keep = 10 ** (-6 / (decay_s * FRAMES_PER_S))
        tail = lfilter([0, 1 - keep], [1, -keep], bands, axis=0) * _unit_bands(self._cut(self._hiss))
        return np.asarray(bands + tail * 10 ** (wet_db / 10), np.float32)

    def _mask(self) -> np.ndarray:
        """A shell before the mouth: the highs are lost, and the cavity rings."""
        random = self.random
        muffle_db = -random.uniform(4, 26) / (1 + (random.uniform(1000, 4000) / BAND_HZ) ** 2)
        ring_db = random.uniform(0, 9) * np.exp(-((np.log2(BAND_HZ / random.uniform(300, 1500)) / 0.4) ** 2))
        return np.asarray(10 ** ((muffle_db + ring_db) / 10))

    def _cut(self, bins: Singles) -> Singles:
        """A scene's length of a looped noise, in bands; shifted in pitch, unless it is in bands already."""
        bands = bins if bins.shape[1] == BANDS else bins @ self._warps[self.random.integers(len(self._warps))]
        return np.asarray(bands[(self.random.integers(len(bins)) + np.arange(FRAMES)) % len(bins)])

    def _colour(self, spread_db: float) -> Singles:
        orders = np.arange(1, 9)
        waves = np.cos(np.outer(orders, np.linspace(0, np.pi, BANDS)))
        return np.asarray(10 ** (self.random.normal(0, spread_db / orders**0.8) @ waves / 10), np.float32)

    def _drift(self, frames: int) -> np.ndarray:
        """A random curve of about unit size, that turns every so many frames."""
        turns = self.random.standard_normal(FRAMES // frames + 2)
        return np.asarray(np.interp(np.arange(FRAMES) / frames, np.arange(len(turns)), turns))

    def _wander(self, spread_db: float, frames: int) -> Singles:
        return np.asarray(10 ** (spread_db * self._drift(frames)[:, None] / 10), np.float32)


def _bins(samples: Singles) -> Singles:
    spectrum = Spectrum(RATE)
    return spectrum.bins(spectrum.frames(samples, RATE))


def _comb(hz: float, random: Generator) -> Singles:
    """Equal harmonics as the analysis window sees them, with a mean of 1."""
    harmonics = np.arange(hz, RATE / 2, hz)
    phases = 2 * np.pi * (np.outer(np.arange(RATE // 12) / RATE, harmonics) + random.random(len(harmonics)))
    power = _bins(np.sin(phases).sum(axis=1).astype(np.float32))[3:].mean(axis=0)
    return np.asarray(power / power.mean())


def _unit(bands: Singles) -> Singles:
    return np.asarray(bands / (bands[:, VOICE_BANDS].sum(axis=1).mean() + 1e-20), np.float32)


def _unit_bands(bands: Singles) -> Singles:
    return np.asarray(bands / bands.mean(axis=0))

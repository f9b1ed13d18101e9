"""Training scenes: a varied voice, behind a mask, in a room, with other sounds around it.

Scenes are mixed as power spectra, which is several times cheaper than mixing and analysing waves.
"""

from collections import deque
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from stage.voice.spectrum import BANDS, FRAMES_PER_S, Singles, band_edges_hz, mel_filters
from tools.lipsync import noises
from tools.lipsync.corpus import RATE, Labels, read_sound
from tools.lipsync.spectra import FRAMES, bins_of, drift, unit, wander, warp_filters
from tools.lipsync.voices import Voices

RECORDED_NOISES = ("city", "train")  # `cafe` and `orchestra` are kept for measuring
CONCERTS, ACCOMPANIED = 0.1, 0.19  # shares of the scenes: music is the loudest sound, or is a little under the voice
NEW_VOICES = 0.4  # of the scenes. The rest use a recent voice again, because a voice is most of a scene's cost
ENTRY_FRAMES = 100
BAND_HZ = band_edges_hz()[1:-1]


class Scenes:
    def __init__(self, speech: Path, prepared: Path, random: Generator) -> None:
        self.random = random
        self._voices = Voices(speech, prepared, random)
        self._warps = warp_filters()
        self._hiss = bins_of(random.standard_normal(120 * RATE, np.float32))[3:] @ mel_filters()
        self._recorded = [bins_of(read_sound(speech / f"extra/noise/{name}.opus")) for name in RECORDED_NOISES]
        self._hums = [bins_of(noises.hum(random, 2))[3:] for _ in range(30)]
        self._knocks = [bins_of(noises.knocks(random, 8)) for _ in range(40)]
        self._bands = [bins_of(noises.band(random, 8)) for _ in range(60)]
        self._music = [bins_of(read_sound(path)) for path in sorted((prepared / "music").iterdir())]
        self.music_shares = np.full(len(self._music), 1 / len(self._music))  # how often each piece is drawn
        self._recent = deque((self._voices.draw() for _ in range(200)), 200)
        self._far_voices = [voice for voice, _ in self._recent]
        # Two sounds' powers add only on average; the fewer bins in a band, the more they interfere.
        self._interference = np.minimum(1 / np.sqrt(mel_filters().sum(axis=0)), 0.6)

    def draw(self) -> tuple[Singles, Labels]:
        """(FRAMES, BANDS) powers, and the phone at the end of each frame."""
        random = self.random
        if random.random() < NEW_VOICES:
            self._recent.append(self._voices.draw())
            voice, phones = self._recent[-1]
        else:
            voice, phones = self._recent_voice()
        phones = phones.copy()
        if random.random() < 0.3:
            voice = self._in_room(voice, random.uniform(0.15, 1.2), random.uniform(-22, -4))
        if random.random() < 0.3:
            voice = voice * self._mask()
        voice = unit(voice) * wander(random, 3, 150)
        noise = unit(self._cut(self._hiss) * self._colour(10)) * 10 ** random.uniform(-9, -3.5)
        kind = random.random()
        if kind < CONCERTS:
            # In some, the performer speaks first or last, and the music is turned down for that.
            speaking = np.arange(FRAMES)[:: random.choice([1, -1])] < random.choice([0, int(random.integers(700))])
            voice[~speaking] = 0
            phones[~speaking] = 0
            noise += self._concert() * np.where(speaking[:, None], 10 ** random.uniform(-4, -0.7), 1)
        elif kind < CONCERTS + ACCOMPANIED:
            introduction = slice(random.choice([0, int(random.integers(600))]))
            voice[introduction] = 0
            phones[introduction] = 0
            noise += unit(self._concert()) * 10 ** (-random.uniform(4, 16) / 10)
        else:
            pause = random.random()
            if pause < 0.2:
                start = 0 if pause < 0.13 else random.integers(FRAMES)
                gap = slice(start, start + random.integers(150, FRAMES * 5 // 4))
                voice[gap] = 0
                phones[gap] = 0
            elif pause > 0.7:  # or a first sound after some quiet would nearly always be music
                first = np.append(np.flatnonzero(phones[50:] == 0) + 50, 0)[0]
                voice[:first] = 0
                phones[:first] = 0
            if pause < 0.18 or random.random() < 0.36:
                noise += self._noise() * 10 ** (-random.uniform(6, 30) / 10)
        beats = self._interference * random.uniform(-1.6, 1.6, voice.shape)
        heard = (voice + noise + np.sqrt(voice * noise) * beats) * self._colour(3)
        if random.random() < 0.06:  # a headset that sends only the telephone band
            heard = heard / (1 + (BAND_HZ / random.uniform(3400, 6000)) ** 60)
        return np.asarray(heard * 10 ** random.uniform(-5.5, -1.2), np.float32), phones

    def entry(self) -> tuple[Singles, Labels]:
        """A scene of ENTRY_FRAMES, in which music or a voice begins.

        A first note is the music most often taken for a voice, and a long scene has only one.
        """
        random = self.random
        if random.random() < 0.4:
            piece = self._music[random.choice(len(self._music), p=self.music_shares)]
            start = random.choice([0, int(random.integers(len(piece) - ENTRY_FRAMES))])
            sound = piece[start : start + ENTRY_FRAMES] @ self._warps[random.integers(len(self._warps))]
            phones = np.zeros(ENTRY_FRAMES, np.int64)
        else:
            # Of a few voices, the one that changes least is likely to be singing, which is the hard case.
            voices = [self._recent_voice() for _ in range(random.choice([1, 1, 8]))]
            sound, phones = min(voices, key=lambda voice: np.count_nonzero(np.diff(voice[1])))
            starts = phones[:-ENTRY_FRAMES] > 0
            if random.random() < 0.6:  # a first syllable, and not a cut into the middle of a word
                starts &= np.roll(phones, 1)[:-ENTRY_FRAMES] == 0
            start = random.choice([0, *np.flatnonzero(starts)])
            sound = sound[start : start + ENTRY_FRAMES]
            phones = phones[start : start + ENTRY_FRAMES]
        quiet = random.choice([0, int(random.integers(40))], p=[0.35, 0.65])
        attack = ((np.arange(ENTRY_FRAMES) + 1 - quiet) / (random.integers(1, 6) if quiet else 1)).clip(0, 1)
        sound = unit(np.roll(sound, quiet, axis=0) * attack[:, None] ** 2)
        noise = unit(self._cut(self._hiss)[:ENTRY_FRAMES] * self._colour(10)) * 10 ** random.uniform(-10, -2.5)
        heard = (sound + noise) * self._colour(3.5) * 10 ** random.uniform(-5.5, -1.2)
        return np.asarray(heard, np.float32), np.roll(phones, quiet) * (attack > 0)

    def each_piece(self) -> Singles:
        """(FRAMES, pieces, BANDS) powers of every piece of music, alone, in the order of `music_shares`."""
        pieces = [unit(self._cut(bins) * self._colour(3)) for bins in self._music]
        return np.stack(pieces, axis=1) * np.float32(1e-3)

    def _recent_voice(self) -> tuple[Singles, Labels]:
        voice, phones = self._recent[self.random.integers(len(self._recent))]
        shift = self.random.integers(FRAMES)
        return np.roll(voice, shift, axis=0), np.roll(phones, shift)

    def _concert(self) -> Singles:
        """One piece or two, which may begin after a silence, or stop and start again."""
        random = self.random
        music = unit(self._piece())
        if random.random() < 0.5:
            change = random.integers(FRAMES)
            music[change:] = unit(self._piece())[change:] * 10 ** random.uniform(-0.7, 0.7)
        for start in (0, random.integers(FRAMES)):
            if random.random() < 0.5:
                music[start : start + random.integers(10, 400)] = 0
        if random.random() < 0.5:
            music = self._in_room(music, random.uniform(0.2, 2), random.uniform(-18, 3))
        return np.asarray(music * self._colour(4) * wander(random, 3, 60) * 10 ** random.uniform(-1, 0.2))

    def _piece(self) -> Singles:
        random = self.random
        if random.random() < 0.92:
            bands = self._cut(self._music[random.choice(len(self._music), p=self.music_shares)])
        else:
            bands = self._cut(self._bands[random.integers(len(self._bands))])
        return np.asarray(bands[(np.arange(FRAMES) * random.uniform(0.8, 1.4)).astype(int) % FRAMES])

    def _noise(self) -> Singles:
        random = self.random
        total = np.zeros((FRAMES, BANDS), np.float32)
        for kind in random.choice(7, random.integers(1, 4), p=[0.31, 0.09, 0.24, 0.1, 0.14, 0.05, 0.07]):
            bank = (None, self._recorded, self._music, self._bands, self._knocks, self._hums, [self._hiss])[kind]
            part = self._crowd() if bank is None else self._cut(bank[random.integers(len(bank))])
            total += unit(part * self._colour(5)) * wander(random, 2, 100) * 10 ** random.uniform(-1, 0)
        total = unit(total)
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
                * (drift(random, 40) > 0.7)[:, None]
            )
            murmur = unit(np.roll(room, 77, axis=0) + room + room.mean(axis=0))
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


def _unit_bands(bands: Singles) -> Singles:
    return np.asarray(bands / bands.mean(axis=0))

"""Vowel accuracy by language, on the people who say letters and syllables in Debian's `klettres-data`.

Those recordings are under the GPL, so they are for measuring only. The truth is each one's spelling.
"""

# ruff: noqa: RUF001

from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import soundfile
import soxr

from stage.vocabulary import VISEMES
from stage.voice.spectrum import Singles
from stage.voice.visemes import VOWELS
from tools.lipsync.corpus import HOP, RATE
from tools.lipsync.scoring import MOST_LAG_FRAMES, live

KLETTRES = Path("/usr/share/klettres")
NAMES = VISEMES[VOWELS]
LATIN = ("A", "E", "I", "O", "U")
# For each language, the letters that are said as aa, E, ih, oh and ou; then those that spoil a syllable,
# because they are some other vowel or are said in several ways.
SPELLINGS = {
    "de": (("A", "EÄ", "I", "O", "U"), "ÖÜY"),
    "es": (LATIN, "Ü"),
    "it": (LATIN, ""),
    "ru": (("АЯ", "ЕЭ", "И", "ОЁ", "УЮ"), "ЫЙ"),
    "cs": (("AÁ", "E", "I", "O", "U"), ""),
    "fr": (("A", "", "I", "O", "U"), "E"),
    "hu": (("Á", "EÉ", "IÍ", "OÓ", "UÚ"), "AÖŐÜŰ"),
    "lt": (("AĄ", "Ė", "IĮY", "O", "UŲŪ"), "EĘ"),
    "pt_BR": (LATIN, ""),
    "tn": (LATIN, ""),
    "uk": (("АЯ", "ЕЄ", "ІЇ", "О", "УЮ"), "ИЙ"),
}
LOUD = 0.4  # of the loudest frame's amplitude: the vowel, without most of its consonants
MARGIN_FRAMES = 30


def syllables(language: str) -> Iterator[tuple[Singles, int]]:
    """Each recording that has one vowel, and that vowel's place in NAMES."""
    letters, spoilers = SPELLINGS[language]
    for entry in ElementTree.parse(KLETTRES / language / "sounds.xml").iter("sound"):
        name = entry.attrib["name"].upper()
        vowels = [n for letter in name for n, group in enumerate(letters) if letter in group]
        path = KLETTRES / entry.attrib["file"]
        if len(vowels) == 1 and not set(name) & set(spoilers) and path.exists():
            samples, rate = soundfile.read(path, dtype="float32", always_2d=True)
            sound = soxr.resample(samples.mean(axis=1), rate, RATE)
            loud = _loud_frames(sound)
            sound = sound[max(loud[0] - MARGIN_FRAMES, 0) * HOP : (loud[-1] + MARGIN_FRAMES) * HOP]
            yield np.pad(sound, (0, 10 * HOP - len(sound) % HOP)), vowels[0]


def confusions(said: list[tuple[Singles, int]]) -> np.ndarray:
    """Counts of each vowel (rows) by the vowel shown longest (columns; the last is for none), heard as one stream."""
    shown = live(np.concatenate([sound for sound, _ in said])).visemes
    counts = np.zeros((len(NAMES), len(NAMES) + 1), int)
    start = MOST_LAG_FRAMES
    for sound, vowel in said:
        frames = np.bincount(shown[start + _loud_frames(sound)], minlength=len(VISEMES))[VOWELS]
        counts[vowel, frames.argmax() if frames.any() else -1] += 1
        start += len(sound) // HOP
    return counts


def measure_vowels() -> None:
    if not KLETTRES.exists():
        raise SystemExit("this needs klettres-data; install it (sudo apt install klettres-data)")
    for language in SPELLINGS:
        counts = confusions(list(syllables(language)))
        each = ", ".join(f"{name} {counts[n, n]}/{counts[n].sum()}" for n, name in enumerate(NAMES))
        print(f"{language:6} {counts.trace() / counts.sum():4.0%} of {counts.sum():3}: {each}", flush=True)


def _loud_frames(sound: Singles) -> np.ndarray:
    level = sound[: len(sound) // HOP * HOP].reshape(-1, HOP).std(axis=1)
    return np.flatnonzero(level > LOUD * level.max())

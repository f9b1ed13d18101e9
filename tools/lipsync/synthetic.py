"""Speech from espeak-ng's library, labelled by its own phoneme timings.

`say:` cues speak in this voice, and a network that has heard only people misses its p, b and m.
"""

# ruff: noqa: RUF001

import ctypes
import ctypes.util
from collections.abc import Iterable
from typing import Any

import numpy as np
import soxr
from numpy.random import Generator

from tools.lipsync.corpus import HOP, PHONES, RATE, Speech

# From speak_lib.h.
SYNCHRONOUS, PHONEME_EVENTS_IN_IPA, PHONEME_EVENT, SPEED, UTF8 = 2, 3, 7, 1, 1
# A sound that English lacks takes the phone with the nearest lips: the rounded y and ø go with u and o.
_IPA = {
    "P": "p", "B": "b β", "M": "m", "F": "f ɸ", "V": "v ʋ ɱ", "TH": "θ", "DH": "ð", "T": "t ɾ ʔ ʈ", "D": "d ɖ",
    "K": "k x c q χ", "G": "ɡ ɣ ɟ", "NG": "ŋ", "HH": "h ɦ ç ħ", "CH": "tʃ tɕ", "JH": "dʒ dʑ", "SH": "ʃ ʂ ɕ",
    "ZH": "ʒ ʐ ʑ", "S": "s ts", "Z": "z dz", "N": "n ɲ ɳ", "L": "l əl ɬ ʎ ɫ ɭ", "R": "ɹ r ʁ ʀ ɻ ɽ", "ER": "ɚ ɜ",
    "AA": "ɑ ɒ a ä ja", "AE": "æ", "AH": "ʌ ə ɐ", "AY": "aɪ ai", "AW": "aʊ au", "EH": "ɛ e", "EY": "eɪ", "IH": "ɪ ᵻ ɨ",
    "IY": "i", "Y": "j ʝ", "AO": "ɔ o ø œ ɵ", "OW": "oʊ əʊ", "OY": "ɔɪ ɔø", "UW": "u y ʉ ɯ ju", "UH": "ʊ ʏ", "W": "w ɥ",
}  # fmt: skip
# Other languages read made-up words of these letters.
ONSETS = ("", "", *"ppbbmmmfvtdkgnlrsszj", "ch", "st", "pr", "tr", "bl")
CODAS = ("", "", "", "", "", "", *"nmslrt")
PHONE_OF = {symbol: PHONES.index(phone) for phone, symbols in _IPA.items() for symbol in symbols.split()}
RUSSIAN = {"y": PHONES.index("IH")}  # espeak-ng writes ы so, although the lips are not rounded
NOT_SOUNDS = ("ʲ", "(")  # the mark of a soft consonant, and a change of language
STOPS = [PHONES.index(phone) for phone in ("P", "T", "K", "CH", "B", "D", "G", "JH")]
NASALS = [PHONES.index(phone) for phone in ("M", "N")]
RELEASE_FRAMES = 3  # espeak-ng counts this much of the next sound as part of a nasal
SILENT = 1e-3
LONGEST_CLOSURE_FRAMES = 7


class _Event(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int) for name in ("kind", "message", "position", "length", "ms", "sample")),
        ("user", ctypes.c_void_p),
        ("phoneme", ctypes.c_char * 8),
    )


def babble(random: Generator, count: int) -> list[str]:
    """Sentences of made-up words and a number, which each language says by its own rules."""

    def word() -> str:
        syllables = [random.choice(ONSETS) + random.choice(list("aaeeeioou")) for _ in range(random.integers(1, 4))]
        return "".join([*syllables, random.choice(CODAS)])

    def phrase() -> str:
        return " ".join(word() for _ in range(random.integers(1, 5)))

    return [f"{phrase()}, {random.integers(1000)} {phrase()}{random.choice(list('.?!'))}" for _ in range(count)]


def synthesise(sentences: Iterable[str], voice: str, words_per_minute: int) -> Speech:
    name = ctypes.util.find_library("espeak-ng")
    if name is None:
        raise SystemExit("this needs espeak-ng; install it (sudo apt install espeak-ng)")
    library = ctypes.CDLL(name)
    rate = library.espeak_Initialize(SYNCHRONOUS, 0, None, PHONEME_EVENTS_IN_IPA)
    phone_of = PHONE_OF | RUSSIAN if voice.startswith("ru") else PHONE_OF
    waves: list[np.ndarray] = []
    marks: list[tuple[int, int]] = []  # milliseconds into the sentence, and the phone

    def collect(wave: Any, count: int, events: Any) -> int:
        if count:
            waves.append(np.ctypeslib.as_array(wave, (count,)) / np.float32(32768))
        index = 0
        while (event := events[index]).kind:
            symbol = event.phoneme.decode(errors="ignore")
            if event.kind == PHONEME_EVENT and not symbol.startswith(NOT_SOUNDS):
                marks.append((event.ms, phone_of.get(symbol[:2], phone_of.get(symbol[:1], 0))))
            index += 1
        return 0

    kind = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(ctypes.c_short), ctypes.c_int, ctypes.POINTER(_Event))
    callback = kind(collect)
    library.espeak_SetSynthCallback(callback)
    if library.espeak_SetVoiceByName(voice.encode()):
        raise SystemExit(f"espeak-ng has no voice called {voice}")
    library.espeak_SetParameter(SPEED, words_per_minute, 0)
    sounds = []
    labels = []
    for sentence in sentences:
        waves[:] = []
        marks[:] = [(0, 0)]
        text = sentence.lower().encode() + b"\0"
        library.espeak_Synth(text, ctypes.c_size_t(len(text)), 0, 0, 0, UTF8, None, None)
        samples = soxr.resample(np.concatenate([*waves, np.zeros(rate // 3, np.float32)]), rate, RATE)
        frames = samples[: len(samples) // HOP * HOP].reshape(-1, HOP)
        starts, phones = np.array(marks).T
        said = phones[np.searchsorted(starts, np.arange(len(frames)) * 10 + 5, "right") - 1]
        sounds.append(frames.ravel())
        labels.append(_with_closures(said, frames.std(axis=1) < SILENT))
    return Speech(np.concatenate(sounds), np.concatenate(labels))


def _with_closures(phones: np.ndarray, silent: np.ndarray) -> np.ndarray:
    """espeak-ng starts a stop at its burst. The silence before that is the stop too: the lips are shut for it."""
    for start in (np.flatnonzero(np.diff(phones)) + 1).tolist():
        if phones[start - 1] in NASALS and start >= RELEASE_FRAMES:
            phones[start - RELEASE_FRAMES : start] = phones[start]
        if phones[start] in STOPS:
            for frame in range(start - 1, max(start - 1 - LONGEST_CLOSURE_FRAMES, 0), -1):
                if not silent[frame]:
                    break
                phones[frame] = phones[start]
    return phones

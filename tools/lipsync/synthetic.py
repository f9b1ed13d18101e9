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

from tools.lipsync.corpus import HOP, PHONES, RATE, Speech

# From speak_lib.h.
SYNCHRONOUS, PHONEME_EVENTS_IN_IPA, PHONEME_EVENT, SPEED, UTF8 = 2, 3, 7, 1, 1
_IPA = {
    "P": "p", "B": "b", "M": "m", "F": "f", "V": "v", "TH": "θ", "DH": "ð", "T": "t ɾ ʔ", "D": "d", "K": "k x",
    "G": "ɡ", "NG": "ŋ", "HH": "h", "CH": "tʃ", "JH": "dʒ", "SH": "ʃ", "ZH": "ʒ", "S": "s", "Z": "z", "N": "n",
    "L": "l əl ɬ", "R": "ɹ r", "ER": "ɚ ɜ", "AA": "ɑ ɒ", "AE": "æ a", "AH": "ʌ ə ɐ", "AY": "aɪ", "AW": "aʊ",
    "EH": "ɛ e", "EY": "eɪ", "IH": "ɪ ᵻ", "IY": "i", "Y": "j ʲ", "AO": "ɔ o", "OW": "oʊ əʊ", "OY": "ɔɪ", "UW": "u",
    "UH": "ʊ", "W": "w",
}  # fmt: skip
PHONE_OF = {symbol: PHONES.index(phone) for phone, symbols in _IPA.items() for symbol in symbols.split()}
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


def synthesise(sentences: Iterable[str], voice: str, words_per_minute: int) -> Speech:
    name = ctypes.util.find_library("espeak-ng")
    if name is None:
        raise SystemExit("this needs espeak-ng; install it (sudo apt install espeak-ng)")
    library = ctypes.CDLL(name)
    rate = library.espeak_Initialize(SYNCHRONOUS, 0, None, PHONEME_EVENTS_IN_IPA)
    waves: list[np.ndarray] = []
    marks: list[tuple[int, int]] = []  # milliseconds into the sentence, and the phone

    def collect(wave: Any, count: int, events: Any) -> int:
        if count:
            waves.append(np.ctypeslib.as_array(wave, (count,)) / np.float32(32768))
        index = 0
        while (event := events[index]).kind:
            if event.kind == PHONEME_EVENT:
                symbol = event.phoneme.decode(errors="ignore")
                marks.append((event.ms, PHONE_OF.get(symbol[:2], PHONE_OF.get(symbol[:1], 0))))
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

"""How far each viseme parts the lips, and the groups of visemes that are treated alike."""

import numpy as np

from stage.vocabulary import VISEMES

_OPENING = {
    "sil": 0.0, "PP": 0.0, "FF": 0.1, "TH": 0.2, "DD": 0.25, "kk": 0.35, "CH": 0.25, "SS": 0.15, "nn": 0.25,
    "RR": 0.3, "aa": 1.0, "E": 0.65, "ih": 0.4, "oh": 0.7, "ou": 0.3,
}  # fmt: skip
OPENINGS = np.array([_OPENING[name] for name in VISEMES], np.float32)
SILENCE, CLOSURE = VISEMES.index("sil"), VISEMES.index("PP")
VOWELS = slice(VISEMES.index("aa"), None)

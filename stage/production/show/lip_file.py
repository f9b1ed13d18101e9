"""A cue's `lips` file: which of our visemes each mouth shape or phoneme of another tool means."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from stage.errors import FileError, Problem, suggest
from stage.formats.lip_sync import Dialect, TimedName, read_timed_names
from stage.production.show.ipa import ipa_visemes, sampa_visemes
from stage.vocabulary import VISEMES

LAST_SHAPE_S = 0.2  # for a file that does not say when its last shape ends
RHUBARB = {"A": "PP", "B": "SS", "C": "E", "D": "aa", "E": "oh", "F": "ou", "G": "FF", "H": "nn", "X": "sil"}
PAPAGAYO = {
    "MBP": "PP", "etc": "DD", "E": "E", "AI": "aa", "O": "oh", "U": "ou", "WQ": "ou", "FV": "FF", "L": "nn",
    "rest": "sil",
}  # fmt: skip
FLEMING_DOBBS = {
    "MBP": "PP", "NLTDR": "nn", "FV": "FF", "TH": "TH", "GK": "kk", "SH": "CH", "O": "oh", "EHSZ": "E", "AA": "aa",
    "IY": "ih",
}  # fmt: skip
_ARPABET = {
    "sil": "SIL", "PP": "P B M", "FF": "F V", "TH": "TH DH", "DD": "T D", "kk": "K G NG HH", "CH": "CH JH SH ZH",
    "SS": "S Z", "nn": "N L", "RR": "R ER", "aa": "AA AE AH AY AW", "E": "EH EY", "ih": "IH IY Y", "oh": "AO OW OY",
    "ou": "UW UH W",
}  # fmt: skip
ARPABET = {phone: viseme for viseme, phones in _ARPABET.items() for phone in phones.split()}
# Other aligners' pauses and reduced vowels, and the five vowels of Japanese, Spanish or Italian.
_OTHER_PHONES = {"SP": "sil", "SPN": "sil", "PAU": "sil", "AX": "aa", "A": "aa", "I": "ih", "U": "ou", "O": "oh"}
# TIMIT's longer list, and the spellings of Japanese that Julius and Open JTalk use.
_MORE_PHONES = {
    "PP": "EM PCL BCL MY BY PY", "DD": "DX TCL DCL DY TY CL", "kk": "H HV Q ENG KCL GCL KY GY HY", "CH": "J",
    "SS": "TS", "nn": "EL EN NX NY", "RR": "AXR RY", "ih": "IX", "ou": "UX WH",
}  # fmt: skip
_OTHER_PHONES |= {phone: viseme for viseme, phones in _MORE_PHONES.items() for phone in phones.split()}
PAUSES = (
    "", "sil", "sp", "spn", "pau", "epi", "h#", "silb", "sile", "silence", "rest", "br", "ns", "lg", "noise", "_", "#",
    "<p:>", "<p>", "<eps>", "<sil>", "[sil]", "<unk>", "<usb>", "<nib>",
)  # fmt: skip
PHONEMES = {viseme.upper(): viseme for viseme in VISEMES} | ARPABET | _OTHER_PHONES
# A diphthong is two shapes. Morishima et al. give the first 30% of its time.
GLIDES = {"AY": "ih", "AW": "ou", "EY": "ih", "OW": "ou", "OY": "ih"}
GLIDE_AT = 0.3
Alphabet = Callable[[str], tuple[str, ...]]  # from a name to its one or two visemes; none if it is unknown


@dataclass(frozen=True)
class Span:
    start: float
    end: float
    viseme: str


def read_lip_file(path: Path, papagayo_fps: float = 24, warn: Callable[[Problem], None] = lambda _: None) -> list[Span]:
    """In order, without overlaps. The format is told from the content."""
    dialect, rows = read_timed_names(path, papagayo_fps, warn)
    used = {row.name for row in rows if row.name.casefold() not in PAUSES}
    if dialect in ("phonemes", "tier"):
        return _spans(path, rows, _phonetic_alphabet(used, dialect), PHONEMES)
    # Rhubarb writes Moho files too, with its own letters. Papagayo-NG has several sets, and does not say which it used.
    if dialect == "rhubarb" or (dialect == "moho" and {row.name for row in rows} <= set(RHUBARB)):
        sets = [RHUBARB]
    else:
        sets = [PAPAGAYO, RHUBARB, *({"etc": "DD"} | names for names in (FLEMING_DOBBS, PHONEMES))]
    names = min(sets, key=lambda names: _count_unknown(used, _listed(names)))
    return _spans(path, rows, _listed(names), names)


def _listed(names: Mapping[str, str]) -> Alphabet:
    known = {name.upper(): viseme for name, viseme in names.items()}

    def visemes(name: str) -> tuple[str, ...]:
        # ARPAbet marks stress with a digit, and Kaldi a phone's place in its word with a letter.
        plain = re.sub(r"(?<=[A-Z]):?[012]*(_[BIES])?$", "", name.upper())
        if plain not in known:
            return ()
        return (known[plain], GLIDES[plain]) if plain in GLIDES else (known[plain],)

    return visemes


def _count_unknown(names: set[str], alphabet: Alphabet) -> int:
    return sum(not alphabet(name) for name in names)


def _phonetic_alphabet(used: set[str], dialect: Dialect) -> Alphabet:
    """One for the whole file, since they share letters: `y` is the start of "yes" in ARPAbet, and a vowel in IPA."""
    arpabet = _listed(PHONEMES)
    if not all(name.isascii() for name in used):
        return min(ipa_visemes, arpabet, key=lambda alphabet: _count_unknown(used, alphabet))
    if not _count_unknown(used, arpabet) and dialect == "phonemes":
        return arpabet
    if any(re.search(r"[@{}?~\\]|^[2369]|^[a-z][A-Z]$", name) for name in used):
        return sampa_visemes
    has_arpabet_pairs = any(
        re.fullmatch(r"[aeiou][aehorwxy]\d?|[cdhjstz]h|ng", name, re.I) for name in used - {"aw", "ow"}
    )
    if has_arpabet_pairs or not any(name.islower() for name in used):
        return arpabet
    if all(name.islower() for name in used):
        return ipa_visemes
    return sampa_visemes if used & set("SZTDOEIU") else arpabet


def _spans(path: Path, rows: list[TimedName], alphabet: Alphabet, names: Mapping[str, str]) -> list[Span]:
    spans: list[Span] = []
    problems = []
    for index, row in enumerate(rows):
        start = row.start
        following = rows[index + 1].start if index + 1 < len(rows) else math.inf
        end = following if row.end is None else row.end
        end = start + LAST_SHAPE_S if end == math.inf else end
        end = min(end, following)
        visemes = ("sil",) if row.name.casefold().strip("{}") in PAUSES else alphabet(row.name)
        if not visemes:
            is_listed = alphabet not in (ipa_visemes, sampa_visemes)
            cure = suggest(row.name, names) if is_listed else "write one phone, in the alphabet of the others"
            problems.append(Problem(path, row.line, f"unknown shape {row.name[:40]!r}; {cure}"))
        elif end < start:
            message = f"time runs backwards after {row.written_start}; put the times in order"
            problems.append(Problem(path, row.line, message))
        elif end > start and len(visemes) == 2:
            turn = start + GLIDE_AT * (end - start)
            spans += [Span(start, turn, visemes[0]), Span(turn, end, visemes[1])]
        elif end > start:
            spans.append(Span(start, end, visemes[0]))
    if problems:
        raise FileError(*problems)
    return spans

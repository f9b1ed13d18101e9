"""Which field of a cue each column of a cue sheet holds, if any."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass

from stage.formats.schema import plain_key
from stage.production.show.cue import Cue

FIELDS = tuple(field for field in Cue.model_fields if field not in ("mask", "masks"))
MASK_WORDS = ("mask", "masks")  # ours only in a production with named masks; elsewhere a note on costume
# The likeliest come first. Words that can mean something else are left out: Time, Delay, Level, Character, Sound.
USUAL_WORDS = {
    "cue": "mask_cue mask_q face_cue face_q cue_number q_number cuenumber q cues cue_id number cue_nummer "
    "lx_cue lx_q lq lx light_cue lighting_cue sound_cue sq sfx_cue video_cue vq lx_number",
    "name": "cue_name q_name label cue_label title description cue_description desc "
    "bezeichnung beschreibung nom nombre",
    "notes": "note cue_notes q_notes remarks remark comments comment bemerkung bemerkungen notizen remarques notas",
    "expression": "facial_expression face_expression emotion",
    "pre_wait": "prewait",
    "follow": "follow_on follow_time auto_follow autofollow f/h follow/hang",
    "fade": "fade_time",
    "blackout": "black_out",
}
# A sheet with one of these was written for the face.
FACE_FIELDS = ("face", "expression", "action_units", "gaze", "puppet", "gesture", "lips", "say")
# Other departments use these words for their own work.
SHARED_FIELDS = ("intensity", "brightness", "fade", "blackout", "audio", "mood", "at")
OTHER_DEPARTMENTS = re.compile(
    r"(^|_)(lx|lq|sq|sfx|lights?|lighting|channels?|chan|ch|dimmers?|fixtures?|levels?|gel|gobo|colou?r|focus|beam|up|down"
    r"|volume|db|speakers?|dmx)(_|$)"
)
# Words of their own, which only look like a slip in one of ours.
_OWN_WORDS = re.compile(
    "act|cut|due|day|way|bay|sat|set|osd|loc|mode|moon|food|wood|hood|good|made|fader|faders|pace|race|place|fact|gate|gauze"
    "|haze|game|same|fame|votes|nodes|tones|clips|tips|slips|lipsync|audit|impression|frame|cued|cuer"
)
_UNIT = re.compile(r"(.+?)_?[(\[]_?(s|secs?|seconds|ms|%|0_1|m+:ss)_?[)\]]|(.+?)_(s|secs?|seconds|ms|%)")


@dataclass(frozen=True)
class Heading:
    word: str  # in the spelling of `plain_key`, without its unit
    unit: str = ""  # what a bare number below it is in: "ms", "%", or nothing
    field: str | None = None
    rank: int = 0  # among the headings for that field; 0 for its own name


def heading(text: str) -> Heading:
    word = plain_key(text)
    if word in FIELDS:
        return Heading(word, field=word)
    if word.startswith("#"):
        return Heading(word, field="cue", rank=99) if word == "#" else Heading(word)
    unit = ""
    if with_unit := _UNIT.fullmatch(word):
        word = with_unit[1] or with_unit[3]
        unit = next((each for each in ("ms", "%") if each in with_unit.groups()), "")
    word = word.strip("_.:*?")
    spelt = re.sub(r"(_?#|(?:^|_|(?<=^q))(no|nr|num))$", "_number", word).strip("_")
    if spelt in FIELDS:
        return Heading(word, unit, spelt, 1)
    for field, words in USUAL_WORDS.items():
        if spelt in words.split():
            return Heading(word, unit, field, 2 + words.split().index(spelt))
    return Heading(word, unit)


def header_score(cells: Sequence[str]) -> float:
    """How much a row looks like the header: the count of our fields in it, or 0 if none is the cue's number."""
    headings = [heading(cell) for cell in cells if cell.strip() and len(cell) < 80]
    fields = {each.field for each in headings if each.field}
    own = {each.field for each in headings if each.field and each.rank == 0}
    if "cue" not in fields or ("cue" not in own and len(headings) < 2):
        return 0
    if len(fields) == 1 and any(re.fullmatch(r"[\d.]+", each.word) for each in headings):  # a row such as: Cue, 1, 3
        return 0
    return len(own) + 0.9 * len(fields - own)


def near_miss(word: str) -> str | None:
    """The field that this unknown heading is probably a slip for."""
    if other_unit := re.match(r"(at|pre_wait|follow|fade|intensity|brightness)_?[(\[]", word):
        return other_unit[1]
    if _OWN_WORDS.fullmatch(word) or word.partition("_")[0] in FIELDS:  # such as Notes 2, or Audio Q
        return None
    for field in FIELDS:
        one_letter = len(word) == len(field) > 2 and sum(a != b for a, b in zip(word, field, strict=True)) == 1
        if one_letter or sorted(word) == sorted(field):
            return field
    return next(iter(difflib.get_close_matches(word[:80], FIELDS, 1, 0.8)), None)

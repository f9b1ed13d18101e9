"""Tells which cue of an edited list is which cue of the list before, whether or not they were renumbered."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from rapidfuzz.distance import LCSseq, MatchingBlock

from stage.production.show.cue import Cue

# A cue's number; then digests of all its other fields, of those with its files' bare names, and of its name.
# A digest is empty where the cue has nothing to tell it by.
CueIdentity = tuple[str, str, str, str]
Matches = dict[int, int]  # the new index of each old cue that is still there
_NUMBER, _FIELDS, _BARE_FIELDS, _NAME = range(4)
_DIGESTS = (_FIELDS, _BARE_FIELDS, _NAME)


def identities(cues: Sequence[Cue]) -> list[CueIdentity]:
    defaults = {name: field.get_default(call_default_factory=True) for name, field in Cue.model_fields.items()}
    found = []
    for cue in cues:
        fields = {name: value for name, value in vars(cue).items() if name != "cue" and value != defaults[name]}
        bare = _with_bare_files(fields)
        if cue.masks:
            bare["masks"] = {mask: _with_bare_files(vars(part)) for mask, part in cue.masks.items()}
        found.append((cue.cue, _digest(fields), _digest(bare), _digest(cue.name)))
    return found


def _with_bare_files(fields: Mapping[str, object]) -> dict[str, object]:
    """A copy of the show keeps its sounds in other folders, and gives its lip files other names."""
    return {name: each.stem if isinstance(each, Path) else each for name, each in fields.items() if name != "lips"}


def match_cues(old: Sequence[CueIdentity], new: Sequence[CueIdentity]) -> Matches:
    """By number, unless what the cues hold says that their numbers have changed."""
    numbers = {cue[_NUMBER].casefold(): index for index, cue in enumerate(new)}
    found = (numbers.get(cue[_NUMBER].casefold()) for cue in old)
    by_number = {before: after for before, after in enumerate(found) if after is not None}
    few_numbers_left = len(old) == len(new) and 2 * len(by_number) < len(old)
    agreement = _agreement(old, new, by_number)
    if agreement == _best_agreement(old, new) and not few_numbers_left:
        return by_number
    by_content = _moved(old, new)
    by_content |= _aligned(old, new, _without(len(old), set(by_content)), _without(len(new), set(by_content.values())))
    gain = _agreement(old, new, by_content) - agreement
    return by_content if gain > 0 or (gain == 0 and few_numbers_left) else by_number


def _digest(value: object) -> str:
    return hashlib.blake2b(ascii(value).encode(), digest_size=6).hexdigest() if value else ""


def _agreement(old: Sequence[CueIdentity], new: Sequence[CueIdentity], matches: Matches) -> int:
    return sum(old[i][key] == new[j][key] != "" for i, j in matches.items() for key in _DIGESTS)


def _best_agreement(old: Sequence[CueIdentity], new: Sequence[CueIdentity]) -> int:
    def counted(cues: Sequence[CueIdentity]) -> Counter[tuple[int, str]]:
        return Counter((key, cue[key]) for cue in cues for key in _DIGESTS if cue[key])

    return (counted(old) & counted(new)).total()


def _without(count: int, taken: set[int]) -> list[int]:
    return [index for index in range(count) if index not in taken]


def _moved(old: Sequence[CueIdentity], new: Sequence[CueIdentity]) -> Matches:
    """The cues that have no twin, and have changed their order among such cues."""

    def without_twins(cues: Sequence[CueIdentity]) -> dict[str, int]:
        digests = [cue[_BARE_FIELDS] for cue in cues]
        counts = Counter(digests)
        return {digest: index for index, digest in enumerate(digests) if digest and counts[digest] == 1}

    before = without_twins(old)
    after = without_twins(new)
    moved = {digest for digest in before if digest in after}
    order = list(before)
    for run in _common_runs(order, list(after)):
        moved.difference_update(order[run.a : run.a + run.size])
    return {before[digest]: after[digest] for digest in moved}


def _aligned(
    old: Sequence[CueIdentity],
    new: Sequence[CueIdentity],
    olds: Sequence[int],
    news: Sequence[int],
    keys: Sequence[int] = (*_DIGESTS, _NUMBER),
) -> Matches:
    """Pairs cues in order by the first key. What lies between the pairs is left to the next key."""
    if not keys or not olds or not news:
        return dict(zip(olds, news, strict=False)) if len(olds) == len(news) else {}
    key = keys[0]
    if key == _NUMBER and len(olds) == len(news):  # edited where they stand, so their numbers would only mislead
        return dict(zip(olds, news, strict=True))
    before = [old[index][key] for index in olds]
    after = [new[index][key] for index in news]
    if key == _NAME:  # cues with no name are not alike for that
        before = [name or "old" for name in before]
    matches: Matches = {}
    old_done = 0
    new_done = 0
    for run in _common_runs(before, after):
        matches |= _aligned(old, new, olds[old_done : run.a], news[new_done : run.b], keys[1:])
        old_done = run.a + run.size
        new_done = run.b + run.size
        matches.update(zip(olds[run.a : old_done], news[run.b : new_done], strict=True))
    return matches


def _common_runs(before: Sequence[str], after: Sequence[str]) -> list[MatchingBlock]:
    """Of the longest common subsequence; the last is empty. difflib is greedy, and loses its place among twins."""
    return LCSseq.editops(before, after).as_matching_blocks()

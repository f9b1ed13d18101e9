import pytest
from hypothesis import given
from hypothesis import strategies as st

from stage.cues import Director, parse_text
from stage.cues.place import place_after_edit
from stage.cues.renumbering import identities
from stage.production.show import Show
from stage.production.show.cue import Cue

KINDS = {
    "a": {"expression": "anger"},
    "f": {"expression": "fear"},
    "h": {"expression": "happiness"},
    "s": {"say": "Who is there?"},
    "t": {"say": "Nay, answer me"},
    "x": {"face": "old"},
    "y": {"face": "noh", "follow": 30},
    "n": {"name": "Storm", "face": "old"},
    "N": {"name": "Storm", "face": "noh"},
    "_": {},
}


def show_of(kinds, numbers=None):
    numbers = numbers.split() if numbers else map(str, range(1, len(kinds) + 1))
    return Show("", tuple(Cue(cue=number, **KINDS[kind]) for number, kind in zip(numbers, kinds, strict=True)))


def after_edit(names, old, fired, new):
    """The place after a live reload, which a resume must find too."""
    running, resumed = Director(old, names), Director(new, names)
    running.obey(0, "test", parse_text(f"/cue/{fired}/start"))
    resumed.take_up(1, place_after_edit(running.place(1), identities(old.cues), new.cues))
    running.reload(1, new)
    assert resumed.place(1) == running.place(1)
    return running.place(1)


@pytest.mark.parametrize(
    ("before", "fired", "after", "numbers", "standby"),
    [
        ("afhs", 2, "afhs", "10 20 30 40", "30"),
        ("afhs", 2, "xafhs", None, "4"),
        ("afhs", 2, "fhs", None, "2"),
        ("afhs", 2, "afs", None, "3"),  # the standby was deleted
        ("afhs", 2, "ahs", None, "2"),  # the last cue was deleted
        ("afhs", 2, "xafts", None, "4"),  # the standby was edited as well
        ("afhs", 2, "xaths", None, "4"),
        ("afhs", 2, "safh", None, "4"),  # a cue was moved
        ("afhs", 1, "fhas", None, "4"),
        ("anfh", 2, "axNtfh", None, "4"),  # known by its name alone
        ("afafaf", 3, "xafafaf", None, "5"),
        ("afafaf", 3, "afaf", "3 4 5 6", "4"),  # not renumbered, though it could look so
        ("aaa", 2, "axaa", None, "4"),
        ("afh", 2, "ffh", None, "3"),
        ("stst", 2, "xstst", None, "4"),
        ("____", 2, "____", "2.1 4 6 8", "6"),
        ("afh", 3, "xafh", None, None),  # the show is over
    ],
)
def test_the_standby_keeps_its_place(names, before, fired, after, numbers, standby):
    assert after_edit(names, show_of(before), fired, show_of(after, numbers)).position.standby == standby


def test_a_playing_line_and_a_running_follow_go_with_their_cues(names):
    assert after_edit(names, show_of("sta"), 2, show_of("xsta")).line == ("3", 1)
    assert after_edit(names, show_of("sta"), 1, show_of("ta")).line[0] not in ("1", "2")
    assert after_edit(names, show_of("aya"), 2, show_of("xaya")).position.follows_in == 29


@given(st.text("afhst", min_size=3, max_size=12), st.data())
def test_cues_added_among_twins_and_a_renumbering_leave_the_same_cue_last(names, kinds, data):
    fired = data.draw(st.integers(1, len(kinds)))
    added = data.draw(st.lists(st.sampled_from(["", "", "x"]), min_size=len(kinds), max_size=len(kinds)))
    edited = "".join(extra + kind for extra, kind in zip(added, kinds, strict=True))
    last = after_edit(names, show_of(kinds), fired, show_of(edited)).position.last
    assert last == str(fired + added[:fired].count("x"))

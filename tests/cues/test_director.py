import pytest
from hypothesis import given
from hypothesis import strategies as st

from stage.cues import Carried, Director, Gestured, LineChanged, Refused, Sent, parse_text
from stage.cues.bindings import MidiMap, OscMap
from stage.production.settings.control import MidiSettings
from stage.production.show import Show
from stage.production.show.cue import Cue
from stage.takes.events import Event


def show_of(*cues):
    return Show("test", tuple(Cue.model_validate({"cue": str(n), **cue}) for n, cue in enumerate(cues, 1)))


class Booth:
    def __init__(self, names, *cues):
        self.director = Director(show_of(*cues), names)

    def do(self, t, text):
        self.director.obey(t, "test", parse_text(text))
        return self.director.take()

    def at(self, t):
        self.director.advance(t)
        cue_list = self.director.cue_list
        return cue_list.number(cue_list.last), cue_list.number(cue_list.standby)

    @property
    def look(self):
        return self.director.look


def test_go_fires_the_standby_cue_and_a_bounce_is_refused(names):
    booth = Booth(names, {"expression": "anger", "intensity": 0.5}, {"expression": "fear"})
    assert booth.at(0) == (None, "1")
    assert booth.do(1, "/go")[0] == Carried(1, "test", "go", "1")
    assert booth.look.blend == {"anger": 0.5}
    assert [type(each) for each in booth.do(1.29, "/go")] == [Refused]
    booth.do(1.31, "/go")
    assert (booth.at(2), booth.look.blend) == (("2", None), {"fear": 1})
    assert "no cue" in booth.do(3, "/go")[0].reason


def test_waits_follows_and_times(names):
    booth = Booth(names, {"pre_wait": 1, "follow": 2}, {"pre_wait": 0.5}, {}, {"at": "1:30"})
    assert booth.at(200) == (None, "1")
    booth.do(200, "/go")
    times = (200.9, 201, 202.9, 203.4, 203.5, 289.9, 290)
    assert [booth.at(t)[0] for t in times] == [None, "1", "1", "1", "2", "2", "4"]


def test_a_first_cue_with_a_time_awaits_it(names):
    booth = Booth(names, {"at": 5}, {"at": 6})
    booth.do(10, "/go")
    assert [booth.at(t)[0] for t in (14.9, 15, 16)] == [None, "1", "2"]


def test_go_during_a_wait_loses_no_cue_and_fires_none_twice(names):
    booth = Booth(names, {"pre_wait": 5, "gesture": "wink"}, {"follow": 5}, {"gesture": "wink"}, {})
    happened = booth.do(0, "/go") + booth.do(1, "/go") + booth.do(2, "/go")
    assert booth.at(20) == ("3", "4")
    assert [each.t for each in happened + booth.director.take() if isinstance(each, Gestured)] == [1, 2]


def test_pause_holds_waits_the_clock_and_the_line(names):
    booth = Booth(names, {"follow": 2, "say": "hello"}, {}, {"at": 5})
    booth.do(0, "/go")
    assert LineChanged(1, None) in booth.do(1, "/pause")
    assert booth.at(100) == ("1", "2")
    assert LineChanged(100, "1", 1) in booth.do(100, "/resume")
    assert [booth.at(t)[0] for t in (100.9, 101, 103.9, 104)] == ["1", "2", "2", "3"]


def test_panic_fades_then_cuts_and_cancels_what_is_pending(names):
    booth = Booth(names, {"follow": 2}, {"expression": "fear"}, {"at": 4})
    booth.do(0, "/go")
    booth.do(1, "/panic")
    assert booth.director.dark and 0.3 < booth.director.light(1.5) < 0.7
    booth.do(1.5, "/panic")
    assert booth.director.light(1.5) == 0
    assert booth.at(50) == ("1", "2")
    booth.do(50, "/go")
    assert booth.director.light(51) == 1


def test_a_jump_gives_the_look_but_not_the_deeds_of_the_cues_passed(names):
    passed = {"face": "old", "mood": {"pleasure": 1}, "gesture": "wink", "say": "no", "osc": "/lights/go"}
    booth = Booth(names, passed, {"expression": "anger"}, {"gaze": "audience"})
    happened = booth.do(0, "/cue/3/start")
    assert (booth.look.face, booth.look.mood, booth.look.blend) == ("old", {"pleasure": 1}, {"anger": 1})
    assert not [each for each in happened if isinstance(each, Gestured | LineChanged | Sent)]
    booth.do(1, "/playhead/1")
    booth.do(2, "/go")
    assert (booth.look.blend, booth.look.gaze) == ({}, "free")


def test_back_undoes_a_go(names):
    booth = Booth(names, {"expression": "anger"}, {"expression": "fear", "follow": 1}, {})
    booth.do(0, "/go")
    booth.do(1, "/go")
    booth.do(1.5, "/back")
    assert (booth.at(9), booth.look.blend) == (("1", "2"), {"anger": 1})


def test_a_key_overrides_until_the_next_cue_but_the_operators_light_holds(names):
    booth = Booth(names, {"expression": "anger"}, {"gaze": "audience"}, {"brightness": 1, "blackout": False})
    for text in ("/go", "/expression/happy", "/face/next", "/brightness 0.5", "/blackout 1"):
        booth.do(0, text)
    assert (booth.look.leading_expression, booth.look.face) == ("happiness", "old")
    booth.do(1, "/go")
    assert (booth.look.leading_expression, booth.look.face) == ("anger", "default")
    assert (booth.look.brightness, booth.director.light(1.9)) == (0.5, 0)
    booth.do(2, "/go")
    assert booth.director.light(3) == 1


def test_levels_blend_and_unknown_names_change_nothing(names):
    booth = Booth(names)
    for text in ("/expression/anger/level 0.25", "/expression/fear/level 7", "/au/AU12l 0.5"):
        booth.do(0, text)
    assert (booth.look.blend, booth.look.action_units) == ({"anger": 0.25, "fear": 1}, {"12L": 0.5})
    before = booth.look
    assert "did you mean happiness?" in booth.do(1, "/expression/happyness")[0].reason
    assert booth.look == before


@pytest.mark.parametrize(
    ("edited", "place"),
    [
        ("0 1 2 3 4", ("2", "3")),
        ("1 2 2.5 3", ("2", "2.5")),
        ("1 2 4", ("2", "4")),
        ("1 3 4", ("1", "3")),
        ("1 2a 3", ("1", "3")),
    ],
)
def test_a_reload_keeps_the_place(names, edited, place):
    booth = Booth(names, {}, {"expression": "anger"}, {}, {})
    booth.do(0, "/cue/2/start")
    booth.director.reload(1, show_of(*({"cue": number} for number in edited.split())))
    assert (booth.at(2), booth.look.blend) == (place, {"anger": 1})


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ([{}, {"at": 100}], [{}, {"at": 10}]),
        ([{"follow": 90}, {}], [{"follow": 3}, {}]),
        ([{"follow": 1}], [{"follow": 1}, {}]),
    ],
)
def test_an_edit_never_fires_a_cue_nor_does_taking_the_show_up_after_it(names, before, after):
    booth, restarted = Booth(names, *before), Booth(names, *after)
    booth.do(0, "/go")
    booth.director.reload(50, show_of(*after))
    restarted.director.take_up(0, booth.director.place(50))
    assert booth.at(500) == restarted.at(500) == ("1", "2")


def test_back_during_a_pre_wait_undoes_only_that_go(names):
    booth = Booth(names, {}, {"expression": "anger"}, {"pre_wait": 5})
    for t, text in enumerate(["/go", "/go", "/go", "/back"]):
        booth.do(t, text)
    assert (booth.at(20), booth.look.blend) == (("2", "3"), {"anger": 1})


waits = st.sampled_from([0, 0.25, 1, 3])
optional = {"pre_wait": waits, "follow": waits, "at": waits, "face": st.sampled_from(["old", "noh"])}
cue_lists = st.lists(
    st.fixed_dictionaries({}, optional=optional | {"expression": st.sampled_from(["anger", "fear"])}),
    min_size=1,
    max_size=8,
)
TRANSPORT = (
    "/go /go /go /back /stop /pause /resume /reset /panic /playhead/next /playhead/previous /playhead/2 /cue/3/start"
)
press_lists = st.lists(st.tuples(st.sampled_from([0, 0.125, 0.5, 2]), st.sampled_from(TRANSPORT.split())), max_size=25)


def in_order(cues):
    return [cue | {"at": cue["at"] + 3 * index} if "at" in cue else cue for index, cue in enumerate(cues)]


@given(cue_lists, press_lists)
def test_the_look_is_always_what_the_script_has_at_the_last_cue(names, cues, presses):
    booth, t = Booth(names, *in_order(cues)), 0
    for gap, text in presses:
        booth.do(t := t + gap, text)
        done = cues[: int(booth.at(t)[0] or 0)]
        assert booth.look.face == next((cue["face"] for cue in reversed(done) if "face" in cue), "default")
        expression = next((cue["expression"] for cue in reversed(done) if "expression" in cue), "neutral")
        assert booth.look.leading_expression == expression
        assert 0 <= booth.director.light(t) <= 1


@given(cue_lists, press_lists)
def test_the_frame_rate_changes_nothing_and_time_never_runs_back(names, cues, presses):
    def perform(frames_between):
        booth, t, happened = Booth(names, *in_order(cues)), 0, []
        for gap, text in [*presses, (60, "/stop")]:
            for frame in range(frames_between):
                booth.at(t + gap * frame / frames_between)
            happened += booth.do(t := t + gap, text)
        return happened

    happened = perform(0)
    assert happened == perform(7)
    assert [each.t for each in happened] == sorted(each.t for each in happened)


@given(cue_lists, press_lists, st.sampled_from(["/panic", "/stop", "/pause", "/reset"]))
def test_nothing_fires_after_a_halt(names, cues, presses, halt):
    booth, t = Booth(names, *in_order(cues)), 0
    for gap, text in [*presses, (0.5, halt)]:
        booth.do(t := t + gap, text)
    booth.at(t + 1000)
    assert booth.director.take() == []


@given(cue_lists, press_lists, st.permutations(range(1, 9)), st.integers(0, 8))
def test_any_edit_leaves_a_list_that_runs(names, cues, presses, order, kept):
    booth, t = Booth(names, *in_order(cues)), 0
    for gap, text in presses:
        booth.do(t := t + gap, text)
    look = booth.look
    booth.director.reload(t, show_of(*({"cue": str(number)} for number in order[:kept])))
    assert booth.look == look
    for press in range(1, 10):
        booth.do(t + 10 * press, "/go")
    assert booth.at(t + 200)[1] is None


def outcome(names, numbers, command):
    """The cue that fired, or the reason why none did. The command goes through a take, as in a replay."""
    booth = Booth(names, *({"cue": number} for number in numbers))
    booth.director.obey(1, "desk", Event.model_validate_json(Event(t=1, command=command).line()).command)
    return booth.at(2)[0] or booth.director.take()[0].reason


@pytest.mark.parametrize(
    ("sent", "result"),
    [
        ("10", "10"),
        ("1", "1"),
        ("0", "0"),
        (" 2a", "2A"),
        ("11", "there is no cue 11"),
        (1, "5"),
        (1.0, "5"),
        (True, "5"),
    ],
)
def test_go_with_text_names_a_cue_and_with_a_number_is_a_button(names, sent, result):
    assert outcome(names, ["5", "0", "1", "2A", "10"], OscMap({}).command("/go", [sent])) == result


@pytest.mark.parametrize(
    ("sent", "result"),
    [
        ("1.000", "1"),
        ("010.0", "10"),
        ("2.500", "2.5"),
        ("1.10", "1.10"),
        ("1.1", "1.1"),
        ("1.100", "cue 1.100 could be 1.1 or 1.10; renumber one of them"),
        ("100", "there is no cue 100"),
    ],
)
def test_show_control_may_pad_a_number_with_zeros(names, sent, result):
    command = MidiMap(MidiSettings(), names).command([0xF0, 0x7F, 1, 2, 1, 1, *sent.encode(), 0xF7])
    assert outcome(names, ["1", "1.1", "1.10", "2.5", "10"], command) == result


def test_a_typed_cue_number_is_exact(names):
    assert outcome(names, ["1.1"], parse_text('/go "1.10"')) == "there is no cue 1.10"

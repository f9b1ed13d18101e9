import math

import mido
import pytest

from stage.cues import Command, CommandError, Verb, parse_message
from stage.cues.bindings import MidiMap, OscMap, bind_keys
from stage.errors import UserError
from stage.production.settings.control import MidiSettings


def test_zero_is_a_release_for_a_trigger_and_a_value_for_a_setting():
    assert parse_message("/go") == parse_message("/go", [1.0]) == parse_message("/go", [True]) == Command(Verb.GO)
    assert parse_message("/go", [0.0]) is parse_message("/expression/anger", [False]) is None
    assert parse_message("/blackout", [0]) == Command(Verb.BLACKOUT, values=(0,))
    assert parse_message("/gaze", [5, -0.5]).values == (1, -0.5)


@pytest.mark.parametrize(
    ("address", "values"),
    [
        ("/*", []),
        ("/cue/*/start", []),
        ("/go/", []),
        ("/gone", []),
        ("go", []),
        ("/go", [math.nan]),
        ("/brightness", []),
        ("/mood/pleasure", [math.inf]),
        ("/gaze", [1]),
        ("/au/12", [b"1"]),
    ],
)
def test_wildcards_near_misses_and_bad_values_fire_nothing(address, values):
    with pytest.raises(CommandError):
        parse_message(address, values)


def test_keys_can_be_rebound_and_unbound(names):
    keys = bind_keys({"B": "/blackout/toggle", "9": "none", "Esc": "/mood/pleasure -0.5"}, names)
    assert keys["b"] == Command(Verb.BLACKOUT, "toggle")
    assert keys["escape"] == Command(Verb.MOOD, "pleasure", (-0.5,))
    assert keys["3"] == Command(Verb.EXPRESSION, "anger")
    assert "9" not in keys
    for table, said in [({"spcae": "/go"}, "did you mean space"), ({"a": "/face/olde"}, "did you mean old")]:
        with pytest.raises(UserError, match=said):
            bind_keys(table, names)


def test_the_map_follows_an_eos():
    mapping = OscMap(
        {"/eos/out/event/cue/1/{n}/fire": "/cue/{n}/start", "/1/fader1": "/brightness", "/1/push": "/blackout 1"}
    )
    assert mapping.command("/eos/out/event/cue/1/2.5/fire", ["A label"]) == Command(Verb.START, "2.5")
    assert mapping.command("/1/fader1", [0.0]) == Command(Verb.BRIGHTNESS, values=(0,))
    assert mapping.command("/1/push", [0.0]) is None
    assert mapping.command("/eos/out/active/chan", ["1"]) is None
    assert mapping.command("/go", []) == Command(Verb.GO)
    with pytest.raises(UserError, match=r"osc\.map"):
        OscMap({"/a": "/cue/{n}/start"})


def test_midi_notes_programs_and_show_control(names):
    mapping = MidiMap(MidiSettings(channel=2, device_id=5, notes={61: "/panic"}), names)

    def command(kind, **fields):
        return mapping.command(mido.Message(kind, **fields).bytes())

    assert command("note_on", channel=1, note=61) == Command(Verb.PANIC)
    assert command("note_on", channel=1, note=39) == Command(Verb.EXPRESSION, "anger")
    assert command("note_on", channel=1, note=60, velocity=0) is command("note_on", channel=0, note=60) is None
    assert command("program_change", channel=1, program=12) == Command(Verb.START, "12")
    assert command("sysex", data=[0x7F, 5, 2, 0x7F, 1, *b"1.10\x001"]) == Command(Verb.START, "1.10")
    assert command("sysex", data=[0x7F, 0x7F, 2, 1, 1]) == Command(Verb.GO)
    assert command("sysex", data=[0x7F, 5, 2, 1, 2]) == Command(Verb.PAUSE)
    assert command("sysex", data=[0x7F, 6, 2, 1, 1]) is command("clock") is None


@pytest.mark.parametrize("order", [1, -1])
def test_an_exact_entry_of_the_map_wins_over_a_pattern(order):
    mapping = OscMap(dict([("/desk/{n}", '/go "{n}"'), ("/desk/99", "/panic")][::order]))
    assert mapping.command("/desk/99", []) == Command(Verb.PANIC)
    assert mapping.command("/desk/9", [1]) == Command(Verb.START, "9")
    assert mapping.command("/desk/9", [0]) is None

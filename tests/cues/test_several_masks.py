"""One cue list directs several masks."""

import pytest
from pydantic import TypeAdapter

from stage.cues import Carried, CommandError, Director, Gestured, LineChanged, Place, Refused, parse_text
from stage.cues.bindings import bind_keys
from stage.cues.happenings import Swapped
from stage.errors import FileError
from stage.production.show import read_show
from stage.production.show.cue_words import actions
from stage.production.show.names import Names
from stage.vocabulary import EMOTIONS, NEUTRAL


def names_of(*masks):
    starting = dict(zip(masks, ("young", "old", "noh"), strict=False))
    return Names(("young", "old", "noh"), "young", (NEUTRAL, *EMOTIONS), ("wink",), (), starting)


DUET = names_of("anna", "ben")


def read(tmp_path, text, name="show.yaml", names=DUET):
    (tmp_path / name).write_text(text)
    return read_show(tmp_path / name, names)


def director_of(tmp_path, *cues, names=DUET):
    lines = [f"- {{cue: {number}, {cue}}}" for number, cue in enumerate(cues, 1)]
    return Director(
        read(tmp_path, "\n".join(["format: 2", "cues:" if cues else "cues: []", *lines]), names=names), names
    )


def do(director, t, text):
    director.obey(t, "test", parse_text(text))
    return director.take()


def expressions(director):
    return [mask.look.leading_expression for mask in director.masks]


def test_a_cue_is_for_all_for_one_or_for_each(tmp_path):
    director = director_of(
        tmp_path,
        "expression: happy",
        "mask: Anna, expression: anger, gesture: wink",
        "fade: 2, masks: {anna: {expression: fear}, ben: {face: noh, gaze: ANNA, fade: 1}}",
        "expression: sad, masks: {ben: {expression: disgust}}",
    )
    do(director, 1, "/go")
    assert expressions(director) == ["happiness", "happiness"]
    assert [each.mask for each in do(director, 2, "/go") if isinstance(each, Gestured)] == [0]
    assert expressions(director) == ["anger", "happiness"]
    assert [each.fade for each in do(director, 3, "/go")[1:]] == [2, 1]
    assert [(mask.look.face, mask.look.gaze) for mask in director.masks] == [("default", "free"), ("noh", "anna")]
    do(director, 4, "/go")
    assert expressions(director) == ["sadness", "disgust"]
    do(director, 5, "/cue/2/start")
    assert (expressions(director), director.masks[1].look.face) == (["anger", "happiness"], "default")


def test_a_look_by_hand_outlasts_another_masks_cues(tmp_path):
    director = director_of(tmp_path, "mask: anna, expression: anger", "masks: {anna: {face: noh}}", "name: all")
    assert do(director, 0, "/mask/Ben/expression/happy")[0] == Carried(0, "test", "expression", "ben: happiness")
    for t, text in enumerate(["/go", "/go", "/back", "/go"], 1):
        do(director, t, text)
        assert expressions(director) == ["anger", "happiness"]
    do(director, 9, "/go")
    assert expressions(director) == ["anger", "neutral"]


def test_a_panic_darkens_all_and_one_mask_can_come_back_alone(tmp_path):
    director = director_of(tmp_path, "mask: anna, expression: anger")
    do(director, 0, "/panic")
    do(director, 2, "/mask/ben/blackout 0")
    assert [mask.light(3) for mask in director.masks] == [0, 1]
    do(director, 3, "/blackout/toggle")
    assert [mask.light(4) for mask in director.masks] == [0, 0]


def test_each_mask_has_its_own_line_through_a_pause_an_edit_and_a_restart(tmp_path):
    director = director_of(tmp_path, "say: Hello, masks: {ben: {say: Boo}}", "mask: anna, say: Again")
    assert do(director, 1, "/go")[1:] == [LineChanged(1, "1"), LineChanged(1, "1/ben", mask=1)]
    assert do(director, 2, "/go")[1:] == [LineChanged(2, "2")]
    assert {each.mask for each in do(director, 3, "/pause")[1:]} == {0, 1}
    renumbered = "cues: [{cue: 10, say: Hello, masks: {ben: {say: Boo}}}, {cue: 20, mask: anna, say: Again}]"
    director.reload(4, read(tmp_path, renumbered))
    stored = TypeAdapter(Place).dump_json(director.place(4))

    reordered = Director(director.show, names_of("ben", "anna"))
    reordered.take_up(0, TypeAdapter(Place).validate_json(stored))
    assert do(reordered, 5, "/resume")[-2:] == [LineChanged(5, "10/ben", 2), LineChanged(5, "20", 1, 1)]


def test_a_mask_that_is_new_since_the_place_was_saved_takes_the_scripts_look(tmp_path):
    solo = director_of(tmp_path, "expression: anger", names=names_of())
    do(solo, 0, "/go")
    do(solo, 1, "/expression/fear")
    duet = Director(solo.show, DUET)
    duet.take_up(0, solo.place(2))
    assert expressions(duet) == ["fear", "anger"]


def test_a_performers_keypad_changes_their_own_look_and_runs_the_one_list(tmp_path):
    director = director_of(tmp_path, "name: first")
    keys = bind_keys({}, DUET, "ben")
    for t, key in enumerate("#38"):
        director.obey(t, "keypad", keys[key])
    assert director.cue_list.last == 0 and expressions(director) == ["neutral", "anger"]
    assert [mask.look.face for mask in director.masks] == ["default", "noh"]  # the one after his own


def test_swapping_needs_names_only_among_three(tmp_path):
    assert do(director_of(tmp_path), 1, "/swap") == [Carried(1, "test", "swap", "anna: ben"), Swapped(1, (0, 1))]
    trio = director_of(tmp_path, names=names_of("anna", "ben", "cleo"))
    assert do(trio, 1, "/mask/cleo/swap/anna")[1] == Swapped(1, (2, 0))
    for text in ("/swap", "/swap/ben", "/mask/ben/swap/ben", "/mask/dora/expression/fear", "/gaze/dora"):
        assert [type(each) for each in do(trio, 2, text)] == [Refused]
    with pytest.raises(CommandError, match="one cue list"):
        parse_text("/mask/anna/go")


@pytest.mark.parametrize(
    ("cue", "words"),
    [
        ("mask: ana", "show.yaml:2: unknown mask ana: did you mean anna"),
        ("gaze: bem", "should be audience, free, anna, ben, or x and y"),
        ("masks: {ben: {expresion: fear}}", "did you mean expression"),
        ("masks: {ben: {face: nho}}", "unknown face nho"),
        ("masks: {ben: {audio: gone.wav}}", "there is no file"),
    ],
)
def test_mistakes_are_named(tmp_path, cue, words):
    with pytest.raises(FileError, match=words):
        read(tmp_path, f"cues:\n- {{cue: 1, {cue}}}")


def test_a_sheets_rows_with_one_number_are_one_cue(tmp_path):
    sheet = "Cue,Mask,Expression,Gaze,Follow\n1,all,happy,,\n2,anna,fear,ben,3\n2,Ben,anger,,\n3,anna + ben,sad,,\n"
    cues = read(tmp_path, sheet, "show.csv").cues
    assert [actions(cue) for cue in cues] == [
        ["happiness"],
        ["anna: fear, gaze ben", "ben: anger"],
        ["anna + ben: sadness"],
    ]
    assert cues[1].follow == 3
    with pytest.raises(FileError, match=r"show\.csv:4: .*anna"):
        read(tmp_path, sheet.replace("2,Ben", "2,anna"), "show.csv")


def test_with_one_mask_a_column_named_mask_is_the_users_own(tmp_path):
    show = read(tmp_path, "Cue,Mask,Expression\n1,put it on,happy\n", "show.csv", names_of())
    assert show.cues[0].mask == () and "Mask" in show.remarks[0].message

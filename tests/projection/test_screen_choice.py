from dataclasses import replace

import pytest

from stage.projection.screen_allocation import ScreenAllocation, ScreenRequest
from stage.projection.screen_choice import NoScreenError, ScreenChoice
from stage.projection.screens import Screen, numbered

RIG = 1920, 1080


def screen(name, left, size=RIG, **more):
    return Screen(name=name, box=(left, 0, *size), ids=frozenset({name}), **more)


LAPTOP = screen("eDP-1", 0, main=True, built_in=True)
PROJECTOR = screen("HDMI-1", 1920)
MONITOR = screen("DP-1", 3840, (2560, 1440))
MIRROR = screen("HDMI-1", 0, (1280, 720))


def choices(setting, *layouts):
    """The name of the screen that is chosen in each layout in turn, or the complaint."""
    choice = ScreenChoice(setting, RIG)
    found = []
    for layout in layouts:
        try:
            found.append(choice.find(numbered(layout)).name)
        except NoScreenError as error:
            found.append(str(error).partition(";")[0])
    return found


@pytest.mark.parametrize(
    ("setting", "name"),
    [("1", "eDP-1"), ("2", "DP-1"), ("3", "HDMI-1"), ("hdmi", "HDMI-1"), ("2560x1440", "DP-1"), ("AUTO", "HDMI-1")],
)
def test_the_main_screen_is_1_and_the_rest_keep_the_system_s_order(setting, name):
    assert choices(setting, [MONITOR, LAPTOP, PROJECTOR]) == [name]


def test_mirrored_screens_are_one_and_only_its_number_chooses_it():
    layout = [MIRROR, LAPTOP, MONITOR]
    listed = [each.description for each in numbered(layout)]
    assert listed == ["1: eDP-1 + HDMI-1 1920x1080 (mirrored)", "2: DP-1 2560x1440"]
    assert choices("1", layout) == ["eDP-1 + HDMI-1"]
    assert choices("HDMI", layout)[0].startswith("there is no screen HDMI")


def test_a_mirror_that_was_calibrated_is_used_until_the_desktop_is_extended():
    assert choices("auto", [LAPTOP, MIRROR], [LAPTOP, PROJECTOR]) == ["eDP-1 + HDMI-1", "HDMI-1"]


@pytest.mark.parametrize("setting", ["auto", "2", "HDMI"])
def test_no_other_screen_is_taken_for_a_projector_that_has_gone(setting):
    twin = screen("DP-2", 5000)
    layouts = [LAPTOP, PROJECTOR, twin], [LAPTOP, twin], [LAPTOP, MIRROR], [LAPTOP, twin, screen("HDMI-2", -1920)]
    assert choices(setting, *layouts) == ["HDMI-1", "its screen has gone", "the screens are mirrored", "HDMI-2"]


@pytest.mark.parametrize("setting", ["auto", "1"])
def test_a_projector_may_be_the_main_screen(setting):
    layouts = [screen("HDMI-1", 0, main=True), screen("eDP-1", 1920, built_in=True)], [LAPTOP], [LAPTOP, PROJECTOR]
    assert choices(setting, *layouts) == ["HDMI-1", "its screen has gone", "HDMI-1"]


def test_a_laptop_alone_is_not_the_projector_even_at_the_projector_s_size():
    assert choices("auto", [LAPTOP], [LAPTOP, PROJECTOR]) == ["there is only one screen", "HDMI-1"]
    assert choices("2", [LAPTOP], [LAPTOP, PROJECTOR]) == ["there is no screen 2, only 1: eDP-1 1920x1080", "HDMI-1"]


def test_a_pulled_cable_counts_while_x_still_lists_the_screen():
    pulled = [LAPTOP, replace(PROJECTOR, connected=False)]
    assert choices("auto", [LAPTOP, PROJECTOR], pulled) == ["HDMI-1", "its screen has gone"]
    assert choices("auto", pulled, pulled) == ["HDMI-1", "HDMI-1"]  # an old VGA projector, switched on by hand


def allocations(settings, *layouts):
    """As `choices`, for a front projector of the size RIG and a side one of the monitor's."""
    requests = [ScreenRequest(*each) for each in zip(("front", "side"), settings, (RIG, MONITOR.pixels), strict=True)]
    allocation = ScreenAllocation(requests)

    def found(request, layout):
        try:
            return allocation.find(request, numbered(layout)).name
        except NoScreenError as error:
            return str(error).partition(";")[0]

    return [tuple(found(request, layout) for request in requests) for layout in layouts]


@pytest.mark.parametrize("settings", [("auto", "auto"), ("3", "2"), ("hdmi", "auto")])
def test_two_projectors_keep_their_own_screens_as_the_numbers_change(settings):
    both = [LAPTOP, MONITOR, PROJECTOR]
    assert allocations(settings, both, [LAPTOP, PROJECTOR], [LAPTOP, PROJECTOR, MONITOR]) == [
        ("HDMI-1", "DP-1"),
        ("HDMI-1", "its screen has gone"),
        ("HDMI-1", "DP-1"),
    ]


def test_two_projectors_never_get_one_screen_and_a_late_one_gets_its_own():
    both = [LAPTOP, PROJECTOR, MONITOR]
    assert allocations(("2", "2"), both) == [("HDMI-1", "screen 2 is the projector front's")]
    assert allocations(("auto", "auto"), [LAPTOP, MONITOR], both) == [
        ("no screen is left for it", "DP-1"),
        ("HDMI-1", "DP-1"),
    ]

"""Opens the window and the output of a show or a replay, and checks the screens for `doctor`."""

import logging
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial

from stage.app.workers import WorkerStack
from stage.devices.keep_awake import KeepAwake
from stage.devices.worker import Health
from stage.engine import Production
from stage.errors import UserError
from stage.production.calibration.rig import Rig
from stage.production.settings import Settings
from stage.production.settings.equipment import ProjectorSettings
from stage.projection.context import open_offscreen
from stage.projection.desktops import list_screens
from stage.projection.further_window import FurtherWindow
from stage.projection.outputs import Offscreen, Output, ScreenWindow
from stage.projection.projector_window import ProjectorWindow
from stage.projection.screen_allocation import AllocatedScreen, ScreenAllocation, ScreenRequest
from stage.projection.screen_choice import ScreenChoice, shape_fault
from stage.projection.screen_numbers import ScreenNumbers
from stage.projection.screens import Screen
from stage.runtime.display import Display
from stage.runtime.health import HealthBoard
from stage.simulator import monitor

log = logging.getLogger(__name__)
NUMBERS_S = 4.0
WINDOWED = "a window, not a whole screen; set {}.fullscreen for a show"


def open_outputs(
    workers: WorkerStack,
    production: Production,
    *,
    headless: bool,
    audience_view: bool,
    press: Callable[[str], None],
    complain: Callable[[str], None],
) -> tuple[Sequence[Output], ScreenWindow | None]:
    """An output for each projector, and the window that is `closed` when the user ends the show from any window.

    With `audience_view` the one window is for that view, and the projectors' frames go to textures.
    """
    sizes = [projector.lens.size for projector in production.rig.projectors]
    if headless:
        workers.callback(open_offscreen().close)
        return [Offscreen(size) for size in sizes], None
    workers.start(KeepAwake())
    if audience_view:
        window = ScreenWindow("hypermask", monitor.SIZE, press)
        workers.callback(window.close)
        return [Offscreen(size) for size in sizes], window
    windows = _open_windows(workers, production, press, complain)
    return windows, windows[0]


def add_rate_health(board: HealthBoard, production: Production, display: Display, first: Callable[[], Health]) -> None:
    """A light for each projector's frame rate."""
    board.add(f"projector {production.rig.projector_name}" if display.further else "projector", first)
    for name, projector in display.further.items():
        board.add(f"projector {name}", projector.health)


def screen_requests(settings: Settings, rig: Rig) -> dict[int, ScreenRequest]:
    """By each projector's place in the rig. One that is not `fullscreen` takes no screen."""
    return {
        index: ScreenRequest(projector.name, own.screen, projector.lens.size)
        for index, projector in enumerate(rig.projectors)
        if (own := (settings.for_projector(projector.name) if index else settings).projector).fullscreen
    }


def _open_windows(
    workers: WorkerStack, production: Production, press: Callable[[str], None], complain: Callable[[str], None]
) -> list[ProjectorWindow]:
    projectors = production.rig.projectors
    several = len(projectors) > 1
    requests = screen_requests(production.settings, production.rig) if several else {}
    allocation = ScreenAllocation(list(requests.values()))
    windows: list[ProjectorWindow] = []
    for index, projector in enumerate(projectors):
        settings = production.projector_settings(index)
        size = projector.lens.size
        named = f" {projector.name}" if several else ""
        notify = partial(_complain_of, projector.name, complain) if several else complain
        choice = AllocatedScreen(allocation, requests[index]) if index in requests else None
        opener = partial(FurtherWindow, windows[0]) if windows else ProjectorWindow
        window = opener(settings, size, press, notify, title=f"hypermask{named}", choice=choice)
        windows.append(window)
        workers.callback(window.close)
        workers.health.add(f"window{named}", partial(_window_health, window, size))
        if fault := shape_fault(window.size, size):
            log.warning("projector%s: %s", named, fault)
    return windows


def _complain_of(name: str, complain: Callable[[str], None], message: str) -> None:
    complain(f"{name}: {message}")


def check_screens(settings: ProjectorSettings, size: tuple[int, int] | None) -> Health:
    """Shows each screen's number on it for a few seconds, and says which a show would use. `size` is the rig's."""
    try:
        screens = list_screens()
        _show_numbers()
    except UserError as error:
        return Health("fault", str(error))
    found = _choice_health(settings, size, screens)
    return Health(found.level, "\n".join([found.message, *(f"screen {screen.description}" for screen in screens)]))


def check_allocation(settings: Settings, rig: Rig) -> list[tuple[str, Health]]:
    """The same for several projectors: a finding for the screens, and one for each projector."""
    try:
        screens = list_screens()
        _show_numbers()
    except UserError as error:
        return [("screens", Health("fault", str(error)))]
    requests = screen_requests(settings, rig)
    allocation = ScreenAllocation(list(requests.values()))
    found = [("screens", Health("good", "\n".join(f"screen {screen.description}" for screen in screens)))]
    for index, projector in enumerate(rig.projectors):
        health = Health("warning", WINDOWED.format(f"projectors.{projector.name}"))
        if index in requests:
            health = _screen_health(AllocatedScreen(allocation, requests[index]), projector.lens.size, screens)
        found.append((f"projector {projector.name}", health))
    return found


def _show_numbers() -> None:
    deadline = time.monotonic() + NUMBERS_S
    with closing(ScreenNumbers()) as numbers:
        while time.monotonic() < deadline:
            numbers.show()
            time.sleep(0.05)


def _choice_health(settings: ProjectorSettings, size: tuple[int, int] | None, screens: list[Screen]) -> Health:
    if not settings.fullscreen:
        return Health("warning", WINDOWED.format("projector"))
    return _screen_health(ScreenChoice(settings.screen, size or screens[-1].pixels), size, screens)


def _screen_health(
    choice: ScreenChoice | AllocatedScreen, size: tuple[int, int] | None, screens: list[Screen]
) -> Health:
    try:
        screen = choice.find(screens)
    except UserError as error:
        return Health("fault", str(error))
    if size and (fault := shape_fault(screen.pixels, size)):
        return Health("fault", fault)
    if doubt := choice.doubt(screen, screens):
        return Health("warning", doubt)
    return Health("good", "{}x{}, on screen {}".format(*screen.pixels, screen.number))


def _window_health(window: ProjectorWindow, size: tuple[int, int]) -> Health:
    if trouble := window.trouble:
        return Health("fault", trouble)
    screen = window.screen
    if screen is None or screen.sole_output:  # there is no other screen that it could be on
        return Health("good", "")
    warning = window.doubt or shape_fault(screen.pixels, size)
    return Health("warning" if warning else "good", warning)

"""Opens the window and the output of a show or a replay."""

from collections.abc import Callable

from stage.app.workers import WorkerStack
from stage.devices.keep_awake import KeepAwake
from stage.devices.worker import Health
from stage.production.settings.equipment import ProjectorSettings
from stage.projection.context import open_offscreen
from stage.projection.outputs import Offscreen, Output, ScreenWindow
from stage.projection.projector_window import ProjectorWindow
from stage.simulator import monitor


def open_output(
    workers: WorkerStack,
    settings: ProjectorSettings,
    size: tuple[int, int],
    *,
    headless: bool,
    audience_view: bool,
    press: Callable[[str], None],
    complain: Callable[[str], None],
) -> tuple[Output, ScreenWindow | None]:
    """With `audience_view` the window is for that view, and the projector's frames go to a texture."""
    if headless:
        workers.callback(open_offscreen().close)
        return Offscreen(size), None
    workers.start(KeepAwake())
    if audience_view:
        window = ScreenWindow("hypermask", monitor.SIZE, None, press)
        workers.callback(window.close)
        return Offscreen(size), window
    projector = ProjectorWindow(settings, size, press, complain)
    workers.callback(projector.close)
    workers.health.add("window", lambda: Health("fault" if projector.trouble else "good", projector.trouble))
    return projector, projector

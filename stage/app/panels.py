"""The panels that a live show adds to the operator's page."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import partial

from stage.console.panels import Panel
from stage.console.panels.faces import FacesPanel
from stage.console.panels.puppetry import PuppetPanel
from stage.console.panels.recording import RecordPanel
from stage.cues import Command
from stage.engine import Engine
from stage.runtime.display import Display
from stage.runtime.puppeteers import Puppeteer
from stage.runtime.repertoire_changes import RepertoireChanges
from stage.runtime.status import Status
from stage.runtime.tasks import TaskQueue
from stage.takes.recording import Recording


def show_panels(
    stack: ExitStack,
    engine: Engine,
    *,
    display: Display,
    changes: RepertoireChanges,
    recording: Recording,
    puppeteers: Sequence[Puppeteer],
    tasks: TaskQueue,
    post: Callable[[str, Command], None],
    status: Callable[[], Status | None],
) -> list[Panel]:
    production = engine.production
    faces = FacesPanel(
        production.folder,
        production.settings.face,
        names=production.names,
        paint_width=display.paint_width,
        changes=changes,
        post=post,
    )
    panels: list[Panel] = [RecordPanel(recording), stack.enter_context(closing(faces))]
    if puppeteers or production.settings.puppet.voice:
        puppets = PuppetPanel(
            puppeteers,
            production.voice_feelings,
            post=post,
            status=status,
            pulls=lambda: engine.pulls,
            repertoire=lambda: engine.production.repertoire,
            portrait=lambda shapes: tasks.ask(partial(display.portrait, shapes)),
        )
        panels.append(puppets)
    return panels

"""The panels that a live show adds to the operator's page."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import partial

from stage.console.panels import Panel
from stage.console.panels.ensemble_puppetry import EnsemblePuppetPanel
from stage.console.panels.faces import FacesPanel
from stage.console.panels.puppetry import PuppetPanel
from stage.console.panels.recording import RecordPanel
from stage.cues import Command
from stage.engine import Engine, Performer, Production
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
    several = len(engine.performers) > 1

    def puppet_panel(performer: Performer) -> PuppetPanel | None:
        own = production.for_mask(performer.index)
        driving = [each for each in puppeteers if each.mask == performer.index]
        if not (driving or own.settings.puppet.voice):
            return None
        return PuppetPanel(
            driving,
            own.voice_feelings,
            post=post,
            status=status,
            pulls=lambda: performer.pulls,
            repertoire=lambda: engine.production.repertoire,
            portrait=lambda shapes: tasks.ask(partial(display.portrait, shapes, performer.index)),
            mask=performer.name if several else "",
        )

    puppets = {each.name: panel for each in engine.performers if (panel := puppet_panel(each))}
    if puppets and several:
        return [*panels, EnsemblePuppetPanel(puppets, post)]
    return [*panels, *puppets.values()]


def confusable_pairs(production: Production) -> list[tuple[str, str]]:
    if not production.other_masks:
        return []
    from stage.calibration.solvers.confusion import confusions  # slow to import

    return [each.names for each in confusions(dict(zip(production.mask_names, production.masks, strict=True)))]

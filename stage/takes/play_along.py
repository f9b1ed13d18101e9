"""Plays a take's voices, lips, puppeteers and cues into a live show, for a performer to move to."""

from collections.abc import Callable, Sequence

from stage.cues import Command
from stage.devices.worker import Health, Worker
from stage.engine import Performer
from stage.formats.schema import plain_key
from stage.production.settings import Settings
from stage.production.show.puppet_parts import SOURCES
from stage.takes.take import Take

TICK_S = 0.01


class PlayAlong(Worker):
    """`begin` is called at the take's first moment, to start its sound."""

    def __init__(
        self,
        take: Take,
        performers: Sequence[Performer],
        settings: Settings,
        *,
        clock: Callable[[], float],
        post: Callable[[str, Command], None],
        begin: Callable[[], None],
    ) -> None:
        super().__init__("take")
        self._take = take
        self._settings = settings
        self._cast = _cast(take.manifest.masks, performers)
        self._clock = clock
        self._post = post
        self._begin = begin

    def serve(self) -> None:
        take = self._take
        commands = (event for event, _ in take.events() if event.command)
        due = next(commands, None)
        shift = self._clock() - take.start
        self._begin()
        self.report(Health("good", f"playing {take.folder.name}"))
        while not self.stopping.wait(TICK_S) and (due or self._clock() - shift <= take.end):
            t = self._clock() - shift
            while due and due.command and due.t <= t:
                self._post(self.name, due.command)
                due = next(commands, None)
            for mask, performer in self._cast.items():
                self._feed(performer, mask, t, shift)
        self.report(Health("good", f"{take.folder.name} is over"))
        self.stopping.wait()

    def _feed(self, performer: Performer, mask: int, t: float, shift: float) -> None:
        if heard := self._take.heard(t, mask):
            performer.mouth(heard[0] + shift, heard[1])
        puppet = self._settings.for_mask(performer.name).puppet
        live = {"phone": puppet.has_phone, "webcam": puppet.has_webcam}  # a puppeteer who is here rehearses too
        for source in SOURCES:
            if not live.get(source):
                performer.pull(source, self._take.pull(source, t, mask, shift))


def _cast(recorded: Sequence[str], performers: Sequence[Performer]) -> dict[int, Performer]:
    """Who plays each of the take's masks: the one of its name, or else the next whose name the take does not have."""
    keys = [plain_key(name) for name in recorded or [""]]
    by_key = {plain_key(performer.name): performer for performer in performers}
    spare = (performer for key, performer in by_key.items() if key not in keys)
    cast = {mask: by_key.get(key) or next(spare, None) for mask, key in enumerate(keys)}
    return {mask: performer for mask, performer in cast.items() if performer}

"""Plays a take's voice, lips, puppeteers and cues into a live show, for a performer to move to."""

from collections.abc import Callable

from stage.cues import Command
from stage.devices.worker import Health, Worker
from stage.engine import Performer
from stage.production.settings.puppet import PuppetSettings
from stage.takes.streams import unpack_lips
from stage.takes.take import Take

TICK_S = 0.01


class PlayAlong(Worker):
    """`begin` is called at the take's first moment, to start its sound."""

    def __init__(
        self,
        take: Take,
        performer: Performer,
        puppet: PuppetSettings,
        *,
        clock: Callable[[], float],
        post: Callable[[str, Command], None],
        begin: Callable[[], None],
    ) -> None:
        super().__init__("take")
        self._take = take
        self._performer = performer
        self._clock = clock
        self._post = post
        self._begin = begin
        live = {"phone": puppet.has_phone, "webcam": puppet.has_webcam}  # a puppeteer who is here rehearses too
        self._sources = [source for source in take.pulls if not live.get(source)]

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
            if heard := take.lips.until(t):
                when, lips = unpack_lips(take.lips.read(heard - 1, 1)[0])
                self._performer.mouth(when + shift, lips)
            for source in self._sources:
                self._performer.pull(source, take.pull(source, t, shift))
        self.report(Health("good", f"{take.folder.name} is over"))
        self.stopping.wait()

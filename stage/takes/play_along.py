"""Plays a take's voice, lips, puppeteers and cues into a live show, for a performer to move to."""

from collections.abc import Callable

from stage.devices.worker import Health, Worker
from stage.engine import Engine
from stage.runtime.switchboard import Switchboard
from stage.takes.streams import unpack_lips
from stage.takes.take import Take

TICK_S = 0.01


class PlayAlong(Worker):
    """`begin` is called at the take's first moment, to start its sound."""

    def __init__(self, take: Take, board: Switchboard, engine: Engine, begin: Callable[[], None]) -> None:
        super().__init__("take")
        self._take, self._board, self._engine, self._begin = take, board, engine, begin
        puppet = engine.production.settings.puppet
        live = {"phone": puppet.has_phone, "webcam": puppet.has_webcam}  # a puppeteer who is here rehearses too
        self._sources = [source for source in take.pulls if not live.get(source)]

    def serve(self) -> None:
        take, board = self._take, self._board
        commands = (event for event, _ in take.events() if event.command)
        due, shift = next(commands, None), board.clock() - take.start
        self._begin()
        self.report(Health("good", f"playing {take.folder.name}"))
        while not self.stopping.wait(TICK_S) and (due or board.clock() - shift <= take.end):
            t = board.clock() - shift
            while due and due.command and due.t <= t:
                board.post(self.name, due.command)
                due = next(commands, None)
            if heard := take.lips.until(t):
                when, lips = unpack_lips(take.lips.read(heard - 1, 1)[0])
                self._engine.mouth(when + shift, lips)
            for source in self._sources:
                self._engine.pull(source, take.pull(source, t, shift))
        self.report(Health("good", f"{take.folder.name} is over"))
        self.stopping.wait()

"""Plays a take's voice, lips and cues into a live show, for a performer to move to."""

from collections.abc import Callable

from stage.devices.switchboard import Switchboard
from stage.devices.worker import Health, Worker
from stage.rehearsal.streams import unpack_lips
from stage.rehearsal.take import Take
from stage.vocabulary import Lips

TICK_S = 0.01


class Along(Worker):
    """`begin` is called at the take's first moment, to start its sound."""

    def __init__(
        self, take: Take, board: Switchboard, mouth: Callable[[float, Lips], None], begin: Callable[[], None]
    ) -> None:
        super().__init__("take")
        self._take, self._board, self._mouth, self._begin = take, board, mouth, begin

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
                self._mouth(when + shift, lips)
        self.report(Health("good", f"{take.folder.name} is over"))
        self.stopping.wait()

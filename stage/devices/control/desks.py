"""OSC out: a cue's messages to the light and sound desks."""

import contextlib
import socket
from collections.abc import Mapping
from queue import Empty, SimpleQueue

from stage.devices.control.osc_packets import build_message
from stage.devices.worker import Health, Worker
from stage.production.show.cue import Outgoing


class Desks(Worker):
    def __init__(self, desks: Mapping[str, tuple[str, int]]) -> None:
        super().__init__("desks")
        self._desks = desks
        self._queue: SimpleQueue[Outgoing] = SimpleQueue()

    def send(self, message: Outgoing) -> None:
        if message.desk in self._desks:  # a take's show may name a desk of another house
            self._queue.put(message)

    def serve(self) -> None:
        ready = Health("good", f"sending to {', '.join(self._desks)}")
        self.report(ready)
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            while not (self.stopping.is_set() and self._queue.empty()):
                with contextlib.suppress(Empty):
                    message = self._queue.get(timeout=0.1)
                    try:
                        sender.sendto(build_message(message.address, message.values), self._desks[message.desk])
                        self.report(ready)
                    except (OSError, UnicodeError) as error:
                        advice = "check the network and osc.desks"
                        self.report(Health("fault", f"{message.address} missed {message.desk} ({error}); {advice}"))

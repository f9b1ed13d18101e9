"""OSC in: commands to the show, and its status back to those who ask for it."""

import errno
import re
import socket
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from stage.cues import Command, CommandError
from stage.cues.bindings import OscMap
from stage.devices.control.osc_flood import FloodFilter
from stage.devices.control.osc_packets import PacketError, build_message, read_message
from stage.devices.control.osc_sockets import MOST_DATAGRAMS_AT_ONCE, OscSockets, Peer, Senders
from stage.devices.control.osc_status import status_reply
from stage.devices.worker import Health, Worker
from stage.errors import UserError
from stage.production.settings.control import QLAB_PORT, OscSettings

FLOOD_REST_S = 0.015
MOST_SUBSCRIBERS, MOST_QUESTIONS = 16, 64
FEEDBACK_GAP_S, FEEDBACK_REPEAT_S, ANSWER_WAIT_S = 0.05, 2.0, 0.5
_OUR_OWN = re.compile(r"/reply/|(/mask/[^/]+)?/status/")  # a control surface may send its labels back


class StatusSource(Protocol):
    def commands_posted(self) -> int:
        """How many the show has been sent, from all sources."""

    def commands_drawn(self) -> int | None:
        """How many of those the last frame had carried out; None before the first frame."""

    def everything(self) -> dict[str, Any]:
        """The answer to `/status`."""

    def labels(self) -> dict[str, Any]:
        """The values that are sent to subscribers, by address."""


class Osc(Worker):
    def __init__(
        self,
        settings: OscSettings,
        post: Callable[[Command], None],
        complain: Callable[[str], None],
        status: StatusSource | None = None,
        masks: Sequence[str] = (),
    ) -> None:
        """With no `status`, questions go unanswered."""
        super().__init__("osc")
        self.port: int | None = None
        self.tried = threading.Event()
        self._settings = settings
        self._post = post
        self._complain = complain
        self._status = status
        self._map = OscMap(settings.map)
        self._flood = FloodFilter(settings.map, masks, complain)
        self._flooded_at = -1e9
        self._questions: deque[tuple[Peer, int, float]] = deque(maxlen=MOST_QUESTIONS)
        self._fixed: list[Peer] = []
        self._subscribers: dict[Peer, None] = {}
        self._told: dict[str, int | float | str] = {}
        self._told_at = self._repeated_at = 0.0

    def serve(self) -> None:
        settings = self._settings
        try:
            sockets = OscSockets(settings.host, settings.port, Senders(settings.allow), self._complain)
            self.port = sockets.port
        except OSError as error:
            advice = _advice(settings.port, error)
            raise UserError(f"cannot listen on {settings.host}:{settings.port} ({error.strerror}); {advice}") from None
        finally:
            self.tried.set()
        with sockets:
            self._fixed = self._feedback_peers()
            while not self.stopping.is_set():
                self._handle(sockets.receive(0.002 if self._questions else FEEDBACK_GAP_S))
                drawn = self._status.commands_drawn() if self._status else None
                if self._status and drawn is not None:
                    self._answer(sockets, self._status, drawn)
                    self._tell(sockets, self._status)
                if time.perf_counter() - self._flooded_at < 2:
                    self.report(Health("warning", "flooded, so messages are dropped; slow the sender down"))
                else:
                    self.report(Health("good", f"listening on {settings.host}:{self.port}"))

    def _feedback_peers(self) -> list[Peer]:
        peers = []
        for host, port in self._settings.feedback:
            try:
                peers.append(Peer((socket.gethostbyname(host), port)))
            except (OSError, UnicodeError) as error:
                self._complain(f"osc.feedback: cannot find {host} ({error}); use its IP address")
        return peers

    def _handle(self, packets: list[tuple[Peer, bytes]]) -> None:
        for peer, message in self._flood.messages(packets):
            try:
                self._obey(peer, *read_message(message))
            except PacketError as error:
                self._complain(f"ignored a message from {peer.address[0]}: {error}")
            except CommandError as error:
                self._complain(str(error))
        if self._flood.flooded:
            self._flooded_at = time.perf_counter()
            full = len(packets) >= MOST_DATAGRAMS_AT_ONCE  # more are waiting, and a panic may be among them
            self.stopping.wait(FLOOD_REST_S / 10 if full else FLOOD_REST_S)  # the drawing thread needs the interpreter

    def _obey(self, peer: Peer, address: str, arguments: Sequence[object]) -> None:
        if address == "/status":
            if self._status:
                self._questions.append((peer, self._status.commands_posted(), time.perf_counter() + ANSWER_WAIT_S))
        elif address in ("/subscribe", "/unsubscribe"):
            port = arguments[0] if arguments else None
            if peer.connection is None and isinstance(port, int | float) and 1024 <= port <= 65535:
                peer = Peer((peer.address[0], int(port)))
            self._subscribers.pop(peer, None)
            if address == "/subscribe":
                self._subscribers = dict.fromkeys([*self._subscribers, peer][-MOST_SUBSCRIBERS:])
                self._told = {}
        elif not _OUR_OWN.match(address):
            command = self._map.command(address, arguments)
            if command:
                self._post(command)

    def _answer(self, sockets: OscSockets, status: StatusSource, drawn: int) -> None:
        """An answer waits for the frame that carries out the commands sent before the question."""
        replies: dict[bool, bytes] = {}
        while self._questions and (drawn >= self._questions[0][1] or time.perf_counter() > self._questions[0][2]):
            peer = self._questions.popleft()[0]
            datagram = peer.connection is None
            if datagram not in replies:
                replies[datagram] = status_reply(status.everything(), datagram)
            sockets.send(peer, replies[datagram])

    def _tell(self, sockets: OscSockets, status: StatusSource) -> None:
        now = time.perf_counter()
        if not (self._subscribers or self._fixed) or now - self._told_at < FEEDBACK_GAP_S:
            return
        if now - self._repeated_at > FEEDBACK_REPEAT_S:  # UDP may have lost one, or the tablet may have just woken
            self._told = {}
            self._repeated_at = now
        values = {address: _as_argument(value) for address, value in status.labels().items()}
        changed = [build_message(address, [v]) for address, v in values.items() if self._told.get(address) != v]
        self._told = values
        self._told_at = now
        for peer in [*self._fixed, *self._subscribers]:
            if not all(sockets.send(peer, packet) for packet in changed):
                self._subscribers.pop(peer, None)


def _as_argument(value: int | float | str | None) -> int | float | str:
    """Many OSC programs know neither nil nor true and false."""
    if value is None:
        return ""
    return int(value) if isinstance(value, bool) else value


def _advice(port: int, error: OSError) -> str:
    if error.errno == errno.EADDRNOTAVAIL:
        return "this computer has no such address, so connect the network or change osc.host"
    if port != QLAB_PORT:
        return "close the program that has it, or change osc.port"
    # Not the next port up: QLab sends its replies there.
    return "QLab may hold it, so change osc.port to 53100 in config.yaml, restart, and send cues to that port"

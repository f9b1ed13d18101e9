"""Listens for a phone, or any program, that sends a face by Live Link Face or VMC."""

import contextlib
import logging
import select
import socket
import threading
import time
from collections.abc import Callable

from stage.devices.capture.phone_packets import Vmc, read_live_link
from stage.devices.control.osc_packets import MOST_PACKET_BYTES, PacketError
from stage.devices.control.osc_sockets import Senders
from stage.devices.worker import Health, Worker
from stage.errors import UserError
from stage.production.settings.puppet import PuppetSettings
from stage.puppet.pull import HOLD_S
from stage.puppet.regions import Shapes

log = logging.getLogger(__name__)
# Whatever comes, the drawing thread has the interpreter for most of the time. The system drops what is not read.
WORK_S, REST_S = 0.0015, 0.008
RECEIVE_BUFFER_BYTES = 128 << 10  # a few frames of VMC; more would only be delay after a flood
POLL_S, GONE_S, FLOOD_SHOWN_S = 0.1, 1.0, 2.0
FLOODED_ROUNDS = 10
Sender = tuple[str, bytes]  # an address, and a device's id


class Phone(Worker):
    """One sender has the face until it falls silent, so that two phones never take turns."""

    def __init__(
        self,
        settings: PuppetSettings,
        emotions: Shapes,
        deliver: Callable[[Shapes], None],
        complain: Callable[[str], None],
    ) -> None:
        super().__init__("phone")
        self.ports: dict[str, int] = {}
        self.tried = threading.Event()
        self._settings = settings
        self._deliver = deliver
        self._complain = complain
        self._senders = Senders(settings.allow)
        self._vmc = Vmc(emotions, settings.vmc_shapes)
        self._sender: Sender | None = None
        self._vmc_host = ""
        self._vmc_at = -1e9
        self._newest: Shapes | None = None
        self._face_at = self._faceless_at = self._flooded_at = -1e9

    def serve(self) -> None:
        with contextlib.ExitStack() as stack:
            try:
                listeners = self._listen(stack)
            finally:
                self.tried.set()
            behind = 0
            while not self.stopping.is_set():
                self.report(self._health())
                ready = select.select(list(listeners), [], [], POLL_S)[0]
                emptied = [self._drain(each, listeners[each], WORK_S / len(ready)) for each in ready]
                behind = 0 if all(emptied) else behind + 1
                if behind > FLOODED_ROUNDS:
                    self._flooded_at = time.perf_counter()
                self.hand_over()
                self.stopping.wait(REST_S)

    def _listen(self, stack: contextlib.ExitStack) -> dict[socket.socket, str]:
        settings = self._settings
        listeners = {}
        for protocol, port in (("live_link", settings.live_link_port), ("vmc", settings.vmc_port)):
            if port is not None:
                listener = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
                try:
                    listener.bind((settings.host, port))
                except OSError as error:
                    advice = f"close the program that has it, or change puppet.{protocol}_port"
                    raise UserError(f"cannot listen on {settings.host}:{port} ({error.strerror}); {advice}") from None
                try:
                    listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER_BYTES)
                except OSError as error:
                    log.debug("the phone's socket keeps the system's smaller buffer: %s", error)
                listener.setblocking(False)
                listeners[listener] = protocol
                self.ports[protocol] = listener.getsockname()[1]
        return listeners

    def _drain(self, listener: socket.socket, protocol: str, seconds: float) -> bool:
        """False if the time ran out first."""
        deadline = time.perf_counter() + seconds
        while True:
            now = time.perf_counter()
            if now >= deadline:
                return False
            try:
                packet, (host, _) = listener.recvfrom(MOST_PACKET_BYTES)
            except BlockingIOError:
                return True
            try:
                self.receive(now, protocol, host, packet)
            except PacketError as error:
                self._complain(f"ignored a packet from {host}: {error}")

    def receive(self, now: float, protocol: str, host: str, packet: bytes) -> None:
        if not self._senders.allows(host):
            self._complain(f"ignored {host}; add it to puppet.allow if it should drive the face")
            return
        device, shapes = read_live_link(packet) if protocol == "live_link" else (b"", None)
        if self._sender != (host, device) and now - self._face_at < HOLD_S:
            self._complain(f"ignored a second puppeteer at {host}; stop one of them")
            return
        if protocol == "vmc":
            if host != self._vmc_host:
                self._vmc.forget()
            self._vmc_host = host
            self._vmc_at = now
            shapes = self._vmc.read(packet)
        if shapes is None:
            self._faceless_at = now
        else:
            self._sender = (host, device)
            self._face_at = now
            self._newest = shapes

    def hand_over(self) -> None:
        """Only the newest face that has been taken."""
        newest = self._newest
        self._newest = None
        if newest is not None:
            self._deliver(newest)

    def _health(self) -> Health:
        now = time.perf_counter()
        if now - self._flooded_at < FLOOD_SHOWN_S:
            return Health("warning", "flooded, so packets are dropped; slow the sender down")
        if self._vmc.unknown and now - self._vmc_at < GONE_S:
            names = ", ".join(self._vmc.unknown) + " and more" * self._vmc.more_unknown
            return Health("warning", f"unknown VMC shapes are ignored: {names}; map them in puppet.vmc_shapes")
        if self._sender and now - self._face_at < GONE_S:
            return Health("good", f"a face from {self._sender[0]}")
        if now - self._faceless_at < GONE_S:
            return Health("warning", "the sender sees no face; look at its camera")
        places = " or ".join(f"{self._settings.host}:{port}" for port in self.ports.values())
        closed = "; a phone needs puppet.host and puppet.allow" * (not self._settings.allow)
        return Health("warning", f"nothing is sending to {places}{closed}")

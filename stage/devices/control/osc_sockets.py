"""One port, UDP and TCP, read without ever blocking on a peer."""

import ipaddress
import logging
import selectors
import socket
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Self

from stage.devices.control.osc_packets import MOST_PACKET_BYTES, PacketError, PacketStream

log = logging.getLogger(__name__)
MOST_CONNECTIONS = 16
MOST_DATAGRAMS_AT_ONCE = 1024
RECEIVE_BUFFER_BYTES = 4 << 20  # room for a burst, so that the system does not drop the panic behind it


@dataclass(frozen=True)
class Peer:
    address: tuple[str, int]
    connection: socket.socket | None = None
    stream: PacketStream | None = field(default=None, compare=False)


class Senders:
    """This computer may always send; others only from the listed networks."""

    def __init__(self, networks: Sequence[str]) -> None:
        self._networks = [ipaddress.IPv4Network(network) for network in networks]

    def allows(self, host: str) -> bool:
        return host.startswith("127.") or any(ipaddress.IPv4Address(host) in network for network in self._networks)


class OscSockets:
    def __init__(self, host: str, port: int, senders: Senders, complain: Callable[[str], None]) -> None:
        self._senders = senders
        self._complain = complain
        self._logged: set[str] = set()
        self._selector = selectors.DefaultSelector()
        self._connections: dict[socket.socket, Peer] = {}
        self._udp = socket.socket(type=socket.SOCK_DGRAM)
        self._tcp = socket.socket()
        try:
            if sys.platform != "win32":  # there it would let a second program take the port
                self._tcp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            self._tcp.bind((host, port))
            self.port: int = self._tcp.getsockname()[1]
            self._tcp.listen()
            self._udp.bind((host, self.port))
        except OSError:
            self.__exit__()
            raise
        try:
            self._udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER_BYTES)
        except OSError as error:
            self._log_once("the receive buffer keeps its usual size", error)
        for listener in (self._udp, self._tcp):
            listener.setblocking(False)
            self._selector.register(listener, selectors.EVENT_READ)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._selector.close()
        for each in (self._udp, self._tcp, *self._connections):
            each.close()

    def receive(self, timeout: float) -> list[tuple[Peer, bytes]]:
        packets: list[tuple[Peer, bytes]] = []
        for key, _ in self._selector.select(timeout):
            if key.fileobj is self._udp:
                packets += self._datagrams()
            elif key.fileobj is self._tcp:
                self._accept()
            elif isinstance(key.fileobj, socket.socket) and key.fileobj in self._connections:
                packets += self._read(key.fileobj)
        return packets

    def send(self, peer: Peer, packet: bytes) -> bool:
        """False if the peer has gone. One that does not read its replies is dropped."""
        if peer.connection is None or peer.stream is None:
            try:
                self._udp.sendto(packet, peer.address)
            except OSError as error:
                self._log_once(f"cannot send to {peer.address[0]}", error)
            return True
        framed = peer.stream.frame(packet)
        try:
            if peer.connection.send(framed) == len(framed):
                return True
            self._log_once(f"closed the connection from {peer.address[0]}", "it does not read its replies")
        except OSError as error:
            self._log_once(f"closed the connection from {peer.address[0]}", error)
        self._drop(peer.connection)
        return False

    def _datagrams(self) -> list[tuple[Peer, bytes]]:
        packets = []
        peers: dict[tuple[str, int], Peer | None] = {}
        for _ in range(MOST_DATAGRAMS_AT_ONCE):
            try:
                packet, address = self._udp.recvfrom(MOST_PACKET_BYTES)
            except BlockingIOError:  # all have been read
                break
            except ConnectionError as error:  # Windows reports it here, and not when the reply is sent
                self._log_once("a reply found nobody", error)
                continue
            if address not in peers:
                peers[address] = Peer(address) if self._allowed(address[0]) else None
            if peer := peers[address]:
                packets.append((peer, packet))
        return packets

    def _accept(self) -> None:
        try:
            connection, address = self._tcp.accept()
        except OSError as error:
            self._log_once("a connection could not be accepted", error)
            return
        if not self._allowed(address[0]):
            connection.close()
            return
        if len(self._connections) >= MOST_CONNECTIONS:
            self._drop(next(iter(self._connections)))  # the one that has been silent longest
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._connections[connection] = Peer(address, connection, PacketStream())
        self._selector.register(connection, selectors.EVENT_READ)

    def _read(self, connection: socket.socket) -> list[tuple[Peer, bytes]]:
        peer = self._connections[connection] = self._connections.pop(connection)
        packets = []
        try:
            if peer.stream and (data := connection.recv(16_384)):
                for packet in peer.stream.feed(data):
                    packets.append((peer, packet))
                return packets
        except BlockingIOError:  # nothing has come after all
            return packets
        except (OSError, PacketError) as error:
            self._complain(f"closed the connection from {peer.address[0]}: {error}")
        self._drop(connection)
        return packets

    def _drop(self, connection: socket.socket) -> None:
        if self._connections.pop(connection, None):
            self._selector.unregister(connection)
            connection.close()

    def _log_once(self, what: str, why: OSError | str) -> None:
        """Feedback goes out many times a second, and would fill the log with one fault."""
        if (line := f"{what}: {why}") not in self._logged:
            self._logged.add(line)
            log.debug("osc: %s", line)

    def _allowed(self, host: str) -> bool:
        if not (allowed := self._senders.allows(host)):
            self._complain(f"ignored {host}; add it to osc.allow if it should send cues")
        return allowed

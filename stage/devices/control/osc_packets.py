"""OSC's framing, checked before python-osc reads a message: it would loop on a bad size, and misread some tags."""

import struct
from collections.abc import Iterable, Iterator

from pythonosc.osc_message import OscMessage, ParseError
from pythonosc.osc_message_builder import OscMessageBuilder

MOST_PACKET_BYTES = 65_536
MOST_MESSAGES, MOST_ARGUMENTS, MOST_NESTING = 256, 32, 8
_BUNDLE = b"#bundle\0"
_FIXED_BYTES = {"i": 4, "f": 4, "h": 8, "d": 8, "t": 8, "r": 4, "m": 4, "T": 0, "F": 0, "N": 0}
_END, _ESC = b"\xc0", b"\xdb"


class PacketError(ValueError):
    pass


def split_packet(packet: bytes) -> list[bytes]:
    """The messages of a packet, in order. Timetags are ignored: a sender's wrong clock must not hold back a cue."""
    messages: list[bytes] = []
    parts = 0

    def split(part: bytes, depth: int) -> None:
        nonlocal parts
        parts += 1
        if parts > MOST_MESSAGES + 1 or depth > MOST_NESTING:
            raise PacketError(f"a bundle may hold {MOST_MESSAGES} messages, {MOST_NESTING} deep")
        if not part.startswith(_BUNDLE):
            messages.append(part)
            return
        at = len(_BUNDLE) + 8
        while at < len(part):
            size = int.from_bytes(part[at : at + 4], signed=True)
            if not 0 < size <= len(part) - at - 4:
                raise PacketError("a bundle's element has a wrong size")
            split(part[at + 4 : at + 4 + size], depth + 1)
            at += 4 + size

    split(packet, 0)
    return messages


def read_message(message: bytes) -> tuple[str, list[object]]:
    if not message.startswith(b"/"):
        raise PacketError("it is not OSC")
    message += b"\0" * (-len(message) % 4 if b"\0" in message else 4 - len(message) % 4)
    address, at = _string(message, 0)
    tags, at = _string(message, at) if at < len(message) else (b",", at)
    if not tags.startswith(b",") or len(tags) > MOST_ARGUMENTS + 1:
        raise PacketError("its type tags are missing, or too many")
    start = at
    readable = tags.replace(b"S", b"s").replace(b"I", b"T").replace(b"c", b"i")
    for tag in readable[1:].decode("latin-1"):
        if tag == "s":
            at = _string(message, at)[1]
        elif tag == "b":
            at += 4 + _padded(int.from_bytes(message[at : at + 4]))
        elif tag in _FIXED_BYTES:
            at += _FIXED_BYTES[tag]
        else:
            raise PacketError(f"it has an argument of the unknown type {tag!r}")
        if at > len(message):
            raise PacketError("it ends before its arguments do")
    try:
        arguments = OscMessage(b"/\0\0\0" + readable.ljust(_padded(len(tags) + 1), b"\0") + message[start:at]).params
    except (ParseError, ValueError, OverflowError, struct.error):
        raise PacketError("its arguments cannot be read; text must be UTF-8") from None
    return address.decode("utf-8", "replace"), list(arguments)


def build_message(address: str, values: Iterable[int | float | str] = ()) -> bytes:
    builder = OscMessageBuilder(address)
    for value in values:
        builder.add_arg(value)
    return builder.build().dgram


def _string(message: bytes, at: int) -> tuple[bytes, int]:
    if (end := message.find(b"\0", at)) < 0:
        raise PacketError("it ends inside a text")
    return message[at:end], _padded(end + 1)


def _padded(size: int) -> int:
    return (size + 3) // 4 * 4


class PacketStream:
    """Packets over TCP. The first byte tells a length prefix, which starts with zero, from SLIP."""

    def __init__(self) -> None:
        self._slip: bool | None = None
        self._pending = b""

    def feed(self, data: bytes) -> Iterator[bytes]:
        self._pending += data
        if self._slip is None and self._pending:
            self._slip = self._pending[0] != 0
        if self._slip:
            *packets, self._pending = self._pending.split(_END)
            for packet in filter(None, packets):
                yield packet.replace(_ESC + b"\xdc", _END).replace(_ESC + b"\xdd", _ESC)
        else:
            at = 0
            while at + 4 + (size := int.from_bytes(self._pending[at : at + 4])) <= len(self._pending):
                if size:
                    yield self._pending[at + 4 : at + 4 + size]
                at += 4 + size
            self._pending = self._pending[at:]
            if size > MOST_PACKET_BYTES:
                raise PacketError(f"a packet may have {MOST_PACKET_BYTES} bytes")
        if len(self._pending) > 2 * MOST_PACKET_BYTES:
            raise PacketError(f"a packet may have {MOST_PACKET_BYTES} bytes")

    def frame(self, packet: bytes) -> bytes:
        if self._slip:
            return _END + packet.replace(_ESC, _ESC + b"\xdd").replace(_END, _ESC + b"\xdc") + _END
        return len(packet).to_bytes(4) + packet

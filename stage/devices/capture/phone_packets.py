"""What face-capture apps send: Live Link Face's packets, and VMC's OSC messages."""

import math
import struct
from collections.abc import Mapping

import numpy as np

from stage.devices.control.osc_packets import PacketError, read_message, split_packet
from stage.production.faces.vmc_names import vmc_meanings
from stage.puppet.regions import Shapes
from stage.vocabulary import EMOTIONS, SHAPES

LIVE_LINK_VERSION, LIVE_LINK_VALUES = 6, 61  # the 52 shapes, then the angles of the head and eyes
_FRAME_TIME = struct.Struct(">ifii")  # frame, subframe, and the rate as a fraction
_VALUE, _APPLY = b"/VMC/Ext/Blend/Val\0\0", b"/VMC/Ext/Blend/Apply\0"
_USUAL_VALUE = _VALUE + b",sf\0"
MOST_UNKNOWN = 24  # names that are kept to be listed
LONGEST_NAME = 64  # bytes


def read_live_link(packet: bytes) -> tuple[bytes, Shapes | None]:
    """The device's id, and its shapes; None where it sees no face."""
    if packet[:1] != bytes([LIVE_LINK_VERSION]):
        raise PacketError("it is not from Live Link Face; in the app, choose Live Link (ARKit)")
    texts = []
    at = 1
    for _ in ("device", "subject"):
        end = at + 4 + int.from_bytes(packet[at : at + 4])
        if end > len(packet):
            raise PacketError("it ends inside a name")
        texts.append(packet[at + 4 : end])
        at = end
    at += _FRAME_TIME.size
    if len(packet) <= at + 1:
        return texts[0], None
    if packet[at] < len(SHAPES) or len(packet) < at + 1 + 4 * packet[at]:
        raise PacketError(f"it should have {LIVE_LINK_VALUES} values")
    shapes = np.frombuffer(packet, ">f4", len(SHAPES), at + 1).astype(np.float32)
    if not np.isfinite(shapes).all():
        raise PacketError("a shape is not a number")
    return texts[0], shapes.clip(0, 1)


def build_live_link(device: str, frame: int, shapes: Shapes) -> bytes:
    name = len(device.encode()).to_bytes(4) + device.encode()
    values = np.pad(shapes, (0, LIVE_LINK_VALUES - len(shapes))).astype(">f4").tobytes()
    timing = _FRAME_TIME.pack(frame, 0, 60, 1)
    return bytes([LIVE_LINK_VERSION]) + name + name + timing + bytes([LIVE_LINK_VALUES]) + values


class Vmc:
    """One sender's values. Each stands until it is sent again, and they take effect together at `Apply`."""

    def __init__(self, emotions: Shapes, mapped: Mapping[str, Mapping[str, float]] | None = None) -> None:
        """`mapped` gives the user's own names as weights of known ones, and may redefine those."""
        ours = dict(zip((*SHAPES, *EMOTIONS), np.vstack([np.eye(len(SHAPES)), emotions]), strict=True))
        known = {name: _mixed(weights, ours) for name, weights in vmc_meanings().items()}
        meanings = {name.encode(): shapes for name, shapes in known.items()}
        meanings |= {name.encode().lower(): _mixed(weights, known) for name, weights in (mapped or {}).items()}
        self.unknown: list[str] = []  # the first names that meant nothing
        self.more_unknown = False  # than were kept
        self._passed_over: set[bytes] = set()
        self._rows = {name: number for number, name in enumerate(meanings)}
        self._meanings = np.array(list(meanings.values()), np.float32)
        self._values = np.zeros(len(meanings), np.float32)
        self._heard = False

    def forget(self) -> None:
        self._values[:] = 0
        self._heard = False

    def read(self, packet: bytes) -> Shapes | None:
        """The shapes, if the packet applies any. Bones and cameras are passed over."""
        if not packet.startswith((b"/", b"#bundle\0")):
            raise PacketError("it is not OSC")
        applied = None
        for message in split_packet(packet):
            if message.startswith(_VALUE):
                name, value = _named_value(message)
                row = self._rows.get(name.lower())
                if row is not None:
                    self._values[row] = min(max(value, 0), 1)
                    self._heard = True
                else:
                    self._note_unknown(name[:LONGEST_NAME])
            elif message.startswith(_APPLY) and self._heard:
                applied = self._values.copy()
        # The greatest and not the sum, because a sender may give a preset beside the shapes that it stands for.
        return None if applied is None else np.asarray((applied[:, None] * self._meanings).max(0))

    def _note_unknown(self, name: bytes) -> None:
        if name in self._passed_over:
            return
        if len(self.unknown) == MOST_UNKNOWN:
            self.more_unknown = True
            return
        self._passed_over.add(name)
        text = name.decode(errors="replace")
        self.unknown.append("".join(letter if letter.isprintable() else "?" for letter in text))


def _mixed(weights: Mapping[str, float], meanings: Mapping[str, Shapes]) -> Shapes:
    total = np.zeros(len(SHAPES), np.float32)
    for name, weight in weights.items():
        total += weight * meanings[name]
    return total.clip(0, 1)


def _named_value(message: bytes) -> tuple[bytes, float]:
    name = message[len(_USUAL_VALUE) :].partition(b"\0")[0]
    if message.startswith(_USUAL_VALUE) and len(message) == len(_USUAL_VALUE) + len(name) // 4 * 4 + 8:
        value = struct.unpack(">f", message[-4:])[0]  # thousands a second, so the usual form skips the library
    else:
        match read_message(message)[1]:
            case [str(text), int(value) | float(value)]:
                name = text.encode()
            case _:
                raise PacketError("Blend/Val takes a name and a number")
    if not math.isfinite(value):
        raise PacketError("a shape is not a number")
    return name, value

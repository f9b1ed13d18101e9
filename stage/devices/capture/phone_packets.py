"""What face-capture apps send: Live Link Face's packets, and VMC's OSC messages."""

import math
import struct
from collections.abc import Mapping

import numpy as np

from stage.devices.control.osc_packets import PacketError, read_message, split_packet
from stage.production.faces.expressions import shapes_named
from stage.puppet.regions import Shapes
from stage.vocabulary import EMOTIONS, SHAPES

LIVE_LINK_VERSION, LIVE_LINK_VALUES = 6, 61  # the 52 shapes, then the angles of the head and eyes
_FRAME_TIME = struct.Struct(">ifii")  # frame, subframe, and the rate as a fraction
_VALUE, _APPLY = b"/VMC/Ext/Blend/Val\0\0", b"/VMC/Ext/Blend/Apply\0"
_USUAL_VALUE = _VALUE + b",sf\0"
_VRM_SHAPES: dict[tuple[str, ...], Mapping[str, float]] = {  # the presets of VRM 0 and VRM 1
    ("a", "aa"): {"jawOpen": 0.7, "mouthLowerDown": 0.3},
    ("i", "ih"): {"jawOpen": 0.1, "mouthStretch": 0.4, "mouthLowerDown": 0.4, "mouthUpperUp": 0.3},
    ("u", "ou"): {"jawOpen": 0.1, "mouthPucker": 0.8, "mouthFunnel": 0.3},
    ("e", "ee"): {"jawOpen": 0.35, "mouthStretch": 0.35, "mouthLowerDown": 0.35},
    ("o", "oh"): {"jawOpen": 0.45, "mouthFunnel": 0.7, "mouthPucker": 0.3},
    ("blink",): {"eyeBlink": 1},
    ("blink_l", "blinkleft"): {"eyeBlinkLeft": 1},
    ("blink_r", "blinkright"): {"eyeBlinkRight": 1},
    ("lookup",): {"eyeLookUp": 1},
    ("lookdown",): {"eyeLookDown": 1},
    ("lookleft",): {"eyeLookOutLeft": 1, "eyeLookInRight": 1},
    ("lookright",): {"eyeLookInLeft": 1, "eyeLookOutRight": 1},
    ("fun", "relaxed"): {"mouthSmile": 0.7, "cheekSquint": 0.4},
}
_VRM_EMOTIONS = {"joy": "happiness", "happy": "happiness", "sorrow": "sadness", "sad": "sadness", "angry": "anger"}
_VRM_EMOTIONS |= {"surprised": "surprise"}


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

    def __init__(self, emotions: Shapes) -> None:
        meanings = dict(zip(map(str.casefold, SHAPES), np.eye(len(SHAPES)), strict=True))
        for shape, row in list(meanings.items()):  # some apps write eyeBlink_L
            meanings.setdefault(shape.replace("left", "_l").replace("right", "_r"), row)
        for names, weights in _VRM_SHAPES.items():
            rows = [w * meanings[each.casefold()] for name, w in weights.items() for each in shapes_named(name)]
            meanings |= dict.fromkeys(names, np.sum(rows, axis=0))
        meanings |= {name: emotions[EMOTIONS.index(emotion)] for name, emotion in _VRM_EMOTIONS.items()}
        self._rows = {name.encode(): number for number, name in enumerate(meanings)}
        self._meanings = np.array(list(meanings.values()), np.float32)
        self._values = np.zeros(len(meanings), np.float32)
        self._heard = False

    def forget(self) -> None:
        self._values[:] = 0
        self._heard = False

    def read(self, packet: bytes) -> Shapes | None:
        """The shapes, if the packet applies any. Bones, cameras and unknown names are passed over."""
        if not packet.startswith((b"/", b"#bundle\0")):
            raise PacketError("it is not OSC")
        applied = None
        for message in split_packet(packet):
            if message.startswith(_VALUE):
                name, value = _named_value(message)
                if (row := self._rows.get(name.lower())) is not None:
                    self._values[row] = min(max(value, 0), 1)
                    self._heard = True
            elif message.startswith(_APPLY) and self._heard:
                applied = self._values.copy()
        # The greatest and not the sum, because a sender may give a preset beside the shapes that it stands for.
        return None if applied is None else np.asarray((applied[:, None] * self._meanings).max(0))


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

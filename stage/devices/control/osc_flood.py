"""Which OSC messages are kept when they come faster than the show can carry them out."""

import re
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence

from stage.cues.bindings import OscMap
from stage.devices.control.osc_packets import PacketError, split_packet
from stage.devices.control.osc_sockets import Peer

MESSAGES_A_SECOND, BURST = 1200, 600  # beyond this is a flood
# A mask that is sent no more than this loses nothing in a flood. Four such masks leave half the allowance to the rest.
MASK_MESSAGES_A_SECOND, MASK_BURST = 150, 64
KEPT_IN_A_FLOOD = 4
_PART = re.compile(r"(\{\w+\})")
_FOR_A_MASK = re.compile(r"/mask/([^/]+)(/.*)")
Message = tuple[Peer, bytes]


class _Allowance:
    def __init__(self, a_second: float, burst: float) -> None:
        self._a_second = a_second
        self._burst = burst
        self._left = burst
        self._spent_at = time.perf_counter()

    def spend(self, count: int) -> bool:
        """Whether there was enough."""
        now = time.perf_counter()
        earned = min(self._left + (now - self._spent_at) * self._a_second, self._burst)
        self._left = max(earned - count, -1)
        self._spent_at = now
        return self._left >= 0


class FloodFilter:
    """Each mask's messages are thinned apart from the others', and from those for all the masks."""

    def __init__(self, table: Mapping[str, str], masks: Sequence[str], complain: Callable[[str], None]) -> None:
        """`table` is `osc.map`."""
        self.flooded = False  # at the last call
        self._complain = complain
        self._allowance = _Allowance(MESSAGES_A_SECOND, BURST)
        self._addresses = {mask: _addresses_of(mask, table) for mask in masks if mask}
        self._allowances = {mask: _Allowance(MASK_MESSAGES_A_SECOND, MASK_BURST) for mask in self._addresses}
        marks = OscMap({source: _without_mask(target) for source, target in table.items()})
        self._panic_marks = marks.panic_marks
        self._cue_marks = (*marks.cue_marks, b"/status\0")

    def messages(self, packets: Sequence[Message]) -> list[Message]:
        """Those to carry out, in the order in which they came."""
        messages, malformed = self._unbundled(packets)
        self.flooded = not self._allowance.spend(len(messages) + malformed)
        if not self.flooded:
            return messages
        addresses = [message.partition(b"\0")[0] for _, message in messages]
        masks = {address: next(iter(self._masks_in(address + b"\0")), "") for address in set(addresses)}
        groups = defaultdict[str, dict[int, Message]](dict)
        for index, address in enumerate(addresses):
            groups[masks[address]][index] = messages[index]
        kept: list[int] = []
        for mask, group in groups.items():
            kept += group if mask and self._allowances[mask].spend(len(group)) else self._thinned(group)
        return [messages[index] for index in sorted(kept)]

    def _unbundled(self, packets: Sequence[Message]) -> tuple[list[Message], int]:
        """With the number of malformed bundles. Reading bundles is slow, so of too many for the same masks it stops."""
        messages: list[Message] = []
        malformed = 0
        read = Counter[tuple[str, ...]]()
        for peer, packet in packets:
            if not packet.startswith(b"#"):
                messages.append((peer, packet))
                continue
            masks = self._masks_in(packet)
            if read[masks] < 2 * BURST or any(mark in packet for mark in self._panic_marks):
                before = len(messages)
                try:
                    messages += [(peer, message) for message in split_packet(packet)]
                except PacketError as error:
                    malformed += 1
                    self._complain(f"ignored a packet from {peer.address[0]}: {error}")
                read[masks] += len(messages) - before
        return messages, malformed

    def _masks_in(self, data: bytes) -> tuple[str, ...]:
        return tuple(mask for mask, addresses in self._addresses.items() if addresses.search(data.lower()))

    def _thinned(self, messages: Mapping[int, Message]) -> list[int]:
        """Panics first, then cues, then the newest of each fader."""
        panics = {}
        cues = {}
        others = {}
        for index, (peer, message) in messages.items():
            plain = b"/" + message.split(b"/", 3)[-1] if message.startswith(b"/mask/") else message
            if message.startswith(self._panic_marks):
                panics[message] = index
            elif plain.startswith(self._cue_marks) or message.startswith(self._cue_marks):
                cues[peer.address, message] = index
            else:
                others[message.partition(b"\0")[0]] = index
        return [index for kind in (panics, cues, others) for index in sorted(kind.values())[-KEPT_IN_A_FLOOD:]]


def _without_mask(target: str) -> str:
    match = _FOR_A_MASK.fullmatch(target)
    return match[2] if match else target


def _addresses_of(mask: str, table: Mapping[str, str]) -> re.Pattern[bytes]:
    """Finds that mask's addresses in a packet in lower case: our own, and those that `osc.map` turns into them."""
    name = "[ _-]+".join(map(re.escape, re.split("[ _-]+", mask.lower())))
    patterns = [f"/mask/{name}/"]
    for source, target in table.items():
        match = _FOR_A_MASK.fullmatch(target)
        if match and (_PART.fullmatch(match[1]) or re.fullmatch(name, match[1].lower())):
            parts = dict.fromkeys(_PART.findall(source), "[^/\0]+") | {match[1]: name}
            pieces = (parts.get(piece) or re.escape(piece.lower()) for piece in _PART.split(source))
            patterns.append("".join(pieces) + "\0")
    return re.compile("|".join(patterns).encode())

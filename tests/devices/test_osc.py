import contextlib
import logging
import socket
import struct
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stage.cues import Command, Verb
from stage.devices.control import osc as osc_module
from stage.devices.control.osc import Osc
from stage.devices.control.osc_packets import PacketError, PacketStream, read_message, split_packet
from stage.devices.control.osc_sockets import OscSockets, Peer, Senders
from stage.production.settings.control import OscSettings
from tests.live import packet, until


def bundle(*parts, timetag=b"\0\0\0\0\0\0\0\1"):
    return b"#bundle\0" + timetag + b"".join(struct.pack(">i", len(part)) + part for part in parts)


class Listening:
    def __init__(self):
        self.heard, self.complaints = [], []
        self.osc = Osc(OscSettings(port=0), self.heard.append, self.complaints.append)

    @property
    def address(self):
        return "127.0.0.1", self.osc.port

    def hear(self, verb):
        return until(lambda: [command.verb for command in list(self.heard)], lambda verbs: verb in verbs)


@pytest.fixture
def listening():
    listening = Listening()
    with listening.osc:
        until(lambda: listening.osc.port)
        yield listening


def test_bad_packets_and_future_timetags_hold_back_nothing(listening):
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for data in (
            b"#bundle\0" + bytes(8) + struct.pack(">i", -4),
            b"/face/x\0,s\0\0caf\xe9\0\0\0\0",
            b"/brightness\0,f\0\0",
            packet("/*"),
            b"",
            bundle(packet("/stop"), bundle(packet("/reset")), timetag=b"\xff" * 8),
            packet("/panic"),
        ):
            sender.sendto(data, listening.address)
    assert listening.hear(Verb.PANIC) == [Verb.STOP, Verb.RESET, Verb.PANIC]
    assert listening.complaints


@pytest.mark.parametrize(
    "frame",
    [
        lambda data: b"\xc0" + data.replace(b"\xc0", b"\xdb\xdc") + b"\xc0",
        lambda data: data.replace(b"\xc0", b"\xdb\xdc") + b"\xc0",
        lambda data: struct.pack(">i", len(data)) + data,
    ],
    ids=["slip", "single-end slip", "length prefix"],
)
def test_tcp_in_dribs_and_drabs(listening, frame):
    with socket.create_connection(listening.address) as sender:
        sender.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for byte in frame(packet("/brightness", 0.375)) + frame(packet("/go")):  # 0.375 holds SLIP's END byte
            sender.send(bytes([byte]))
        listening.hear(Verb.GO)
    assert listening.heard == [Command(Verb.BRIGHTNESS, values=(0.375,)), Command(Verb.GO)]


def test_a_panic_in_the_middle_of_a_flood_gets_through(listening):
    flood = [bundle(*(packet("/mood/pleasure", n / 100) for n in range(100)))] * 30
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for data in [*flood, packet("/panic"), *flood]:
            sender.sendto(data, listening.address)
    assert listening.hear(Verb.PANIC).index(Verb.PANIC) < 3000
    assert until(lambda: listening.osc.health, lambda health: "flooded" in health.message).level == "warning"


def test_a_taken_port_is_reported_and_then_taken_over():
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", 0))
        port = other.getsockname()[1]
        osc = Osc(OscSettings(port=port), print, print)
        osc.retry_seconds = 0.02
        with osc:
            assert "change osc.port" in until(lambda: osc.health, lambda health: health.level == "fault").message
            other.close()
            assert until(lambda: osc.port) == port


def test_only_listed_senders_are_allowed():
    senders = Senders(["192.168.1.0/24", "10.0.0.7/32"])
    assert [senders.allows(host) for host in ("127.0.0.1", "192.168.1.9", "10.0.0.7", "10.0.0.8")] == [True] * 3 + [
        False
    ]


def test_rare_tags_do_not_misalign_the_rest():
    assert read_message(b"/a\0\0,SIcf\0\0\0hi\0\0\0\0\0A" + struct.pack(">f", 0.5)) == ("/a", ["hi", True, 65, 0.5])
    assert read_message(b"/go") == ("/go", [])


@given(st.lists(st.tuples(st.integers(0, 90), st.binary(max_size=4)), max_size=4))
def test_damaged_packets_are_read_or_refused(edits):
    data = bundle(packet("/a", 1, "text", b"blob"), bundle(packet("/b", 0.5)))
    for at, new in edits:
        data = data[:at] + new + data[at + 1 :]
    with contextlib.suppress(PacketError):
        assert all(read_message(message)[0].startswith("/") for message in split_packet(data))


@given(st.lists(st.binary(min_size=1, max_size=30), min_size=1, max_size=5), st.integers(1, 9), st.booleans())
def test_a_stream_gives_back_what_was_framed(packets, step, slip):
    writer, reader = PacketStream(), PacketStream()
    list(writer.feed(b"\xc0" if slip else b"\0"))
    data = b"".join(map(writer.frame, packets))
    assert [found for at in range(0, len(data), step) for found in reader.feed(data[at : at + step])] == packets


def test_when_the_default_port_is_taken_qlab_is_named_and_its_reply_port_is_never_offered(monkeypatch):
    assert OscSettings().port == osc_module.QLAB_PORT == 53000
    with socket.socket(type=socket.SOCK_DGRAM) as qlab:
        qlab.bind(("127.0.0.1", 0))
        monkeypatch.setattr(osc_module, "QLAB_PORT", qlab.getsockname()[1])
        with Osc(OscSettings(port=qlab.getsockname()[1]), print, print) as osc:
            message = until(lambda: osc.health, lambda health: health.level == "fault").message
    assert "QLab may hold it" in message and "change osc.port to 53100" in message
    root = Path(__file__).resolve().parents[2]
    files = [root / "config.yaml", root / "README.md", *root.glob("docs/*.md"), *root.glob("stage/**/*.py")]
    assert [file.name for file in files if "53001" in file.read_text(encoding="utf-8")] == []


def test_a_reply_that_cannot_be_sent_is_logged_once(caplog):
    with caplog.at_level(logging.DEBUG, "stage"), OscSockets("127.0.0.1", 0, Senders([]), print) as sockets:
        for _ in range(3):
            sockets.send(Peer(("127.0.0.1", sockets.port)), bytes(70_000))  # too long for a datagram
    assert sum("cannot send to 127.0.0.1" in message for message in caplog.messages) == 1

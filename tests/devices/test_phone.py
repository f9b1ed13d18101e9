import socket
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pythonosc.osc_bundle_builder import OscBundleBuilder
from pythonosc.osc_message import OscMessage

from stage.devices.capture.phone import Phone
from stage.devices.capture.phone_packets import Vmc, read_live_link
from stage.devices.control.osc_packets import PacketError
from stage.errors import UserError
from stage.production.settings import read_settings
from stage.production.settings.puppet import PuppetSettings
from tests.live import packet, until
from tests.puppet.drawn_face import live_link, shapes

EMOTIONS = np.eye(6, 52, 40, np.float32)
APPLY = packet("/VMC/Ext/Blend/Apply")
GAPE = shapes(jawOpen=0.5)


def value(name, weight):
    return packet("/VMC/Ext/Blend/Val", name, weight)


def test_a_live_link_packet():
    whole = live_link(np.linspace(-0.1, 1.1, 52))
    device, read = read_live_link(whole)
    assert device == b"phone-1" and read == pytest.approx(np.linspace(-0.1, 1.1, 52).clip(0, 1))
    assert read_live_link(whole[: -1 - 4 * 61]) == (b"phone-1", None)
    for bad in (b"", b"\x05" + whole[1:], whole[:8], whole[:-1], live_link(GAPE * np.nan)):
        with pytest.raises(PacketError):
            read_live_link(bad)


def test_vmc_values_wait_for_apply_and_stand_until_they_change():
    vmc = Vmc(EMOTIONS)
    assert vmc.read(APPLY) is None
    for message in (value("JawOpen", 0.5), value("eyeBlink_L", 7), value("tail", 1.0), packet("/VMC/Ext/OK", 1)):
        assert vmc.read(message) is None
    assert vmc.read(APPLY).tolist() == shapes(jawOpen=0.5, eyeBlinkLeft=1).tolist()
    bundle = OscBundleBuilder(0)
    for message in (value("eyeBlink_L", 0.0), value("Blink_R", 0.25), value("Angry", 0.5), APPLY, value("A", 1.0)):
        bundle.add_content(OscMessage(message))
    assert vmc.read(bundle.build().dgram).tolist() == (GAPE + shapes(eyeBlinkRight=0.25) + EMOTIONS[2] / 2).tolist()
    for bad in (value("jawOpen", float("nan")), value("jawOpen", "wide"), packet("/VMC/Ext/Blend/Val"), b"\x06"):
        with pytest.raises(PacketError):
            vmc.read(bad)


@given(
    st.sampled_from([live_link(GAPE), value("jawOpen", 0.5)]), st.integers(0, 80), st.binary(max_size=6), st.booleans()
)
def test_a_spoilt_packet_is_refused_or_is_a_face(whole, at, rubbish, cut):
    spoilt, vmc = whole[:at] + rubbish + (b"" if cut else whole[at + len(rubbish) :]), Vmc(EMOTIONS)
    for read in (lambda: read_live_link(spoilt)[1], lambda: [vmc.read(spoilt), vmc.read(APPLY)][1]):
        try:
            face = read()
        except PacketError:
            continue
        assert face is None or (face.shape == (52,) and ((face >= 0) & (face <= 1)).all())


def test_it_listens_to_this_computer_unless_the_senders_are_listed(tmp_path):
    (tmp_path / "config.yaml").write_text("puppet: {live_link_port: 11111}")
    assert read_settings(tmp_path / "config.yaml").puppet.host == "127.0.0.1"
    with pytest.raises(UserError, match="list who may send"):
        read_settings(tmp_path / "config.yaml", ["puppet.host=0.0.0.0"])


def test_only_listed_senders_are_heard_and_one_at_a_time():
    faces, complaints = [], []
    phone = Phone(PuppetSettings(allow=["192.0.2.0/30"]), EMOTIONS, faces.append, complaints.append)
    for t, host, jaw in ((1, "192.0.2.9", 1), (1, "192.0.2.1", 0.5), (1.1, "192.0.2.2", 0.75), (2, "192.0.2.2", 0.25)):
        phone.receive(t, "live_link", host, live_link(shapes(jawOpen=jaw)))  # no socket: these are only names
        phone.hand_over()
    assert [face.max() for face in faces] == [0.5, 0.25]
    assert "puppet.allow" in complaints[0] and "second puppeteer" in complaints[1]


def test_both_protocols_arrive_after_a_burst_of_rubbish():
    faces, complaints = [0 * GAPE], []
    with (
        Phone(PuppetSettings(live_link_port=0, vmc_port=0), EMOTIONS, faces.append, complaints.append) as phone,
        socket.socket(type=socket.SOCK_DGRAM) as link,
    ):
        phone.tried.wait()

        def sent(protocol, *packets):
            for each in packets:
                link.sendto(each, ("127.0.0.1", phone.ports[protocol]))
            return faces[-1].max()

        sent("live_link", *[struct.pack(">BI", 6, 2**32 - 1)] * 2000)
        assert until(lambda: sent("live_link", live_link(GAPE))) == 0.5
        assert "ends inside a name" in complaints[0]
        until(lambda: sent("vmc", value("jawOpen", 0.25), APPLY) == 0.25)
        with Phone(PuppetSettings(vmc_port=phone.ports["vmc"]), EMOTIONS, faces.append, complaints.append) as second:
            assert "puppet.vmc_port" in until(lambda: second.health.level == "fault" and second.health.message)


def test_unknown_vmc_shapes_are_listed_within_a_bound(caplog):
    with (
        Phone(PuppetSettings(vmc_port=0), EMOTIONS, lambda _: None, print) as phone,
        socket.socket(type=socket.SOCK_DGRAM) as link,
    ):
        phone.tried.wait()

        def health_after(*names):
            for each in (*(value(name, 0.5) for name in names), APPLY):
                link.sendto(each, ("127.0.0.1", phone.ports["vmc"]))
            return phone.health.message

        until(lambda: "a face from" in health_after("jawOpen", "Neutral"))
        until(lambda: "ignored: Tail, あ?; map them in puppet.vmc_shapes" in health_after("Tail", "あ\x1b"))
        until(lambda: "and more" in health_after(*(f"ear{n}" for n in range(60))))
        assert phone.health.message.count("ear") == 22
    assert "Tail, あ?" in caplog.text


def test_vmc_shapes_can_be_mapped_in_the_configuration(tmp_path):
    config = tmp_path / "config.yaml"
    table = "{Mouth Open: JawOpen, あ: {mouthSmile: 50%, anger: 1}, Tail: none, Ear: , Blink: eyeBlink_L}"
    config.write_text(f"puppet: {{vmc_shapes: {table}}}", encoding="utf-8")
    vmc = Vmc(EMOTIONS, read_settings(config, []).puppet.vmc_shapes)
    for name, weight in (("mouth open", 0.5), ("あ", 1.0), ("Tail", 1.0), ("Ear", 1.0), ("Blink", 1.0)):
        vmc.read(value(name, weight))
    wanted = GAPE + shapes(mouthSmileLeft=0.5, mouthSmileRight=0.5, eyeBlinkLeft=1) + EMOTIONS[2]
    assert vmc.read(APPLY).tolist() == wanted.tolist()
    assert vmc.unknown == []
    config.write_text("puppet: {vmc_shapes: {Gape: jawOpne}}")
    with pytest.raises(UserError, match="did you mean jawOpen"):
        read_settings(config, [])

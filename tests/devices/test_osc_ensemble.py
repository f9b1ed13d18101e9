import json
import socket
import struct
from dataclasses import replace

import numpy as np
import pytest
from pythonosc.osc_message import OscMessage

from stage.cues import Command, Verb
from stage.devices.control.osc import Osc
from stage.devices.control.osc_flood import FloodFilter
from stage.devices.control.osc_sockets import Peer
from stage.devices.worker import Health
from stage.engine import Engine
from stage.production.settings.control import OscSettings
from stage.runtime.command_queue import CommandQueue
from stage.runtime.health import HealthBoard
from stage.runtime.status import Status
from stage.runtime.status_report import StatusReport
from tests.devices.test_osc import bundle
from tests.ensembles import ensemble_in
from tests.live import Desk, packet, until

NAMES = ["anna", "ben", "cleo", "Old_Dan"]
PEER = Peer(("127.0.0.1", 9))


@pytest.fixture(scope="module")
def status(tmp_path_factory):
    engine = Engine(ensemble_in(tmp_path_factory.mktemp("quartet"), config=f"masks: {{{': , '.join(NAMES)}: }}"))
    engine.obey(0, "test", Command(Verb.EXPRESSION, "anger", mask="ben"))
    engine.advance(2)
    return Status.of(engine, engine.pictures(engine.visages(), 2), 1, 0)


def serving(status, health=None, post=print):
    report = StatusReport(lambda: status, CommandQueue(float), health or HealthBoard())
    return Osc(OscSettings(port=0), post, pytest.fail, report, NAMES)


def test_each_mask_has_its_status_and_its_labels_which_may_be_sent_back(status):
    heard = []
    with serving(status, post=heard.append) as osc, (desk := Desk(until(lambda: osc.port))).socket:
        data = desk.status()
        assert (data["expression"], list(data["masks"])) == ("neutral", NAMES)
        assert data["masks"]["ben"]["shapes"]["browDownLeft"] > 0.2
        desk.send("/subscribe")
        labels = {}
        while "/mask/Old_Dan/status/puppet" not in labels:
            message = OscMessage(desk.socket.recv(8192))
            labels[message.address] = message.params[0]
        assert (labels["/status/expression"], labels["/mask/ben/status/expression"]) == ("neutral", "anger")
        desk.send("/mask/ben/status/expression", "anger")
        desk.send("/go")
        assert until(lambda: heard) == [Command(Verb.GO)]


def test_the_longest_status_fits_a_datagram_and_is_whole_over_tcp(status):
    picture = status.first.picture
    moving = replace(picture, visage=replace(picture.visage, shapes=np.full(52, 0.1234)))
    health = HealthBoard()
    for number in range(30):
        health.add(f"device {number}", lambda: Health("fault", "plug it in; " * 20))
    with serving(replace(status, masks=tuple(replace(m, picture=moving) for m in status.masks)), health) as osc:
        with (desk := Desk(until(lambda: osc.port))).socket:
            desk.send("/status")
            data = json.loads(OscMessage(desk.socket.recv(8192)).params[0])["data"]
        assert data["shortened"] and data["masks"]["ben"]["expression"] == "anger" and len(data["shapes"]) == 52
        with socket.create_connection(("127.0.0.1", osc.port)) as link, link.makefile("rb") as replies:
            link.sendall(struct.pack(">i", 12) + packet("/status"))
            whole = json.loads(OscMessage(replies.read(int.from_bytes(replies.read(4)))).params[0])["data"]
        assert "shortened" not in whole and len(whole["masks"]["cleo"]["shapes"]) == 52


def test_a_flood_for_one_mask_takes_nothing_from_another():
    heard = []
    flood = [bundle(*(packet(f"/mask/anna/au/{n % 20}", 0.5) for n in range(100)))] * 15
    presses = [packet(f"/mask/ben/gesture/g{n}", pressed) for n in range(8) for pressed in (1, 0)]
    packets = [*flood, bundle(*presses), *flood, packet("/stop")]
    osc = Osc(OscSettings(port=0), heard.append, print, masks=NAMES)
    with osc, socket.create_connection(("127.0.0.1", until(lambda: osc.port))) as link:
        link.sendall(b"".join(struct.pack(">i", len(each)) + each for each in packets))
        until(lambda: Command(Verb.STOP) in heard)
    assert [command.name for command in heard if command.mask == "ben"] == [f"g{n}" for n in range(8)]
    assert len(heard) < 2000


def test_in_a_flood_every_mask_keeps_its_blackout_and_the_last_value_of_its_faders():
    table = {"/1/fader1": "/mask/cleo/brightness", "/desk/{who}/{what}": "/mask/{who}/mood/{what}"}
    moods = ["pleasure", "arousal", "attention"]
    faders = [f"/mask/{name}/mood/{mood}" for name in ("anna", "BEN") for mood in moods]
    faders += ["/1/fader1", *(f"/desk/old-dan/{mood}" for mood in moods), *(f"/mood/{mood}" for mood in moods)]
    blackout = packet("/mask/anna/blackout", 1)
    stream = [blackout, *(packet(address, n / 100) for n in range(101) for address in faders)]
    kept = FloodFilter(table, NAMES, print).messages([(PEER, message) for message in stream])
    assert [message for _, message in kept] == [blackout, *(packet(address, 1.0) for address in faders)]

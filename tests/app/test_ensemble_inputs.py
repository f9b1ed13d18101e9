import os
import pty
import queue
import re
import time
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from stage.app.controls import Controls
from stage.app.inputs import LiveTracking, start_puppeteers, start_voices
from stage.app.shared_devices import refuse_shared_devices
from stage.app.workers import WorkerStack
from stage.devices.audio.microphone import Microphone
from stage.devices.video.listing import AttachedCamera
from stage.engine import Engine
from stage.errors import UserError
from stage.formats.sound import read_audio
from stage.production.settings import read_settings
from stage.production.settings.voice import VoiceSettings
from stage.production.template import template_folder
from stage.runtime.voices import Voices
from stage.simulator.simulated_stage import SimulatedStage
from tests.ensembles import DUET, ensemble_in
from tests.live import PATIENCE_S, until


def test_each_mask_speaks_with_its_own_channel_and_one_that_has_none_rests(tmp_path):
    production = ensemble_in(tmp_path, config="masks: {anna: , ben: , cleo: }")
    speech = read_audio(template_folder() / "shows/lines/welcome.ogg")
    stereo = speech.samples[: speech.rate] * np.float32([0, 1])
    opened = {}

    def heard(t, samples, rate, lips, mask):
        opened[mask] = max(opened.get(mask, 0), lips.opening if lips else 0)

    voices = Voices(production, Engine(production).performers, heard)
    for index, block in enumerate(np.array_split(stereo, 25)):
        voices.hear(index / 25, block, speech.rate)
    assert opened[0] < 0.02 and opened[1] > 0.3 and 2 not in opened
    assert [voices.health(mask).level for mask in range(3)] == ["good", "good", "warning"]
    assert "has only 2" in voices.health(2).message and "masks.cleo.channel" in voices.health(2).message


def test_a_mono_voice_file_is_a_warning_for_the_second_mask(tmp_path):
    soundfile.write(tmp_path / "mono.wav", np.full(8000, 0.1), 16_000)
    production = ensemble_in(tmp_path, changes=["voice.file=mono.wav"])
    masks = set()
    with WorkerStack() as stack:
        performers = Engine(production).performers
        start_voices(stack, production, performers, zero=0, along=None, post=print, heard=lambda *a: masks.add(a[-1]))
        until(lambda: masks)
        levels = {name: health.level for name, health in stack.health.read().items()}
    assert (masks, levels) == ({0}, {"voice file": "good", "voice anna": "good", "voice ben": "warning"})


@pytest.mark.parametrize(("offered", "opened"), [(1, 1), (8, 8), (32, 4)])
def test_the_microphone_is_opened_with_every_masks_channel_that_it_has(offered, opened):
    microphone = Microphone(VoiceSettings(channel=3), print, shared=[3, 4, "mix"])
    assert microphone._channels(SimpleNamespace(channels=offered)) == opened


def test_a_performers_keypad_is_for_their_own_mask(tmp_path):
    master, slave = pty.openpty()
    keypad = f"{{serial: {os.ttyname(slave)}, keys: {{2: /expression/fear}}}}"
    config = f"masks: {{anna: , ben: {{keypad: {keypad}}}}}\nosc: {{enabled: false}}"
    production = ensemble_in(tmp_path, config=config)
    posted = queue.Queue()
    controls = Controls(production.settings, production.names, lambda *each: posted.put(each), print)
    with WorkerStack() as stack:
        controls.start(stack)
        until(lambda: stack.health.read()["keypad ben"].level == "good")
        os.write(master, b"2\n")
        source, command = posted.get(timeout=PATIENCE_S)
    os.close(master)
    os.close(slave)
    assert (source, command.mask, command.name) == ("keypad ben", "ben", "fear")
    controls.press("keyboard", "2")
    _, command = posted.get_nowait()
    assert not command.mask and command.name != "fear"


def test_each_mask_has_its_own_puppeteers(tmp_path):
    production = ensemble_in(tmp_path, config="masks: {anna: , ben: {puppet: {vmc_port: 0}}}")
    with WorkerStack() as stack:
        performers = Engine(production).performers
        (phone,) = start_puppeteers(
            stack, production, performers, clock=lambda: 0, simulated=True, notify=print, saved=print
        )
        assert list(stack.health.read()) == ["phone ben"]
        assert re.fullmatch(r"vmc ben 127\.0\.0\.1:\d+", phone.addresses[0])
    phone.read(np.zeros(52, np.float32))
    for performer in performers:
        performer.accept_pulls()
    assert [list(performer.pulls) for performer in performers] == [[], ["phone"]]


def test_losing_a_camera_loses_only_its_view(tmp_path):
    production = ensemble_in(tmp_path, config=f"{DUET}\ncamera: {{fps: 15}}\ncameras: {{front: , side: }}")
    engine = Engine(production)
    tracking = LiveTracking(production, engine, SimulatedStage(production))
    with WorkerStack() as stack:
        front, _ = tracking.start(stack, time.perf_counter())
        until(lambda: all(each.track and each.track.state == "tracked" for each in engine.performers))
        front.stopping.set()
        until(lambda: stack.health.read()["camera front"].level == "fault")
        until(lambda: [name for name, each in stack.health.read().items() if each.level == "fault"] == ["camera front"])
        assert list(stack.health.read()) == ["camera front", "camera side", "tracking anna", "tracking ben"]


def test_pictures_that_arrive_and_are_not_tracked_are_not_blamed_on_the_camera(tmp_path, monkeypatch):
    production = ensemble_in(tmp_path, changes=["camera.fps=15"])
    monkeypatch.setattr("stage.runtime.tracking_worker.TrackingWorker.track", lambda *_: None)
    tracking = LiveTracking(production, Engine(production), SimulatedStage(production))
    with WorkerStack() as stack:
        (camera,) = tracking.start(stack, time.perf_counter())
        until(lambda: "cannot keep up" in tracking.health().message)
        camera.stopping.set()
        until(lambda: "check the camera" in tracking.health().message)


@pytest.mark.parametrize(
    ("config", "complaint"),
    [
        ("cameras: {a: , b: }", "cameras.a.device and cameras.b.device are the same camera (0)"),
        ("cameras: {a: {device: 2}, b: {device: brio}}", "the same camera (2 and brio)"),
        ("masks: {a: , b: {puppet: {webcam: 0}}}", "camera.device and masks.b.puppet.webcam are"),
        ("masks: {a: {puppet: {vmc_port: 9}}, b: {puppet: {live_link_port: 9}}}", "the same port (9)"),
        ("keypad: {serial: COM3}\nmasks: {a: {keypad: {serial: com3}}}", "keypad.serial and masks.a.keypad.serial"),
        ("masks: {a: {keypad: {pad: USB}}, b: {keypad: {pad: usb}}}", "the same pad"),
        ("cameras: {a: , b: {device: 1}, c: {video: c.mkv}, d: {device: unplugged}}", None),
        ("masks: {a: {puppet: {vmc_port: 0}}, b: {puppet: {vmc_port: 0}}}", None),
    ],
)
def test_a_device_that_is_given_twice_is_refused(tmp_path, monkeypatch, config, complaint):
    monkeypatch.setattr("stage.devices.video.choice.attached_cameras", lambda: [AttachedCamera(2, "Logitech BRIO")])
    (tmp_path / "config.yaml").write_text(f"format: 2\n{config}\n")
    settings = read_settings(tmp_path / "config.yaml")
    try:
        refuse_shared_devices(settings, simulated=False)
    except UserError as error:
        assert complaint and complaint in str(error)
    else:
        assert complaint is None

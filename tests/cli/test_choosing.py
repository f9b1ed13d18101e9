"""`--mask` and `--camera`."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
from typer.testing import CliRunner

from stage.cli import app
from stage.devices.video.camera import Camera
from stage.errors import UserError
from stage.production.calibration.rig import RigCamera, write_rig
from tests.tracking.scenes import RIG
from tests.voice.sounds import RATE, five_vowels

ENSEMBLE = "masks: {anna: , Ben: }\ncameras: {front: , side: {device: 1}}\n"


@pytest.fixture
def hypermask(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("config.yaml").write_text(ENSEMBLE)
    return lambda command: CliRunner().invoke(app, command, catch_exceptions=False).output


def written():
    return {path.as_posix() for path in Path("calibration").rglob("*.yaml")}


@pytest.mark.parametrize(
    "command",
    [
        "voice enroll",
        "lipsync a.wav --csv a.csv",
        "puppet cut a.csv --name a",
        "puppet send a.csv",
        "puppet enroll a.csv --neutral 0-1",
        "puppet enroll-voice",
    ],
)
def test_with_several_masks_a_command_asks_which(hypermask, command):
    with pytest.raises(UserError, match="the masks anna, Ben; say which with --mask NAME"):
        hypermask(command)


@pytest.mark.parametrize(
    ("config", "command", "cure"),
    [
        (ENSEMBLE, "voice enroll --mask ana", "did you mean anna"),
        (ENSEMBLE, "learn-stage", "the cameras front, side; say which with --camera NAME"),
        (ENSEMBLE, "puppet send a.csv --mask ben", "set masks.ben.puppet.live_link_port"),
        ("seed: 1", "voice enroll --mask anna", "leave --mask out"),
        ("seed: 1", "learn-stage --camera side", "choose from front"),
    ],
)
def test_a_wrong_choice_gets_its_cure(hypermask, config, command, cure):
    Path("config.yaml").write_text(config)
    with pytest.raises(UserError, match=cure):
        hypermask(command)


def test_a_voice_is_taken_from_its_own_channel_or_from_a_recording_of_it_alone(hypermask):
    vowels = five_vowels()
    soundfile.write("alone.wav", vowels, RATE)
    soundfile.write("both.wav", np.column_stack([0 * vowels, vowels])[:RATE], RATE)
    hypermask("voice enroll alone.wav --mask ben")
    assert written() == {"calibration/voice_ben.yaml"}
    for name, speaks in (("BEN", True), ("anna", False)):
        hypermask(f"lipsync both.wav --csv lips.csv --mask {name}")
        assert (np.genfromtxt("lips.csv", delimiter=",", names=True)["open"].max() > 0.5) == speaks


def test_each_mask_has_its_own_puppeteer_and_a_lone_one_needs_no_naming(hypermask):
    Path("capture.csv").write_text("\n".join(["Seconds,JawOpen", *(f"{n / 10},{0.7 * (n > 12)}" for n in range(20))]))
    hypermask("puppet enroll capture.csv --neutral 0-1 --mask ben")
    assert written() == {"calibration/performers/puppeteer_ben/phone.yaml"}
    Path("config.yaml").write_text("masks: {solo: {puppet: {performer: calibration/kim}}}")
    hypermask("puppet enroll capture.csv --neutral 0-1")
    assert "calibration/kim/phone.yaml" in written()


def test_the_stage_is_learned_from_the_chosen_camera_at_its_own_size(hypermask, monkeypatch):
    opened = []

    def serve(camera):
        while not camera.stopping.wait(0.01):
            camera._deliver(time.perf_counter(), np.zeros((240, 320), np.uint8))

    def start(camera, settings, size, *rest, start=Camera.__init__):
        opened.append((str(settings.device), size))
        start(camera, settings, size, *rest)

    monkeypatch.setattr(Camera, "serve", serve)
    monkeypatch.setattr(Camera, "__init__", start)
    side = RigCamera("side", RIG.camera.resized((320, 240)))
    write_rig(Path("calibration/rig.yaml"), replace(RIG, other_cameras=(side,)))
    hypermask("learn-stage --seconds 0.1 --camera side")
    assert opened == [("1", (320, 240))]
    assert written() == {"calibration/rig.yaml", "calibration/stray_lights_side.yaml"}

import socket

import numpy as np
import pytest
import soundfile
from typer.testing import CliRunner

from stage.cli import app, puppet
from stage.devices.audio import microphone
from stage.errors import UserError
from stage.formats.sound import Sound
from stage.production.calibration.puppeteer import read_puppeteer
from stage.production.calibration.voice_feelings import load_voice_feelings
from stage.production.faces.capture import read_capture
from stage.production.settings import read_settings
from tests.puppet.drawn_face import shapes
from tests.puppet.voices import MANNERS, lines, speech


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [f"{n / 10},0.2,{0.2 if n < 10 else 0.6},{0 if n < 10 else 0.5}" for n in range(20)]
    (tmp_path / "capture.csv").write_text("\n".join(["Seconds,MouthFunnel,JawOpen,BrowInnerUp", *rows]))
    return lambda words: CliRunner().invoke(app, ["puppet", *words.split()], catch_exceptions=False).output


def test_a_take_teaches_a_profile_and_is_cut_to_fit_it(run, tmp_path):
    run("enroll capture.csv --neutral 0-0.9 --example surprised:very=1-2")
    performer = read_puppeteer(tmp_path / "calibration/performers/puppeteer/phone.yaml")
    assert performer.feelings == {"surprise": {"very": {"jawOpen": 0.4, "browInnerUp": 0.5}}}
    run("cut capture.csv --name Gasp --part 0.5-1.5 --regions mouth")
    gasp = read_capture(tmp_path / "gestures/gasp.csv")
    assert gasp.seconds == 1 and gasp.given.tolist() == (shapes(jawOpen=1, mouthFunnel=1) > 0).tolist()
    assert gasp.shapes[[0, -1]].tolist() == [shapes().tolist(), shapes(jawOpen=1).tolist()]
    with pytest.raises(UserError, match="exists already"):
        run("cut capture.csv --name gasp")


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        ("cut capture.csv --name ../up", "use only letters"),
        ("cut capture.csv --name a --part soon", "FROM-TO"),
        ("cut capture.csv --name a --regions eyes", "no shapes of the eyes"),
        ("enroll capture.csv --neutral 0-1 --example anger:lots=1-2", "unknown strength"),
        ("send capture.csv", "live_link_port"),
        ("enroll-voice capture.csv", "not a folder"),
    ],
)
def test_mistakes_get_their_cure(run, words, cure):
    with pytest.raises(UserError, match=cure):
        run(words)


def test_a_take_is_sent_as_a_phone_would_send_it(run):
    with socket.socket(type=socket.SOCK_DGRAM) as show:
        show.bind(("127.0.0.1", 0))
        show.settimeout(5)
        run(f"send capture.csv --part 0.9-1 --set puppet.live_link_port={show.getsockname()[1]}")
        jaws = [np.frombuffer(show.recv(999)[-4 * 61 :], ">f4")[17] for _ in range(2)]
    assert jaws == pytest.approx([0.2, 0.6])


def test_a_poor_enrolment_is_saved_only_by_force(run, tmp_path):
    for _, name, samples, rate in lines(dict.fromkeys(MANNERS, MANNERS["neutral"])):
        soundfile.write(tmp_path / f"{name}.wav", samples, rate)
    with pytest.raises(UserError, match="too poor to use"):
        run("enroll-voice .")
    assert not (tmp_path / "calibration").exists()
    assert "too poor" in run("enroll-voice . --force")
    assert load_voice_feelings(read_settings(None, ["puppet.voice=true"]).puppet).accuracy < 0.5


def test_the_microphones_lines_are_cut_where_they_were_asked_for(run, monkeypatch):
    def performer(settings, script, show):
        parts = []
        manner = None
        for number, (prompt, seconds) in enumerate(script):
            manner = MANNERS.get(prompt.partition(":")[0].strip().lower(), manner)
            parts.append(speech(*(manner if "Speak now" in prompt else MANNERS["anger"]), seconds, seed=number))
        return Sound(np.concatenate(parts)[:, None], 16_000)

    monkeypatch.setattr(microphone, "record", performer)
    monkeypatch.setattr(puppet, "LINE_S", 2)
    assert "accuracy: 100%" in run("enroll-voice --lines 3")

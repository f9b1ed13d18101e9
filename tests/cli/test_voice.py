import numpy as np
import pytest
import soundfile
from typer.testing import CliRunner

from stage.cli import app
from stage.errors import UserError
from tests.voice.sounds import RATE, five_vowels, hiss


@pytest.fixture
def hypermask(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("vowels.wav", five_vowels(), RATE)
    return lambda command: CliRunner().invoke(app, command, catch_exceptions=False).output


def test_lipsync_writes_a_row_every_ten_milliseconds(hypermask):
    hypermask("lipsync vowels.wav --csv lips.csv")
    rows = np.genfromtxt("lips.csv", delimiter=",", names=True)
    assert ",".join(rows.dtype.names) == "t,sil,PP,FF,TH,DD,kk,CH,SS,nn,RR,aa,E,ih,oh,ou,open"
    assert rows["t"] == pytest.approx(np.arange(1, 371) / 100)
    assert rows["open"][:65].max() < 0.05
    assert rows["open"][80:105].min() > 0.5


def test_the_enrolled_profile_is_used_and_survives_a_failed_enrolment(hypermask, tmp_path):
    assert "Saved" in hypermask("voice enroll vowels.wav")
    saved = (tmp_path / "calibration/voice.yaml").read_text()
    soundfile.write("far.wav", five_vowels(level=0.001), RATE, "FLOAT")
    hypermask("lipsync far.wav --csv lips.csv")
    assert np.genfromtxt("lips.csv", delimiter=",", names=True)["open"].max() < 0.05
    soundfile.write("room.wav", hiss(3, 0.01), RATE)
    with pytest.raises(UserError, match="above the room"):
        hypermask("voice enroll room.wav")
    assert (tmp_path / "calibration/voice.yaml").read_text() == saved


@pytest.mark.parametrize(
    ("command", "complaint"),
    [
        ("lipsync vowels.wav --csv vowels.wav", "would overwrite"),
        ("lipsync vowels.wav --csv a.csv --set voice.channel=0", "not a channel"),
        ("lipsync vowels.wav --csv a.csv --set voice.profile=bad.yaml", r"bad\.yaml:3"),
        ("voice enroll --set voice.microphone=none", "microphone is none"),
    ],
)
def test_mistakes_are_explained(hypermask, tmp_path, command, complaint):
    (tmp_path / "bad.yaml").write_text("voice_db: -20\nroom_db: -60\nwarp: 9\n")
    with pytest.raises(UserError, match=complaint):
        hypermask(command)

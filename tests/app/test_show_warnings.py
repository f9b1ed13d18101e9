import logging
import queue

import numpy as np
import openpyxl
import pytest
import soundfile
from typer.testing import CliRunner

from stage.app import loading
from stage.app.doctor import Doctor
from stage.app.loading import ShowWatcher, load_production
from stage.app.run import LiveShow, RunOptions
from stage.app.starting import RunRequest, started_show
from stage.cli import app
from stage.cues import parse_text
from stage.devices.audio.microphone import VoiceFile
from stage.engine import Engine
from stage.production.settings import read_settings
from stage.production.settings.voice import VoiceSettings
from stage.production.template import make_production
from stage.takes.recorder import Recorder
from tests.live import PATIENCE_S, until
from tests.takes.takes import playing


def save(path, *rows):
    book = openpyxl.Workbook()
    for row in (["Cue #", "Page", "Expression", "Audio"], *rows):
        book.active.append(row)
    book.save(path)


@pytest.fixture
def folder(tmp_path):
    make_production(tmp_path)
    soundfile.write(tmp_path / "cut.wav", np.zeros(8000), 8000)
    (tmp_path / "cut.wav").write_bytes((tmp_path / "cut.wav").read_bytes()[:4000])
    save(tmp_path / "show.xlsx", ["1.10", 3, "anger", "cut.wav"], [2, 4, "fear", "cut.wav"])
    return tmp_path


def load(folder):
    return load_production(read_settings(folder / "config.yaml", ()), folder, folder / "show.xlsx", simulated=True)


def test_check_and_the_doctor_give_each_warning_once(folder):
    done = CliRunner().invoke(app, ["check", str(folder / "show.xlsx"), f"--config={folder / 'config.yaml'}"])
    assert done.exit_code == 0
    assert (done.output.count("cut.wav: is cut short"), done.output.count("passed over: Page")) == (1, 1)
    findings = dict(Doctor(read_settings(folder / "config.yaml", ()), folder, folder / "show.xlsx", True).files())
    assert (findings["show"].level, findings["show"].message.count("cut short")) == ("warning", 1)


def test_the_log_and_the_console_have_a_warning_until_the_workbook_is_mended(folder, caplog, monkeypatch):
    monkeypatch.setattr(loading, "WATCH_S", 0.02)
    caplog.set_level(logging.INFO, "stage")
    edits = queue.Queue()
    with ShowWatcher(load(folder)[1], edits.put) as watcher:
        assert (watcher.health.level, "cut short" in watcher.health.message) == ("warning", True)
        save(folder / "show.xlsx", [7, 3, "anger"])
        assert [cue.cue for cue in edits.get(timeout=PATIENCE_S).show.cues] == ["7"]
        until(lambda: watcher.health.level == "good")
    assert (caplog.text.count("cut short"), caplog.text.count("passed over: Page")) == (1, 1)


def test_a_take_from_a_workbook_replays_without_it(folder):
    production = load(folder)[0]
    recorder = Recorder(folder / "take", production, simulated=True)
    recorder.begin(0, Engine(production).director.place(0))
    with recorder:
        recorder.obeyed(0.1, "osc", parse_text("/cue/1.10/start"))
        for t in (0.1, 0.2, 0.3):
            recorder.drew(t, t + 0.03)
    (folder / "show.xlsx").unlink()
    with playing(folder / "take") as player:
        player.seek(0.3)
        assert player.engine.director.look.leading_expression == "anger"


def test_a_voice_file_that_is_cut_short_says_so_in_its_health(folder):
    with VoiceFile(VoiceSettings(file=folder / "cut.wav"), lambda *_: None) as voice:
        until(lambda: "cut short" in voice.health.message)
        assert voice.health.level == "warning"


def test_a_run_logs_the_warnings_as_it_starts(folder, monkeypatch):
    monkeypatch.setattr(LiveShow, "open", lambda *_: None)  # no devices
    monkeypatch.setattr("stage.projection.context.start", lambda *_: None)
    options = RunOptions(simulate=True, headless=True)
    with started_show(RunRequest(options=options, config=folder / "config.yaml", show=folder / "show.xlsx")):
        pass
    logged = (folder / "logs/hypermask.log").read_text()
    assert (logged.count("cut.wav: is cut short"), logged.count("passed over: Page")) == (1, 1)

"""What a take and the tables say after a crash."""

import errno
import re
import shutil
from pathlib import Path

import pytest

from stage.app.records import ShowRecords
from stage.app.workers import WorkerStack
from stage.cues import Carried
from stage.devices.worker import STARTING, Health
from stage.engine import Engine
from stage.errors import FileError
from stage.runtime.tasks import TaskQueue
from stage.takes import recorder as recorder_module
from stage.takes.recorder import Recorder
from stage.takes.recording import Recording
from stage.takes.report import report_page
from stage.takes.take import Take
from tests.live import until
from tests.takes.takes import playing, production_in

HEADER = "t,source,command,argument\n"


@pytest.fixture(scope="module")
def production(tmp_path_factory):
    return production_in(tmp_path_factory.mktemp("endings"), "shows/audition.csv")


def report_text(folder):
    with playing(folder) as player:
        return " ".join(re.sub(r"<svg.*?</svg>|<[^>]*>", " ", report_page(player), flags=re.S).split())


def records_in(stack, production, resuming):
    recording = Recording(
        production=lambda: production,
        now=lambda: 0,
        place=lambda: Engine(production).director.place(0),
        simulated=True,
        tasks=TaskQueue(),
        health=stack.health,
        complain=print,
    )
    return ShowRecords(stack, recording, 40, resuming)


def test_the_report_names_the_crash_and_the_missing_devices(production, tmp_path, monkeypatch):
    monkeypatch.setattr(recorder_module, "SYNC_GAP_S", 0)
    lights = {"camera": STARTING, "tracking": Health("fault", "lost")}
    events = tmp_path / "take/events.jsonl"
    with Recorder(tmp_path / "take", production, True, lambda: dict(lights)) as recorder:
        recorder.begin(0, Engine(production).director.place(0))
        for t, name, health in (
            (1, "keypad", Health("fault", "was unplugged")),
            (3.5, "keypad", Health("good", "is back")),
            (4, "camera", Health("fault", "is <gone>")),
        ):
            recorder.drew(t, t)
            lights[name] = health
            until(lambda health=health: events.exists() and health.message in events.read_text())
        recorder.drew(10, 10)
        until(lambda: events.with_name("projector.bin").stat().st_size == 4 * 12)
        shutil.copytree(tmp_path / "take", tmp_path / "killed")
        text = report_text(tmp_path / "take")
        assert "It is still being recorded" in text and "crash" not in text
    text = report_text(tmp_path / "killed")
    assert "This take ended in a crash" in text and "Missing for 2.5 s: keypad (was unplugged)" in text
    assert "Missing for 6.0 s: camera (is &lt;gone&gt;)" in text and text.count("Missing for") == 2
    with Take(tmp_path / "take") as take:
        assert take.ending == "ended"


def test_a_take_from_the_release_is_not_called_crashed():
    assert "crash" not in report_text(Path(__file__).parent / "format_1_take")


def test_an_error_that_ends_the_show_is_a_crash_and_a_full_disk_is_not(production, tmp_path):
    with pytest.raises(ZeroDivisionError), WorkerStack() as stack:
        records_in(stack, production, resuming=False).start(tmp_path / "error", None, None)
        raise ZeroDivisionError

    def no_room():
        raise OSError(errno.ENOSPC, "No space left on device")

    with Recorder(tmp_path / "full", production, True) as recorder:
        recorder.begin(0, Engine(production).director.place(0))
        recorder._later(no_room)
        until(lambda: recorder.failed)
    with Take(tmp_path / "error") as error, Take(tmp_path / "full") as full:
        assert (error.ending, full.ending) == ("crashed", "failed")


@pytest.mark.parametrize(
    ("left", "whole", "t"),
    [
        (HEADER + "7.200000,osc,go,1\n8.10", HEADER + "7.200000,osc,go,1\n", "8.5"),
        (HEADER + "7.200000,osc,go,1\n\0\0\0\0", HEADER + "7.200000,osc,go,1\n", "8.5"),
        (HEADER, HEADER, "0.5"),
        ("", HEADER, "0.5"),
    ],
)
def test_a_resumed_table_goes_on_after_its_last_whole_row(production, tmp_path, left, whole, t):
    (tmp_path / "cues.csv").write_text(left)
    with WorkerStack() as stack:
        [table] = records_in(stack, production, resuming=True).start(None, None, tmp_path / "cues.csv")
        table.happened(Carried(0.5, "osc", "go", "2"))
    assert (tmp_path / "cues.csv").read_text() == f"{whole}{t}00000,osc,go,2\n"


def test_a_table_inside_the_take_follows_it_and_a_take_that_cannot_be_made_stops_no_resume(production, tmp_path):
    (tmp_path / "take").mkdir()
    (tmp_path / "take/cues.csv").write_text("kept")
    with WorkerStack() as stack:
        records_in(stack, production, resuming=True).start(tmp_path / "take", None, tmp_path / "take/cues.csv")
    assert [(tmp_path / name / "cues.csv").read_text() for name in ("take", "take-2")] == ["kept", HEADER]
    with WorkerStack() as stack:
        records_in(stack, production, resuming=True).start(tmp_path / "take/cues.csv/take", None, None)
        assert stack.health.read()["recording"].level == "fault"
        with pytest.raises(FileError, match="never written over"):
            records_in(stack, production, resuming=False).start(tmp_path / "take", None, None)

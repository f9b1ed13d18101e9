"""The show goes on. The camera's, microphone's, keypad's, window's and OSC's own faults are tested beside them."""

import contextlib
import logging
import math
import os
import socket
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

from stage.app import logs, resuming
from stage.cues import parse_text
from stage.devices.worker import Health, Worker
from stage.engine import Engine
from stage.production.calibration.surface import load_surface
from stage.production.template import make_production
from stage.projection.outputs import Offscreen
from stage.runtime.command_queue import CommandQueue
from stage.runtime.display import Display
from stage.runtime.frame_loop import FrameLoop
from stage.runtime.notices import Notices
from stage.runtime.observers import LatestStatus
from stage.runtime.pacing import SteppedPacer
from stage.runtime.tasks import TaskQueue
from stage.runtime.tracking_health import TrackingMonitor
from stage.runtime.tracking_worker import TrackingSetup, TrackingWorker
from stage.simulator.simulated_stage import SimulatedStage
from stage.tracking import Spots
from tests.live import hypermask, until
from tests.takes.takes import production_in


@pytest.fixture(scope="module")
def production(tmp_path_factory):
    return production_in(tmp_path_factory.mktemp("faults"), "shows/audition.csv")


def tracking_for(engine):
    production = engine.production
    return TrackingWorker(TrackingSetup.of(production, engine, [TrackingMonitor(production)]))


def test_an_exception_in_a_device_thread_is_reported_and_the_device_comes_back(caplog):
    class Flaky(Worker):
        retry_seconds, tries = 0.01, 0

        def serve(self):
            self.tries += 1
            if self.tries < 3:
                raise ZeroDivisionError("in the driver")
            self.report(Health("good", "back"))
            self.stopping.wait()

    with Flaky("gadget") as gadget:
        until(lambda: gadget.health.message == "back")
    assert caplog.messages.count("gadget: failed (ZeroDivisionError: in the driver); trying again") == 1


def test_a_tracker_that_fails_is_replaced(production):
    engine, camera = Engine(production), SimulatedStage(production).camera
    engine.tracker.update = lambda *_: 1 / 0
    frames = iter(range(10**6))
    with tracking_for(engine) as tracking:

        def film():
            tracking.offer(t := next(frames) / 60, camera.expose(t))
            return engine.track and engine.track.state

        assert until(film, lambda state: state == "tracked")


def test_a_stage_full_of_lights_is_warned_of_once(production, caplog):
    tracking, picture = tracking_for(Engine(production)), np.zeros((480, 640), np.uint8)
    for x, y in np.random.default_rng(1).integers(10, 470, (200, 2)):
        picture[y : y + 3, x : x + 3] = 255
    for frame in range(3):
        tracking.track(frame / 60, picture)
    assert sum("spots in view" in message for message in caplog.messages) == 1


def test_nan_from_the_camera_or_the_microphone_never_reaches_the_picture(production):
    engine, camera = Engine(production), SimulatedStage(production).camera
    tracking = tracking_for(engine)
    for frame in range(40):
        t = frame / 60
        if 10 <= frame < 14:
            engine.see(math.nan if frame == 10 else t, Spots(np.full((8, 2), math.nan)))
        else:
            tracking.track(t, camera.expose(t))
        engine.hear(t, np.full((267, 1), [math.nan, math.inf, 0.1][frame % 3], np.float32), 16_000)
        engine.advance(t)
        picture = engine.picture(engine.visage(), t + 0.04)
        assert np.isfinite(picture.visage.shapes).all()
        assert picture.aim is None or np.isfinite(picture.aim.pose.matrix).all()
    assert picture.aim.light == 1


def test_a_frame_that_fails_is_black_and_the_next_is_whole(production, opengl):
    opengl.switch_to()
    engine, camera, output = (
        Engine(production),
        SimulatedStage(production).camera,
        Offscreen(production.rig.projector.size),
    )
    pacer = SteppedPacer(60, 40, lambda t: tracking.track(t, camera.expose(t)))
    tracking, display = tracking_for(engine), Display(production, [load_surface(production.mask)], [output])
    commands, tasks, notices, latest = CommandQueue(pacer.now), TaskQueue(), Notices(), LatestStatus()
    loop = FrameLoop(engine, pacer, display, observers=[latest], commands=commands, tasks=tasks, notices=notices)
    commands.post("test", parse_text("/cue/2/start"))
    for _ in range(12):
        loop.step_safely()
    tasks.add(lambda: 1 / 0)
    loop.step_safely()
    assert not output.canvas.read().any() and "ZeroDivisionError" in notices.recent(60)[-1].text
    loop.step_safely()
    assert output.canvas.read().any() and latest.get().last == "2"
    pacer._expose = lambda t: None  # the camera freezes
    for _ in range(12):
        loop.step_safely()
    assert not output.canvas.read().any() and latest.get().first.tracking == "lost"


def test_a_kept_face_moves_with_the_mask_and_a_portrait_never_takes_its_place(production, opengl):
    opengl.switch_to()
    engine = Engine(production)
    camera = SimulatedStage(production).camera
    output = Offscreen(production.rig.projector.size)
    tracking = tracking_for(engine)
    display = Display(production, [load_surface(production.mask)], [output])
    details = iter([1.0] * 30 + [None, 1.0, None])
    shedder = Mock(face_detail=lambda: next(details))
    latest = LatestStatus()
    pacer = SteppedPacer(60, 40, lambda t: tracking.track(t, camera.expose(t)))
    loop = FrameLoop(engine, pacer, display, observers=[latest], shedder=shedder)

    def miss_after_a_frame():
        """From the same picture with a face that is drawn afresh."""
        loop.step()
        drawn = output.canvas.read().astype(int)
        picture = latest.get().first.picture
        display.draw_faces([picture.visage], production.repertoire)
        display.draw_masks([picture])
        assert drawn.any()
        return np.abs(drawn - output.canvas.read()).sum() / drawn.sum()

    for _ in range(30):
        loop.step()
    assert miss_after_a_frame() < 0.02
    assert shedder.face_drawn.call_count == 30
    loop.step()
    display.portrait(np.ones(52, np.float32))
    assert miss_after_a_frame() == 0


def test_a_fault_reaches_the_terminal_while_portaudio_is_starting(capfd):
    saved = os.dup(2)
    with (
        open(2, "w", closefd=False) as stderr,
        contextlib.redirect_stderr(stderr),
        Path(os.devnull).open("w") as nothing,
    ):
        try:
            with logs.logging_off_the_frame_path(None):
                os.dup2(nothing.fileno(), 2)  # as sounddevice does
                logging.getLogger("stage.test").warning("the port is taken")
        finally:
            os.dup2(saved, 2)
            os.close(saved)
    assert "the port is taken" in capfd.readouterr().err


def test_the_log_rotates_and_a_disk_that_takes_nothing_is_only_reported(production, tmp_path, monkeypatch):
    monkeypatch.setattr(logs, "LOG_BYTES", 500)
    with logs.logging_off_the_frame_path(tmp_path):
        for number in range(200):
            logging.getLogger("stage.test").debug("line %d", number)
    assert len(list((tmp_path / "logs").iterdir())) == 1 + logs.OLD_LOGS
    assert (tmp_path / logs.LOG).read_text().endswith("line 199\n")

    (tmp_path / resuming.PLACE).mkdir()
    engine = Engine(production)
    with resuming.ResumeWriter(tmp_path, None, lambda: engine.director.place(engine.now)) as keeper:
        engine.obey(1, "test", parse_text("/go"))
        keeper.watch(None, 0)
        assert "free some space" in until(lambda: keeper.health, lambda health: health.level == "fault").message


def test_the_doctor_names_each_fault_with_its_cure(tmp_path):
    make_production(tmp_path)
    (tmp_path / "bad.csv").write_text("cue,expression\n1,happyness\n")
    with socket.create_server(("127.0.0.1", 0)) as other:
        changes = (
            f"osc.port={other.getsockname()[1]}",
            "console.port=0",
            "keypad.serial=absent",
            "voice.microphone=none",
        )
        done = hypermask("doctor", "--simulate", "--show=bad.csv", *(f"--set={c}" for c in changes), cwd=tmp_path)
    faults = {line.split()[1]: line for line in done.stdout.splitlines() if line.startswith("FAULT")}
    assert (done.returncode, set(faults)) == (2, {"show", "osc", "keypad"})
    assert "did you mean happiness" in faults["show"] and "change osc.port" in faults["osc"]

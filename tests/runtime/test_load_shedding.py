import logging
from itertools import groupby
from types import SimpleNamespace

import numpy as np
import pytest

from stage.runtime import pacing
from stage.runtime.delay_health import DelayMonitor
from stage.runtime.frame_loop import FrameLoop
from stage.runtime.load_shedding import LoadShedder
from stage.runtime.pacing import LivePacer
from stage.runtime.status import Status
from tools.simulated_screen import SimulatedScreen


class Show:
    """The real frame loop on a simulated clock. It is its own display, whose face costs time by its pixels."""

    detail = 1.0
    has_faces = False

    def __init__(self, monkeypatch, queue=0, fps=60):
        self.screen = SimulatedScreen(60, queue, mask_ms=3, spell=1)
        monkeypatch.setattr(pacing, "time", self.screen)
        monkeypatch.setattr(Status, "of", lambda *_: None)
        self.pacer = LivePacer(fps, 47, self.screen)
        self.shedder = LoadShedder(self.pacer)
        engine = SimpleNamespace(
            production=SimpleNamespace(repertoire=None),
            performers=[],
            advance=lambda _: [],
            visages=lambda: [None],
            pictures=lambda *_: [None],
        )
        self.loop = FrameLoop(engine, self.pacer, self, shedder=self.shedder)

    def poll(self):
        self.drawn = 0

    def draw_faces(self, visages, repertoire):
        self.screen.work(self.face_ms * self.detail**2)
        self.has_faces = True
        self.drawn = self.detail

    def keep_faces(self):
        assert self.has_faces

    def draw_masks(self, pictures):
        self.screen.work(self.screen.mask_ms)
        self.frames.append((self.screen.swap(), self.drawn, self.shedder.previews_slowed))

    def run(self, seconds, face_ms):
        self.face_ms = face_ms
        self.frames = []
        end = self.screen.t + seconds
        while self.screen.t < end:
            self.loop.step()
        shown, details, slowed = np.array(self.frames).T
        return SimpleNamespace(missed=np.mean(np.diff(shown) > 0.025), details=details, slowed=slowed)


@pytest.mark.parametrize("queue", [0, 3, None])
def test_an_overload_costs_the_previews_and_then_the_detail_but_not_the_mask_s_frames(monkeypatch, caplog, queue):
    caplog.set_level(logging.INFO)
    show = Show(monkeypatch, queue)
    easy = show.run(10, face_ms=4)
    assert not easy.slowed.any()
    assert np.mean(easy.details == 1) > 0.99

    onset = show.run(3, face_ms=18)
    assert 0 < np.argmax(onset.slowed) < np.argmax(onset.details == 0.7)
    hard = show.run(3, face_ms=18)
    assert hard.missed < 0.02
    assert hard.details.max() < 1
    assert np.mean(hard.details > 0) > 0.9
    assert show.shedder.health().level == "warning"
    assert "fps, the previews are slowed, and the face has" in show.shedder.health().message
    assert "cannot keep up" in caplog.text

    show.run(25, face_ms=4)
    assert show.shedder.health().level == "good"
    assert show.detail == 1
    assert caplog.messages[-1].endswith("nothing is given up")


def test_a_face_that_fits_at_no_detail_is_drawn_less_often_but_never_stops(monkeypatch):
    show = Show(monkeypatch)
    show.run(2, face_ms=4)
    show.run(8, face_ms=70)
    hard = show.run(4, face_ms=70)
    assert 0.24 < np.mean(hard.details > 0) < 0.34
    assert len(hard.details) > 4 * 45  # a face in every frame would give 30 a second
    assert "a third of its rate, and still only" in show.shedder.health().message


def test_the_lips_keep_moving_when_even_the_mask_pass_is_too_slow(monkeypatch):
    show = Show(monkeypatch, queue=None)
    show.screen.mask_ms = 50
    show.run(10, face_ms=4)
    assert np.count_nonzero(show.run(5, face_ms=4).details) > 5 * 9


def test_a_face_that_would_cost_a_frame_its_refresh_is_kept_for_that_frame(monkeypatch):
    show = Show(monkeypatch)
    show.run(3, face_ms=6)
    show.loop._tasks.add(lambda: show.screen.sleep(0.009))
    after = show.run(1, face_ms=6)
    assert after.details[:3].tolist() == [0, 1, 1]
    assert after.missed == 0


def test_a_load_that_fits_only_at_less_detail_is_tried_less_and_less_often(monkeypatch):
    show = Show(monkeypatch)
    show.run(2, face_ms=4)
    details = show.run(130, face_ms=14).details
    stretches = [len(list(frames)) / 60 for detail, frames in groupby(details[details > 0]) if detail < 1]
    assert 2 <= len(stretches) <= 6
    assert max(stretches) > 30


def test_frames_that_other_programs_slow_now_and_then_do_not_keep_the_face_s_detail_away(monkeypatch):
    show = Show(monkeypatch, queue=None)

    def disturbed(seconds):
        for _ in range(round(seconds / 0.5)):
            show.run(0.4, face_ms=4)
            show.run(0.05, face_ms=10)
            show.loop._tasks.add(lambda: show.screen.sleep(0.012))
            last = show.run(0.05, face_ms=4)
        return last

    assert disturbed(100).slowed.all()  # by now the previews are tried seldom
    assert show.run(4, face_ms=70).details.max() == 1
    assert show.detail == 0.5
    assert (disturbed(20).details == 1).all()


def test_a_show_that_runs_flat_out_gives_up_nothing(monkeypatch):
    show = Show(monkeypatch, queue=None, fps=1000)
    assert (show.run(3, face_ms=6).details == 1).all()
    assert "0.0% had slowed previews, 0.0% less detail, and 0.0% kept" in show.shedder.summary()


def test_our_share_of_the_delay_runs_from_the_camera_s_stamp_to_the_refresh():
    monitor = DelayMonitor(lambda: 0.030)
    assert monitor.health().level == "warning"
    for stamp, refresh in [(1.0, 1.008), (1.1, 1.114)]:
        picture = SimpleNamespace(t=stamp, track=SimpleNamespace(t=stamp))
        monitor.drew(SimpleNamespace(first=SimpleNamespace(picture=picture)), refresh + 0.030)
    assert monitor.health().message == "41 ms, 11 in hypermask"

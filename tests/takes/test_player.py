import shutil
from dataclasses import replace

import numpy as np
import pytest

from stage.cues import Carried, Command, Director, Verb
from stage.formats.document import write_yaml
from stage.production.calibration.rig import write_rig
from stage.production.show import read_show
from stage.simulator.simulated_stage import SimulatedStage
from stage.takes import timeline
from stage.takes.report import report_page
from stage.takes.script import script
from stage.takes.statistics import TakeStatistics
from stage.takes.transport import Transport
from tests.takes.takes import playing, production_in, record


def picture_of(player):
    engine = player.engine
    picture = engine.picture(engine.visage(), player.t_light)
    aim = picture.aim and (picture.aim.pose.matrix.tolist(), picture.aim.light)
    return (
        picture.visage.shapes.tolist(),
        picture.visage.faces,
        picture.brightness,
        aim,
        engine.director.place(player.t),
    )


def test_a_seek_gives_exactly_what_playing_through_does(take_folder, monkeypatch):
    monkeypatch.setattr("stage.takes.player.EVENTS_BETWEEN_BOOKMARKS", 4)
    times = np.arange(0, 5, 1 / 47).tolist()
    with playing(take_folder) as player:
        played = [(player.play_to(t), picture_of(player))[1] for t in times]
    assert len({tuple(picture[0]) for picture in played}) > 200
    with playing(take_folder) as player:
        list(player.read_through())
        for index in np.random.default_rng(1).permutation(len(times)):
            player.seek(times[index])
            assert picture_of(player) == played[index]


def test_the_transport(take_folder):
    with playing(take_folder) as player:
        cues = timeline.summarise_cues(player.take, player.engine, player.read_through()).cues
        assert [number for _, number in cues] == ["1", "2", "2.5", "5"]
        transport = Transport(player, 50, cues, lambda: None)

        def after(request, ticks=0):
            transport.obey(request)
            for _ in range(ticks):
                player.play_to(transport.tick(0.1))
            return round(transport.at, 3)

        assert after({"speed": 2}, ticks=5) == 1
        assert after({"step": -1}, ticks=3) == 0.98
        assert after({"cue": 2}) == 2
        assert after({"seek": float("nan")}) == 0
        assert after({"loop": [1, 1.5]}) == 1
        assert after({"playing": True}, ticks=5) == 1.2
        assert (after({"loop": None}, ticks=30), transport.playing) == (5, False)

        after({"seek": 1})
        after({"muted": True})
        player.play_to(4)
        assert player.engine.director.place(4).position.last == "1"
        player.engine.obey(4, "console", Command(Verb.GO))
        assert player.engine.director.look.leading_expression == "surprise"


def test_another_show_face_latency_or_calibration_on_the_same_performance(take_folder, tmp_path):
    own = take_folder.parent
    with playing(take_folder, show=own / "shows/audition.csv", face="clown") as player:
        player.seek(1.9)
        assert (player.engine.director.look.leading_expression, player.engine.visage().faces) == (
            "sadness",
            {"clown": 1},
        )
        rig, motion = player.engine.production.rig, SimulatedStage(production_in(own)).motion

    def miss_mm(ahead_s, **trial):
        with playing(take_folder, **trial) as player:
            tracks = [player.pose_history.newest(t)[0] for t in np.arange(3.5, 4.8, 0.1)]
            return np.mean(
                [np.linalg.norm((s.aims[0].pose.position - motion(s.t + ahead_s).position)[:2]) for s in tracks]
            )

    assert miss_mm(0, latency_ms=0) < miss_mm(0) / 2
    shifted = rig.camera.matrix + np.array([[0, 0, 16], [0, 0, 0], [0, 0, 0]])
    write_rig(tmp_path / "rig.yaml", replace(rig, camera=replace(rig.camera, matrix=shifted)))
    assert miss_mm(0.04, calibration=tmp_path) == pytest.approx(16 * 1500 / 800, rel=0.2)


def test_a_take_keeps_the_productions_own_faces_and_expressions(tmp_path):
    home = tmp_path / "home"
    production_in(home)
    (home / "expressions.yaml").write_text("expressions: {sly: {units: {12L: 1}}}")
    (home / "faces/ghost").mkdir(parents=True)
    (home / "faces/ghost/face.yaml").write_text("format: 1")
    record(tmp_path / "take", production_in(home, "shows/audition.csv"), 1, {1: "/face/ghost", 2: "/expression/sly"})
    shutil.rmtree(home)
    with playing(tmp_path / "take") as player:
        player.seek(1)
        assert (player.engine.visage().faces, player.engine.director.look.blend) == ({"ghost": 1}, {"sly": 1})


def test_a_script_from_a_take_gives_the_same_looks_at_the_same_times(take_folder, tmp_path):
    with playing(take_folder) as player:
        write_yaml(tmp_path / "new.yaml", {"cues": script(player.take, player.engine, player.read_through(), tmp_path)})
        show = read_show(tmp_path / "new.yaml", player.engine.production.names)
        director = Director(show, player.engine.production.names)
        director.obey(0, "test", Command(Verb.GO))
        for t in (0.05, 0.5, 1, 1.9, 2.9, 3.2, 4.5):
            player.seek(t)
            director.advance(t)
            ours, theirs = director.look, player.engine.director.look
            assert (ours.face, ours.blend, ours.mood, ours.gaze) == (
                theirs.face,
                theirs.blend,
                theirs.mood,
                theirs.gaze,
            )
    assert len(show.cues) < 11
    assert [cue.at for cue in show.cues if cue.gesture] == [2.5]
    assert sum(isinstance(each, Carried) for each in director.take()) == len(show.cues)


def test_the_report_finds_what_was_wrong(take_folder):
    with playing(take_folder) as player:
        statistics, page = TakeStatistics(player.take, player.engine.production), report_page(player)
        simulated = SimulatedStage(production_in(take_folder.parent))
        for frame in range(player.take.camera.count):
            player.play_to(frame / 30)
            if player.engine.track.state == "tracked":
                simulated.receive([player.engine.picture(None, player.t_light)], player.t_light)
    longest = statistics.longest_losses[0]
    assert (longest.start, longest.seconds, longest.cause) == (2, pytest.approx(0.65, abs=0.1), "no spots in view")
    assert [number for number, led in enumerate(statistics.leds, 1) if led.overall < 0.9] == [4]
    assert statistics.predicted_mm2.overall**0.5 == pytest.approx(simulated.actors[0].predicted.rms_mm, rel=0.35)
    assert statistics.frame_percentile(50) == pytest.approx(33.3, abs=0.2)
    for words in ("LED 4 was seen in only 0%", "The LEDs were hidden", "GO refused", "<td>pleasure 0.71</td>"):
        assert words in page
    assert page.count("<svg") == 4

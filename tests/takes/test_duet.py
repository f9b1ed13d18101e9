"""Takes of several masks, cameras and projectors."""

import re
import shutil
from dataclasses import replace

import av
import numpy as np
import pytest
import soundfile
from typer.testing import CliRunner

from stage.cli import rehearse
from stage.cues import Command, Director, Verb
from stage.engine import Engine
from stage.errors import UserError
from stage.formats.document import write_yaml
from stage.production.calibration.mask import write_mask
from stage.production.calibration.rig import read_rig, write_rig
from stage.production.show import read_show
from stage.takes.play_along import PlayAlong
from stage.takes.report import report_page
from stage.takes.script import script
from tests.ensembles import ensemble_in
from tests.live import SMALL_FACE, until
from tests.takes.duets import duet_in, record_duet, truth
from tests.takes.takes import playing


@pytest.fixture(scope="module")
def duet(tmp_path_factory):
    """The production is gone, and the take stands alone."""
    folder = tmp_path_factory.mktemp("duet")
    take = record_duet(folder / "take", duet_in(folder / "production"))
    shutil.rmtree(folder / "production")
    return take


def miss_mm(pose, actor, t):
    return np.linalg.norm((pose.position - truth(actor, t).position)[:2])


def test_a_replay_writes_the_live_tables_byte_for_byte(duet, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = CliRunner().invoke(rehearse.app, ["replay", str(duet), "--headless", "--poses=poses.csv", "--cues=cues.csv"])
    assert done.exit_code == 0, done.exception
    for name, words in (("poses.csv", b",ben\n"), ("cues.csv", b"swap")):
        assert (tmp_path / name).read_bytes() == duet.with_name(name).read_bytes()
        assert words in (tmp_path / name).read_bytes()
    assert "format: 2" in (duet / "take.yaml").read_text()


def test_each_projectors_export_lights_both_masks_where_they_are(duet, opengl, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = ["--out=front=0.mkv", "--out=side=1.mkv", "--seconds=0.8", "--set=projector.fps=2.5", SMALL_FACE]
    done = CliRunner().invoke(rehearse.app, ["replay", str(duet), *words])
    opengl.switch_to()  # the command closed a context of its own, and other tests draw in this one
    assert done.exit_code == 0, done.exception
    rig = read_rig(duet.with_name("rig.yaml"))
    for index, projector in enumerate(rig.projectors):
        with av.open(f"{index}.mkv") as video:
            *_, picture = (frame.to_ndarray(format="gray") for frame in video.decode(video=0))
        for actor in (0, 1):
            x, y = projector.lens.pixels(truth(actor, 0.45).position).astype(int)
            assert picture[y - 20 : y + 20, x - 20 : x + 20].mean() > 10
        assert (picture > 0).mean() < 0.25


def test_each_mask_keeps_its_own_face_voice_line_and_puppeteer(duet):
    for name, seconds in (("voice.ogg", (0.5, 1)), ("voice_ben.ogg", (3, 3.5))):
        sound, rate = soundfile.read(duet / name)
        assert np.flatnonzero(np.abs(sound) > 0.2)[[0, -1]] / rate == pytest.approx(seconds, abs=0.04)
    with playing(duet) as player:
        production, voices = player.engine.production, player.take.voice()
        assert [np.abs(voices(round(t * 48_000), 4800)).max() > 0.2 for t in (0.7, 2, 3.2)] == [True, False, True]
        assert list(production.programme.lines) == ["1/ben"]
        assert [production.projector_settings(index).brightness for index in (0, 1)] == [1, 0.5]
        player.seek(4.1)
        assert [visage.faces for visage in player.engine.visages()] == [{"young": 1}, {"old": 1}]
        assert [list(performer.pulls) for performer in player.engine.performers] == [[], ["phone"]]


def test_each_projector_has_the_prediction_for_its_own_light(duet):
    with playing(duet) as player:
        player.seek(4.7)
        for later_s in (0, 0.04):
            t_light = player.t_light + later_s
            anna, ben = player.engine.pictures(player.engine.visages(), t_light)
            assert miss_mm(ben.aim.pose, 0, t_light) < 1.5 < miss_mm(ben.aim.pose, 0, t_light + 0.04)
            assert miss_mm(anna.aim.pose, 1, t_light) < 3


def test_a_seek_gives_exactly_what_playing_through_does_while_anna_looks_at_ben_who_is_lost(duet):
    def pictures(player):
        found = player.engine.pictures(player.engine.visages(), player.t_light)
        return [(each.visage.shapes.tolist(), each.aim and each.aim.pose.matrix.tolist()) for each in found]

    times = np.arange(0, 5, 1 / 13).tolist()
    with playing(duet) as player:
        played = [(player.play_to(t), pictures(player))[1] for t in times]
        for index in np.random.default_rng(1).permutation(len(times)):
            player.seek(times[index])
            assert pictures(player) == played[index]
        player.seek(2.7)
        ben = player.engine.performers[1]
        assert ben.track.state == "lost" and ben.eyes[0] == pytest.approx(truth(0, 2).position[0], abs=40)


def test_tracking_again_from_the_middle_keeps_who_is_who(duet, monkeypatch):
    monkeypatch.setattr("stage.takes.pose_history.RUN_UP_S", 0.5)
    with playing(duet, latency_ms=10) as player:
        assert [each.latency_ms for each in player.engine.production.rig.projectors] == [10, 50]
        for t, actors in ((4.8, (1, 0)), (0.9, (0, 1))):
            player.seek(t)
            for performer, actor in zip(player.engine.performers, actors, strict=True):
                assert miss_mm(performer.track.aim(player.t_light).pose, actor, player.t_light) < 3


def test_trials_reach_each_mask_and_projector(duet, tmp_path):
    with playing(duet, settings=("masks.ben.face=clown", "projectors.side.gamma=1.8")) as player:
        production = player.engine.production
        assert [visage.faces for visage in player.engine.visages()] == [{"young": 1}, {"clown": 1}]
        assert (production.projector_settings(1).gamma, production.projector_settings(1).brightness) == (1.8, 0.5)
        assert production.projector_settings(0).gamma == 2.2
    write_mask(tmp_path / "ben.yaml", replace(production.mask, leds=production.mask.leds + 1))
    with playing(duet, calibration=tmp_path, face="noh") as player:
        moved = [(mask.leds - production.mask.leds).mean() for mask in player.engine.production.masks]
        assert moved == pytest.approx([0, 1])
        assert [visage.faces for visage in player.engine.visages()] == [{"noh": 1}] * 2
    write_rig(tmp_path / "rig.yaml", replace(production.rig, other_cameras=()))
    with pytest.raises(UserError, match=r"the take's cameras were \w+, side"), playing(duet, calibration=tmp_path):
        pass


def test_a_script_gives_each_mask_the_same_looks(duet, tmp_path):
    with playing(duet) as player:
        engine = player.engine
        cues = script(player.take, engine, player.read_through(), tmp_path)
        write_yaml(tmp_path / "new.yaml", {"cues": cues})
        director = Director(read_show(tmp_path / "new.yaml", engine.production.names), engine.production.names)
        director.obey(0, "test", Command(Verb.GO))
        for t in (0.1, 0.5, 1.6, 2.1, 4.5):
            player.seek(t)
            director.advance(t)
            assert [mask.look for mask in director.masks] == [mask.look for mask in engine.director.masks]
    assert cues[1]["masks"]["ben"]["audio"].endswith("welcome.wav")
    assert [cue.get("mask") for cue in cues[2:4]] == ["anna", "ben"]


def test_the_report_has_a_part_for_each_mask_and_each_cameras_losses(duet):
    with playing(duet) as player:
        text = " ".join(re.sub(r"<svg.*?</svg>|<[^>]*>", " ", report_page(player), flags=re.S).split())
    assert re.findall(r"Camera (\w+) gave no pictures for (0\.\d) s", text) in ([("side", "0.8")], [("side", "0.9")])
    assert re.findall(r"(\w+): The mask was not tracked", text) == ["ben"]
    assert text.count("Prediction error") == 2 and "LED 1 was seen" not in text
    errors_mm = re.findall(r"([\d.]+) mm prediction error", text)
    assert len(errors_mm) == 2 and max(map(float, errors_mm)) < 10, "the swap moves each face by 400 mm, and is no miss"
    front, side = np.array(re.findall(r"\d+ ms ([\d.]+) mm ([\d.]+) mm", text), float)
    assert (front < side).all() and (side < 15).all(), "the side projector's light comes 40 ms later"


def test_playing_along_goes_by_the_masks_names(duet, tmp_path):
    production = ensemble_in(tmp_path, config="masks: {ben: , carl: }")
    engine, now = Engine(production), [100.0]
    with (
        playing(duet) as player,
        PlayAlong(
            player.take,
            engine.performers,
            production.settings,
            clock=lambda: now[0],
            post=lambda *_: None,
            begin=lambda: now.insert(0, 104.1),
        ),
    ):
        until(lambda: engine.advance(104.1) or engine.performers[0].pulls)
    assert not engine.performers[1].pulls

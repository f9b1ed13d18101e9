import errno
import os
import shutil
import tracemalloc
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
import soundfile

from stage.cues import Carried
from stage.engine import Engine
from stage.errors import FileError
from stage.formats.document import read_yaml
from stage.takes.pose_history import retrack
from stage.takes.recorder import Recorder
from stage.takes.statistics import TakeStatistics
from stage.takes.streams import LAYOUTS
from stage.takes.take import Take
from tests.takes.takes import playing, production_in, record

FORMAT_1 = Path(__file__).parent / "format_1_take"


def test_a_format_1_take_opens_whole():
    """This take was written by the first release. Never make it again: migrate the reader."""
    with playing(FORMAT_1) as player:
        take, production = player.take, player.engine.production
        done = [(round(h.t, 2), h.command, h.argument) for h in player.read_through() if isinstance(h, Carried)]
        assert done == [(0.1, "go", "1"), (0.67, "expression", "happiness"), (1.5, "go", "2")]
        assert (take.seconds, take.camera.count, take.lips[0].count, take.projector.count) == (3, 91, 91, 91)
        assert [take.track(frame).state for frame in (30, 72, 90)] == ["tracked", "lost", "tracked"]
        again = list(retrack(take, production))[45].tracks[0]
        assert again.pose.position == pytest.approx(take.track(45).pose.position, abs=3)
        assert np.abs(take.voice()(57_600, 4800)).max() == pytest.approx(0.4, abs=0.1)
        player.seek(1.6)
        assert (player.engine.director.look.face, player.engine.director.look.blend) == ("old", {"surprise": 1})
        assert production.programme.lines["2"].sound.seconds == pytest.approx(0.2)


def test_a_take_of_one_of_each_is_written_as_the_first_release_wrote_it(take_folder):
    def keys(folder):
        config = read_yaml(folder / "production/config.yaml").data
        return {(name, key) for name, section in config.items() if name not in ("seed", "puppet") for key in section}

    released_after_that_take = {("projector", "eye_patch_mm"), ("face", "workshop_nice")}
    assert keys(take_folder) <= keys(FORMAT_1) | released_after_that_take
    assert "exposure_ms: auto" not in (take_folder / "production/config.yaml").read_text()
    assert read_yaml(take_folder / "take.yaml").data.keys() == read_yaml(FORMAT_1 / "take.yaml").data.keys()
    frames = np.fromfile(take_folder / "camera.bin", LAYOUTS["camera"])
    assert frames["t"] == pytest.approx(np.arange(151) / 30)
    assert frames["predicted"][45, 5] == pytest.approx(1500, abs=300) and frames["light"][45] == 1


def test_a_projector_that_scans_makes_a_take_of_format_2_which_keeps_the_masks_velocity(take_folder, tmp_path):
    production = production_in(take_folder.parent, "shows/audition.csv")
    rig = replace(production.rig, projector=replace(production.rig.projector, scan_ms=16))
    production = replace(production, rig=rig)
    with Take(take_folder) as old, Recorder(tmp_path / "take", production, simulated=True) as recorder:
        recorder.begin(0, Engine(production).director.place(0))
        for frame in islice(retrack(old, production), 20):
            recorder.saw(frame, None)
    assert "format: 2" in (tmp_path / "take/take.yaml").read_text()
    with playing(tmp_path / "take") as player:
        player.seek(frame.t)
        live, kept = (track.aim(player.t_light) for track in (frame.tracks[0], player.engine.track))
    assert kept.velocity == pytest.approx(live.velocity, rel=1e-3, abs=1e-4) and live.velocity.any()


def test_sound_and_video_open_in_ordinary_tools_and_no_secret_is_kept(take_folder):
    from stage.devices.video.footage import Footage

    sound, rate = soundfile.read(take_folder / "voice.ogg")
    loud = np.flatnonzero(np.abs(sound) > 0.2) / rate
    assert (loud[0], loud[-1]) == pytest.approx((1, 1.5), abs=0.04)
    footage = Footage(take_folder / "camera.mkv", (640, 480))
    assert (footage.fps, len(list(footage))) == (30, 151)
    assert not [path for path in take_folder.rglob("*.yaml") if "secret" in path.read_text()]


def test_the_video_keeps_the_cameras_blacks_and_whites(tmp_path):
    from stage.devices.video.footage import Footage
    from stage.takes.media import CameraWriter

    levels = np.array([0, 5, 12, 20, 128, 240, 250, 255], np.uint8)
    with (tmp_path / "camera.mkv").open("wb") as file:
        writer = CameraWriter(file, (128, 64), 30)
        writer.add(0.2, np.tile(levels.repeat(16), (64, 1)))
        writer.close()
    *_, picture = Footage(tmp_path / "camera.mkv")
    assert picture[30, 8::16].tolist() == pytest.approx(levels.tolist(), abs=1)


def test_a_take_is_never_written_over(take_folder):
    before = sorted(take_folder.rglob("*"))
    with pytest.raises(FileError, match="never written over"):
        Recorder(take_folder, production_in(take_folder.parent), simulated=True)
    assert sorted(take_folder.rglob("*")) == before


def test_a_full_disk_stops_the_recording_and_keeps_what_it_has(tmp_path, monkeypatch):
    real, calls = os.fsync, []

    def fsync(descriptor):
        if (tmp_path / "take/camera.bin").exists():
            calls.append(descriptor)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        real(descriptor)

    monkeypatch.setattr(os, "fsync", fsync)
    recorder = record(tmp_path / "take", production_in(tmp_path, "shows/audition.csv"), seconds=1)
    assert (recorder.health.level, "No space left" in recorder.health.message, len(calls)) == ("fault", True, 1)
    assert not recorder._jobs
    with Take(tmp_path / "take") as take:
        assert take.camera.count > 0


@pytest.mark.parametrize("tail", [b"", b"\0" * 700], ids=["cut short", "zeros after a power cut"])
def test_torn_files_lose_only_their_ends(take_folder, tmp_path, tail):
    folder = shutil.copytree(take_folder, tmp_path / "torn")
    for name in ("camera.bin", "spots.bin", "lips.bin", "projector.bin", "events.jsonl", "voice.ogg"):
        (folder / name).write_bytes((folder / name).read_bytes()[:-37] + tail)
    with playing(folder) as player:
        assert 4.8 < player.take.seconds < 5
        assert 147 <= player.take.camera.count < 151
        assert np.abs(player.take.voice()(57_600, 480)).max() > 0.2
        player.seek(player.take.end)
        assert player.engine.director.place(5).position.last == "2.5"


def test_a_newer_format_and_a_wrong_folder_are_refused(take_folder, tmp_path):
    with pytest.raises(FileError, match="is not a take"):
        Take(tmp_path)
    (tmp_path / "take.yaml").write_text((take_folder / "take.yaml").read_text().replace("format: 1", "format: 3"))
    with pytest.raises(FileError, match="is format 3"):
        Take(tmp_path)


def test_memory_does_not_grow_with_the_length_of_a_take(take_folder, tmp_path):
    def peak(repeats):
        folder = shutil.copytree(take_folder, tmp_path / str(repeats))
        for name in ("camera", "lips", "projector", "spots"):
            once = np.fromfile(folder / f"{name}.bin", LAYOUTS[name])
            records, turn = np.tile(once, repeats), np.arange(repeats, dtype=np.uint64).repeat(len(once))
            if name != "spots":
                records["t"] += turn * 151 / 30
            if name == "camera":
                records["first_spot"] += turn * once["spots"].sum()
            records.tofile(folder / f"{name}.bin")
        with playing(folder) as player:
            tracemalloc.start()
            with Take(folder) as take:
                assert TakeStatistics(take, player.engine.production).tracked.counts.sum() == 151 * repeats
            player.seek(player.take.end - 1)
            assert player.engine.track.t == pytest.approx(5 * repeats, rel=0.02)
            most = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        return most

    assert peak(720) < 1.2 * peak(40)

"""Format 2 names its masks, cameras and projectors, and gives the timing of their rows."""

from dataclasses import replace

import numpy as np
import pytest

from stage.bench.trial import plain_rig
from stage.errors import FileError
from stage.production.calibration.rig import Marks, load_rig, read_rig, write_rig
from stage.production.settings import read_settings

LENS = "size: [1280, 720], matrix: [[1000, 0, 639.5], [0, 1000, 359.5], [0, 0, 1]], rotation: [0, 0, 0]"
RIG = f"""
cameras:
  side: {{{LENS}, translation: [0, 0, 0], readout_ms: 15}}
projectors:
  ceiling: {{{LENS}, translation: [-200, 0, 0], scanout_ms: -16}}
latency_ms: 50
"""


def saved(path, text):
    path.write_text(text)
    return path


@pytest.mark.parametrize("stated", [1, 2])
def test_a_rig_with_names_is_read_in_either_format(tmp_path, stated):
    rig = read_rig(saved(tmp_path / "rig.yaml", f"format: {stated}{RIG}"))
    assert (rig.camera.scan_ms, rig.projector.scan_ms, rig.latency_ms) == (15, -16, 50)
    top_and_bottom = np.array([[0, -0.5], [0, 719.5]])
    assert rig.camera.row_delay_s(top_and_bottom) == pytest.approx([-0.0075, 0.0075])
    assert rig.projector.resized((640, 360)).row_delay_s(top_and_bottom / 2) == pytest.approx([0.008, -0.008], abs=1e-4)


def test_saving_keeps_names_and_timing_and_uses_format_1_where_that_is_enough(tmp_path):
    path = saved(tmp_path / "rig.yaml", RIG)
    write_rig(path, read_rig(path))
    again = read_rig(path)
    assert path.read_text().startswith("format: 2")
    assert (again.camera_name, again.projector_name) == ("side", "ceiling")
    assert (again.camera.scan_ms, again.projector.scan_ms) == (15, -16)
    write_rig(path, plain_rig())
    assert path.read_text().startswith("format: 1\ncamera:")


def test_the_quick_method_keeps_the_timing_too(tmp_path):
    corners = np.array([[100.0, 80], [540, 90], [530, 400], [110, 390]])
    marks = Marks((640, 480), (1280, 720), corners, 2 * corners)
    write_rig(tmp_path / "rig.yaml", replace(marks, readout_ms=28, scanout_ms=16))
    rig = read_rig(tmp_path / "rig.yaml")
    assert (rig.camera.scan_ms, rig.projector.scan_ms) == (28, 16)


def test_the_projector_is_placed_from_the_camera_wherever_the_file_puts_that(tmp_path):
    rig = read_rig(saved(tmp_path / "rig.yaml", RIG.replace("translation: [0, 0, 0]", "translation: [50, 0, 0]")))
    assert rig.projector.camera_to_lens.position == pytest.approx([-250, 0, 0])


def test_named_entries_win_over_the_plain_keys_and_set_wins_over_both(tmp_path):
    text = """format: 2
masks: {anna: {mask: anna.yaml, face: Old, channel: 2}}
camera: {fps: 30, device: 0}
cameras: {side: {device: 1}}
projectors:
  ceiling:
"""
    path = saved(tmp_path / "config.yaml", text)
    settings = read_settings(path)
    assert (settings.mask, settings.face.default, settings.voice.channel) == (tmp_path / "anna.yaml", "old", 2)
    assert (settings.camera.device, settings.camera.fps) == ("1", 30)
    assert read_settings(path, ["camera.device=3"]).camera.device == "3"
    assert read_settings(path, ["cameras.side.fps=75"]).camera.fps == 75


def test_a_camera_that_the_rig_does_not_have_is_named(tmp_path):
    saved(tmp_path / "rig.yaml", RIG)
    settings = read_settings(saved(tmp_path / "config.yaml", "rig: rig.yaml\ncameras: {front: {device: 1}}"))
    with pytest.raises(FileError, match="camera front, and the rig has side"):
        load_rig(settings)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("masks: {a: , b: , c: , d: , e: }", "config.yaml:1: masks: names 5 .a, b, c, d, e., and the limit is 4"),
        ("masks: {audience: }", "another meaning in a cue"),
        ("masks: {a/b: }", "cannot be a name"),
        ("cameras: {Side: , side: }", "already given"),
        ("cameras: {side: {devcie: 1}}", "did you mean device"),
        ("format: 3", "reads format 2; upgrade"),
    ],
)
def test_mistakes_are_explained(tmp_path, text, words):
    with pytest.raises(FileError, match=words):
        read_settings(saved(tmp_path / "config.yaml", text))


SEVERAL = f"""
cameras:
  front: {{{LENS}, translation: [100, 0, 0], delay_ms: 5}}
  side: {{{LENS.replace("[0, 0, 0]", "[0, 1.5, 0]")}, translation: [-2000, 0, 2500], delay_ms: 25}}
projectors:
  front: {{{LENS}, translation: [-200, 0, 0]}}
  side: {{{LENS.replace("[0, 0, 0]", "[0, 1.4, 0]")}, translation: [-2100, 0, 2500], latency_ms: 70}}
latency_ms: 50
"""


def test_several_devices_survive_saving_and_any_pair_is_a_rig(tmp_path):
    path = saved(tmp_path / "rig.yaml", SEVERAL)
    write_rig(path, read_rig(path))
    rig = read_rig(path)
    assert [(each.name, each.delay_ms) for each in rig.cameras] == [("front", 0), ("side", 20)]
    assert [each.latency_ms for each in rig.projectors] == [50, 70]
    point = np.array([150.0, 40, 2400])
    pair = rig.pair(1, 1)
    from_the_side = rig.cameras[1].lens.camera_to_lens.apply(point)
    assert pair.projector.pixels(from_the_side) == pytest.approx(rig.projectors[1].lens.pixels(point))
    assert pair.latency_ms == 90


def test_what_one_camera_or_mask_changes_does_not_reach_the_others(tmp_path):
    saved(tmp_path / "rig.yaml", SEVERAL)
    text = """rig: rig.yaml
cameras: {Side: {device: 1}}
projectors: {front: {gamma: 2}}
tracking: {exclude: [[0, 0, 1, 0.1]]}
puppet: {vmc_port: 39539, mirror: true}
masks:
  anna: {face: noh}
  ben: {mask: ben.yaml, puppet: {live_link_port: 11111}}
"""
    settings = read_settings(saved(tmp_path / "config.yaml", text))
    side = settings.for_camera("side").for_projector("side")
    assert (settings.camera.device, side.camera.device) == ("0", "1")
    assert (settings.projector.gamma, side.projector.gamma) == (2, 2.2)
    assert (len(settings.tracking.exclude), side.tracking.exclude) == (1, ())
    assert side.tracking.stray_lights == tmp_path / "calibration/stray_lights_side.yaml"
    ben = settings.for_mask("ben")
    assert (settings.face.default, ben.face.default, ben.mask) == ("noh", "young", tmp_path / "ben.yaml")
    assert (settings.voice.channel, ben.voice.channel, ben.voice.profile.name) == (1, 2, "voice_ben.yaml")
    assert (ben.puppet.vmc_port, ben.puppet.live_link_port, ben.puppet.mirror) == (None, 11111, True)
    assert (settings.puppet.vmc_port, settings.puppet.live_link_port) == (39539, None)

"""What comes from the cache is what would have been built, and an edit is always seen."""

import dataclasses
import os
import subprocess
import sys

import numpy as np
import pytest
import soundfile

from stage.app import heard_lines
from stage.app.loading import ShowLoader
from stage.face.baking import BakedCharacter
from stage.formats.pictures import encode_picture
from stage.formats.sound import read_audio
from stage.production.calibration.mask import read_mask
from stage.production.calibration.surface import built_in_surface, load_surface
from stage.production.faces.character import read_character
from stage.production.settings import Settings
from stage.production.template import make_production, template_folder
from stage.projection.baked_faces import baked_face
from stage.projection.baked_surface import baked_surface
from stage.projection.wrapping import face_coordinates
from stage.simulator.kits import find_kit
from stage.simulator.motion import lifelike
from stage.simulator.simulated_stage import chosen_acting
from stage.voice import prepare_line
from tests.live import SMALL_FACE

MASK = read_mask(template_folder() / "calibration/mask.yaml")
LIST_IMPORTS = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); from stage.cli import main; main()"


def same(ours, theirs):
    if isinstance(ours, np.ndarray):
        return ours.dtype == theirs.dtype and np.array_equal(ours, theirs)
    if dataclasses.is_dataclass(ours):
        return type(ours) is type(theirs) and same(vars(ours), vars(theirs))
    if isinstance(ours, dict):
        return same(tuple(ours.items()), tuple(theirs.items()))
    if isinstance(ours, tuple):
        return len(ours) == len(theirs) and all(map(same, ours, theirs))
    return ours == theirs


def edit_in_place(path, old, new):
    """With the same size and time stamp."""
    before = path.stat()
    path.write_bytes(path.read_bytes().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert path.stat().st_size == before.st_size


def test_a_face_is_baked_once_and_again_when_its_file_or_its_picture_changes(tmp_path, monkeypatch):
    def face(width=48):
        return baked_face(read_character(tmp_path / "face.yaml"), width)

    red, blue = (encode_picture(np.full((8, 8, 3), rgb, np.uint8), ".png") for rgb in ((200, 0, 0), (0, 0, 200)))
    (tmp_path / "skin.png").write_bytes(red.ljust(200))
    (tmp_path / "face.yaml").write_text("pictures: {skin: skin.png}\nlips: {width: 40}")
    first = face()
    assert same(first, BakedCharacter.of(first.character, 48))
    with monkeypatch.context() as patch:
        patch.delattr(BakedCharacter, "of")
        assert same(face(), first)
    edit_in_place(tmp_path / "skin.png", red.ljust(200), blue.ljust(200))
    assert face().paint.skin[9, 9].tolist() == [0, 0, 200, 255]
    edit_in_place(tmp_path / "face.yaml", b"40", b"60")
    mesh = face().mesh
    assert np.ptp(mesh.rest[mesh.openings[2].upper, 0]) == pytest.approx(60)
    assert face(56).paint.skin.shape[1] == 56


def test_a_line_is_heard_once_and_again_when_its_sound_or_the_settings_change(tmp_path, monkeypatch, names):
    def line(**voice):
        settings = Settings(voice=voice)
        return ShowLoader(tmp_path / "show.yaml", settings, names).load().lines["1"]

    speech = read_audio(template_folder() / "shows/lines/welcome.ogg")
    soundfile.write(tmp_path / "line.wav", speech.samples[: speech.rate], speech.rate)
    (tmp_path / "show.yaml").write_text("cues: [{cue: 1, audio: line.wav}]")
    first = line()
    assert same(first, prepare_line(first.sound, Settings().voice))
    with monkeypatch.context() as patch:
        patch.delattr(heard_lines, "prepare_line")
        assert same(line(), first)
    assert same(line(lead_ms=0), prepare_line(first.sound, Settings(voice={"lead_ms": 0}).voice))
    samples = (tmp_path / "line.wav").read_bytes()[44:]
    edit_in_place(tmp_path / "line.wav", samples, bytes(len(samples)))
    openings = [max(each.lips_at(t).opening for t in np.arange(0, 1, 0.05)) for each in (first, line())]
    assert openings[0] > 0.2 and openings[1] < 0.01


def test_an_edited_scan_and_a_new_nudge_are_seen(tmp_path):
    oval = built_in_surface(MASK)
    rows = [f"v {x:.2f} {y:.2f} {z:.2f}" for x, y, z in oval.vertices]
    rows += [f"f {a} {b} {c}" for a, b, c in oval.triangles + 1]
    (tmp_path / "mask.obj").write_text("\n".join([*rows, "v 0 0 40", "f 1 2 -1", ""]))
    mask = dataclasses.replace(MASK, surface=tmp_path / "mask.obj")
    surface = load_surface(mask)
    assert same(load_surface(mask), surface)
    edit_in_place(mask.surface, b"v 0 0 40", b"v 0 0 50")
    assert [surface.vertices[:, 2].max(), load_surface(mask).vertices[:, 2].max()] == pytest.approx([40, 50])

    for each in (oval, oval, dataclasses.replace(oval, nudge=type(oval.nudge)(x=3))):
        assert same(baked_surface(each, MASK.anchors)["face_uv"], face_coordinates(each, MASK.anchors))


def test_the_simulated_acting_follows_its_seed():
    for seed in (1, 1, 2):
        assert same(chosen_acting(Settings(seed=seed), find_kit("ideal"))(7.3), lifelike(seed)(7.3))


def test_check_and_a_second_start_do_without_the_slow_libraries(tmp_path):
    def imported_by(*words):
        done = subprocess.run([sys.executable, "-c", LIST_IMPORTS, *words], cwd=tmp_path, capture_output=True)
        assert done.returncode == 0, done.stderr
        return set(done.stdout.decode().split())

    make_production(tmp_path)
    assert not imported_by("check", "shows/demo.yaml") & {"scipy", "aiohttp", "PIL", "filterpy"}
    run = ["run", "--simulate", "--headless", "--seconds=0.2", "--set=osc.port=0", "--set=console.port=0"]
    run += ["--set=voice.microphone=none", "--set=voice.speakers=none", SMALL_FACE]
    imported_by(*run)
    second = imported_by(*run)
    assert "filterpy.kalman" in second
    slow = {f"scipy.{part}" for part in ("stats", "linalg", "interpolate", "spatial", "ndimage")}
    assert not second & {*slow, "trimesh", "matplotlib"}

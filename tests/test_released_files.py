"""A production that the first release saved still opens whole."""

import csv
import shutil
from pathlib import Path

import cv2
import numpy as np
import pytest
from typer.testing import CliRunner

from stage.cli import app
from stage.tracking import Track


@pytest.fixture
def run(shared_data, tmp_path, monkeypatch):
    """Runs a command in a copy of the production."""
    monkeypatch.chdir(
        shutil.copytree(shared_data / "release_1", tmp_path / "production", copy_function=shutil.copyfile)
    )

    def run(words):
        done = CliRunner().invoke(app, words, catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return done.output

    return run


def rows(path):
    return list(csv.reader(Path(path).read_text().splitlines()))


def test_its_shows_check(run):
    assert "face head; wink; play borrow.ogg" in run("check shows/kept.yaml")
    assert "We will call you" in run("check shows/audition.csv")
    assert "Lamp out" in run("check shows/example.yaml")


@pytest.mark.parametrize("face", ["guest", "head", "witch"])
def test_its_faces_look_as_they_did(run, opengl, tmp_path, face):
    out = tmp_path / "preview.png"
    run(["face", "preview", face, "--expression=happiness", "--width=256", f"--out={out}"])
    opengl.switch_to()  # the command closed a context of its own, and other tests draw in this one
    difference = cv2.absdiff(cv2.imread(str(out)), cv2.imread(f"{face}.png"))
    assert difference.mean() < 0.5 and np.percentile(difference, 99.9) < 16  # room for another OpenGL driver


@pytest.mark.parametrize("spots_still_track", [True, False])
def test_its_take_gives_the_tables_that_it_gave(run, tmp_path, monkeypatch, spots_still_track):
    if not spots_still_track:  # as if a later tracker made something else of them
        monkeypatch.setattr("stage.tracking.Tracker.update", blind_update)
    run(["replay", "takes/kept", "--headless", f"--poses={tmp_path / 'poses'}", f"--cues={tmp_path / 'cues'}"])
    assert (tmp_path / "cues").read_bytes() == Path("cues.csv").read_bytes()

    new, old = np.array(rows(tmp_path / "poses")), np.array(rows("poses.csv"))
    assert np.array_equal(new[0], old[0]) and np.array_equal(new[:, :3], old[:, :3])
    # The table prints more digits than the take's single precision holds.
    tolerances = np.tile([2e-4] * 3 + [2e-7] * 4, 2)
    assert (np.abs(new[1:, 3:].astype(float) - old[1:, 3:].astype(float)) <= tolerances).all()


def blind_update(tracker, t, spots):
    return Track(t, "lost", None, spots, np.full(len(spots), -1))

import subprocess
import sys

import cv2
import numpy as np
import pytest
from typer.testing import CliRunner

from stage.cli.face import app
from stage.errors import UserError


@pytest.fixture
def face(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(app, ["face", *words], catch_exceptions=False).output


def drawn(folder, *words):
    """In a process of its own, since the command opens and closes its own OpenGL context."""
    command = [sys.executable, "-c", "from stage.cli import main; main()", "face", *words, "--out", "out.png"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return cv2.imread(str(folder / "out.png"), cv2.IMREAD_COLOR_RGB)


def test_targets_are_four_discs_six_millimetres_across(tmp_path):
    picture = drawn(tmp_path, "preview", "targets")
    mm = 168 / picture.shape[1]
    _, _, stats, centres = cv2.connectedComponentsWithStats((picture[..., 0] > 127).astype(np.uint8))
    assert picture.shape[1] >= 512
    assert 2 * mm * np.sqrt(stats[1:, cv2.CC_STAT_AREA] / np.pi) == pytest.approx([6] * 4, abs=0.1)
    places = (centres[1:] + 0.5) * (mm, -mm) + (-84, 116)
    assert places == pytest.approx(np.array([[-32, 25], [32, 25], [0, -12], [0, -48]]), abs=0.2)


def test_a_new_face_is_listed_changed_and_previewed(face, tmp_path):
    face("new", "witch", "--like", "old")
    (tmp_path / "faces" / "witch" / "face.yaml").write_text("description: Green\nskin: {colour: 40c040}")
    assert "witch      Green" in face("list")
    picture = drawn(tmp_path, "preview", "default", "--set", "face.default=witch", "--viseme", "aa", "--width", "168")
    assert picture[50, 84].argmax() == 1 and picture[116 + 54, 84].max() < 70  # a green brow and an open mouth
    with pytest.raises(UserError, match="already there"):
        face("new", "Witch")


def test_the_contact_sheet_has_every_character_in_every_emotion(tmp_path):
    picture = drawn(tmp_path, "sheet", "--width", "64")
    cells = picture.reshape(5, -1, 7, 64, 3).transpose(0, 2, 1, 3, 4)[:, :, :88].reshape(35, -1)
    assert len(np.unique(cells, axis=0)) == 35 and cells.mean(1).min() > 30


def test_moods_are_refitted_and_named_in_the_users_words(face, tmp_path):
    assert face("name-mood", "--expression", "fear").startswith("terrified")
    levels = {f"w{n}": level for n, level in enumerate(np.linspace(-1, 1, 9))}
    rows = [f"  {word}: {{mood: {{pleasure: {x}}}, face: {{bend_mouth: {-x}}}}}" for word, x in levels.items()]
    (tmp_path / "contrary.yaml").write_text("\n".join(["examples:", *rows]))
    assert "from 9 examples" in face("fit-mood", "contrary.yaml", "--method", "linear")
    assert face("name-mood", "--unit", "15").startswith("w8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["clwon"], "did you mean clown"),
        (["old", "--expression", "anger=lots"], "a number from 0 to 1"),
        (["old", "--viseme", "zz"], "no viseme zz"),
        (["old", "--mood", "plesure"], "did you mean pleasure"),
        (["old", "--out", "a.txt"], "end the name with .png"),
    ],
)
def test_a_mistake_in_a_preview_is_named(face, words, message):
    with pytest.raises(UserError, match=message):
        face("preview", "--out", "a.png", *words)

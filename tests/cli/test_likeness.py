import shutil

import pytest
from typer.testing import CliRunner

from stage.cli.face import app
from stage.errors import UserError
from stage.face import load_repertoire
from stage.face.baking import BakedCharacter
from stage.likeness import model
from stage.production.settings.face import FaceSettings
from tests import heads


@pytest.fixture
def face(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(model, "cached_model", lambda: tmp_path / "nothing")
    monkeypatch.setattr(model, "download_model", lambda: pytest.fail("nobody agreed to a download"))
    return lambda *words: CliRunner().invoke(app, ["face", *map(str, words)], catch_exceptions=False).output


def test_a_fit_needs_consent_to_download_and_to_replace(face, shared_data, tmp_path):
    fit = "fit", shared_data / "faces" / "portraits" / "cc0_offcentre.jpg"
    with pytest.raises(UserError, match=r"--download.*--landmarker"):
        face(*fit, "--name=Ada")
    fit += ("--landmarker", shared_data / "faces" / "face_landmarker.task")
    (tmp_path / "faces" / "ada").mkdir(parents=True)
    (tmp_path / "faces" / "ada" / "face.yaml").write_text("description: the first")
    for name, message in (("Ada", "already a face called ada"), ("old", "already"), ("../ada", "cannot be")):
        with pytest.raises(UserError, match=message):
            face(*fit, "--name", name)
    face(*fit, "--name=Ada", "--replace")
    assert "Fitted to cc0_offcentre.jpg" in face("list")
    assert (tmp_path / "faces" / ".replaced" / "ada-1" / "face.yaml").read_text() == "description: the first"


def test_an_import_reports_its_shapes_and_can_be_copied_to_another_production(face, tmp_path):
    heads.head({"Gape": heads.jaw(12), "Ears": heads.pull((70, 0), (3, 0))}).write(tmp_path / "elf.glb")
    (tmp_path / "map.yaml").write_text("shapes: {jawOpen: gape}")
    report = face("import", "elf.glb", "--name=elf", "--map=map.yaml")
    assert "1 of the 52" in report and "mouthSmileLeft" in report and "jawOpen" not in report and "Ears" in report
    face("new", "imp", "--like=elf")
    shutil.move(tmp_path / "faces" / "imp", tmp_path / "tour" / "faces" / "imp")
    shutil.rmtree(tmp_path / "faces")
    red, green, _, _ = BakedCharacter.of(
        load_repertoire(tmp_path / "tour", FaceSettings()).characters["imp"], 84
    ).paint.skin[25, 42]
    assert green > red + 30

import pytest

from stage.errors import FileError
from stage.production.settings import read_settings
from stage.production.settings.editing import write_settings
from stage.production.template import template_folder

NAME = 'Büro "IR" cam: #2'


def test_only_the_values_change_and_comments_keep_their_column(tmp_path):
    before = (template_folder() / "config.yaml").read_text()
    (path := tmp_path / "config.yaml").write_text(before)
    write_settings(path, {"camera.exposure_ms": 0.75, "projector.screen": "2"})
    changed = [(a, b) for a, b in zip(before.split("\n"), path.read_text().split("\n"), strict=True) if a != b]
    assert [b.split("#")[0].strip() for _, b in changed] == ["exposure_ms: 0.75", "screen: 2"]
    assert all(a[a.index("#") :] == b[a.index("#") :] for a, b in changed)


@pytest.mark.parametrize(
    "text",
    [
        "seed: 4 # mine",
        "camera: # mine\nseed: 4\n",
        "Camera:\n    fps: 30 # mine\nseed: 4\n",
        "camera: {fps: 30} # mine\nseed: 4\n",
        "camera: {} # mine\nseed: 4\n",
        "camera:\n  device:   # mine\nseed: 4\n",
        "camera:\n  Device: 'old' # mine\nseed: 4\n",
    ],
)
def test_any_layout_takes_any_name(tmp_path, text):
    (path := tmp_path / "config.yaml").write_text(text)
    write_settings(path, {"camera.device": NAME})
    settings = read_settings(path)
    assert (settings.camera.device, settings.seed) == (NAME, 4) and "# mine" in path.read_text()


def test_a_value_that_would_break_the_file_is_refused(tmp_path):
    (path := tmp_path / "config.yaml").write_text("seed: 4\n")
    with pytest.raises(FileError, match="exposure_ms"):
        write_settings(path, {"camera.exposure_ms": -1})
    assert path.read_text() == "seed: 4\n"

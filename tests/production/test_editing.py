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


@pytest.mark.parametrize(
    "devices",
    [
        "cameras: {side: {device: 1}} # mine\nprojectors: {top: {screen: 3}}\n",
        "camera: {device: 0}\nCameras:\n  Stage-Left:\n    Device: 1 # mine\nprojectors:\n  top:\n",
        "cameras:\n  side:\n    <<: {device: 1} # mine\nprojectors:\n  top:\n    screen:\n",
    ],
)
def test_a_change_takes_effect_where_a_named_device_overrides_the_key(tmp_path, devices):
    (path := tmp_path / "config.yaml").write_text(f"format: 2\n{devices}")
    write_settings(path, {"camera.device": NAME, "camera.exposure_ms": 0.5, "projector.screen": "2"})
    settings = read_settings(path)
    assert (settings.camera.device, settings.camera.exposure_ms, settings.projector.screen) == (NAME, 0.5, "2")
    assert "# mine" in path.read_text()


def test_a_value_that_would_break_the_file_is_refused(tmp_path):
    (path := tmp_path / "config.yaml").write_text("seed: 4\n")
    with pytest.raises(FileError, match="exposure_ms"):
        write_settings(path, {"camera.exposure_ms": -1})
    assert path.read_text() == "seed: 4\n"

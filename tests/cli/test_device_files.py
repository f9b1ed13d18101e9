from pathlib import Path

import pytest

from stage.cli.device_files import files_for_devices
from stage.errors import UserError


def file_for_device(option, given, kind, name):
    return files_for_devices(option, given, kind, [name])[0]


def test_a_name_is_told_from_a_path_with_an_equals_sign(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.mkv", "fps=60.mkv", "front=b.mkv"):
        Path(name).touch()
    for given, meant in [("front=a.mkv", "a.mkv"), ("front=fps=60.mkv", "fps=60.mkv")]:
        assert file_for_device("--video", [given], "camera", "front") == Path(meant)
    for path in ("a.mkv", "fps=60.mkv", "front=b.mkv", "takes/front=a.mkv"):
        assert file_for_device("--video", [path], "camera", "front") == Path(path)
    assert file_for_device("--out", ["crf=20.mp4"], "projector", "front") == Path("crf=20.mp4")
    with pytest.raises(UserError, match="no camera named side; its camera is front"):
        file_for_device("--video", ["side=a.mkv"], "camera", "front")

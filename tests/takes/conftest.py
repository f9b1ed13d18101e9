import pytest

from tests.takes.takes import production_in, record


@pytest.fixture(scope="session")
def take_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rehearsal")
    changes = ["projector.fps=30", "camera.fps=30", "record.video=true", "console.token=a secret token"]
    return record(folder / "first take", production_in(folder, changes=changes)).folder

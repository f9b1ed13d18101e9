import pytest

from stage.face import load_repertoire
from stage.production.settings.face import FaceSettings


@pytest.fixture(scope="session")
def repertoire(tmp_path_factory):
    return load_repertoire(tmp_path_factory.mktemp("empty"), FaceSettings())

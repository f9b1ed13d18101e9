import pytest

from stage.engine import Engine
from tests.takes.takes import production_in

STILL = ["face.blinks=0", "face.saccades=0", "face.breathing=0"]


@pytest.fixture(scope="session")
def still_production(tmp_path_factory):
    """A face with no life of its own, so that every movement has a known cause."""
    return production_in(tmp_path_factory.mktemp("puppet"), changes=STILL)


@pytest.fixture(scope="session")
def emotions(still_production):
    return Engine(still_production).emotions

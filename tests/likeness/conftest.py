import dataclasses

import numpy as np
import pytest

from stage.face import FACE_BOUNDS, load_repertoire
from stage.face.landmarks import Landmarker
from stage.face.still import Still
from stage.production.faces.landmark_model import read_landmark_model
from stage.production.settings.face import FaceSettings

WIDTH = 336  # two pixels to the millimetre


@pytest.fixture(scope="session")
def built_in(tmp_path_factory):
    return load_repertoire(tmp_path_factory.mktemp("empty"), FaceSettings())


@pytest.fixture(scope="session")
def landmarker(shared_data):
    return Landmarker(read_landmark_model(shared_data / "faces" / "face_landmarker.task"))


@pytest.fixture(scope="session")
def draw(opengl, built_in):
    """A character's picture, given what a Still takes."""
    from stage.projection.face_pass import FacePass

    face_pass = FacePass(dataclasses.replace(built_in, characters={}), (WIDTH, 464))

    def draw(character, **still):
        face_pass.set_characters({"young": character})
        return face_pass.draw(Still("young", **still).visage(built_in, FaceSettings())).read()

    return draw


@pytest.fixture(scope="session")
def where():
    """The places in face space of a picture's pixels that are true."""

    def where(pixels):
        rows, columns = np.nonzero(pixels)
        return np.column_stack([FACE_BOUNDS[0] + (columns + 0.5) / 2, FACE_BOUNDS[3] - (rows + 0.5) / 2])

    return where

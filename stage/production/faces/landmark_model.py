"""MediaPipe's `face_landmarker.task`, which the user supplies."""

from pathlib import Path

from stage.formats.attachment import Attachment
from stage.formats.files import read_bytes

MOST_MODEL_BYTES = 50_000_000


def read_landmark_model(path: Path) -> Attachment:
    return Attachment(path, read_bytes(path, MOST_MODEL_BYTES))

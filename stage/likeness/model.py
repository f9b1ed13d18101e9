"""Where the landmark model is kept, and its one download."""

import hashlib
import http.client
import logging
import urllib.request
from pathlib import Path

import platformdirs

from stage.errors import UserError
from stage.face.landmarks import check_opencv
from stage.formats.files import write_atomically
from stage.production.faces.landmark_model import MOST_MODEL_BYTES

log = logging.getLogger(__name__)
MODEL_FILE = "face_landmarker.task"
MODEL_URL = f"https://storage.googleapis.com/mediapipe-models/face_landmarker/face_landmarker/float16/1/{MODEL_FILE}"
MODEL_SHA256 = "64184e229b263107bc2b804c6625db1341ff2bb731874b0bcc2fe6544e0bc9ff"
OFFER = f"Finding a face needs MediaPipe's landmark model, 4 MB, from {MODEL_URL}. No photo leaves this computer."
PATIENCE_S = 30


def cached_model() -> Path:
    return platformdirs.user_cache_path("hypermask", appauthor=False) / MODEL_FILE


def find_model(production: Path) -> Path | None:
    """Beside the configuration, or where a download put it. One that cannot run here is reported and passed over."""
    found = next(filter(Path.is_file, (production / MODEL_FILE, cached_model())), None)
    try:
        if found:
            check_opencv()
    except UserError as error:
        log.warning("%s is not used: %s", found, error)
        return None
    return found


def download_model(url: str = MODEL_URL, sha256: str = MODEL_SHA256) -> Path:
    """Call it only with the user's consent."""
    cure = f"fetch {MODEL_URL} some other way, and put it beside config.yaml"
    try:
        with urllib.request.urlopen(url, timeout=PATIENCE_S) as reply:
            content = reply.read(MOST_MODEL_BYTES)
    except (OSError, http.client.HTTPException) as error:
        raise UserError(f"the landmark model could not be downloaded ({error}); {cure}") from None
    if hashlib.sha256(content).hexdigest() != sha256:
        raise UserError(
            f"what was downloaded is not the landmark model (its SHA-256 differs), and was not kept; {cure}"
        )
    write_atomically(cached_model(), content)
    return cached_model()

import hashlib
import http.server
import threading

import pytest

from stage.errors import UserError
from stage.likeness import model


class Shelf(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200 if self.path == "/model" else 404)
        self.end_headers()
        self.wfile.write(b"weights")


@pytest.fixture
def url(tmp_path, monkeypatch):
    monkeypatch.setattr(model, "cached_model", lambda: tmp_path / "cache" / model.MODEL_FILE)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with http.server.HTTPServer(("127.0.0.1", 0), Shelf) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_a_download_is_kept_only_if_it_has_the_pinned_hash(url, tmp_path):
    for path, message in (("/model", "SHA-256 differs"), ("/gone", "could not be downloaded")):
        with pytest.raises(UserError, match=message):
            model.download_model(url + path)
        assert model.find_model(tmp_path) is None
    model.download_model(f"{url}/model", hashlib.sha256(b"weights").hexdigest())
    assert model.find_model(tmp_path).read_bytes() == b"weights"


def test_the_pinned_hash_is_the_models(shared_data):
    assert hashlib.sha256((shared_data / "faces" / model.MODEL_FILE).read_bytes()).hexdigest() == model.MODEL_SHA256

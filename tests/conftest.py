import compileall
import os
import shutil
import tempfile
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parent.parent
os.environ.setdefault("NUMBA_CACHE_DIR", str(ROOT / ".pytest_cache" / "kernels"))  # too slow to build in each run


def pytest_configure(config):
    """Each run has a new cache. Its workers, and the commands that tests start, inherit the variable."""
    if not hasattr(config, "workerinput"):
        folder = tempfile.TemporaryDirectory(prefix="hypermask-cache-", ignore_cleanup_errors=True)
        config.add_cleanup(folder.cleanup)
        os.environ["HYPERMASK_CACHE"] = folder.name
        # Where Python is told to write no bytecode, each of those commands would compile the whole package.
        compileall.compile_dir(ROOT / "stage", quiet=2)


@pytest.fixture(scope="session")
def shared_data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the recordings in ../shared/data are not here")
    return folder


@pytest.fixture(scope="session")
def shared_cases():
    folder = ROOT.parent / "shared" / "cases"
    if not folder.is_dir():
        pytest.skip("the sample files in ../shared/cases are not here")
    return folder


@pytest.fixture(scope="session")
def opengl():
    """A current offscreen context."""
    from stage.projection.context import open_offscreen

    window = open_offscreen()
    yield window
    window.close()


@pytest.fixture(scope="session")
def names():
    from stage.production.show.names import Names
    from stage.vocabulary import EMOTIONS

    return Names(["young", "old", "noh"], "young", ["neutral", *EMOTIONS], ["wink"], ["1", "12", "12L"])


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect, sync_playwright

    from tests.live import PATIENCE_S

    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if program is None:
        pytest.skip("needs Chromium")
    expect.set_options(timeout=1000 * PATIENCE_S)
    flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=flags)

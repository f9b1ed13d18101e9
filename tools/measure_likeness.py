"""Measures the figures in docs/likeness.md: python tools/measure_likeness.py face_landmarker.task PHOTO HEAD"""

import json
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from stage.app.loading import load_production
from stage.app.run import LiveShow, RunOptions
from stage.face import Visage
from stage.face.baking import BakedCharacter
from stage.face.repertoire import build_repertoire
from stage.production.faces.folder import read_face_files
from stage.production.settings import read_settings
from stage.production.settings.face import FaceSettings
from stage.projection import context
from stage.projection.bindings import gl
from stage.projection.face_pass import FacePass
from stage.runtime.observers import EachFrame

SHOW_SIZE = (256, 352)
FRAMES = 300
ROUNDS = 3
QUIET_S = 4
COMMAND = [sys.executable, "-c", "from stage.cli import main; main()", "face"]


def time_the_commands(folder: Path, photo: str, head: str) -> None:
    for words in (["fit", photo, "--name=photo"], ["import", head, "--name=head"]):
        start = time.perf_counter()
        subprocess.run([*COMMAND, *words], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        print(f"face {words[0]}: {time.perf_counter() - start:.1f} s by the clock")


def time_the_faces(folder: Path) -> None:
    window = context.open_offscreen()
    repertoire = build_repertoire(read_face_files(folder), FaceSettings())
    face_pass = FacePass(repertoire, SHOW_SIZE)
    spans = defaultdict(list)
    shapes = np.minimum(repertoire.onsets["happiness"].shapes + repertoire.speech.shapes_of("aa"), 1)
    for name in ("young", "photo", "head") * FRAMES:
        start = time.process_time()
        face_pass.draw(Visage(shapes, {name: 1}))
        gl.glFinish()
        spans[name].append(time.process_time() - start)
    for name, frames in spans.items():
        start = time.process_time()
        BakedCharacter.of(repertoire.characters[name], face_pass.paint_width)
        print(
            f"{name}: {time.process_time() - start:.2f} s of CPU to prepare, {1000 * np.median(frames):.1f} ms a frame"
        )
    window.close()


def join_the_cast(url: str, photo: bytes, name: str) -> None:
    def ask(job: str, body: Any) -> bytes:
        data = body if isinstance(body, bytes) else json.dumps(body).encode()
        with urllib.request.urlopen(f"{url}faces/{job}", data) as reply:
            return bytes(reply.read())

    view = json.loads(ask("upload", photo))
    fitting = {"views": [{key: view[key] for key in ("photo", "side", "points")}]}
    ask("preview", {"face": fitting, "poses": [{}, {"viseme": "aa"}]})
    ask("save-face", {"name": name, "fitting": fitting})
    ask("save-expression", {"name": name, "expression": {"units": {"12": 0.5}}})
    ask("wear", {"name": name})
    time.sleep(1)  # the cross-fade


def watch_a_show(folder: Path, photo: bytes) -> None:
    """Quiet spells and uploads take turns, so that whatever else the computer is doing falls on both."""
    changes = ["osc.port=0", "console.port=0", "voice.microphone=none", "voice.speakers=none"]
    settings = read_settings(None, changes)
    production, _ = load_production(settings, folder, None, simulated=True)
    phase = "opening"
    frames = []
    seconds = []

    def operate(url: str) -> None:
        nonlocal phase
        for number in range(ROUNDS):
            phase = "quiet"
            time.sleep(QUIET_S)
            phase = "upload"
            start = time.perf_counter()
            join_the_cast(url, photo, f"guest{number}")
            seconds.append(time.perf_counter() - start - 1)

    with LiveShow(production, None, RunOptions(simulate=True, headless=True)) as show:
        show.open([EachFrame(lambda *_: frames.append((phase, time.perf_counter(), time.thread_time())))])
        operator = threading.Thread(target=operate, args=[show.addresses[-1].split()[-1]])
        operator.start()
        show.run(None, lambda: not operator.is_alive())
    phases = np.array([frame[0] for frame in frames[1:]])
    spans = 1000 * np.diff([frame[1:] for frame in frames], axis=0)
    print("from upload to mask:", *(f"{each:.1f} s" for each in seconds))
    for name in ("quiet", "upload"):
        gaps, work = spans[phases == name].T
        dropped = (gaps > 2000 / settings.projector.fps).sum()
        print(f"{name}: {len(gaps)} frames at {1000 / gaps.mean():.1f} fps, {dropped} dropped")
        print(f"  longest {gaps.max():.0f} ms; drawing thread's CPU {np.median(work):.1f} ms, worst {work.max():.1f}")


def main(model: str, photo: str, head: str) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copy(model, folder / "face_landmarker.task")
        time_the_commands(folder, photo, head)
        time_the_faces(folder)
        watch_a_show(folder, Path(photo).read_bytes())


if __name__ == "__main__":
    main(*(str(Path(word).resolve()) for word in sys.argv[1:]))

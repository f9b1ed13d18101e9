"""Runs a long simulated show with cues, speech, recording and the console open, and says how steady it was.

usage: python tools/soak.py [--minutes 30] [--without-console] [--flood PACKETS_A_SECOND] [--flat-out]

The console is opened in Chromium, through Playwright. It reads /proc, so it runs on Linux.
"""

import argparse
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray
from playwright.sync_api import sync_playwright

from stage.app.logs import LOG
from stage.app.take_loading import TakeChanges, open_player
from stage.devices.audio.mix import SOUND_RATE
from stage.devices.control.osc_packets import build_message
from stage.production.settings import read_settings
from stage.production.template import make_production
from stage.takes import timeline
from stage.takes.take import Take

CUE_GAP_S, TICK_S, WARM_UP_S = 25, 0.02, 15
VOICE_RATE = 8000  # the show holds this stand-in for a microphone in memory: 2 MB a minute
LATE_MS = 25  # one and a half frames at 60 fps
IDLE, STEAL = 3, 7  # columns of /proc/stat


def perform(folder: Path, options: argparse.Namespace) -> None:
    """The demo show over and over, with a voice on the microphone and a fader moving fifty times a second."""
    seconds = 60 * options.minutes
    line, rate = soundfile.read(folder / "shows/lines/welcome.ogg")
    speech = 0.8 * soxr.resample(line, rate, VOICE_RATE)
    soundfile.write(folder / "voice.flac", np.resize(speech, int((seconds + 30) * VOICE_RATE)), VOICE_RATE)
    changes = ["osc.port=0", "console.port=0", "voice.file=voice.flac", "voice.speakers=none"]
    changes += ["projector.fps=1000"] * options.flat_out
    words = ["run", "--simulate", "--headless", "--show=shows/demo.yaml", "--record=take"]
    command = [sys.executable, "-c", "from stage.cli import main; main()", *words, *(f"--set={c}" for c in changes)]
    with ExitStack() as stack:
        show = stack.enter_context(subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True))
        stack.callback(show.communicate)
        stack.callback(show.terminate)
        ready = show.stdout.readline() if show.stdout else ""
        port, url = re.findall(r"osc \S+:(\d+) +console (\S+)", ready)[0]
        if not options.without_console:
            os.nice(10)  # on a stage the page may be on another computer; here it must share two cores
            chromium = stack.enter_context(sync_playwright()).chromium
            flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
            chromium.launch(executable_path=shutil.which("chromium"), args=flags).new_page().goto(url)
        desk = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        desk.connect(("127.0.0.1", int(port)))
        began_ticks = processor_ticks()
        start, memory, next_cue, flooded = time.monotonic(), list[float](), 0.0, 0
        noise = [build_message(f"/au/{unit}", [level / 50]) for unit in (1, 12, 999) for level in range(9)] + [b"junk"]
        while (t := time.monotonic() - start) < seconds:
            if t >= next_cue:
                desk.send(build_message("/cue/1/start"))
                next_cue += CUE_GAP_S
            desk.send(build_message("/mood/attention", [float(np.sin(t))]))
            while flooded < t * options.flood:
                desk.send(noise[flooded % len(noise)])
                flooded += 1
            if t > (60 if seconds > 120 else WARM_UP_S) and not memory:
                memory.append(resident_mb(show.pid))
            time.sleep(TICK_S)
        print("memory, MB, once warm and at the end:", *(f"{mb:.0f}" for mb in [*memory, resident_mb(show.pid)]))
        ticks = processor_ticks() - began_ticks
        idle, stolen = ticks[[IDLE, STEAL]] / ticks.sum()
        print(f"processors: {idle:.0%} idle; {stolen:.2%} steal time, in which the host ran something else")
    log = (folder / LOG).read_text(encoding="utf-8")
    print(*re.findall(r"projector: (of \d+ frames.*)", log))


def processor_ticks() -> NDArray[np.int64]:
    """The whole computer's, of each kind from `user` to `steal`."""
    return np.array(Path("/proc/stat").read_text().split()[1:9], np.int64)


def resident_mb(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


def examine(folder: Path) -> None:
    began = time.perf_counter()
    with Take(folder / "take") as take:
        times = take.projector.read(0, take.projector.count)["t"]
        frames_ms = 1000 * np.diff(times[times > take.start + WARM_UP_S])
        late = (frames_ms > LATE_MS).sum()
        print(f"{1000 / frames_ms.mean():.1f} fps; {late} of {len(frames_ms)} frames over {LATE_MS} ms")
        print(
            "frame time, ms: median {:.1f}, p99 {:.1f}, longest {:.1f}".format(*np.percentile(frames_ms, [50, 99, 100]))
        )
        size = sum(path.stat().st_size for path in take.folder.glob("*") if path.is_file())
        print(f"take: {size / 1e6 * 3600 / take.seconds:.0f} MB an hour")
        player = open_player(take, read_settings(folder / "config.yaml"), folder, TakeChanges())
        mix = timeline.summarise_cues(take, player.engine, player.read_through()).mix
        timeline.waveform(take, mix)
        timeline.losses(take)
        print(f"opening it: {time.perf_counter() - began:.1f} s")
        seeks = []
        for t in np.random.default_rng(1).uniform(take.start, take.end, 30):
            began = time.perf_counter()
            player.seek(t)
            mix.read(round((t - take.start) * SOUND_RATE), SOUND_RATE // 10)
            seeks.append(time.perf_counter() - began)
        print(f"the slowest of 30 seeks: {max(seeks):.2f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--without-console", action="store_true")
    parser.add_argument("--flood", type=int, default=0, help="more OSC packets a second, some of them malformed")
    parser.add_argument("--flat-out", action="store_true", help="draw as fast as possible, not at 60 fps")
    with tempfile.TemporaryDirectory() as scratch:
        make_production(Path(scratch))
        perform(Path(scratch), parser.parse_args())
        examine(Path(scratch))

"""Times this checkout beside another `hypermask` command, and prints each ratio beside its limit.

usage: python tools/compare_release.py OTHER_HYPERMASK [--rounds 3] [--seconds N] [--production DIR] [--only NAME ...]

The limits are for commit 54bb14f, installed in a second environment. The two take turns, each in its own copy of one
production, and each figure is the median of the rounds. Both are started once beforehand, which fills a new cache and
lets Python keep its bytecode. The demo is filmed once, and bakes its own faces. Exits with 1 if a limit is missed.
"""

import argparse
import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
THIS_CHECKOUT = [sys.executable, "-c", "from stage.cli import main; main()"]
FREE_PORTS = ("--set=osc.port=0", "--set=console.port=0")
RUN = ("run", "--simulate", "--headless", *FREE_PORTS)
FLAT_OUT_S = 6.0
LIMITS = {
    "tracking_ms": 0.4,
    "frame_ms": 0.5,
    "flat-out frame, ms": 0.58,
    "to ready, s": 0.6,
    "demo --out, s": 0.5,
    "check, s": 0.5,
}
Figures = dict[str, float]


class Contender:
    """One `hypermask` command. Each of its trials gives some of the figures of LIMITS."""

    def __init__(self, command: Sequence[str], folder: Path, seconds: float | None) -> None:
        self.folder = folder
        self.figures: dict[str, list[float]] = defaultdict(list)
        self._command = command
        self._seconds = seconds
        left_out = ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE")
        self._environment = {name: value for name, value in os.environ.items() if name not in left_out}
        self._environment["HYPERMASK_CACHE"] = f"{folder}-cache"
        if command is THIS_CHECKOUT:
            self._environment["PYTHONPATH"] = str(ROOT)

    def call(self, *words: str) -> subprocess.CompletedProcess[str]:
        command = [*self._command, *words]
        done = subprocess.run(command, cwd=self.folder, env=self._environment, capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"{' '.join(command)} failed:\n{done.stderr}")
        return done

    def bench(self) -> Figures:
        figures = json.loads(self.call("bench", "--json").stdout)
        return {name: figures[name] for name in ("tracking_ms", "frame_ms")}

    def flat_out(self) -> Figures:
        done = self.call(*RUN, "--set=projector.fps=1000", f"--seconds={self._seconds or FLAT_OUT_S}")
        if "cannot keep up" in done.stderr:
            print("The show gave up detail when flat out, so that figure flatters it", file=sys.stderr)
        return {"flat-out frame, ms": 1000 / float(re.findall(r"Drew .*: ([\d.]+) fps", done.stdout)[0])}

    def ready(self) -> Figures:
        command = [*self._command, *RUN, "--seconds=0.1"]
        began = time.perf_counter()
        with subprocess.Popen(
            command, cwd=self.folder, env=self._environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as show:
            is_ready = any(line.startswith(b"ready") for line in show.stdout or ())
            seconds = time.perf_counter() - began
            show.communicate()
        if not is_ready:
            sys.exit(f"{' '.join(command)} never said ready")
        return {"to ready, s": seconds}

    def demo(self) -> Figures:
        shortened = [f"--seconds={self._seconds}"] if self._seconds else []
        return {"demo --out, s": self._timed("demo", "--out=demo.mp4", *FREE_PORTS, *shortened)}

    def check(self) -> Figures:
        return {"check, s": self._timed("check", "shows/demo.yaml")}

    def _timed(self, *words: str) -> float:
        began = time.perf_counter()
        self.call(*words)
        return time.perf_counter() - began


TRIALS: dict[str, Callable[[Contender], Figures]] = {
    "bench": Contender.bench,
    "flat-out": Contender.flat_out,
    "ready": Contender.ready,
    "demo": Contender.demo,
    "check": Contender.check,
}


def measure(ours: Contender, theirs: Contender, trials: Sequence[str], rounds: int) -> None:
    for contender in (ours, theirs):
        contender.call(*RUN, "--seconds=0.1")
    ours.bench()  # waits for the kernels' compiler, which would otherwise work beside the first trials
    for number in range(rounds):
        for trial in trials:
            if trial == "demo" and number:
                continue
            print(f"round {number + 1}: {trial}", file=sys.stderr)
            for contender in (ours, theirs) if number % 2 else (theirs, ours):
                for name, figure in TRIALS[trial](contender).items():
                    contender.figures[name].append(figure)


def report(ours: Contender, theirs: Contender) -> bool:
    """Whether every figure that was measured is within its limit."""
    print(f"{'':20}{'this':>9}{'other':>9}{'ratio':>7}{'limit':>7}  {'':6}each round")
    all_met = True
    for name, limit in LIMITS.items():
        if name in ours.figures:
            this, other = (statistics.median(contender.figures[name]) for contender in (ours, theirs))
            met = this / other <= limit
            all_met &= met
            each = " ".join(f"{a / b:.2f}" for a, b in zip(ours.figures[name], theirs.figures[name], strict=True))
            print(f"{name:20}{this:9.2f}{other:9.2f}{this / other:7.2f}{limit:7.2f}  {'ok' if met else 'MISS':6}{each}")
    return all_met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("other", help="the path of the other hypermask command")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seconds", type=float, help="of the flat-out run and of the demo, for a quick look")
    parser.add_argument("--production", type=Path, help="to copy, in place of one from the other's `init`")
    parser.add_argument("--only", nargs="+", choices=TRIALS, default=list(TRIALS))
    options = parser.parse_args()
    other = shutil.which(options.other)
    if other is None:
        parser.error(f"{options.other} is not a command")
    if options.rounds < 1:
        parser.error("--rounds must be 1 or more")
    with tempfile.TemporaryDirectory() as scratch:
        ours = Contender(THIS_CHECKOUT, Path(scratch, "this"), options.seconds)
        theirs = Contender([str(Path(other).absolute())], Path(scratch, "other"), options.seconds)
        if options.production:
            shutil.copytree(options.production, theirs.folder)
        else:
            theirs.folder.mkdir()
            theirs.call("init", ".")
        shutil.copytree(theirs.folder, ours.folder)
        measure(ours, theirs, options.only, options.rounds)
    sys.exit(0 if report(ours, theirs) else 1)


if __name__ == "__main__":
    main()

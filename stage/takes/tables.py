"""The `--poses` and `--cues` tables. A thread writes them, so that no frame waits for the disk."""

import contextlib
import csv
import itertools
from collections.abc import Sequence
from pathlib import Path
from queue import Empty, SimpleQueue

from stage.cues import Carried, Happening
from stage.devices.worker import Health, Worker
from stage.errors import FileError, Problem
from stage.geometry import Pose
from stage.runtime.latency import light_after_exposure
from stage.tracking import Track

_POSE = ("x", "y", "z", "qw", "qx", "qy", "qz")


class _Table(Worker):
    def __init__(self, name: str, path: Path, columns: Sequence[str]) -> None:
        super().__init__(name)
        self._path = path
        self._rows: SimpleQueue[Sequence[object]] = SimpleQueue()
        self._rows.put(columns)
        try:
            self._file = path.open("w", newline="", encoding="utf-8")
        except OSError as error:
            raise FileError(Problem(path, None, f"cannot be written: {error.strerror}")) from None
        self.health = Health("good", f"writing {path}")

    def serve(self) -> None:
        while not self.stopping.wait(0.2):
            self._write()

    def __exit__(self, *details: object) -> None:
        super().__exit__(*details)
        self._write()
        with contextlib.suppress(OSError):  # _write has reported it
            self._file.close()

    def _write(self) -> None:
        rows = []
        with contextlib.suppress(Empty):
            while True:
                rows.append(self._rows.get_nowait())
        if self.health.level == "good":
            try:
                csv.writer(self._file, lineterminator="\n").writerows(rows)
                self._file.flush()
            except OSError as error:
                self.report(Health("fault", f"stopped writing {self._path}: {error.strerror}; free some space"))


class PoseTable(_Table):
    def __init__(self, path: Path, latency_ms: float) -> None:
        super().__init__("poses", path, ["frame", "t", "state", *_POSE, *(f"p{name}" for name in _POSE)])
        self._latency_ms = latency_ms
        self._frames = itertools.count()

    def add(self, track: Track, t: float | None = None) -> None:
        """`t` is the row's time, where that is later than the track's: both poses are then predicted."""
        t = track.t if t is None else t
        now = track if t == track.t else track.aim(t)
        aim = track.aim(light_after_exposure(t, self._latency_ms))
        rest = [track.state, *_cells(now.pose), *_cells(aim.pose)] if now and now.pose and aim else ["lost", *[""] * 14]
        self._rows.put([next(self._frames), f"{t:.6f}", *rest])


class CueTable(_Table):
    def __init__(self, path: Path) -> None:
        super().__init__("cues", path, ["t", "source", "command", "argument"])

    def add(self, happening: Happening) -> None:
        if isinstance(happening, Carried):
            self._rows.put([f"{happening.t:.6f}", happening.source, happening.command, _as_text(happening.argument)])


def _cells(pose: Pose) -> list[str]:
    return [*(f"{value:.4f}" for value in pose.position), *(f"{value:.8f}" for value in pose.quaternion)]


def _as_text(cell: str) -> str:
    """A spreadsheet would run a name such as `=1+1` as a formula."""
    return f"'{cell}" if cell[:1] in ("=", "+", "-", "@") and cell.strip("-.0123456789e ") else cell

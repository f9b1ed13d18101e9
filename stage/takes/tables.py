"""The `--poses` and `--cues` tables. A thread writes them, so that no frame waits for the disk."""

import contextlib
import csv
import itertools
import os
import re
from collections.abc import Sequence
from pathlib import Path
from queue import Empty, SimpleQueue

from stage.cues import Carried, Happening
from stage.devices.worker import Health, Worker
from stage.errors import FileError, Problem
from stage.formats.files import unreadable
from stage.geometry import Pose
from stage.runtime.latency import light_after_exposure
from stage.tracking import Track, TrackedFrame

TAIL_BYTES = 1_000_000  # more than a power cut leaves unwritten
_POSE = ("x", "y", "z", "qw", "qx", "qy", "qz")


class _Table(Worker):
    def __init__(self, name: str, path: Path, columns: Sequence[str], go_on_from: float | None) -> None:
        """With `go_on_from`, rows are added to any that are there, and their times count from that one."""
        super().__init__(name)
        self._path = path
        self._rows: SimpleQueue[Sequence[object]] = SimpleQueue()
        self._zero = go_on_from or 0.0
        whole_bytes, self._last_row = (0, []) if go_on_from is None else _last_whole_row(path)
        if not whole_bytes:
            self._rows.put(columns)
        try:
            if whole_bytes:
                os.truncate(path, whole_bytes)
            self._file = path.open("a" if whole_bytes else "w", newline="", encoding="utf-8")
        except OSError as error:
            raise FileError(Problem(path, None, f"cannot be written: {error.strerror}")) from None
        self._on_disk = path.is_file()  # a pipe cannot be synced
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
                if rows and self._on_disk:
                    os.fsync(self._file.fileno())
            except OSError as error:
                self.report(Health("fault", f"stopped writing {self._path}: {error.strerror}; free some space"))


class PoseTable(_Table):
    """A row for each mask at every frame of the first camera. With several `masks`, the last column names them."""

    def __init__(
        self, path: Path, latency_ms: float, go_on_from: float | None = None, masks: Sequence[str] = ()
    ) -> None:
        columns = ["frame", "t", "state", *_POSE, *(f"p{name}" for name in _POSE)]
        several = len(masks) > 1
        super().__init__("poses", path, [*columns, "mask"] if several else columns, go_on_from)
        self._last_cells = [[name] for name in masks] if several else [[]]
        self._latency_ms = latency_ms
        last_frame = self._last_row[0] if self._last_row else ""
        self._frames = itertools.count(int(last_frame) + 1 if last_frame.isdecimal() else 0)

    def add_frame(self, frame: TrackedFrame) -> None:
        """A frame of any other camera adds nothing."""
        if frame.camera == 0:
            self.add_tracks(frame.tracks, frame.t)

    def add(self, track: Track) -> None:
        """For a table of one mask."""
        self.add_tracks([track], track.t)

    def add_tracks(self, tracks: Sequence[Track], t: float) -> None:
        """`t` is the rows' time. Where that is later than a track's, both poses are predicted."""
        frame = next(self._frames)
        for track, last_cells in zip(tracks, self._last_cells, strict=True):
            self._rows.put([frame, f"{self._zero + t:.6f}", *self._state_and_poses(track, t), *last_cells])

    def _state_and_poses(self, track: Track, t: float) -> list[str]:
        now = track if t == track.t else track.aim(t)
        aim = track.aim(light_after_exposure(t, self._latency_ms))
        return [track.state, *_cells(now.pose), *_cells(aim.pose)] if now and now.pose and aim else ["lost", *[""] * 14]


class CueTable(_Table):
    def __init__(self, path: Path, go_on_from: float | None = None) -> None:
        super().__init__("cues", path, ["t", "source", "command", "argument"], go_on_from)

    def add(self, happening: Happening) -> None:
        if isinstance(happening, Carried):
            t = self._zero + happening.t
            self._rows.put([f"{t:.6f}", happening.source, happening.command, _as_text(happening.argument)])


def last_time(path: Path | None) -> float:
    """That of the last row of a table of either kind; 0 if it has none."""
    row = _last_whole_row(path)[1] if path else []
    cell = next((cell for cell in row[:2] if re.fullmatch(r"\d{1,12}\.\d+", cell)), 0)  # a frame's number has no point
    return float(cell)


def _last_whole_row(path: Path) -> tuple[int, list[str]]:
    """The length of the file up to that row's end, and its cells. A crash may leave half a row, or zeros, after it."""
    try:
        if not path.is_file():
            return 0, []
        with path.open("rb") as file:
            start = file.seek(max(path.stat().st_size - TAIL_BYTES, 0))
            tail = file.read()
    except OSError as error:
        raise unreadable(path, error) from None
    whole, line_end, _ = tail.partition(b"\0")[0].rpartition(b"\n")
    return start + len(whole) + len(line_end), whole.rpartition(b"\n")[2].decode(errors="replace").split(",")


def _cells(pose: Pose) -> list[str]:
    return [*(f"{value:.4f}" for value in pose.position), *(f"{value:.8f}" for value in pose.quaternion)]


def _as_text(cell: str) -> str:
    """A spreadsheet would run a name such as `=1+1` as a formula."""
    return f"'{cell}" if cell[:1] in ("=", "+", "-", "@") and cell.strip("-.0123456789e ") else cell

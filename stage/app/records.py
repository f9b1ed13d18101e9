"""What a live show writes down: its take, and its tables of poses and cues."""

import itertools
import logging
import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import TracebackType

from stage.app.workers import WorkerStack
from stage.devices.worker import Health
from stage.errors import FileError
from stage.geometry import Image
from stage.runtime.observers import EachHappening, ShowObserver
from stage.takes.recording import Recording
from stage.takes.tables import CueTable, PoseTable, last_time
from stage.tracking import TrackedFrame

log = logging.getLogger(__name__)


class ShowRecords:
    """A resumed show adds to its tables, and records into a new take beside the last."""

    def __init__(
        self, stack: WorkerStack, recording: Recording, latency_ms: float, resuming: bool, masks: Sequence[str] = ()
    ) -> None:
        self._stack = stack
        self._recording = recording
        self._latency_ms = latency_ms
        self._resuming = resuming
        self._masks = masks
        self._poses: PoseTable | None = None

    def start(self, take: Path | None, poses: Path | None, cues: Path | None) -> list[ShowObserver]:
        """Before the devices, so that these stop after them: the tables and the take then hold the same frames."""
        if take and self._resuming and os.path.lexists(take):
            earlier = take.resolve()
            take = _free_name_beside(take)
            log.info("%s is kept, and recording goes on into %s", earlier.name, take)
            poses, cues = (_moved(table, earlier, take) for table in (poses, cues))
        earlier_s = max(last_time(poses), last_time(cues)) if self._resuming else 0
        go_on_from = float(math.ceil(earlier_s)) if self._resuming else None
        observers: list[ShowObserver] = []
        self._stack.push(self._close)
        if take:
            with self._unless_resuming("recording"):
                self._recording.start(take)
        if poses:
            with self._unless_resuming("poses"):
                self._poses = self._stack.start(PoseTable(poses, self._latency_ms, go_on_from, self._masks))
        if cues:
            with self._unless_resuming("cues"):
                observers.append(EachHappening(self._stack.start(CueTable(cues, go_on_from)).add))
        return observers

    def saw(self, frame: TrackedFrame, picture: Image) -> None:
        if self._poses:
            self._poses.add_frame(frame)
        self._recording.saw(frame, picture)

    def _close(self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None) -> None:
        self._recording.close(crashed=isinstance(error, Exception))

    @contextmanager
    def _unless_resuming(self, light: str) -> Iterator[None]:
        """A file that cannot be written stops a start. After a crash, perhaps of a full disk, the show goes on."""
        try:
            yield
        except FileError as error:
            if not self._resuming:
                raise
            fault = Health("fault", f"the show goes on without it: {error}")
            log.warning("%s: %s", light, fault.message)
            self._stack.health.add(light, lambda: fault)


def _free_name_beside(take: Path) -> Path:
    take = take if take.name not in ("", "..") else take.resolve()
    names = (take.with_name(f"{take.name}-{number}") for number in itertools.count(2))
    return next(name for name in names if not os.path.lexists(name))


def _moved(table: Path | None, earlier: Path, take: Path) -> Path | None:
    """A table that is kept inside the take goes into the new one."""
    return take / table.name if table and table.resolve().parent == earlier else table

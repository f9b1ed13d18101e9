"""Starts and stops takes during a show, and passes the show on to the one that is being recorded."""

import threading
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stage.cues import Command, Place
from stage.devices.worker import Health
from stage.engine import Production, Programme
from stage.errors import UserError
from stage.geometry import Image
from stage.puppet import Pull
from stage.runtime.health import HealthBoard
from stage.runtime.observers import ShowObserver
from stage.runtime.status import Status
from stage.runtime.tasks import TaskQueue
from stage.takes.production_copy import kept_profiles
from stage.takes.recorder import Recorder
from stage.tracking import TrackedFrame
from stage.vocabulary import Lips


class Recording(ShowObserver):
    """Whatever touches the disk is done on a thread that the show does not wait for."""

    def __init__(
        self,
        *,
        production: Callable[[], Production],
        now: Callable[[], float],
        place: Callable[[], Place],
        simulated: bool,
        tasks: TaskQueue,
        health: HealthBoard,
        complain: Callable[[str], None],
    ) -> None:
        """`production`, `now` and `place` give the show as it stands, with any edits."""
        self._production = production
        self._now = now
        self._place = place
        self._simulated = simulated
        self._tasks = tasks
        self._health = health
        self._complain = complain
        self._opened: Recorder | None = None
        self._running: Recorder | None = None  # the same one, once it has begun
        self._switching = threading.Lock()

    @property
    def seconds(self) -> float | None:
        """The length of the take so far; None if none is being recorded."""
        recorder = self._running
        return self._now() - recorder.start if recorder and not recorder.failed else None

    def start(self, folder: Path) -> None:
        """For the drawing thread, before the first frame."""
        self._begin(*self._open(folder))

    def switch(self, on: bool) -> None:
        """From any thread, and returns at once. A new take is named for the time of day."""
        threading.Thread(target=self._switch, args=[on], name="record", daemon=True).start()

    def close(self, crashed: bool = False) -> None:
        with self._switching:
            if self._opened:
                self._opened.crashed = crashed
            self._stop()

    def _switch(self, on: bool) -> None:
        with self._switching:
            if on and self._opened and not self._opened.failed:
                return
            self._stop()
            if not on:
                return
            try:
                opened = self._open(self._production().settings.record.folder / f"{datetime.now():%Y-%m-%d_%H-%M-%S}")
            except UserError as error:
                self._complain(str(error))
            else:
                self._tasks.add(lambda: self._begin(*opened))

    def _open(self, folder: Path) -> tuple[Recorder, Programme]:
        production = self._production()
        recorder = self._opened = Recorder(folder, production, self._simulated, self._health.read)
        self._health.add_worker(recorder)
        recorder.__enter__()
        return recorder, production.programme

    def _begin(self, recorder: Recorder, copied: Programme) -> None:
        if self._opened is not recorder:
            return
        programme = self._production().programme
        if programme is not copied:  # the show was edited while the production was being copied
            recorder.reloaded(self._now(), programme)
        recorder.begin(self._now(), self._place())
        self._running = recorder

    def _stop(self) -> None:
        recorder = self._opened
        self._opened = self._running = None
        if recorder:
            recorder.__exit__()
            if not recorder.failed:
                recorder.report(Health("good", f"saved {recorder.folder}"))

    # From the devices' threads

    def saw(self, frame: TrackedFrame, picture: Image) -> None:
        if recorder := self._running:
            recorder.saw(frame, picture)

    def heard(self, t: float, samples: NDArray[np.float32], rate: int, lips: Lips | None, mask: int = 0) -> None:
        """Once for each mask, with all the channels that its performer was given."""
        if recorder := self._running:
            recorder.heard(t, samples, rate, lips, mask)

    def keep_profile(self, path: Path) -> None:
        """A file that a puppeteer's lesson has just saved."""
        files = {kept.as_posix(): path.read_bytes() for kept in kept_profiles(self._production(), path)}
        self._tasks.add(lambda: self.adopted(self._now(), files))

    # From the frame loop

    def obeyed(self, t: float, source: str, command: Command) -> None:
        if recorder := self._running:
            recorder.obeyed(t, source, command)

    def reloaded(self, t: float, programme: Programme) -> None:
        if recorder := self._running:
            recorder.reloaded(t, programme)

    def adopted(self, t: float, files: Mapping[str, bytes]) -> None:
        if recorder := self._running:
            recorder.adopted(t, files)

    def advanced(self, t: float, pulls: Sequence[Mapping[str, Pull]]) -> None:
        if recorder := self._running:
            for mask, own in enumerate(pulls):
                recorder.pulled(t, own, mask)

    def drew(self, status: Status, t_light: float) -> None:
        if recorder := self._running:
            recorder.drew(status.first.picture.t, t_light)

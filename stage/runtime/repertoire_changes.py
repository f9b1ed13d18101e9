"""Brings a new face, expression or mouth shape into a running show, a little after each frame."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from stage.face.baking import BakedCharacter
from stage.face.repertoire import Repertoire, amended
from stage.production.faces.folder import read_face_edits
from stage.runtime.observers import ShowObserver
from stage.runtime.status import Status
from stage.runtime.tasks import TaskQueue

PATIENCE_S = 20
Files = Mapping[str, bytes]


class RepertoireChanges(ShowObserver):
    def __init__(
        self,
        repertoire: Repertoire,
        folder: Path,
        *,
        prepare: Callable[[BakedCharacter], Iterator[None]],
        adopt: Callable[[Repertoire, Files], None],
        tasks: TaskQueue,
    ) -> None:
        """`prepare` loads a face for drawing, and `adopt` hands the result to the engine."""
        self._newest = repertoire
        self._folder = folder
        self._prepare = prepare
        self._adopt = adopt
        self._tasks = tasks
        self._arriving: deque[Iterator[None]] = deque()
        self._done = threading.Event()
        self._closed = False

    def add(self, files: Files, character: BakedCharacter | None) -> bool:
        """Waits until cues can use the change, so not for the drawing thread. False if no frames are being drawn."""
        self._newest = amended(self._newest, read_face_edits(self._folder, files, self._newest.units))
        done = self._done = threading.Event()
        self._arriving.append(self._steps(self._newest, files, character, done))
        return not self._closed and done.wait(PATIENCE_S)

    def drew(self, status: Status, t_light: float) -> None:
        if self._arriving:
            try:
                next(self._arriving[0])
            except StopIteration:
                self._arriving.popleft()

    def close(self) -> None:
        self._closed = True
        self._done.set()

    def _steps(
        self, repertoire: Repertoire, files: Files, character: BakedCharacter | None, done: threading.Event
    ) -> Iterator[None]:
        if character:
            yield from self._prepare(character)
        self._tasks.add(lambda: self._adopt(repertoire, files))
        self._tasks.add(done.set)

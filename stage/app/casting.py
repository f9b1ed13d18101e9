"""Brings a new face, expression or mouth shape into a running show, a little after each frame."""

import threading
from collections import deque
from collections.abc import Iterator
from typing import Any

from stage.app.venue import Venue
from stage.console.workshop.change import Change
from stage.console.workshop.routes import Workshop
from stage.cues import Command, Verb
from stage.errors import UserError
from stage.face.repertoire import Repertoire, amended
from stage.production.faces.folder import read_face_edits
from stage.runtime.frame_loop import FrameLoop

PATIENCE_S = 20


class Casting:
    """The console's `casting` panel, which leads to the workshop."""

    name = "casting"

    def __init__(self, venue: Venue, loop: FrameLoop) -> None:
        self._venue, self._loop, self.paint_width = venue, loop, loop.face_pass.paint_width
        self._newest = venue.production.repertoire
        self._arriving: deque[Iterator[None]] = deque()
        self._closed, self._adopted = False, threading.Event()
        self._workshop = Workshop(venue.production.folder, venue.production.settings.face, self)
        self.routes = self._workshop.routes
        if venue.production.settings.console.enabled:
            self._workshop.start()
        loop.watchers.append(lambda *_: self._step())

    def adopt(self, change: Change) -> None:
        """From the workshop's thread."""
        self._newest = amended(
            self._newest, read_face_edits(self._venue.production.folder, change.files, self._newest.units)
        )
        self._adopted = adopted = threading.Event()
        self._arriving.append(self._arrive(change, self._newest, adopted))
        if self._closed or not adopted.wait(PATIENCE_S):
            raise UserError(f"{change.name} is saved, but the show is drawing no frames and has not taken it yet")

    def wear(self, face: str) -> None:
        self._venue.board.post("console", Command(Verb.FACE, self._venue.production.names.face(face)))

    def _arrive(self, change: Change, repertoire: Repertoire, adopted: threading.Event) -> Iterator[None]:
        if change.baked:
            yield from self._loop.face_pass.prepare(change.baked)
        self._loop.chores.extend([lambda: self._loop.adopt(repertoire, change.files), adopted.set])

    def _step(self) -> None:
        if self._arriving:
            try:
                next(self._arriving[0])
            except StopIteration:
                self._arriving.popleft()

    def close(self) -> None:
        self._closed = True
        self._adopted.set()
        self._workshop.close()

    def state(self) -> dict[str, Any]:
        return {}

    def obey(self, request: dict[str, Any]) -> None:
        raise ValueError("the workshop's page has requests of its own")

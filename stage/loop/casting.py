"""Brings a new face, expression or mouth shape into a running show."""

from typing import Any

from stage.loop.frames import Loop
from stage.loop.venue import Venue


class Casting:
    """The console's `casting` panel."""

    name = "casting"
    routes = ()

    def __init__(self, venue: Venue, loop: Loop) -> None:
        self._venue, self._loop = venue, loop

    def close(self) -> None:
        """Nothing is held open."""

    def state(self) -> dict[str, Any]:
        return {"faces": self._venue.engine.production.repertoire.faces}

    def obey(self, request: dict[str, Any]) -> None:
        raise ValueError(request)

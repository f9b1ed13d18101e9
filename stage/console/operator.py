"""The operator's page: the show's state out over a WebSocket, and commands back."""

import asyncio
import json
from collections.abc import AsyncIterator, Callable, Sequence
from typing import Any, Protocol

import cv2
from aiohttp import web

from stage.console.link import jpeg, live
from stage.console.server import page
from stage.cues import parse_message
from stage.cues.bindings import key_name
from stage.errors import UserError
from stage.production.show import Show, cue_words
from stage.production.show.names import Names
from stage.runtime.camera_view import annotate
from stage.runtime.switchboard import Status, Switchboard

STATUS_GAP_S = 0.1
NOTICE_SHOWN_S = 8.0
CAMERA_WIDTH, FACE_WIDTH = 480, 320
SOURCE = "console"


class Panel(Protocol):
    """An extra part of the page, drawn by `pages/NAME.js`. It is called on the console's thread."""

    name: str

    @property
    def routes(self) -> Sequence[web.RouteDef]: ...

    def state(self) -> dict[str, Any]:
        """Sent to the page ten times a second."""

    def obey(self, request: dict[str, Any]) -> None:
        """Raises ValueError for a request that the page would never send."""


class OperatorPage:
    def __init__(
        self, board: Switchboard, names: Names, press: Callable[[str], None], panels: Sequence[Panel] = ()
    ) -> None:
        self._panels = {panel.name: panel for panel in panels}
        self._board, self._names, self._press = board, names, press
        self.routes = [
            web.get("/", page("operator.html")),
            web.get("/live", live(self._news, self._obey)),
            web.get("/camera.jpg", self._camera),
            web.get("/face.jpg", self._face),
            *(route for panel in panels for route in panel.routes),
        ]

    def _obey(self, text: str) -> None:
        try:
            match json.loads(text):
                case {"key": str(key)}:
                    self._press(key_name(key))
                case {"address": str(address), "values": list(values)}:
                    if command := parse_message(address, values):
                        self._board.post(SOURCE, command)
                case {"panel": str(name), "request": dict(request)} if name in self._panels:
                    self._panels[name].obey(request)
                case _:
                    raise ValueError
        except UserError as error:
            self._board.notify(SOURCE, str(error))
        except (ValueError, RecursionError):
            self._board.notify(SOURCE, "ignored a message that is not a command; reload the page")

    async def _news(self) -> AsyncIterator[object]:
        told: tuple[Show, tuple[str, ...]] | None = None
        while True:
            if status := self._board.status:
                if told is None or told[0] is not status.show or told[1] != self._names.face.names:
                    told = status.show, self._names.face.names
                    yield {"show": self._describe(status.show)}
                yield {"status": self._state(status)}
            await asyncio.sleep(STATUS_GAP_S)

    def _describe(self, show: Show) -> dict[str, Any]:
        names = self._names
        cues = [
            {"cue": c.cue, "name": c.name, "notes": c.notes, "when": cue_words.timing(c), "what": cue_words.actions(c)}
            for c in show.cues
        ]
        return {
            "title": show.title,
            "cues": cues,
            "expressions": names.expression.names,
            "faces": names.face.names[1:],
            "default": names.starting_character,
            "gestures": names.gesture.names,
            "moods": names.mood.names,
            "panels": list(self._panels),
        }

    def _state(self, status: Status) -> dict[str, Any]:
        notices = [f"{n.source}: {n.text}" for n in self._board.recent_notices(NOTICE_SHOWN_S)]
        return status.plain() | {
            "mood": status.look.mood,
            "gaze": status.look.gaze,
            "clock": status.clock,
            "upcoming": status.upcoming,
            "voice_db": status.voice_level_db,
            "health": {name: vars(health) for name, health in self._board.health().items() if name != SOURCE},
            "notices": notices[-2:],
            "panels": {name: panel.state() for name, panel in self._panels.items()},
        }

    async def _camera(self, request: web.Request) -> web.Response:
        view = self._board.camera_view
        if view is None or self._board.clock() - view[1].t > 1:
            return web.Response(status=204)
        return jpeg(annotate(*view, CAMERA_WIDTH)[..., ::-1])

    async def _face(self, request: web.Request) -> web.Response:
        self._board.face_view_wanted = True
        await asyncio.sleep(0.03)
        view = self._board.face_view
        if view is None:
            return web.Response(status=204)
        if len(view) > 2 * FACE_WIDTH:
            view = cv2.resize(view, (FACE_WIDTH, FACE_WIDTH), interpolation=cv2.INTER_AREA).astype(view.dtype)
        return jpeg(view)

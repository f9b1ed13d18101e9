"""The wizard's page: its state out over a WebSocket, and commands back."""

import asyncio
import contextlib
import json
from collections.abc import AsyncIterator

import cv2
from aiohttp import web

from stage.calibration.solvers.board import board_picture
from stage.calibration.wizard.steps.devices import NO_PICTURES_S
from stage.calibration.wizard.wizard import Wizard
from stage.console.link import jpeg, live
from stage.console.server import page
from stage.runtime.camera_view import annotate
from stage.runtime.tracking_worker import CameraView

STATE_GAP_S = 0.05
REPEAT_EVERY = 10  # an unchanged state is repeated, to show that the link is alive
CAMERA_WIDTH = 640
LARGEST_NUMBER = 1e6


def _number(text: str) -> float:
    number = float(text)
    if not abs(number) < LARGEST_NUMBER:
        raise ValueError(text)
    return int(number) if number.is_integer() else number


class WizardPage:
    def __init__(self, wizard: Wizard) -> None:
        self._wizard = wizard
        self.routes = [
            web.get("/", page("wizard.html")),
            web.get("/live", live(self._states, lambda text: wizard.commands.append(self._command(text)))),
            web.get("/camera.jpg", self._camera),
            web.get("/known-camera.jpg", self._known_camera),
            web.get("/close-up.jpg", self._close_up),
            web.get("/board.png", self._board),
            web.get("/wizard-layout.html", page("wizard-layout.html")),
            web.get("/still.png", self._still),
        ]

    @staticmethod
    def _command(text: str) -> dict[str, object]:
        """What is not a command becomes one that no step knows, so that the page is sent."""
        with contextlib.suppress(ValueError, RecursionError):
            command = json.loads(text, parse_float=_number, parse_int=_number, parse_constant=_number)
            if isinstance(command, dict) and "do" in command:
                return command
        return {"do": None}

    async def _states(self) -> AsyncIterator[object]:
        sent = None
        waited = 0
        while True:
            state = self._wizard.state
            waited = waited + 1
            if state and (state is not sent or waited >= REPEAT_EVERY):
                sent = state
                waited = 0
                yield state
            await asyncio.sleep(STATE_GAP_S)

    async def _camera(self, request: web.Request) -> web.Response:
        return self._annotated(self._wizard.watch.view)

    async def _known_camera(self, request: web.Request) -> web.Response:
        return self._annotated(self._wizard.known_view())

    def _annotated(self, view: CameraView | None) -> web.Response:
        if view is None or self._wizard.stage.now() - view[1].t > NO_PICTURES_S:
            return web.Response(status=204)
        return jpeg(annotate(*view, CAMERA_WIDTH)[..., ::-1])

    async def _close_up(self, request: web.Request) -> web.Response:
        view = self._wizard.stage.close_up()
        return web.Response(status=204) if view is None else jpeg(view[..., ::-1])

    async def _still(self, request: web.Request) -> web.Response:
        still = self._wizard.picture(int(request.query.get("number") == "1"))
        if still is None:
            return web.Response(status=204)
        return web.Response(body=cv2.imencode(".png", still)[1].tobytes(), content_type="image/png")

    async def _board(self, request: web.Request) -> web.Response:
        return web.Response(body=cv2.imencode(".png", board_picture())[1].tobytes(), content_type="image/png")

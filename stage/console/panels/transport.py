"""A replay's timeline, and its buttons."""

from collections.abc import Mapping
from typing import Any

from aiohttp import web
from numpy.typing import NDArray

from stage.runtime.tasks import TaskQueue
from stage.takes.transport import Transport


class TransportPanel:
    name = "transport"
    moves = True

    def __init__(
        self, transport: Transport, tasks: TaskQueue, columns: Mapping[str, NDArray[Any]], cues: list[tuple[float, str]]
    ) -> None:
        self._transport = transport
        self._tasks = tasks
        self._timeline = {name: values.round(3).tolist() for name, values in columns.items()} | {"cues": cues}
        self.routes = [web.get("/timeline.json", self._serve_timeline)]

    def state(self) -> dict[str, Any]:
        return self._transport.state()

    def obey(self, request: dict[str, Any]) -> None:
        self._tasks.add(lambda: self._transport.obey(request))

    async def _serve_timeline(self, request: web.Request) -> web.Response:
        return web.json_response(self._timeline)

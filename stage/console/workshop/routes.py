"""The workshop's page and its requests. The console's thread only passes them on."""

import asyncio
import json
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Protocol

from aiohttp import web

from stage.console.server import page
from stage.console.workshop.change import Change
from stage.console.workshop.process import WorkshopProcess
from stage.errors import UserError
from stage.formats.pictures import MOST_PICTURE_BYTES
from stage.production.settings.face import FaceSettings

MOST_WAITING = 8
_JOBS = "catalogue|open|download|preview|save-face|save-expression|save-mouth"


class RunningShow(Protocol):
    """A running show, as the workshop sees it."""

    @property
    def paint_width(self) -> int: ...

    def adopt(self, change: Change) -> None:
        """Returns when cues can use the change."""

    def wear(self, face: str) -> None: ...


class Workshop:
    def __init__(self, folder: Path, settings: FaceSettings, show: RunningShow | None = None) -> None:
        self._bench, self._show = WorkshopProcess(folder, settings, settings.workshop_nice if show else 0), show
        self._turns, self._waiting = ThreadPoolExecutor(1, "workshop"), 0
        self.routes = [
            web.get("/faces", page("workshop.html")),
            web.get("/faces/photo/{name}", self._answer),
            web.post(f"/faces/{{job:{_JOBS}|upload|wear}}", self._answer),
        ]

    def start(self) -> None:
        self._bench.start()

    def close(self) -> None:
        self._turns.shutdown(wait=False, cancel_futures=True)
        self._bench.close()

    async def _answer(self, request: web.Request) -> web.Response:
        self._waiting += 1
        try:
            if self._waiting > MOST_WAITING:
                raise UserError("the workshop is busy; try again in a moment")
            job = request.match_info.get("job", "photo")
            fields, upload = await _read(job, request)
            answer = await asyncio.get_running_loop().run_in_executor(self._turns, self._do, job, fields, upload)
        except UserError as error:
            return web.json_response(
                {"error": str(error), "taken": getattr(error, "kind", "") == "TakenError"}, status=400
            )
        finally:
            self._waiting -= 1
        return (
            web.Response(body=answer, content_type="image/jpeg")
            if isinstance(answer, bytes)
            else web.json_response(answer)
        )

    def _do(self, job: str, fields: dict[str, Any], upload: Sequence[bytes]) -> Any:
        show = self._show
        if job == "wear":
            if show is None:
                raise UserError("no show is running")
            show.wear(str(fields.get("name")))
            return {}
        if job == "save-face":
            fields["paint_width"] = show and show.paint_width
        answer = self._bench.do(job, fields, upload)
        if not isinstance(answer, Change):
            return answer
        if show:
            show.adopt(answer)
        return {"name": answer.name, "live": show is not None}


async def _read(job: str, request: web.Request) -> tuple[dict[str, Any], list[bytes]]:
    if job == "photo":
        return dict(request.match_info), []
    if job != "upload":
        try:
            if isinstance(fields := json.loads(await request.read()), dict):
                return fields, []
        except (ValueError, RecursionError):
            pass
        raise UserError("that is not a request of this page; reload it")
    pieces, size = [], 0
    async for piece in request.content.iter_any():
        pieces.append(piece)
        if max(size := size + len(piece), request.content_length or 0) > MOST_PICTURE_BYTES:
            raise UserError(f"the photo is larger than the limit of {MOST_PICTURE_BYTES // 10**6} MB")
    return dict(request.query), pieces

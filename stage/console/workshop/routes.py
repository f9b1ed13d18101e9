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
from stage.console.workshop.process import RefusedError, WorkshopProcess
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

    @property
    def mask_names(self) -> Sequence[str]: ...

    def wear(self, face: str, mask: str) -> None:
        """With no mask's name, on all of them."""


class Workshop:
    def __init__(self, folder: Path, settings: FaceSettings, show: RunningShow | None = None) -> None:
        self._process = WorkshopProcess(folder, settings, settings.workshop_nice if show else 0)
        self._show = show
        self._executor = ThreadPoolExecutor(1, "workshop")
        self._waiting = 0
        self.routes = [
            web.get("/faces", page("workshop.html")),
            web.get("/faces/photo/{name}", self._answer),
            web.post(f"/faces/{{job:{_JOBS}|upload|wear}}", self._answer),
        ]

    def start(self) -> None:
        self._process.start()

    def close(self) -> None:
        self._executor.shutdown(wait=False, cancel_futures=True)
        self._process.close()

    async def _answer(self, request: web.Request) -> web.Response:
        self._waiting += 1
        try:
            if self._waiting > MOST_WAITING:
                raise UserError("the workshop is busy; try again in a moment")
            job = request.match_info.get("job", "photo")
            fields, upload = await _read(job, request)
            answer = await asyncio.get_running_loop().run_in_executor(self._executor, self._do, job, fields, upload)
        except UserError as error:
            name_taken = isinstance(error, RefusedError) and error.name_taken
            return web.json_response({"error": str(error), "taken": name_taken}, status=400)
        finally:
            self._waiting -= 1
        if isinstance(answer, bytes):
            return web.Response(body=answer, content_type="image/jpeg")
        return web.json_response(answer)

    def _do(self, job: str, fields: dict[str, Any], upload: Sequence[bytes]) -> Any:
        show = self._show
        if job == "wear":
            if show is None:
                raise UserError("no show is running")
            show.wear(str(fields.get("name")), str(fields.get("mask") or ""))
            return {}
        if job == "save-face":
            fields["paint_width"] = show and show.paint_width
        answer = self._process.do(job, fields, upload)
        if not isinstance(answer, Change):
            return answer
        if show:
            show.adopt(answer)
        return {"name": answer.name, "live": show is not None, "masks": show.mask_names if show else []}


async def _read(job: str, request: web.Request) -> tuple[dict[str, Any], list[bytes]]:
    if job == "photo":
        return dict(request.match_info), []
    if job != "upload":
        try:
            fields = json.loads(await request.read())
        except (ValueError, RecursionError):
            fields = None
        if not isinstance(fields, dict):
            raise UserError("that is not a request of this page; reload it")
        return fields, []
    pieces = []
    size = 0
    async for piece in request.content.iter_any():
        pieces.append(piece)
        size += len(piece)
        if max(size, request.content_length or 0) > MOST_PICTURE_BYTES:
            raise UserError(f"the photo is larger than the limit of {MOST_PICTURE_BYTES // 10**6} MB")
    return dict(request.query), pieces

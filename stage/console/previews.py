"""The operator's pictures of the camera's view and of the face."""

import asyncio
import contextlib
from collections.abc import Callable

import cv2
from aiohttp import web

from stage.console.link import encode_jpeg, jpeg, open_link, until_tick
from stage.geometry import Image
from stage.runtime.camera_view import annotate
from stage.runtime.display import FaceView
from stage.runtime.tracking_worker import CameraView

CAMERA_WIDTH = 480
FACE_WIDTH = 320
GAP_S = 0.2
SLOWED_GAP_S = 2.0
FACE_READING_S = 0.03  # from asking the drawing thread for the face until it has been read back


class Previews:
    """They have a WebSocket of their own, so that on a slow network no news of a cue waits behind a picture.

    Fetching each picture by its address would cost the browser twice as much.
    """

    def __init__(
        self,
        clock: Callable[[], float],
        camera_view: Callable[[], CameraView | None],
        face_view: FaceView,
        slowed: Callable[[], bool],
    ) -> None:
        self._clock = clock
        self._camera_view = camera_view
        self._face_view = face_view
        self._slowed = slowed
        self.routes = [
            web.get("/previews", self._serve_link),
            web.get("/camera.jpg", self._serve_camera),
            web.get("/face.jpg", self._serve_face),
        ]

    async def _serve_link(self, request: web.Request) -> web.WebSocketResponse:
        """Any message asks for one pair. The page asks when it has shown the last, so no queue builds up.

        A pair is the length of the camera's JPEG in four bytes, that JPEG, and the face's.
        """
        link = await open_link(request)
        gap_s = GAP_S  # the first pair is never slowed
        with contextlib.suppress(ConnectionError):
            async for _ in link:
                await until_tick(gap_s, early_s=FACE_READING_S)
                self._face_view.request()
                camera = _jpeg_or_empty(self._camera())
                await asyncio.sleep(FACE_READING_S)
                await link.send_bytes(len(camera).to_bytes(4) + camera + _jpeg_or_empty(self._face()))
                gap_s = SLOWED_GAP_S if self._slowed() else GAP_S
        return link

    async def _serve_camera(self, request: web.Request) -> web.Response:
        return _reply(self._camera())

    async def _serve_face(self, request: web.Request) -> web.Response:
        self._face_view.request()
        await asyncio.sleep(FACE_READING_S)
        return _reply(self._face())

    def _camera(self) -> Image | None:
        view = self._camera_view()
        if view is None or self._clock() - view[1].t > 1:
            return None
        return cv2.cvtColor(annotate(*view, CAMERA_WIDTH), cv2.COLOR_RGB2BGR).astype(view[0].dtype, copy=False)

    def _face(self) -> Image | None:
        view = self._face_view.picture
        if view is not None and len(view) > 2 * FACE_WIDTH:
            return cv2.resize(view, (FACE_WIDTH, FACE_WIDTH), interpolation=cv2.INTER_AREA).astype(view.dtype)
        return view


def _reply(bgr: Image | None) -> web.Response:
    return web.Response(status=204) if bgr is None else jpeg(bgr)


def _jpeg_or_empty(bgr: Image | None) -> bytes:
    return b"" if bgr is None else encode_jpeg(bgr)

"""The operator's pictures of a camera's view and of each face."""

import asyncio
import contextlib
from collections.abc import Callable, Mapping
from functools import partial

import cv2
from aiohttp import web

from stage.console.link import encode_jpeg, jpeg, open_link, until_tick
from stage.geometry import Image
from stage.runtime.camera_view import annotate_masks
from stage.runtime.display import FaceView
from stage.runtime.tracking_worker import FrameView

CAMERA_WIDTH = 480
FACE_WIDTH = 320
SMALL_FACE_WIDTH = 128  # for each of several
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
        camera_view: Callable[[int], FrameView | None],
        face_views: Mapping[str, FaceView],
        slowed: Callable[[], bool],
        cameras: int = 1,
    ) -> None:
        """`camera_view` is given a camera's index, and `face_views` are by the mask's name."""
        self._clock = clock
        self._camera_view = camera_view
        self._cameras = {str(index): index for index in range(cameras)}
        self._mask_names = list(face_views)
        self._face_views = list(face_views.values())
        self._slowed = slowed
        self.routes = [
            web.get("/previews", self._serve_link),
            web.get("/camera.jpg", self._serve_camera),
            web.get("/face.jpg", partial(self._serve_face, self._face_views[0])),
            *(web.get(f"/mask/{n}/face.jpg", partial(self._serve_face, view)) for n, view in face_views.items() if n),
        ]

    async def _serve_link(self, request: web.Request) -> web.WebSocketResponse:
        """A camera's index asks for one set. The page asks when it has shown the last, so no queue builds up.

        A set is that camera's JPEG and then each face's, each after its length in four bytes.
        """
        link = await open_link(request)
        gap_s = GAP_S  # the first set is never slowed
        width = SMALL_FACE_WIDTH if len(self._face_views) > 1 else FACE_WIDTH
        with contextlib.suppress(ConnectionError):
            async for message in link:
                await until_tick(gap_s, early_s=FACE_READING_S)
                for view in self._face_views:
                    view.request()
                jpegs = [_jpeg_or_empty(self._camera(self._cameras.get(str(message.data), 0)))]
                await asyncio.sleep(FACE_READING_S)
                jpegs += [_jpeg_or_empty(_face(view, width)) for view in self._face_views]
                await link.send_bytes(b"".join(len(each).to_bytes(4) + each for each in jpegs))
                gap_s = SLOWED_GAP_S if self._slowed() else GAP_S
        return link

    async def _serve_camera(self, request: web.Request) -> web.Response:
        return _reply(self._camera(0))

    async def _serve_face(self, view: FaceView, request: web.Request) -> web.Response:
        view.request()
        await asyncio.sleep(FACE_READING_S)
        return _reply(_face(view, FACE_WIDTH))

    def _camera(self, camera: int) -> Image | None:
        view = self._camera_view(camera)
        if view is None or self._clock() - view[1].t > 1:
            return None
        marked = annotate_masks(*view, self._mask_names, CAMERA_WIDTH)
        return cv2.cvtColor(marked, cv2.COLOR_RGB2BGR).astype(marked.dtype, copy=False)


def _face(view: FaceView, width: int) -> Image | None:
    picture = view.picture
    if picture is not None and len(picture) > 2 * width:
        return cv2.resize(picture, (width, width), interpolation=cv2.INTER_AREA).astype(picture.dtype)
    return picture


def _reply(bgr: Image | None) -> web.Response:
    return web.Response(status=204) if bgr is None else jpeg(bgr)


def _jpeg_or_empty(bgr: Image | None) -> bytes:
    return b"" if bgr is None else encode_jpeg(bgr)

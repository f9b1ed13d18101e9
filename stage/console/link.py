"""A page's WebSocket, and the pictures that it asks for."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Callable

import cv2
from aiohttp import WSMsgType, web
from aiohttp.typedefs import Handler

from stage.geometry import Image

MESSAGE_GAP_S = 0.002  # so that no page can crowd out the other sources
JPEG_QUALITY = 85


async def open_link(request: web.Request) -> web.WebSocketResponse:
    link = web.WebSocketResponse(heartbeat=5, max_msg_size=4096, compress=False, timeout=0.2)
    await link.prepare(request)
    return link


async def until_tick(gap_s: float, early_s: float = 0.0) -> None:
    """Sleeps until the clock's next multiple of `gap_s`. What a page is sent at one tick, it paints in one go."""
    await asyncio.sleep(gap_s - (time.perf_counter() + early_s) % gap_s)


def live(news: Callable[[], AsyncIterator[object]], obey: Callable[[str], None]) -> Handler:
    """Each page has a `news` of its own, read only as fast as it listens: one that stalls holds up nothing else."""

    async def tell(link: web.WebSocketResponse) -> None:
        with contextlib.suppress(ConnectionError):
            async for message in news():
                await link.send_json(message)

    async def serve(request: web.Request) -> web.WebSocketResponse:
        link = await open_link(request)
        telling = asyncio.create_task(tell(link))
        try:
            async for message in link:
                if message.type is WSMsgType.TEXT:
                    obey(message.data)
                    await asyncio.sleep(MESSAGE_GAP_S)
        finally:
            telling.cancel()
        return link

    return serve


def encode_jpeg(bgr: Image) -> bytes:
    return cv2.imencode(".jpg", bgr, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY])[1].tobytes()


def jpeg(bgr: Image) -> web.Response:
    return web.Response(body=encode_jpeg(bgr), content_type="image/jpeg")

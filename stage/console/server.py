"""The console's web server, on a thread of its own."""

import asyncio
import logging
import secrets
import socket
import threading
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import quote

from aiohttp import web
from aiohttp.typedefs import Handler

from stage.console.guard import add_headers, guard
from stage.devices.worker import Health, Worker
from stage.errors import UserError
from stage.production.settings.control import ConsoleSettings, is_loopback

PAGES = Path(__file__).parent / "pages"
# Windows's registry may say that .js is text/plain, and then a browser refuses the module.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


def page(name: str) -> Handler:
    """Serves one file of `pages/`."""

    async def serve(request: web.Request) -> web.Response:
        return web.Response(body=(PAGES / name).read_bytes(), content_type=_TYPES[Path(name).suffix], charset="utf-8")

    return serve


def token_for(settings: ConsoleSettings) -> str | None:
    """The user's own; or a new one, where other computers can reach the console."""
    return settings.token or (None if is_loopback(settings.host) else secrets.token_urlsafe(12))


class Console(Worker):
    def __init__(self, settings: ConsoleSettings, routes: Iterable[web.RouteDef]) -> None:
        super().__init__("console")
        self.url: str | None = None
        self.tried = threading.Event()
        self._settings = settings
        self._routes = list(routes)
        self._token = token_for(settings)
        logging.getLogger("aiohttp.server").addFilter(_not_a_bad_request)

    def serve(self) -> None:
        asyncio.run(self._serve())

    async def _serve(self) -> None:
        host = self._settings.host
        port = self._settings.port
        app = web.Application(middlewares=[guard(self._token)])
        app.on_response_prepare.append(add_headers)
        app.add_routes(self._routes)
        app.add_routes(web.get(f"/{file.name}", page(file.name)) for file in PAGES.iterdir() if file.suffix != ".html")
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.2)
        await runner.setup()
        try:
            try:
                await web.TCPSite(runner, host, port).start()
                shown = f"{socket.gethostname().removesuffix('.local')}.local" if host == "0.0.0.0" else host
                address = f"http://{shown}:{runner.addresses[0][1]}/"
                self.url = address + (f"?token={quote(self._token)}" if self._token else "")
            except OSError:
                advice = "close the program that has it, or change console.port"
                raise UserError(f"cannot listen on {host}:{port}; {advice}") from None
            finally:
                self.tried.set()
            self.report(Health("good", f"at {address}"))
            while not self.stopping.is_set():
                await asyncio.sleep(0.1)
        finally:
            await runner.cleanup()


def _not_a_bad_request(record: logging.LogRecord) -> bool:
    """A request that is not HTTP gets its 400; the operator needs no traceback for it."""
    return not (record.exc_info and type(record.exc_info[1]).__module__ == "aiohttp.http_exceptions")

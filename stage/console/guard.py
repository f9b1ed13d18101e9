"""Who may use the console. A web page from elsewhere, open in the operator's browser, may not."""

import hmac
import socket

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

COOKIE = "hypermask"
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' blob: data:; media-src 'self' blob:; "
    "frame-ancestors 'none'; base-uri 'none'; form-action 'self'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def guard(token: str | None) -> Middleware:
    computer = socket.gethostname().casefold().removesuffix(".local")
    own_names = {"localhost", "127.0.0.1", computer, f"{computer}.local"}

    def matches(given: str | None) -> bool:
        return hmac.compare_digest((given or "").encode(errors="replace"), (token or "").encode().hex().encode())

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "").casefold()
        reached_at = request.get_extra_info("sockname", ("",))[0]
        if host.partition(":")[0] not in {*own_names, reached_at}:  # another name that points here is DNS rebinding
            raise web.HTTPForbidden(text="Open the console by this computer's address.")
        if request.headers.get("Origin", f"http://{host}").casefold() != f"http://{host}":
            raise web.HTTPForbidden(text="Other sites may not use the console.")
        if token is None or matches(request.cookies.get(COOKIE)):
            return await handler(request)
        if not matches(request.query.get("token", "").encode(errors="replace").hex()):
            raise web.HTTPUnauthorized(text="Open the address that hypermask printed, with its ?token=")
        response = await handler(request)
        if not response.prepared:
            response.set_cookie(COOKIE, token.encode().hex(), httponly=True, samesite="Strict")
        return response

    return check


async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)

"""The extra parts of the operator's page. Each only passes requests on, and is called on the console's thread."""

from collections.abc import Sequence
from typing import Any, Protocol, runtime_checkable

from aiohttp import web

SOURCE = "console"  # of the commands that the page sends


class Panel(Protocol):
    """It is drawn by `pages/NAME.js`."""

    name: str

    @property
    def routes(self) -> Sequence[web.RouteDef]: ...


@runtime_checkable
class LivePanel(Panel, Protocol):
    """One that also uses the operator's WebSocket."""

    moves: bool  # it shows something that needs ten states a second, where five do for the rest of the page

    def state(self) -> dict[str, Any]:
        """Sent to the page with each status."""

    def obey(self, request: dict[str, Any]) -> None:
        """Raises ValueError for a request that the page would never send."""

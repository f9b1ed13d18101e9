"""Passing messages for the operator, such as a command that was refused."""

import logging
import time
from collections import deque
from dataclasses import dataclass

log = logging.getLogger(__name__)
NOTICES_KEPT = 30
NOTICE_GAP_S = 1.0


@dataclass(frozen=True)
class Notice:
    t: float
    source: str
    text: str


class Notices:
    """Any thread may use it. It keeps its own time, since a replay's clock may stand still."""

    def __init__(self) -> None:
        self._kept: deque[Notice] = deque(maxlen=NOTICES_KEPT)
        self._last_t: dict[str, float] = {}

    def notify(self, source: str, text: str) -> None:
        """A source that repeats its mistakes is heard once a second."""
        now = time.monotonic()
        if now - self._last_t.get(source, -NOTICE_GAP_S) >= NOTICE_GAP_S:
            self._last_t[source] = now
            text = "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)
            self._kept.append(Notice(now, source, text))
            log.warning("%s: %s", source, text)

    def recent(self, seconds: float) -> list[Notice]:
        return [notice for notice in list(self._kept) if time.monotonic() - notice.t < seconds]

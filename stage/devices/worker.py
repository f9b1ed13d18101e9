"""A device's own thread, which says how the device is and brings it back after a fault."""

import logging
import threading
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal, Self

from stage.errors import UserError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Health:
    level: Literal["good", "warning", "fault"]
    message: str  # unless the level is good, it says what to do


STARTING = Health("warning", "starting")


class Worker(ABC):
    """Enter it to start the thread, and leave it to stop. No fault of the device reaches the show."""

    retry_seconds = 1.0

    def __init__(self, name: str) -> None:
        self.name = name
        self.health = STARTING
        self.error: Exception | None = None  # what last ended `serve`
        self.stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep_serving, name=name, daemon=True)

    @abstractmethod
    def serve(self) -> None:
        """Open the device and work until `stopping` is set. A UserError is shown as it is, and this is called again."""

    def report(self, health: Health) -> None:
        if health == self.health:
            return
        if health.level != "good":
            level = logging.WARNING
        elif self.health is STARTING:
            level = logging.DEBUG
        else:
            level = logging.INFO
        self.health = health
        log.log(level, "%s: %s", self.name, health.message)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stopping.set()
        self._thread.join(2)  # a driver that hangs must not hold up the exit

    def _keep_serving(self) -> None:
        while not self.stopping.is_set():
            try:
                self.serve()
            except UserError as error:
                self.error = error
                self.report(Health("fault", str(error)))
            except Exception as error:
                self.error = error
                log.debug("%s failed", self.name, exc_info=True)
                self.report(Health("fault", f"failed ({type(error).__name__}: {error}); trying again"))
            self.stopping.wait(self.retry_seconds)

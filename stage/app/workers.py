"""Starting a show's devices."""

from contextlib import ExitStack
from typing import TypeVar

from stage.devices.worker import Worker
from stage.runtime.health import HealthBoard

AnyWorker = TypeVar("AnyWorker", bound=Worker)


class WorkerStack(ExitStack):
    """Leaving it stops all that was started, the last first."""

    def __init__(self) -> None:
        super().__init__()
        self.health = HealthBoard()

    def start(self, worker: AnyWorker) -> AnyWorker:
        """The operator sees its health."""
        self.health.add_worker(worker)
        self.enter_context(worker)
        return worker

"""The health of every part of a show, by name."""

from collections.abc import Callable

from stage.devices.worker import Health, Worker


def light_name(part: str, owner: str, owners: int) -> str:
    """`camera side` among several cameras, and plain `camera` for the only one."""
    return f"{part} {owner}" if owners > 1 else part


class HealthBoard:
    def __init__(self) -> None:
        self._checks: dict[str, Callable[[], Health]] = {}

    def add(self, name: str, check: Callable[[], Health]) -> None:
        """`check` is called on the thread of whoever reads the board."""
        self._checks[name] = check

    def add_worker(self, worker: Worker) -> None:
        self.add(worker.name, lambda: worker.health)

    def read(self) -> dict[str, Health]:
        return {name: check() for name, check in list(self._checks.items())}

"""The show's status in plain values, for a device that is asked for it."""

from collections.abc import Callable
from typing import Any

from stage.runtime.command_queue import CommandQueue
from stage.runtime.health import HealthBoard
from stage.runtime.status import Status


class StatusReport:
    """OSC's `StatusSource`. Any thread may use it."""

    def __init__(self, status: Callable[[], Status | None], commands: CommandQueue, health: HealthBoard) -> None:
        self._status = status
        self._commands = commands
        self._health = health

    def commands_posted(self) -> int:
        return self._commands.posted

    def commands_drawn(self) -> int | None:
        status = self._status()
        return status.handled if status else None

    def everything(self) -> dict[str, Any]:
        status = self._status()
        health = {name: vars(each) for name, each in self._health.read().items()}
        return (status.full() if status else {}) | {"health": health}

    def labels(self) -> dict[str, Any]:
        status = self._status()
        if status is None:
            return {}
        name = next((cue.name for cue in status.show.cues if cue.cue == status.standby), "")
        labels = {f"/status/{key}": value for key, value in (status.plain() | {"standby_name": name}).items()}
        for mask in status.masks:
            if mask.name:
                labels |= {f"/mask/{mask.name}/status/{key}": value for key, value in mask.plain().items()}
        return labels

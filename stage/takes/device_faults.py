"""Which devices were missing or in trouble during a take: noted as it is recorded, and summed for its report."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from stage.devices.worker import STARTING, Health
from stage.takes.events import DeviceState, Event

# Health lights that are not a device's. `projector` is the frame rate, which the report measures for itself.
_NOT_DEVICES = {
    *("tracking", "delay", "projector", "screen", "voice feelings"),
    *("show", "files", "disk", "recording", "poses", "cues", "take"),
}
LONGEST_MESSAGE = 500


def _is_device(light: str) -> bool:
    """One of several has its mask's or its own name after the kind."""
    return not any(light == kind or light.startswith(f"{kind} ") for kind in _NOT_DEVICES)


class DeviceWatch:
    def __init__(self) -> None:
        self._levels: dict[str, str] = {}

    def changes(self, lights: Mapping[str, Health]) -> Iterator[DeviceState]:
        """The devices whose light has changed its colour since the last call."""
        for name, health in lights.items():
            if _is_device(name) and health is not STARTING and health.level != self._levels.get(name, "good"):
                self._levels[name] = health.level
                yield DeviceState(name=name, level=health.level, message=health.message[:LONGEST_MESSAGE])


@dataclass
class DeviceTrouble:
    state: DeviceState  # as it was the first time
    first_t: float
    times: int = 0
    seconds: float = 0.0


def device_troubles(events: Iterable[Event], end: float) -> list[DeviceTrouble]:
    """One for each device and level, the faults first."""
    troubles: dict[tuple[str, str], DeviceTrouble] = {}
    lasting: dict[str, tuple[DeviceTrouble, float]] = {}
    for event in events:
        if (state := event.device) is None:
            continue
        if state.name in lasting:
            trouble, since = lasting.pop(state.name)
            trouble.seconds += event.t - since
        if state.level != "good":
            trouble = troubles.setdefault((state.name, state.level), DeviceTrouble(state, event.t))
            trouble.times += 1
            lasting[state.name] = trouble, event.t
    for trouble, since in lasting.values():
        trouble.seconds += end - since
    return sorted(troubles.values(), key=lambda trouble: trouble.state.level != "fault")

"""What the frame loop tells to those that follow a show: tables, takes, desks, speakers and the console."""

from collections.abc import Callable, Mapping, Sequence

from stage.cues import Command, Happening, LineChanged
from stage.engine import Programme
from stage.puppet import Pull
from stage.runtime.line_slots import LineSlots, PlayLine
from stage.runtime.status import Status


class ShowObserver:
    """Override what you need. Every call is on the drawing thread, and must not wait for anything."""

    def obeyed(self, t: float, source: str, command: Command) -> None:
        """A command was given to the engine."""

    def happened(self, happening: Happening) -> None:
        """Something followed from a command, or from time passing."""

    def reloaded(self, t: float, programme: Programme) -> None:
        """An edited show has replaced the running one."""

    def adopted(self, t: float, files: Mapping[str, bytes]) -> None:
        """These files of the production have changed the faces."""

    def advanced(self, t: float, pulls: Sequence[Mapping[str, Pull]]) -> None:
        """The engine has reached this frame's time, and the faces are about to be posed. `pulls` are by mask."""

    def drew(self, status: Status, t_light: float) -> None:
        """A frame has left. `t_light` is the time of its light, now that the swap is known."""


class EachHappening(ShowObserver):
    def __init__(self, call: Callable[[Happening], object]) -> None:
        self._call = call

    def happened(self, happening: Happening) -> None:
        self._call(happening)


class EachFrame(ShowObserver):
    def __init__(self, call: Callable[[Status, float], object]) -> None:
        self._call = call

    def drew(self, status: Status, t_light: float) -> None:
        self._call(status, t_light)


class EachLine(ShowObserver):
    """Calls `play` as the masks' lines start and stop."""

    def __init__(self, programme: Callable[[], Programme], play: PlayLine) -> None:
        self._programme = programme
        self._slots = LineSlots(play)

    def happened(self, happening: Happening) -> None:
        if isinstance(happening, LineChanged):
            line = self._programme().lines.get(happening.cue or "")
            self._slots.change(happening.t, happening.mask, line.sound if line else None, happening.seconds)


class LatestStatus(ShowObserver):
    """Keeps the last frame's status for other threads to read."""

    def __init__(self) -> None:
        self._status: Status | None = None

    def drew(self, status: Status, t_light: float) -> None:
        self._status = status

    def get(self) -> Status | None:
        return self._status

"""A screen for each of several projectors, and never the same for two."""

from collections.abc import Sequence
from dataclasses import dataclass

from stage.projection.screen_choice import EXTEND, MIRRORED, NoScreenError, ScreenChoice
from stage.projection.screens import Screen


@dataclass(frozen=True)
class ScreenRequest:
    name: str  # the projector's
    setting: str  # its `screen`
    size: tuple[int, int]  # in the rig

    @property
    def key(self) -> str:
        return f"projectors.{self.name}.screen"

    @property
    def automatic(self) -> bool:
        return self.setting.casefold() == "auto"


class ScreenAllocation:
    """Each projector follows the screen that it first got, as a `ScreenChoice` does.

    While one has had none, the numbers may be wrong for the others. So when a screen arrives then, all choose afresh.
    """

    def __init__(self, requests: Sequence[ScreenRequest]) -> None:
        self._requests = requests
        self._screens: Sequence[Screen] = ()
        self._followers: dict[ScreenRequest, ScreenChoice] = {}
        self._last: dict[ScreenRequest, Screen] = {}  # the screen that each had last
        self._found: dict[ScreenRequest, Screen] = {}
        self._troubles: dict[ScreenRequest, str] = {}

    def find(self, request: ScreenRequest, screens: Sequence[Screen]) -> Screen:
        """Raises `NoScreenError`, with the cure."""
        if list(screens) != self._screens:
            self._allocate(screens)
        if request in self._found:
            return self._found[request]
        raise NoScreenError(self._troubles[request])

    def doubt(self, request: ScreenRequest, screen: Screen) -> str:
        """What the operator should know about the screen that was found, or nothing."""
        if screen.mirrored and screen.number == 1:
            return MIRRORED
        rivals = [other for other in self._requests if other.automatic and other != request]
        if request.automatic and any(request.size == other.size or request.size != screen.pixels for other in rivals):
            return (
                f"screen {screen.number} is a guess, as the sizes do not tell the projectors apart; set {request.key}"
            )
        return ""

    def _allocate(self, screens: Sequence[Screen]) -> None:
        present = frozenset[str]().union(*(screen.ids for screen in screens))
        all_still_there = all(screen.ids <= present for screen in self._last.values())
        if len(self._last) < len(self._requests) and len(screens) > len(self._screens) and all_still_there:
            self._followers.clear()
            self._last.clear()
        self._screens = list(screens)
        self._found = {}

        def priority(request: ScreenRequest) -> int:
            if last := self._last.get(request):
                return 0 if last.ids & present else 2
            if not request.automatic:
                return 1
            return 3 if any(screen.pixels == request.size for screen in _outer(screens)) else 4

        for request in sorted(self._requests, key=priority):
            try:
                self._found[request] = self._last[request] = self._choose(request, screens)
            except NoScreenError as error:
                self._troubles[request] = str(error).replace("projector.screen", request.key)

    def _choose(self, request: ScreenRequest, screens: Sequence[Screen]) -> Screen:
        others = [screen.ids for other, screen in self._last.items() if other != request]
        taken = frozenset[str]().union(*others)
        if follower := self._followers.get(request):
            follower.keep_off(taken)
            return follower.find(screens)
        for other, screen in self._found.items():
            if request.setting == str(screen.number):
                raise NoScreenError(f"screen {screen.number} is the projector {other.name}'s; change {request.key}")
        if request.automatic:
            free = [screen for screen in _outer(screens) if not screen.ids & taken]
            if not free:
                cure = MIRRORED if any(screen.mirrored for screen in screens) else f"plug it in and {EXTEND}"
                raise NoScreenError(f"no screen is left for it; {cure}, or set {request.key}")
            chosen = next((screen for screen in free if screen.pixels == request.size), free[0])
        else:
            free = [screen for screen in screens if not screen.ids & taken]
            chosen = ScreenChoice(request.setting, request.size).find(free)
        self._followers[request] = ScreenChoice(str(chosen.number), request.size)
        return self._followers[request].find(screens)


@dataclass(frozen=True)
class AllocatedScreen:
    """One projector's part of an allocation, for its window."""

    allocation: ScreenAllocation
    request: ScreenRequest

    def find(self, screens: Sequence[Screen]) -> Screen:
        return self.allocation.find(self.request, screens)

    def doubt(self, screen: Screen, screens: Sequence[Screen]) -> str:
        return self.allocation.doubt(self.request, screen)


def _outer(screens: Sequence[Screen]) -> list[Screen]:
    """All but the operator's: a laptop's own, or else the main one."""
    if any(screen.built_in for screen in screens):
        return [screen for screen in screens if not screen.built_in]
    return [screen for screen in screens if screen.number != 1]

"""Which screen is the projector's, as screens come and go."""

from collections.abc import Sequence
from typing import Protocol

from stage.errors import UserError
from stage.projection.screens import Screen

EXTEND = "extend the desktop onto the projector"
MIRRORED = f"the screens are mirrored; {EXTEND}"
GONE = "its screen has gone; check the projector's cable and power"
SHAPE_TOLERANCE = 0.01  # of width over height


class NoScreenError(UserError):
    """No screen is the projector's at present."""


class ScreenFinder(Protocol):
    """As `ScreenChoice` has them."""

    def find(self, screens: Sequence[Screen]) -> Screen: ...

    def doubt(self, screen: Screen, screens: Sequence[Screen]) -> str: ...


class ScreenChoice:
    """The setting chooses once. From then on that screen is followed, since unplugging changes the numbers."""

    def __init__(self, setting: str, size: tuple[int, int]) -> None:
        """`setting` is `projector.screen`, and `size` is the projector's in the rig."""
        self._setting = setting
        self._size = size
        self._chosen: Screen | None = None
        self._settled = False  # not while it was the only screen: the projector may be yet to come
        self._operators: set[str] = set()  # the ids of the screens that are known not to be the projector's

    def find(self, screens: Sequence[Screen]) -> Screen:
        """Raises `NoScreenError`, with the cure."""
        automatic = self._setting.casefold() == "auto"
        if self._chosen and self._settled:
            found = self._find_again(self._chosen, screens)
        elif automatic:
            found = self._find_automatically(screens)
        else:
            found = self._find_by_setting(screens)
        self._chosen = found
        self._settled = self._settled or len(screens) > 1 or not (automatic or found.mirrored)
        if self._settled:
            self._operators = self._operators.union(*(screen.ids for screen in screens)) - found.ids
        return found

    def doubt(self, screen: Screen, screens: Sequence[Screen]) -> str:
        """What the operator should know about the screen that was found, or nothing."""
        if screen.mirrored and screen.number == 1:
            return MIRRORED
        if len(screens) == 1 and not self._settled:
            return f"there is only one screen, so the face is shown on it; {EXTEND}, or set projector.screen to 1"
        return ""

    def keep_off(self, ids: frozenset[str]) -> None:
        """These screens are other projectors'."""
        self._operators |= ids

    def _find_again(self, chosen: Screen, screens: Sequence[Screen]) -> Screen:
        free = [screen for screen in screens if not screen.ids & self._operators]
        free = [screen for screen in free if screen.connected or not chosen.connected]
        same = [screen for screen in free if screen.ids & chosen.ids]
        in_another_socket = [screen for screen in free if screen.pixels == chosen.pixels and not screen.built_in]
        if same or in_another_socket:
            return (same or in_another_socket)[0]
        raise NoScreenError(MIRRORED if any(screen.mirrored for screen in screens) else GONE)

    def _find_automatically(self, screens: Sequence[Screen]) -> Screen:
        if len(screens) == 1:
            return self._accept_only_screen(screens[0])
        free = [screen for screen in screens if not screen.ids <= self._operators]
        free = [screen for screen in free if not screen.built_in] or free
        if not free:
            raise NoScreenError(GONE)
        others = [screen for screen in free if screen.number != 1] or free
        in_use = [screen for screen in free if self._chosen and screen.ids == self._chosen.ids]
        return next((screen for screen in (*others, *in_use) if screen.pixels == self._size), others[-1])

    def _accept_only_screen(self, screen: Screen) -> Screen:
        """It is the operator's, unless it may be what was calibrated."""
        override = "if this screen is the projector, set projector.screen to 1"
        if screen.mirrored:
            if screen.pixels == self._size and not self._operators:
                return screen
            raise NoScreenError(MIRRORED)
        width, height = screen.pixels
        same_shape = width * self._size[1] == height * self._size[0]
        if screen.sole_output or (same_shape and not screen.built_in and not screen.ids & self._operators):
            return screen
        self._operators |= screen.ids
        raise NoScreenError(f"there is only one screen; plug the projector in and extend the desktop; {override}")

    def _find_by_setting(self, screens: Sequence[Screen]) -> Screen:
        wanted = self._setting.casefold()
        for screen in screens:
            if wanted == str(screen.number):
                return screen
            laptop_too = screen.mirrored and screen.number == 1
            if not wanted.isdecimal() and wanted in screen.description.casefold() and not laptop_too:
                return screen
        listed = ", ".join(screen.description for screen in screens)
        cure = MIRRORED if any(screen.mirrored for screen in screens) else f"{EXTEND}, or change projector.screen"
        raise NoScreenError(f"there is no screen {self._setting}, only {listed}; {cure}")


def shape_fault(pixels: tuple[int, int], size: tuple[int, int]) -> str:
    """Nothing, if a calibration for `size` holds on a screen of these pixels."""
    if abs(pixels[0] / pixels[1] - size[0] / size[1]) <= SHAPE_TOLERANCE:
        return ""
    return "the screen is {}x{}, and the rig's is {}x{}; calibrate again".format(*pixels, *size)

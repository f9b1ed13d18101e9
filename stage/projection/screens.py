"""The computer's screens, under the numbers that `projector.screen` takes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

Box = tuple[int, int, int, int]  # left, top, width, height


@dataclass(frozen=True, kw_only=True)
class Screen:
    name: str
    box: Box  # from the main screen's or the desktop's top left corner; in points on macOS, and elsewhere in pixels
    ids: frozenset[str]  # what the system knows it by, wherever it is put; several where screens are mirrored
    scale: float = 1  # pixels to a point
    main: bool = False
    built_in: bool = False  # a laptop's own
    connected: bool = True  # X goes on drawing a screen whose cable is out, until it is told not to
    sole_output: bool = False  # the computer has nowhere to plug in another, as with a virtual screen
    number: int = 0

    @property
    def pixels(self) -> tuple[int, int]:
        return round(self.box[2] * self.scale), round(self.box[3] * self.scale)

    @property
    def mirrored(self) -> bool:
        return len(self.ids) > 1

    @property
    def description(self) -> str:
        return f"{self.number}: {self.name} {self.box[2]}x{self.box[3]}" + " (mirrored)" * self.mirrored


def numbered(listed: Sequence[Screen]) -> list[Screen]:
    """The main screen is 1, and the rest keep the system's order. Screens that mirror each other become one."""
    merged: list[Screen] = []
    for screen in sorted(listed, key=lambda screen: not screen.main):
        for index, earlier in enumerate(merged):
            if _mirror(earlier.box, screen.box):
                merged[index] = _merge(earlier, screen)
                break
        else:
            merged.append(screen)
    return [replace(screen, number=number) for number, screen in enumerate(merged, 1)]


def _mirror(one: Box, other: Box) -> bool:
    return one[:2] == other[:2] or _holds(one, other) or _holds(other, one)


def _holds(outer: Box, inner: Box) -> bool:
    return all(0 <= inner[axis] - outer[axis] <= outer[axis + 2] - inner[axis + 2] for axis in (0, 1))


def _merge(first: Screen, second: Screen) -> Screen:
    larger = max(first, second, key=lambda screen: screen.box[2] * screen.box[3])
    return replace(
        larger,
        name=f"{first.name} + {second.name}",
        ids=first.ids | second.ids,
        main=first.main,
        built_in=first.built_in or second.built_in,
        connected=first.connected or second.connected,
    )

"""Play, pause, step, speed, loop and seek."""

from collections.abc import Callable
from typing import Any

from stage.takes.player import Player

SLOWEST, FASTEST = 0.1, 4.0
LEAD_IN_S = 1.0  # a seek to a cue lands this long before it, so that one sees it fire
LONGEST_TICK_S = 0.25  # after a stall, playback goes on from where it was


class Transport:
    """Times are from the start of the take. `moved` is told of every change that the sound must follow."""

    def __init__(self, player: Player, fps: float, cues: list[tuple[float, str]], moved: Callable[[], None]) -> None:
        self.playing = True
        self.speed = 1.0
        self.loop: tuple[float, float] | None = None
        self._player = player
        self._fps = fps
        self._cues = cues
        self._moved = moved

    @property
    def at(self) -> float:
        return self._player.t - self._player.take.start

    def state(self) -> dict[str, Any]:
        moving = {"at": self.at, "playing": self.playing, "speed": self.speed, "loop": self.loop}
        return moving | {"muted": self._player.muted, "seconds": self._player.take.seconds}

    def tick(self, elapsed_s: float) -> float:
        """The time on the take's clock that the next frame is for."""
        take = self._player.take
        if not self.playing:
            return self._player.t
        first, last = self.loop or (0, take.seconds)
        if self.at >= last - 1e-6:
            self.playing = self.loop is not None
            self._seek(first if self.loop else self.at)
            return self._player.t
        if elapsed_s > LONGEST_TICK_S:
            self._moved()
        return min(self._player.t + min(elapsed_s, LONGEST_TICK_S) * self.speed, take.start + last)

    def obey(self, request: dict[str, Any]) -> None:
        seconds = self._player.take.seconds
        match request:
            case {"playing": bool(playing)}:
                self.playing = playing
                if playing and self.at >= seconds - 1e-6:
                    self._seek(0)
            case {"seek": int(at) | float(at)}:
                self._seek(_within(at, 0, seconds))
            case {"cue": int(index)} if 0 <= index < len(self._cues):
                self._seek(max(self._cues[index][0] - LEAD_IN_S, 0))
            case {"step": int(frames)}:
                self.playing = False
                self._seek(_within(self.at + _within(frames, -1e6, 1e6) / self._fps, 0, seconds))
            case {"speed": int(speed) | float(speed)}:
                self.speed = _within(speed, SLOWEST, FASTEST)
            case {"loop": [int(first) | float(first), int(last) | float(last)]} if first < last:
                self.loop = _within(first, 0, seconds), _within(last, 0, seconds)
                if not self.loop[0] <= self.at <= self.loop[1]:
                    self._seek(self.loop[0])
            case {"loop": None}:
                self.loop = None
            case {"muted": bool(muted)}:
                self._player.muted = muted
                self._seek(self.at)
        self._moved()

    def _seek(self, at: float) -> None:
        self._player.seek(self._player.take.start + at)
        self._moved()


def _within(value: float, lowest: float, highest: float) -> float:
    """NaN gives the lowest."""
    return float(max(lowest, min(value, highest)))

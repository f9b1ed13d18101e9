"""Where the devices and the drawing thread meet. Commands queue one way, and snapshots go the other; nobody waits."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from stage.cues import Command, Look, Verb
from stage.devices.worker import Health
from stage.engine import Engine, Picture
from stage.geometry import Image
from stage.production.show import Show
from stage.production.show.puppet_parts import parts_text
from stage.tracking import Track
from stage.vocabulary import SHAPES

log = logging.getLogger(__name__)
MOST_COMMANDS_A_FRAME = 32
NOTICES_KEPT, NOTICE_GAP_S = 30, 1.0


@dataclass(frozen=True)
class Status:
    """The show as the last frame left it."""

    show: Show
    standby: str | None
    last: str | None
    upcoming: tuple[str, float] | None  # a cue that needs no GO, and the seconds until then
    clock: float
    paused: bool
    look: Look
    blackout: bool
    picture: Picture
    voice_level_db: float | None
    frame: int
    handled: int  # how many commands had been taken
    puppeteers: Mapping[str, float] = field(default_factory=dict)  # how far each source is present, 0 to 1

    @staticmethod
    def of(engine: Engine, picture: Picture, frame: int, handled: int) -> "Status":
        director, cue_list = engine.director, engine.director.cue_list
        upcoming = cue_list.upcoming(engine.now)
        return Status(
            director.show,
            cue_list.number(cue_list.standby),
            cue_list.number(cue_list.last),
            (cue_list.cues[upcoming[0]].cue, upcoming[1]) if upcoming else None,
            cue_list.clock(engine.now),
            cue_list.paused,
            director.look,
            director.dark,
            picture,
            engine.voice_level_db,
            frame,
            handled,
            {source: round(pull.presence(engine.now), 3) for source, pull in engine.pulls.items()},
        )

    @property
    def tracking(self) -> str:
        return self.picture.track.state if self.picture.track and self.picture.aim else "lost"

    def plain(self) -> dict[str, Any]:
        """The values that a button or a label can show."""
        return {
            "standby": self.standby,
            "last": self.last,
            "expression": self.look.leading_expression,
            "face": self.look.face,
            "blackout": self.blackout,
            "brightness": round(self.look.brightness, 3),
            "paused": self.paused,
            "tracking": self.tracking,
            "puppet": parts_text(self.look.puppet),
        }

    def full(self) -> dict[str, Any]:
        shapes = {
            name: round(weight, 4) for name, weight in zip(SHAPES, self.picture.visage.shapes.tolist(), strict=True)
        }
        look = {"blend": self.look.blend, "mood": self.look.mood, "action_units": self.look.action_units}
        look["puppeteers"] = self.puppeteers
        return (
            self.plain() | look | {"gaze": self.look.gaze, "clock": self.clock, "frame": self.frame, "shapes": shapes}
        )


@dataclass(frozen=True)
class Notice:
    t: float
    source: str
    text: str


class Switchboard:
    def __init__(self, clock: Callable[[], float]) -> None:
        self.clock = clock
        self.status: Status | None = None
        self.gauges: dict[str, Callable[[], Health]] = {}
        self.notices: deque[Notice] = deque(maxlen=NOTICES_KEPT)
        self.camera_view: tuple[Image, Track] | None = None
        self.face_view: Image | None = None
        self.face_view_wanted = False  # reading it back has a cost, so it is done only on request
        self.posted = self.handled = 0
        self._queue: deque[tuple[float, str, Command]] = deque()
        self._panics = 0
        self._noticed: dict[str, float] = {}
        self._lock = threading.Lock()

    def post(self, source: str, command: Command) -> None:
        with self._lock:
            self._queue.append((self.clock(), source, command))
            self.posted += 1
            self._panics += command.verb is Verb.PANIC

    def take(self) -> list[tuple[float, str, Command]]:
        """A frame's share of the commands. The rest keep their turn, unless they would hold up a panic."""
        with self._lock:
            taken = [self._queue.popleft() for _ in range(min(len(self._queue), MOST_COMMANDS_A_FRAME))]
            self._panics -= sum(command.verb is Verb.PANIC for _, _, command in taken)
            while self._panics:
                entry = self._queue.popleft()
                if entry[2].verb is Verb.PANIC:
                    self._panics -= 1
                    taken.append(entry)
            self.handled = self.posted - len(self._queue)
        return taken

    def notify(self, source: str, text: str) -> None:
        """Tell the operator. A source that repeats its mistakes is heard once a second."""
        now = time.monotonic()  # a replay's clock may stand still
        if now - self._noticed.get(source, -NOTICE_GAP_S) >= NOTICE_GAP_S:
            self._noticed[source] = now
            text = "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)
            self.notices.append(Notice(now, source, text))
            log.warning("%s: %s", source, text)

    def recent_notices(self, seconds: float) -> list[Notice]:
        return [notice for notice in list(self.notices) if time.monotonic() - notice.t < seconds]

    def health(self) -> dict[str, Health]:
        return {name: gauge() for name, gauge in list(self.gauges.items())}

"""The show as the last frame left it: a value that any thread may read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from stage.cues import Look
from stage.engine import Engine, Picture
from stage.production.show import Show
from stage.production.show.puppet_parts import parts_text
from stage.vocabulary import SHAPES


@dataclass(frozen=True)
class Status:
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
    handled: int  # how many commands had been carried out
    puppeteers: Mapping[str, float] = field(default_factory=dict)  # how far each source is present, 0 to 1

    @staticmethod
    def of(engine: Engine, picture: Picture, frame: int, handled: int) -> "Status":
        director = engine.director
        cue_list = engine.director.cue_list
        upcoming = cue_list.upcoming(engine.now)
        return Status(
            show=director.show,
            standby=cue_list.number(cue_list.standby),
            last=cue_list.number(cue_list.last),
            upcoming=(cue_list.cues[upcoming[0]].cue, upcoming[1]) if upcoming else None,
            clock=cue_list.clock(engine.now),
            paused=cue_list.paused,
            look=director.look,
            blackout=director.dark,
            picture=picture,
            voice_level_db=engine.voice_level_db,
            frame=frame,
            handled=handled,
            puppeteers={source: round(pull.presence(engine.now), 3) for source, pull in engine.pulls.items()},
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
        return self.plain() | {
            "blend": self.look.blend,
            "mood": self.look.mood,
            "action_units": self.look.action_units,
            "puppeteers": self.puppeteers,
            "gaze": self.look.gaze,
            "clock": self.clock,
            "frame": self.frame,
            "shapes": shapes,
        }

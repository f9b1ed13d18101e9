"""The show as the last frame left it: a value that any thread may read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from stage.cues import Look
from stage.engine import Engine, Picture
from stage.production.show import Show
from stage.production.show.puppet_parts import parts_text
from stage.vocabulary import SHAPES


@dataclass(frozen=True)
class MaskStatus:
    name: str  # empty where the production names no masks
    look: Look
    blackout: bool
    picture: Picture  # as the first projector drew it
    voice_level_db: float | None
    puppeteers: Mapping[str, float]  # how far each source is present, 0 to 1

    @staticmethod
    def of(engine: Engine, mask: int, picture: Picture) -> "MaskStatus":
        performer = engine.performers[mask]
        directed = engine.director.masks[mask]
        return MaskStatus(
            name=performer.name,
            look=directed.look,
            blackout=directed.dark,
            picture=picture,
            voice_level_db=performer.voice_level_db(engine.now),
            puppeteers={source: round(pull.presence(engine.now), 3) for source, pull in performer.pulls.items()},
        )

    @property
    def tracking(self) -> str:
        return self.picture.track.state if self.picture.track and self.picture.aim else "lost"

    def plain(self) -> dict[str, Any]:
        return {
            "expression": self.look.leading_expression,
            "face": self.look.face,
            "blackout": self.blackout,
            "brightness": round(self.look.brightness, 3),
            "tracking": self.tracking,
            "puppet": parts_text(self.look.puppet),
        }

    def full(self) -> dict[str, Any]:
        weights = self.picture.visage.shapes.tolist()
        return self.plain() | {
            "blend": self.look.blend,
            "mood": self.look.mood,
            "action_units": self.look.action_units,
            "puppeteers": self.puppeteers,
            "gaze": self.look.gaze,
            "shapes": {name: round(weight, 4) for name, weight in zip(SHAPES, weights, strict=True)},
        }


@dataclass(frozen=True)
class Status:
    show: Show
    standby: str | None
    last: str | None
    upcoming: tuple[str, float] | None  # a cue that needs no GO, and the seconds until then
    clock: float
    paused: bool
    masks: tuple[MaskStatus, ...]
    frame: int
    handled: int  # how many commands had been carried out

    @staticmethod
    def of(engine: Engine, pictures: Sequence[Picture], frame: int, handled: int) -> "Status":
        cue_list = engine.director.cue_list
        upcoming = cue_list.upcoming(engine.now)
        return Status(
            show=engine.director.show,
            standby=cue_list.number(cue_list.standby),
            last=cue_list.number(cue_list.last),
            upcoming=(cue_list.cues[upcoming[0]].cue, upcoming[1]) if upcoming else None,
            clock=cue_list.clock(engine.now),
            paused=cue_list.paused,
            masks=tuple(MaskStatus.of(engine, mask, picture) for mask, picture in enumerate(pictures)),
            frame=frame,
            handled=handled,
        )

    @property
    def first(self) -> MaskStatus:
        return self.masks[0]

    def plain(self) -> dict[str, Any]:
        """The values that a button or a label can show: the cue list's and the first mask's."""
        return {"standby": self.standby, "last": self.last, "paused": self.paused} | self.first.plain()

    def full(self) -> dict[str, Any]:
        whole = self.plain() | self.first.full() | {"clock": self.clock, "frame": self.frame}
        named = {mask.name: mask.full() for mask in self.masks if mask.name}
        return whole | {"masks": named} if named else whole

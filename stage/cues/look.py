"""A look: all that the cues say about the face at one point of the show."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from stage.production.show.cue import Gaze, MaskCue
from stage.production.show.puppet_parts import whole_face
from stage.vocabulary import DEFAULT_FACE, NEUTRAL

_TRACKED = ("face", "expression", "intensity", "mood", "action_units", "gaze", "brightness", "blackout", "puppet")


@dataclass(frozen=True)
class Look:
    face: str = DEFAULT_FACE
    expression: Mapping[str, float] = field(default_factory=dict)
    intensity: float = 1.0
    mood: Mapping[str, float] = field(default_factory=dict)
    action_units: Mapping[str, float] = field(default_factory=dict)
    gaze: Gaze = "free"
    brightness: float = 1.0
    blackout: bool = False
    puppet: Mapping[str, str] = field(default_factory=whole_face)  # by region; the script has the others

    @property
    def blend(self) -> dict[str, float]:
        """How strongly each expression shows."""
        levels = {name: weight * self.intensity for name, weight in self.expression.items() if name != NEUTRAL}
        return {name: level for name, level in levels.items() if level > 0}

    @property
    def leading_expression(self) -> str:
        """The strongest of the blend; of equals, the one that was set last."""
        blend = self.blend
        return max(reversed(blend), key=blend.__getitem__, default=NEUTRAL)

    def after(self, cue: MaskCue | None) -> "Look":
        if cue is None:
            return self
        changes = {name: value for name in _TRACKED if (value := getattr(cue, name)) is not None}
        if cue.expression is not None:
            changes.setdefault("intensity", 1.0)
        return replace(self, **changes)

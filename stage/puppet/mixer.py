"""Which source drives each region of the face, and the blend of them all at any moment."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from stage.production.faces.capture import Capture
from stage.production.show.puppet_parts import AUTO, DRIVERS, FEELING, whole_face
from stage.puppet.pull import STEPS, Pull, ease
from stage.puppet.regions import IN_REGION, Shapes
from stage.vocabulary import REGIONS, SHAPES, Layer

HANDOVER_S = 0.4  # where a cue gives no fade
CAPTURE_RISE_S, CAPTURE_FALL_S = 0.15, 0.3
MOST_CAPTURES = 4


def _shares(parts: Mapping[str, str]) -> Shapes:
    """For each driver, its share of each shape."""
    return np.array([[parts.get(region) == driver for region in REGIONS] for driver in DRIVERS], np.float32) @ IN_REGION


@dataclass(frozen=True, eq=False)
class _Playing:
    capture: Capture
    start: float
    end: float  # it then fades from its last frame

    def level(self, t: float) -> float:
        return ease((t - self.start) / CAPTURE_RISE_S) * ease(1 - (t - self.end) / CAPTURE_FALL_S)


@dataclass(frozen=True, eq=False)
class PuppetMixer:
    """Immutable, so that a snapshot can simply keep one."""

    old: Shapes = field(default_factory=lambda: _shares(whole_face()))
    new: Shapes = field(default_factory=lambda: _shares(whole_face()))
    start: float = 0.0
    seconds: float = 0.0
    playing: tuple[_Playing, ...] = ()

    def handed_over(self, t: float, parts: Mapping[str, str], fade: float | None) -> "PuppetMixer":
        seconds = HANDOVER_S if fade is None else fade
        return replace(self, old=self._held(t), new=_shares(parts), start=t, seconds=seconds)

    def with_capture(self, t: float, capture: Capture) -> "PuppetMixer":
        """Start a capture, and end any other that moves the same shapes."""
        others = [
            replace(each, end=min(each.end, t + CAPTURE_RISE_S)) if (each.capture.given & capture.given).any() else each
            for each in self.playing
            if t < each.end + CAPTURE_FALL_S
        ]
        return replace(self, playing=(*others, _Playing(capture, t, t + capture.seconds))[-MOST_CAPTURES:])

    def without_captures(self, t: float) -> "PuppetMixer":
        return replace(self, playing=tuple(replace(each, end=min(each.end, t)) for each in self.playing))

    def layers(self, t: float, pulls: Mapping[str, Pull], emotions: Shapes) -> tuple[Layer | None, Layer | None]:
        """Two layers. The first replaces the script's expression; the second replaces all that the face does.

        `emotions` has a row of shapes for each of EMOTIONS.
        """
        felt = copied = None
        present = {}
        for source, pull in pulls.items():
            level = pull.presence(t)
            if level:
                present[source] = level
        if present:
            held = dict(zip(DRIVERS, self._held(t), strict=True))
            # Under `auto` the phone comes before the webcam, and both cover what the voice asks for.
            spare = {"webcam": 1 - present.get("phone", 0)}
            for source, level in present.items():
                share = level * (held[source] + spare.get(source, 1) * held[AUTO])
                pull = pulls[source]
                if source != "voice":
                    copied = _beside(copied, np.asarray(pull.shapes / STEPS, np.float32), share)
                    share = level * held[source + FEELING]
                felt = _beside(felt, np.minimum(pull.feelings.astype(np.float32) / STEPS @ emotions, 1), share)
        for each in self.playing:
            if level := each.level(t):
                cover = each.capture.given * np.float32(level)
                top = Layer(cover * each.capture.at(t - each.start), cover)
                copied = Layer(top.over(copied.shapes), cover + copied.cover * (1 - cover)) if copied else top
        return felt, copied

    def _held(self, t: float) -> Shapes:
        if t >= self.start + self.seconds or not self.seconds:
            return self.new
        return self.old + np.float32(ease((t - self.start) / self.seconds)) * (self.new - self.old)


def _beside(layer: Layer | None, shapes: Shapes, share: Shapes) -> Layer:
    layer = layer or Layer(*np.zeros((2, len(SHAPES)), np.float32))
    return Layer(layer.shapes + share * shapes, layer.cover + share)

"""Turns what was improvised in a take into a show of timed cues."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from stage.cues import Gestured, Happening, LineChanged, Look, LookChanged, Sent
from stage.engine import Engine
from stage.production.show import MOST_CUES
from stage.production.show.cue import Cue
from stage.production.show.cue_words import clock
from stage.production.show.puppet_parts import parts_text
from stage.takes.production_copy import cue_fields
from stage.takes.take import Take

FADER_INTERVAL_S = 0.3  # a fader's stream of values becomes one cue for each such interval
LONGEST_FADER_FADE_S = 0.1


@dataclass
class _TimedCue:
    t: float
    parts: dict[int, dict[str, Any]] = field(default_factory=dict)  # by mask
    fields: dict[str, Any] = field(default_factory=dict)  # those that are no mask's

    def addressed(self, names: Sequence[str]) -> dict[str, Any]:
        """In the plainest way that says it."""
        parts = {names[mask]: part for mask, part in sorted(self.parts.items())}
        first = next(iter(parts.values()), {})
        if any(part != first for part in parts.values()):
            return {"masks": parts} | self.fields
        whose = {"mask": ", ".join(parts)} if 0 < len(parts) < len(names) else {}
        return whose | first | self.fields


def script(take: Take, engine: Engine, happenings: Iterable[Happening], folder: Path) -> list[dict[str, Any]]:
    """The cues of a script that is to be saved in `folder`. Its first GO is the start of the take."""
    interval_s = max(FADER_INTERVAL_S, 2 * take.seconds / MOST_CUES)
    names = engine.production.mask_names
    cues = [_TimedCue(0.0, fields={"name": "The take begins"})]
    looks = [Look()] * len(names)
    fading = False
    for happening in happenings:
        t = max(happening.t - take.start, 0)
        last = cues[-1]
        if isinstance(happening, Sent):
            if t != last.t:
                cues.append(_TimedCue(t))
            sent = cue_fields(Cue.model_construct(cue="", osc=(happening.message,)))["osc"]
            cues[-1].fields.setdefault("osc", []).extend(sent)
            fading = False
        if not isinstance(happening, LookChanged | Gestured | LineChanged):
            continue
        changed = _fields(happening, looks[happening.mask], engine, folder)
        fader = False
        if isinstance(happening, LookChanged):
            looks[happening.mask] = happening.look
            fader = 0 < (happening.fade or 0) <= LONGEST_FADER_FADE_S
        if not changed:
            continue
        part = last.parts.get(happening.mask, {})
        if fader and fading and t - last.t < interval_s:
            last.parts[happening.mask] = part | changed | {"fade": round(max(t - last.t, changed["fade"]), 2)}
        elif t == last.t and not changed.keys() & part.keys() & {"gesture", "audio"}:
            last.parts[happening.mask] = part | changed
        else:
            cues.append(_TimedCue(t, {happening.mask: changed}))
        fading = fader
    return [{"cue": number, "at": clock(cue.t), **cue.addressed(names)} for number, cue in enumerate(cues, 1)]


def _fields(happening: Happening, before: Look, engine: Engine, folder: Path) -> dict[str, Any]:
    match happening:
        case LookChanged(look=look, fade=fade):
            changed = _difference(before, look)
            return changed | {"fade": fade} if changed and fade is not None else changed
        case Gestured(name=name):
            return {"gesture": name}
        case LineChanged(cue=str(key), seconds=0):
            cue = engine.programme.show.cues[engine.director.cue_list.find(key.partition("/")[0])]
            part = cue.lines().get(key, cue)
            files = {"audio": part.audio, "lips": part.lips}
            return {kind: Path(os.path.relpath(path, folder)).as_posix() for kind, path in files.items() if path}
    return {}


def _difference(before: Look, look: Look) -> dict[str, Any]:
    def fields(look: Look) -> dict[str, Any]:
        blend = _rounded(look.blend)
        return {
            "face": look.face,
            "expression": look.leading_expression if list(blend.values()) in ([], [1]) else blend,
            "mood": _rounded(look.mood) or "none",
            "action_units": _rounded(look.action_units) or "none",
            "gaze": look.gaze if isinstance(look.gaze, str) else [round(value, 3) for value in look.gaze],
            "brightness": round(look.brightness, 3),
            "blackout": look.blackout,
            "puppet": parts_text(look.puppet),
        }

    old = fields(before)
    return {name: value for name, value in fields(look).items() if value != old[name]}


def _rounded(weights: Any) -> dict[str, float]:
    return {name: round(weight, 3) for name, weight in weights.items()}

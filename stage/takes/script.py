"""Turns what was improvised in a take into a show of timed cues."""

import os
from collections.abc import Iterable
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


def script(take: Take, engine: Engine, happenings: Iterable[Happening], folder: Path) -> list[dict[str, Any]]:
    """The cues of a script that is to be saved in `folder`. Its first GO is the start of the take."""
    interval_s = max(FADER_INTERVAL_S, 2 * take.seconds / MOST_CUES)
    cues: list[tuple[float, dict[str, Any]]] = [(0.0, {"name": "The take begins"})]
    look = Look()
    fading = False
    for happening in happenings:
        t = max(happening.t - take.start, 0)
        changed = _fields(happening, engine, folder)
        fader = isinstance(happening, LookChanged) and 0 < (happening.fade or 0) <= LONGEST_FADER_FADE_S
        if isinstance(happening, LookChanged):
            changed = _difference(look, happening.look)
            look = happening.look
            if changed and happening.fade is not None:
                changed["fade"] = happening.fade
        if not changed:
            continue
        began, last = cues[-1]
        if fader and fading and t - began < interval_s:
            last |= changed | {"fade": round(max(t - began, changed["fade"]), 2)}
        elif t == began and "osc" in changed:
            last.setdefault("osc", []).extend(changed["osc"])
        elif t == began and not changed.keys() & last.keys() & {"gesture", "audio"}:
            last |= changed
        else:
            cues.append((t, changed))
        fading = fader
    return [{"cue": number, "at": clock(t), **fields} for number, (t, fields) in enumerate(cues, 1)]


def _fields(happening: Happening, engine: Engine, folder: Path) -> dict[str, Any]:
    match happening:
        case Gestured(name=name):
            return {"gesture": name}
        case Sent(message=message):
            return {"osc": cue_fields(Cue.model_construct(cue="", osc=(message,)))["osc"]}
        case LineChanged(cue=str(number), seconds=0):
            cue = engine.programme.show.cues[engine.director.cue_list.find(number)]
            files = {"audio": cue.audio, "lips": cue.lips}
            return {key: Path(os.path.relpath(path, folder)).as_posix() for key, path in files.items() if path}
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

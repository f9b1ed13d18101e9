"""A cue in the words of a cue sheet."""

import re
from collections.abc import Mapping

from stage.production.show import Show
from stage.production.show.cue import Cue, MaskCue
from stage.production.show.puppet_parts import parts_text


def clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds, 2), 60)
    return f"{minutes:.0f}:{'0' if rest < 10 else ''}{round(rest, 2):g}"


def timing(cue: Cue) -> list[str]:
    parts = [
        cue.at is not None and f"at {clock(cue.at)}",
        cue.pre_wait > 0 and f"wait {cue.pre_wait:g} s",
        cue.follow is not None and f"follow {cue.follow:g} s",
    ]
    return [part for part in parts if part]


def actions(cue: Cue) -> list[str]:
    shared = _asked_of_mask(cue)
    if cue.mask:
        shared = [f"{' + '.join(cue.mask)}: {', '.join(shared) or 'as scripted'}"]
    own = [f"{name}: {', '.join(_asked_of_mask(part)) or 'as scripted'}" for name, part in cue.masks.items()]
    sent = [" ".join([f"{message.desk}:", message.address, *map(str, message.values)]) for message in cue.osc]
    return [*shared, *own, *sent]


def _asked_of_mask(cue: MaskCue) -> list[str]:
    blend = " + ".join(name if share == 1 else f"{name} {share:.0%}" for name, share in (cue.expression or {}).items())
    label = "at" if blend else "intensity"
    intensity = "" if cue.intensity is None else f"{label} {cue.intensity:.0%}"
    gaze = cue.gaze if isinstance(cue.gaze, str | None) else f"{cue.gaze[0]:g}, {cue.gaze[1]:g}"
    parts = [
        cue.blackout is not None and ("blackout" if cue.blackout else "light up"),
        cue.face and f"face {cue.face}",
        f"{blend} {intensity}".strip(),
        cue.mood is not None and f"mood {_weights(cue.mood)}",
        cue.action_units is not None and f"action units {_weights(cue.action_units)}",
        gaze and f"gaze {gaze}",
        cue.puppet is not None and f"puppet {parts_text(cue.puppet)}",
        cue.gesture,
        cue.brightness is not None and f"brightness {cue.brightness:.0%}",
        cue.fade is not None and f"fade {cue.fade:g} s",
        cue.audio and f"play {cue.audio.name}",
        cue.say and f'say "{cue.say}"',
    ]
    return [part for part in parts if part]


def cue_sheet(show: Show) -> str:
    """Plain columns, with a cue's notes on a line below it."""
    rows = [("Cue", "Name", "When", "What")]
    for cue in show.cues:
        rows.append((cue.cue, cue.name, ", ".join(timing(cue)), "; ".join(actions(cue))))
        rows += [("", "", "", f"({cue.notes})")] if cue.notes else []
    widths = [min(max(len(row[column]) for row in rows), 32) for column in range(3)]
    lines = ["  ".join([*map(str.ljust, row, widths), row[3]]).rstrip() for row in rows]
    verdict = f"no mistakes, but {_counted(len(show.warnings), 'warning')}" if show.warnings else "no mistakes"
    lines = [f"{show.title}: {_counted(len(show.cues), 'cue')}, {verdict}", "", *lines]
    after = [*(f"Note: {remark}" for remark in show.remarks), *(f"Warning: {warning}" for warning in show.warnings)]
    lines += ["", *after] if after else []
    return "\n".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", line) for line in lines)  # a terminal would obey these


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'' if count == 1 else 's'}"


def _weights(weights: Mapping[str, float]) -> str:
    return " ".join(f"{name}={value:g}" for name, value in weights.items()) or "none"

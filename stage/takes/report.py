"""One page on how a take went, and on what to fix."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources
from string import Template

from stage.cues import Carried, Happening, Refused
from stage.production.show.cue_words import clock
from stage.takes.device_faults import DeviceTrouble, device_troubles
from stage.takes.player import Player
from stage.takes.plots import plots
from stage.takes.statistics import NO_PICTURES, TakeStatistics
from stage.takes.timeline import losses
from stage.tracking.causes import Cause

MOST_LOG_ROWS = 5000
FADER_PAUSE_S = 1.0
NOTICEABLE_LOSS_S = 0.3
NOTICEABLE_MISS_MM = 3.0
SELDOM_SEEN = 0.6
MANY_STRAYS = 2.0
MANY_LATE = 0.01
ADVICE_BY_CAUSE: dict[str, str] = {
    NO_PICTURES: "Check the camera's cable, and give it a USB port of its own.",
    Cause.NO_MATCH: "Run `hypermask learn-stage` to ignore other lights; if it goes on, calibrate the mask again.",
    Cause.EITHER_LEAN: "Its LEDs lie too flat to show which way it leans. Calibrate it, or add an LED on the brow.",
    Cause.TOO_FAR_AWAY: "Something else looked like it. Cover any mirror, or put it in `tracking.exclude`.",
}
ADVICE_BY_ENDING = {
    "crashed": "This take ended in a crash: the program died, or the power or the disk failed. "
    "The production's logs/hypermask.log may say which.",
    "failed": "Recording stopped before the show did, because the disk was full or too slow.",
}
ADVICE_IF_HIDDEN = "The LEDs were hidden. Keep hands and costume off them, turn less far, or add LEDs at the sides."


def report_page(player: Player) -> str:
    take = player.take
    production = player.engine.production
    statistics = TakeStatistics(take, production)
    fps = production.settings.projector.fps
    log, refused = _cue_log(player.read_through(), take.start)
    figures = [
        (clock(round(take.seconds)), "long"),
        (_figure(100 * statistics.tracked.overall, ".1f", "%"), "of camera frames tracked"),
        (_figure(math.sqrt(statistics.predicted_mm2.overall), ".2f", " mm"), "prediction error (RMS)"),
        (f"{statistics.frame_percentile(99):.0f} ms", "frame time (99th percentile)"),
    ]
    causes = sorted(statistics.lost_seconds.items(), key=lambda item: -item[1])
    recorded = take.manifest.recorded[:16].replace("T", " ")
    if take.manifest.simulated:
        recorded += ", on the simulated stage"
    ending = take.ending
    if ending == "crashed":
        recorded += ". It ended in a crash"
    troubles = device_troubles((event for event, _ in take.events()), take.end)
    advice = [ADVICE_BY_ENDING[ending]] if ending in ADVICE_BY_ENDING else []
    advice += [_missing(trouble) for trouble in troubles if trouble.state.level == "fault"]
    advice += advise(statistics, refused)
    no_troubles = "This take does not record them." if ending == "unknown" else "All worked throughout."
    page = Template((resources.files("stage.takes") / "report.html").read_text(encoding="utf-8"))
    return page.substitute(
        plots(statistics, losses(take), max(take.seconds, 0.1), fps),
        title=escape(production.programme.show.title or take.folder.resolve().name),
        recorded=escape(recorded),
        figures="".join(f"<div><b>{value}</b>{label}</div>" for value, label in figures),
        advice="".join(f"<li>{escape(line)}</li>" for line in advice or ["Nothing. This was a clean take."]),
        causes=_table(("Cause", "Times", "Seconds"), [(c, statistics.loss_counts[c], f"{s:.2f}") for c, s in causes]),
        losses=_table(
            ("Longest losses", "Seconds", "Cause"),
            [(clock(loss.start), f"{loss.seconds:.2f}", loss.cause) for loss in statistics.longest_losses],
        ),
        devices=_device_table(troubles, take.start) or f"<p>{no_troubles}</p>",
        shares=", ".join(f"{n}: {_figure(100 * led.overall, '.0f', '%')}" for n, led in enumerate(statistics.leds, 1)),
        median=f"{statistics.frame_percentile(50):.1f}",
        late=f"{statistics.late_frames} of {take.projector.count}",
        log=_table(("Time", "From", "Command", ""), log) or "<p>No commands were given.</p>",
    )


def advise(statistics: TakeStatistics, refused: int) -> list[str]:
    advice = []
    seconds_by_remedy = dict.fromkeys([*ADVICE_BY_CAUSE.values(), ADVICE_IF_HIDDEN], 0.0)
    for cause, seconds in statistics.lost_seconds.items():
        seconds_by_remedy[ADVICE_BY_CAUSE.get(cause, ADVICE_IF_HIDDEN)] += seconds
    for remedy, seconds in seconds_by_remedy.items():
        if seconds >= NOTICEABLE_LOSS_S:
            advice.append(f"The mask was not tracked for {seconds:.1f} s. {remedy}")
    for number, led in enumerate(statistics.leds, 1):
        if led.overall < SELDOM_SEEN:
            advice.append(
                f"LED {number} was seen in only {led.overall:.0%} of tracked frames. Check its wiring and aim."
            )
    if statistics.strays.overall > MANY_STRAYS:
        advice.append("Other lights were often near the mask. Shorten the exposure, or run `hypermask learn-stage`.")
    miss = math.sqrt(statistics.predicted_mm2.overall)
    if miss > NOTICEABLE_MISS_MM:
        advice.append(f"The face was {miss:.1f} mm off. Raise the camera's rate, and use the projector's fast mode.")
    if statistics.late_frames > MANY_LATE * statistics.frame_ms.sum():
        advice.append(f"{statistics.late_frames} frames were late. Close other programs, and plug the laptop in.")
    if refused:
        advice.append(f"Commands refused: {refused}. The cue log says why.")
    return advice


def _missing(trouble: DeviceTrouble) -> str:
    return f"Missing for {trouble.seconds:.1f} s: {trouble.state.name} ({trouble.state.message})."


def _device_table(troubles: Sequence[DeviceTrouble], start: float) -> str:
    rows = []
    for trouble in troubles:
        state = trouble.state
        first = clock(round(trouble.first_t - start, 1))
        was = "missing" if state.level == "fault" else "warned"
        rows.append((state.name, was, first, trouble.times, f"{trouble.seconds:.1f}", state.message))
    return _table(("Device", "State", "First at", "Times", "Seconds", "It said"), rows)


def _cue_log(happenings: Iterable[Happening], start: float) -> tuple[list[Sequence[object]], int]:
    """A fader's movement is one row, with its last value."""
    rows: list[Sequence[object]] = []
    refused = 0
    left_out = 0
    fader = None
    moved = 0.0
    for each in happenings:
        if not isinstance(each, Carried | Refused):
            continue
        refused += isinstance(each, Refused)
        words = (each.command, each.argument) if isinstance(each, Carried) else ("refused", each.reason)
        before = fader
        fader = _fader(each.source, *words)
        if fader and fader == before and each.t - moved < FADER_PAUSE_S and not left_out:
            rows[-1] = (*rows[-1][:2], *words)
        elif len(rows) < MOST_LOG_ROWS:
            rows.append((clock(each.t - start), each.source, *words))
        else:
            left_out += 1
        moved = each.t
    if left_out:
        rows.append(("", "", f"and {left_out} more", "`hypermask replay --cues` lists them all"))
    return rows, refused


def _fader(source: str, command: str, argument: str) -> tuple[str, str, str] | None:
    """What tells one fader from another; None for a command that is not a fader's."""
    if command in ("level", "mood", "au"):
        return source, command, argument.partition(" ")[0]
    if command in ("brightness", "gaze"):
        return source, command, ""
    return None


def _figure(value: float, form: str, unit: str) -> str:
    return "none" if math.isnan(value) else f"{value:{form}}{unit}"


def _table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    def row(cells: Sequence[object], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    return f"<table>{row(header, 'th')}{''.join(row(cells, 'td') for cells in rows)}</table>" if rows else ""

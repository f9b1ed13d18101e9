"""One page on how a take went, and on what to fix."""

import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib import resources
from string import Template

from stage.cues import Carried, Happening, Refused
from stage.production.calibration.rig import Rig
from stage.production.show.cue_words import clock
from stage.takes.advice import advise
from stage.takes.camera_statistics import CameraStatistics
from stage.takes.device_faults import DeviceTrouble, device_troubles
from stage.takes.player import Player
from stage.takes.plots import camera_plot, frame_plot, mask_plots
from stage.takes.statistics import TakeStatistics
from stage.takes.take import Take
from stage.takes.timeline import losses

MOST_LOG_ROWS = 5000
FADER_PAUSE_S = 1.0
NOTE_BY_ENDING = {"crashed": ". It ended in a crash", "recording": ". It is still being recorded"}


def report_page(player: Player) -> str:
    take = player.take
    production = player.engine.production
    seconds = max(take.seconds, 0.1)
    masks = {name: TakeStatistics(take, production, mask) for mask, name in enumerate(production.mask_names)}
    cameras = [CameraStatistics(take, camera) for camera in range(take.cameras)] if take.cameras > 1 else []
    first = next(iter(masks.values()))
    log, refused = _cue_log(player.read_through(), take.start)
    figures = [
        (clock(round(take.seconds)), "long"),
        *(_mask_figures(first) if len(masks) == 1 else []),
        (f"{first.frame_percentile(99):.0f} ms", "frame time (99th percentile)"),
    ]
    recorded = take.manifest.recorded[:16].replace("T", " ")
    if take.manifest.simulated:
        recorded += ", on the simulated stage"
    ending = take.ending
    troubles = device_troubles((event for event, _ in take.events()), take.end)
    advice = advise(ending, troubles, cameras, masks, refused)
    no_troubles = "This take does not record them." if ending == "unknown" else "All worked throughout."
    return _template("report.html").substitute(
        title=escape(production.programme.show.title or take.folder.resolve().name),
        recorded=escape(recorded + NOTE_BY_ENDING.get(ending, "")),
        figures=_figures(figures),
        advice="".join(f"<li>{escape(line)}</li>" for line in advice or ["Nothing. This was a clean take."]),
        devices=_device_table(troubles, take.start) or f"<p>{no_troubles}</p>",
        cameras=_camera_part(cameras, production.mask_names, seconds) if cameras else "",
        projectors=_projector_part(production.rig, masks) if production.rig.other_projectors else "",
        masks="\n".join(_mask_part(take, mask, statistics, seconds) for mask, statistics in enumerate(masks.values())),
        frames=frame_plot(first, seconds, production.settings.projector.fps),
        median=f"{first.frame_percentile(50):.1f}",
        late=f"{first.late_frames} of {take.projector.count}",
        log=_table(("Time", "From", "Command", ""), log) or "<p>No commands were given.</p>",
    )


def _template(name: str) -> Template:
    return Template((resources.files("stage.takes") / name).read_text(encoding="utf-8"))


def _figures(figures: Iterable[tuple[str, str]]) -> str:
    return "".join(f"<div><b>{value}</b>{label}</div>" for value, label in figures)


def _mask_figures(statistics: TakeStatistics) -> list[tuple[str, str]]:
    return [
        (_figure(100 * statistics.tracked.overall, ".1f", "%"), "of camera frames tracked"),
        (_figure(math.sqrt(statistics.predicted_mm2.overall), ".2f", " mm"), "prediction error (RMS)"),
    ]


def _mask_part(take: Take, mask: int, statistics: TakeStatistics, seconds: float) -> str:
    causes = sorted(statistics.lost_seconds.items(), key=lambda item: -item[1])
    part = _template("report_mask.html").substitute(
        mask_plots(statistics, losses(take, mask), seconds),
        level="h2" if take.masks == 1 else "h3",
        causes=_table(("Cause", "Times", "Seconds"), [(c, statistics.loss_counts[c], f"{s:.2f}") for c, s in causes]),
        losses=_table(
            ("Longest losses", "Seconds", "Cause"),
            [(clock(loss.start), f"{loss.seconds:.2f}", loss.cause) for loss in statistics.longest_losses],
        ),
        shares=", ".join(f"{n}: {_figure(100 * led.overall, '.0f', '%')}" for n, led in enumerate(statistics.leds, 1)),
    )
    if take.masks == 1:
        return part
    figures = f'<div class="figures">{_figures(_mask_figures(statistics))}</div>'
    return f"<section><h2>{escape(take.manifest.masks[mask])}</h2>{figures}{part}</section>"


def _camera_part(cameras: Sequence[CameraStatistics], masks: Sequence[str], seconds: float) -> str:
    header = "Camera", "Frames a second", "Losses", "Seconds lost", *(f"Saw {name or 'the mask'}" for name in masks)
    rows = []
    for camera in cameras:
        rate = camera.frames / max(seconds - camera.outage_seconds, 0.1)
        shares = (f"{count / max(camera.frames, 1):.0%}" for count in camera.frames_with.tolist())
        rows.append((camera.name, f"{rate:.0f}", camera.outages, f"{camera.outage_seconds:.1f}", *shares))
    key = "<p>Green is with a mask in view, grey is with none, and red is without pictures.</p>"
    return f"<h2>Cameras</h2>{key}{camera_plot(cameras, seconds)}{_table(header, rows)}"


def _projector_part(rig: Rig, masks: Mapping[str, TakeStatistics]) -> str:
    header = "Projector", "Latency", *(f"Error on {name or 'the mask'}" for name in masks)
    rows = []
    for index, projector in enumerate(rig.projectors):
        misses = ((mask.predicted_mm2, *mask.other_projectors_mm2)[index].overall for mask in masks.values())
        errors = (_figure(math.sqrt(mm2), ".2f", " mm") for mm2 in misses)
        rows.append((projector.name, f"{projector.latency_ms:.0f} ms", *errors))
    key = "<p>The RMS error of prediction, while the mask was in that beam. The plots below are the first's.</p>"
    return f"<h2>Projectors</h2>{key}{_table(header, rows)}"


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
    words = argument.split()
    mask = words.pop(0) if words and words[0].endswith(":") else ""
    if command in ("level", "mood", "au"):
        return source, command, " ".join([mask, *words[:1]])
    if command in ("brightness", "gaze"):
        return source, command, mask
    return None


def _figure(value: float, form: str, unit: str) -> str:
    return "none" if math.isnan(value) else f"{value:{form}}{unit}"


def _table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    def row(cells: Sequence[object], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    return f"<table>{row(header, 'th')}{''.join(row(cells, 'td') for cells in rows)}</table>" if rows else ""

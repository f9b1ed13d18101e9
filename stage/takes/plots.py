"""The report's plots, as SVG."""

import io
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from stage.geometry import Floats
from stage.production.show.cue_words import clock
from stage.takes.camera_statistics import CameraStatistics
from stage.takes.statistics import TakeStatistics

BLUE, GREY, AMBER, RED, GREEN = "#2563b0", "#a3a7ad", "#e0a030", "#cc3b2f", "#7cc49a"
WIDTH_INCHES = 10.0
LONGEST_LABEL = 8  # letters that fit in the margin
STYLE: Any = {"svg.fonttype": "none", "svg.hashsalt": "hypermask", "font.size": 9, "font.family": "sans-serif"}


def _axes(seconds: float, inches: float, label: str) -> Any:
    """Every plot has the same margins, so that a moment is at the same place in each."""
    axes = Figure(figsize=(WIDTH_INCHES, inches)).add_axes((0.065, 0.3 / inches, 0.92, 1 - 0.4 / inches))
    axes.spines[["top", "right"]].set_visible(False)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda t, _: clock(t)))
    axes.set(xlim=(0, seconds), ylabel=label)
    return axes


def _svg(axes: Any) -> str:
    text = io.StringIO()
    axes.figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return "<svg" + text.getvalue().partition("<svg")[2]


def _columns(seconds: float) -> int:
    """Few enough that each holds several frames."""
    return next((count for count in (1000, 500, 200, 100, 50, 20) if seconds / count >= 0.1), 10)


def _strips(levels: Sequence[Floats], colours: Sequence[str], seconds: float, labels: Sequence[str] = ()) -> str:
    """A row of colours along the take for each of `levels`."""
    rows = len(levels)
    axes = _axes(seconds, 0.8 if rows == 1 else 0.4 + 0.3 * rows, "")
    palette = np.array([matplotlib.colors.to_rgb(colour) for colour in colours])
    picture = palette[np.array(levels).clip(0, 2).astype(int)]
    axes.imshow(picture, aspect="auto", extent=(0, seconds, rows - 0.5, -0.5), interpolation="none")
    axes.hlines(np.arange(0.5, rows - 1), 0, seconds, "white", linewidth=3)
    labels = [label if len(label) <= LONGEST_LABEL else f"{label[: LONGEST_LABEL - 1]}…" for label in labels]
    axes.set_yticks(range(len(labels)), labels)
    return _svg(axes)


def camera_plot(cameras: Sequence[CameraStatistics], seconds: float) -> str:
    with matplotlib.rc_context(STYLE):
        levels = [camera.levels for camera in cameras]
        return _strips(levels, (GREEN, GREY, RED), seconds, [camera.name for camera in cameras])


def _times(seconds: float) -> Floats:
    count = _columns(seconds)
    return (np.arange(count) + 0.5) * seconds / count


def mask_plots(statistics: TakeStatistics, losses: Floats, seconds: float) -> dict[str, str]:
    times = _times(seconds)
    count = len(times)
    with matplotlib.rc_context(STYLE):
        number = len(statistics.leds)
        leds = _axes(seconds, 0.6 + 0.2 * number, "LED")
        shades = matplotlib.colormaps["Blues"].with_extremes(bad="#f3d9d6")
        seen = [means.by_column(count) for means in statistics.leds]
        leds.imshow(
            seen, shades, vmin=0, vmax=1.4, aspect="auto", extent=(0, seconds, number + 0.5, 0.5), interpolation="none"
        )
        leds.hlines(np.arange(1.5, number), 0, seconds, "white", linewidth=2)
        leds.set_yticks(range(1, number + 1))

        misses = _axes(seconds, 2.4, "mm")
        misses.plot(
            times, np.sqrt(statistics.unpredicted_mm2.by_column(count)), color=GREY, lw=1, label="without prediction"
        )
        misses.plot(times, np.sqrt(statistics.predicted_mm2.by_column(count)), color=BLUE, lw=1.3, label="as projected")
        misses.set_ylim(0)
        misses.legend(frameon=False, loc="upper right", ncols=2)
        return {"state": _strips([losses], (GREEN, AMBER, RED), seconds), "leds": _svg(leds), "misses": _svg(misses)}


def frame_plot(statistics: TakeStatistics, seconds: float, fps: float) -> str:
    times = _times(seconds)
    with matplotlib.rc_context(STYLE):
        frames = _axes(seconds, 2.0, "ms")
        frames.plot(times, np.fmax.reduce(statistics.longest_frame_ms.reshape(len(times), -1), 1), color=BLUE, lw=1)
        frames.axhline(1000 / fps, color=GREY, lw=1, ls="--")
        frames.set_ylim(0, max(frames.get_ylim()[1], 2000 / fps))
        return _svg(frames)

"""Timings as a table for people, and as figures for scripts."""

from collections.abc import Mapping, Sequence

import numpy as np
from rich.table import Table

MOST_OF_BASELINE = 1 / 3
LABELS = {
    "spots": "  spots",
    "pose": "  identities, pose and filter",
    "aim": "  prediction",
    "tracking": "Tracking, locked on 8 LEDs",
    "baseline": "Baseline, on the same frames",
    "search": "Finding the mask among 8 other lights",
    "flood": "200 lights and no mask",
    "frame": "Drawing one frame",
}

Timings = Mapping[str, Sequence[float]]


def figures(timings: Timings) -> dict[str, float]:
    """`STAGE_ms` is the median, and `STAGE_p99_ms` the 99th percentile."""
    found: dict[str, float] = {}
    for stage, milliseconds in timings.items():
        median, slow = np.percentile(milliseconds, [50, 99]).round(3).tolist()
        key = stage.replace(" ", "_")
        found |= {f"{key}_ms": median, f"{key}_p99_ms": slow}
    return found | {"tracking_over_baseline": round(found["tracking_ms"] / found["baseline_ms"], 3)}


def table(timings: Timings) -> Table:
    share = figures(timings)["tracking_over_baseline"]
    caption = f"Tracking takes {share:.2f} of the baseline's time; the aim is {MOST_OF_BASELINE:.2f} or less."
    shown = Table(title="Synthetic frames of 1280x720", caption=caption)
    shown.add_column("Stage")
    for heading in ("Median, ms", "p99, ms"):
        shown.add_column(heading, justify="right")
    for stage, milliseconds in timings.items():
        shown.add_row(LABELS.get(stage, f"  {stage}"), *(f"{ms:.2f}" for ms in np.percentile(milliseconds, [50, 99])))
    return shown

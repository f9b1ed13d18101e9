"""A plan of several cameras or projectors as a picture of the stage from above."""

import io
from typing import Any

import numpy as np
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle, Wedge

from stage.planning.coverage import FACINGS_DEGREES, GRID, AreaCoverage
from stage.planning.coverage_answer import device_lines, verdict
from stage.planning.picture import BEAM, CAMERA, INK, LEAST_SIDE_MM, QUIET, wrapped
from stage.planning.proposal import in_picture
from stage.planning.workload import Workload

# By whether the performer is tracked (1) and lit (2).
COLOURS = ("#e3e5e8", "#9cc0ea", "#f3cf87", "#1a9850")
WORDS = ("Neither", "Tracked, but not lit", "Lit, but not tracked", "Tracked and lit")
DISCS_ACROSS = 13  # would fit across the picture
FIELD_GRID = 400


def draw(coverage: AreaCoverage, workload: Workload, file_format: str) -> bytes:
    figure = Figure(figsize=(11, 7), dpi=110)
    figure.text(0.03, 0.945, verdict(coverage), size=15, weight="bold", color=INK)
    axes = figure.add_axes((0.06, 0.08, 0.56, 0.82))
    span_m = _draw_devices(axes, coverage)
    _draw_facings(axes, coverage, span_m / DISCS_ACROSS)
    axes.set(aspect="equal", xlabel="metres across the stage", ylabel="metres from the first camera")
    axes.spines[["top", "right"]].set_visible(False)

    figure.text(0.66, 0.87, "Each disc shows every way of facing there", size=10, color=INK)
    key = [
        *(Patch(color=colour, label=words) for colour, words in zip(COLOURS[::-1], WORDS[::-1], strict=True)),
        Line2D([], [], color=CAMERA, marker="^", label="A camera and its view"),
        Line2D([], [], color=BEAM, marker="s", label="A projector and its beam"),
    ]
    figure.legend(handles=key, loc="upper left", bbox_to_anchor=(0.652, 0.865), frameon=False, fontsize=10)
    figure.text(0.66, 0.635, wrapped(device_lines(coverage)), size=10, va="top", color=QUIET, linespacing=1.3)
    figure.text(0.66, 0.245, "The computer must", size=12, weight="bold", color=INK)
    figure.text(0.66, 0.23, wrapped(workload.lines()), size=10, va="top", color=INK, linespacing=1.3)
    file = io.BytesIO()
    figure.savefig(file, format=file_format)
    return file.getvalue()


def _draw_devices(axes: Any, coverage: AreaCoverage) -> float:
    """Each field where it is at the height of the face, drawn back to its lens. Returns the picture's span."""
    kinds = (coverage.cameras, CAMERA, "^", 8), (coverage.projectors, BEAM, "s", -15)
    stands = [device.lens.camera_to_lens.inverse().position for devices, *_ in kinds for device in devices]
    shown = np.vstack([*stands, coverage.places.reshape(-1, 3)])
    margin = 0.1 * np.ptp(shown, axis=0).max()
    low = shown.min(0) - margin
    high = shown.max(0) + margin
    x, z = np.meshgrid(np.linspace(low[0], high[0], FIELD_GRID), np.linspace(low[2], high[2], FIELD_GRID))
    middle = coverage.places.mean((0, 1))
    for devices, colour, marker, label_offset in kinds:
        for device in devices:
            at = device.lens.camera_to_lens.inverse().position
            way = middle - at
            along = ((x - at[0]) * way[0] + (z - at[2]) * way[2]) / max(way[0] ** 2 + way[2] ** 2, 1)
            inside = in_picture(device.lens, np.stack([x, at[1] + way[1] * along, z], -1)).astype(float)
            if inside.any():
                axes.contourf(x / 1000, z / 1000, inside, [0.5, 2], colors=[colour], alpha=0.05)
                axes.contour(x / 1000, z / 1000, inside, [0.5], colors=[colour], linewidths=0.8)
            place = at[0] / 1000, at[2] / 1000
            axes.plot(*place, marker, color=colour, ms=9, zorder=4)
            box = {"boxstyle": "round,pad=0.1", "fc": "white", "ec": "none", "alpha": 0.8}
            style = {"textcoords": "offset points", "ha": "center", "size": 9, "color": colour, "bbox": box}
            axes.annotate(device.name, place, (0, label_offset), zorder=5, **style)
    axes.set(xlim=(low[0] / 1000, high[0] / 1000), ylim=(low[2] / 1000, high[2] / 1000))
    return float((high - low)[::2].max() / 1000)


def _draw_facings(axes: Any, coverage: AreaCoverage, gap_m: float) -> None:
    width, depth = (max(mm, LEAST_SIDE_MM) / 1000 for mm in (coverage.area.width_mm, coverage.area.depth_mm))
    x, _, z = coverage.places.mean((0, 1)) / 1000
    axes.add_patch(Rectangle((x - width / 2, z - depth / 2), width, depth, fc="white", ec=INK, lw=1.2, zorder=2.5))
    rows, columns = (
        (np.arange(count) + 0.5) / count for count in (max(int(depth / gap_m), 1), max(int(width / gap_m), 1))
    )
    states = coverage.tracked + 2 * coverage.lit
    half = 180 / len(FACINGS_DEGREES)
    wedges = [
        Wedge(
            (x + (column - 0.5) * width, z + (row - 0.5) * depth),
            0.44 * gap_m,
            degrees - 90 - half,
            degrees - 90 + half,
            color=COLOURS[state],
            lw=0.3,
        )
        for row in rows
        for column in columns
        for degrees, state in zip(FACINGS_DEGREES, states[int(row * GRID), int(column * GRID)], strict=True)
    ]
    axes.add_collection(PatchCollection(wedges, match_original=True, zorder=3))

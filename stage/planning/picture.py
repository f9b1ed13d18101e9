"""A plan as a picture of the stage from above."""

import io
import re
import textwrap
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from stage.planning.advice import Suggestion
from stage.planning.answer import MOST_CHANGES, change_line, gear_lines, outcome, verdict
from stage.planning.proposal import in_picture
from stage.planning.survey import AreaSurvey

FORMATS = ("png", "jpg", "jpeg", "svg", "pdf")
CAMERA, BEAM, UNCOVERED, LOST, INK, QUIET = "#2563b0", "#d08a00", "#c4c7cc", "#54575e", "#1c1d20", "#5b5f66"
ERROR_COLOURS = LinearSegmentedColormap.from_list("error", ["#1a9850", "#a6d96a", "#fee08b", "#f46d43", "#b2182b"])
WORST_SHOWN_MM = 10  # the same in every plan, so that two pictures can be compared
LEAST_SIDE_MM = 60  # an area with no width or depth is still drawn
CONE_GRID = 500


def draw(survey: AreaSurvey, changes: list[Suggestion], file_format: str) -> bytes:
    figure = Figure(figsize=(11, 7), dpi=110)
    figure.text(0.03, 0.945, verdict(survey), size=15, weight="bold", color=INK)
    axes = figure.add_axes((0.06, 0.08, 0.56, 0.82))
    _draw_lenses(axes, survey)
    shown = _draw_area(axes, survey)
    _draw_readings(axes, survey)
    axes.set(aspect="equal", xlabel="metres across the stage", ylabel="metres from the camera")
    axes.spines[["top", "right"]].set_visible(False)

    bar = figure.colorbar(shown, figure.add_axes((0.66, 0.825, 0.3, 0.025)), orientation="horizontal", extend="max")
    bar.ax.set_title("Where it tracks: how far off the light is, in mm", size=10, loc="left")
    key = [
        Patch(color=UNCOVERED, label="Outside the view or the beam"),
        Patch(color=LOST, label="The tracker loses the mask"),
        Line2D([], [], color=CAMERA, marker="^", label="The camera and its view"),
        Line2D([], [], color=BEAM, marker="s", label="The projector and its beam"),
        Line2D([], [], color=INK, marker="o", ms=4, ls="", label="The error here; pixels across the face"),
    ]
    figure.legend(handles=key, loc="upper left", bbox_to_anchor=(0.652, 0.775), frameon=False, fontsize=10)
    figure.text(0.66, 0.555, wrapped(gear_lines(survey.proposal)), size=10, va="top", color=QUIET, linespacing=1.4)
    if changes:
        ranked = [f"{rank}. {change_line(change)}" for rank, change in enumerate(changes[:MOST_CHANGES], 1)]
        figure.text(0.66, 0.315, "Change first", size=12, weight="bold", color=INK)
        figure.text(0.66, 0.295, wrapped(ranked), size=10, va="top", color=INK, linespacing=1.4)
    file = io.BytesIO()
    figure.savefig(file, format=file_format)
    return file.getvalue()


def _draw_lenses(axes: Any, survey: AreaSurvey) -> None:
    """The camera's view and the projector's beam, at the height of the face."""
    proposal = survey.proposal
    area = proposal.area
    rig = proposal.rig
    projector_at = rig.projector.camera_to_lens.inverse().position
    back = 1.12 * area.back_mm
    half = max(0.6 * area.width_mm + abs(proposal.middle[0]), 0.5 * back, 1.1 * abs(projector_at[0]))
    front = min(projector_at[2], 0) - 0.04 * back
    x, z = np.meshgrid(np.linspace(-half, half, CONE_GRID), np.linspace(front, back, CONE_GRID))
    for lens, colour, marker in ((rig.camera, CAMERA, "^"), (rig.projector, BEAM, "s")):
        at = lens.camera_to_lens.inverse().position
        height = at[1] + (proposal.middle[1] - at[1]) * (z - at[2]) / max(area.distance_mm - at[2], 1)
        inside = in_picture(lens, np.stack([x, height, z], -1)).astype(float)
        if inside.any():
            axes.contourf(x / 1000, z / 1000, inside, [0.5, 2], colors=[colour], alpha=0.09)
            axes.contour(x / 1000, z / 1000, inside, [0.5], colors=[colour], linewidths=1.3, zorder=3)
        axes.plot(at[0] / 1000, at[2] / 1000, marker, color=colour, ms=9, zorder=4)
    axes.set(xlim=(-half / 1000, half / 1000), ylim=(front / 1000, back / 1000))


def _draw_area(axes: Any, survey: AreaSurvey) -> Any:
    area = survey.proposal.area
    width, depth = max(area.width_mm, LEAST_SIDE_MM) / 1000, max(area.depth_mm, LEAST_SIDE_MM) / 1000
    left = survey.proposal.middle[0] / 1000 - width / 2
    front = area.distance_mm / 1000 - depth / 2
    place = {"extent": (left, left + width, front, front + depth), "origin": "lower", "zorder": 2, "vmin": 0}
    axes.imshow(survey.covered, ListedColormap([UNCOVERED, LOST]), vmax=1, **place)
    axes.add_patch(Rectangle((left, front), width, depth, fill=False, color=INK, lw=1.2, zorder=3))
    return axes.imshow(survey.errors_mm, ERROR_COLOURS, vmax=WORST_SHOWN_MM, **place)


def _draw_readings(axes: Any, survey: AreaSurvey) -> None:
    proposal = survey.proposal
    box = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": "none", "alpha": 0.85}
    style = {"textcoords": "offset points", "va": "center", "size": 9, "bbox": box, "zorder": 5}
    least_gap_mm = 0.045 * proposal.area.back_mm
    labelled_mm = -np.inf
    for reading in [*survey.readings, *filter(None, [survey.side])]:
        x, _, z = proposal.place(reading.across_mm, reading.distance_mm) / 1000
        axes.plot(x, z, "o", color=INK, mec="white", ms=5, zorder=5)
        if reading is survey.side:
            axes.annotate(outcome(reading), (x, z), (7, 0), **style)
        elif reading.distance_mm - labelled_mm > least_gap_mm:
            labelled_mm = reading.distance_mm
            label = f"{outcome(reading)}, {proposal.pixels(reading.distance_mm).across_face:.0f} px"
            axes.annotate(label, (x, z), (-7, 0), ha="right", **style)


def wrapped(lines: list[str]) -> str:
    kept_with_units = (re.sub(r"(\d) (?=[a-z])", "\\1\N{NO-BREAK SPACE}", line) for line in lines)
    return "\n".join(textwrap.fill(line, 44, subsequent_indent="    ") for line in kept_with_units)

"""A page to print at full size, which shows where to drill a bought blank for a layout."""

from xml.sax.saxutils import escape

import numpy as np
from scipy.spatial import ConvexHull

from stage.errors import UserError
from stage.production.calibration.mask import ANCHORS, Mask
from stage.production.calibration.surface import built_in_surface

PAGE_MM = np.array([196, 264])  # within the margins of both A4 and Letter
MIDDLE_MM = np.array([98, 130])
REACH_MM = np.array([88, 110])  # from the middle, clear of the edges and the text
RULER_MM = 100
STYLE = (
    "path,circle{fill:none;stroke:#000;stroke-width:.2}.guide{stroke:#888;stroke-dasharray:1.5 1}"
    "text{font:3px sans-serif;text-anchor:middle}.title{font-size:4.5px;font-weight:bold}"
)


def drill_template(mask: Mask, title: str, led_mm: float, eye_mm: float) -> str:
    """SVG in millimetres. It is the view from straight ahead, so it is not to be wrapped round the mask."""
    marks = np.vstack([mask.leds, mask.anchors])[:, :2]
    middle = (marks.min(0) + marks.max(0)) / 2
    if (np.ptp(marks, axis=0) > 2 * REACH_MM).any():
        raise UserError("this mask is too large for a template on one page; mark it from the figures in its file")
    outline = built_in_surface(mask).vertices[:, :2]
    outline = outline[ConvexHull(outline).vertices]
    parts = []
    if (np.ptp(outline, axis=0) <= 2 * REACH_MM + 4).all():
        middle = (outline.min(0) + outline.max(0)) / 2
        corners = " ".join(f"{x:.1f},{y:.1f}" for x, y in MIDDLE_MM + (outline - middle) * [1, -1])
        parts.append(f'<path class="guide" d="M{corners}Z"/>')
    on_page = MIDDLE_MM + (marks - middle) * [1, -1]
    for number, (led, (x, y)) in enumerate(zip(mask.leds, on_page, strict=False), 1):
        parts += [_cross(x, y), _hole(f"led{number}", x, y, led_mm), _text(x, y - 2 - max(led_mm / 2, 3), str(number))]
        parts.append(_text(x, y + 4 + max(led_mm / 2, 3), ", ".join(f"{value:g}" for value in led.round(1))))
    for name, (x, y) in zip(ANCHORS, on_page[len(mask.leds) :], strict=True):
        width_mm = eye_mm if name.endswith("eye") else 0
        parts += [_cross(x, y), _text(x, y + 4 + max(width_mm / 2, 3), name.replace("_", " "))]
        if width_mm:
            parts.append(_hole(name, x, y, width_mm))
    width, height = PAGE_MM
    centre = width / 2
    parts += [
        _text(centre, 7, title, "title"),
        _text(centre, 12.5, f"Seen from the front. Drill the numbered holes {led_mm:g} mm wide. Figures are x, y, z."),
        f'<path d="M{centre - RULER_MM / 2},{height - 17}v2h{RULER_MM}v-2"/>',
        _text(centre, height - 10.5, f"Print at 100%: this line must be {RULER_MM} mm long."),
        _text(centre, height - 6, "Hold the page flat over the eyes, and mark straight down through each cross."),
    ]
    size = f'width="{width}mm" height="{height}mm" viewBox="0 0 {width} {height}"'
    return "\n".join(
        [f'<svg xmlns="http://www.w3.org/2000/svg" {size}>', f"<style>{STYLE}</style>", *parts, "</svg>\n"]
    )


def _cross(x: float, y: float) -> str:
    return f'<path d="M{x - 3:.2f},{y:.2f}h6m-3,-3v6"/>'


def _hole(name: str, x: float, y: float, width_mm: float) -> str:
    return f'<circle id="{name}" cx="{x:.2f}" cy="{y:.2f}" r="{width_mm / 2:g}"/>'


def _text(x: float, y: float, words: str, style: str = "label") -> str:
    return f'<text class="{style}" x="{x:.2f}" y="{y:.2f}">{escape(words)}</text>'

"""The hair that frames the face and fills the top of the mask."""

import numpy as np

from stage.face.anatomy import Anatomy, curve
from stage.face.paint.grid import PaintGrid, Plane, bell, cover, glaze, grain, mirrored, ramp, rgb, ribbons, smoothstep
from stage.face.paint.relief import outwardness
from stage.geometry import Floats
from stage.production.faces.character import Hair

CENTRE_Y = 10.0
FAR_MM = 400.0
CURL_MM = 9
# From the parting down the side of the head: x, and the height as a share of the hairline's.
_HAIRLINES = {
    "parted": [(0, 1), (13, 0.95), (33, 0.82), (52, 0.63), (64, 0.38), (70, 0.08), (71, -0.28), (70, -0.6), (70, -1)],
    "painted": [(0, 1), (16, 0.97), (38, 0.86), (56, 0.66), (67, 0.38), (73, 0.05), (78, -0.3), (90, -0.7)],
    "swept": [(0, 1), (16, 1), (35, 0.96), (49, 0.83), (56, 0.62), (63, 0.4), (68, 0.14), (80, -0.1), (110, -0.3)],
    "curly": [(0, 1), (18, 0.97), (37, 0.87), (53, 0.68), (63, 0.44), (68, 0.18), (71, -0.05), (82, -0.2), (110, -0.3)],
    "cropped": [
        (0, 1),
        (20, 0.99),
        (42, 0.93),
        (55, 0.79),
        (61, 0.58),
        (68, 0.38),
        (72, 0.12),
        (80, -0.1),
        (110, -0.3),
    ],
}


def paint_hair(anatomy: Anatomy, grid: PaintGrid, colour: Plane) -> Plane:
    """Paints over the lit skin, and returns how much of it is hidden."""
    hair = anatomy.character.hair
    if hair.style == "none":
        return grid.blank()
    outline = np.concatenate([_hairline(hair, -1)[::-1], _hairline(hair, 1)[1:]])
    angles = np.arctan2(outline[:, 0], outline[:, 1] - CENTRE_Y)
    radii = np.hypot(outline[:, 0], outline[:, 1] - CENTRE_Y)
    angle = np.arctan2(grid.x, grid.y - CENTRE_Y)
    depth = np.hypot(grid.x, grid.y - CENTRE_Y) - ramp(angle, [-np.pi, *angles, np.pi], [FAR_MM, *radii, FAR_MM])
    arc = 80 * (angle - float(np.arctan2(hair.parting, hair.line - CENTRE_Y)))  # millimetres round from the parting
    style = {"parted": _parted, "painted": _painted, "swept": _swept, "cropped": _cropped, "curly": _curly}[hair.style]
    coverage, tone, shine = style(hair, grid, depth, arc)
    if hair.style != "painted":
        glaze(colour, (0.5, 0.4, 0.38), (0.85 if hair.style == "parted" else 0.35) * smoothstep(-11, 3, depth) ** 2)
    if hair.style == "parted":  # it hangs on behind the jaw, on either side of the neck
        coverage = coverage * smoothstep(-62, -25, grid.y)
        hanging = mirrored(smoothstep(0.99, 1.03, outwardness(anatomy, grid.left_half()))) * (grid.y < 0)
        hanging = hanging * smoothstep(27, 40, np.abs(grid.x)) * (1 - coverage)
        tone += (0.42 + 0.12 * grain(28, grid.x / 1.2, grid.y / 40) - tone) * hanging
        shine = shine * (1 - hanging)
        coverage = coverage + hanging
    ink = rgb(hair.colour)
    lamp = 0.55 + 0.6 * grid.spot(-22, 85, 70, 70)
    cover(colour, lamp * (ink * np.maximum(tone, 0.08) + (0.02 + 0.3 * ink**0.7) * np.maximum(shine, 0)), coverage)
    return coverage


def _hairline(hair: Hair, side: int) -> Floats:
    x, share = np.array(_HAIRLINES[hair.style]).T
    return curve(np.column_stack([side * x + hair.parting * np.maximum(1 - x / 68, 0), share * hair.line]), 64)


def _strands(grid: PaintGrid, across: Plane, along: Plane) -> tuple[Plane, Plane]:
    """Locks, and the hairs within them, which are never finer than the pixels can hold."""
    locks = grain(20, across / 3.4, along / 60)
    across = across + 0.5 * grain(21, across / 5, along / 22)
    fine = max(0.3, 1.3 * grid.pixel_mm)
    return locks, 0.6 * grain(22, across / fine, along / 28) + 0.6 * grain(23, across / 1.1, along / 40)


def _parted(hair: Hair, grid: PaintGrid, depth: Plane, arc: Plane) -> tuple[Plane, Plane, Plane]:
    way = np.abs(arc)
    across = depth * (0.75 + way / 260) + 9 * np.exp(-way / 16) * smoothstep(0, 30, depth) + 40 * np.sign(arc)
    locks, strands = _strands(grid, across, way)
    coverage = grid.edge(depth + 0.55 * strands + 0.4 * locks, 1.3)
    coverage *= 1 - 0.6 * bell(arc + 0.35 * strands, 0.7) * smoothstep(26, 0, depth)
    body = (0.45 + 0.55 * smoothstep(0, 9, depth)) * (1 - 0.55 * bell(arc, 5))
    shine = (bell(way - 36 - 5 * locks, 14) + 0.35 * bell(way - 105 - 9 * locks, 22)) * (
        0.7 + 0.5 * strands + 0.25 * locks
    )
    return np.maximum(coverage, 0.5 * _wisps(hair, grid)), body * (1 + 0.26 * locks + 0.3 * strands), body * shine


def _wisps(hair: Hair, grid: PaintGrid) -> Plane:
    """Loose hairs, which keep the hairline from looking cut out."""
    random = np.random.default_rng(24)
    wisps = grid.blank()
    for side in (1, -1):
        line = _hairline(hair, side)[:44]
        way = np.linspace(0, 1, 44)[:, None]
        strays = [
            line - (side, 0.7) * (random.uniform(0, 4.5) * np.sin(way * random.uniform(2, 5)) ** 2 - 0.5)
            for _ in range(7)
        ]
        window = grid.around(line, 6)
        wisps[window.at] += 0.8 * window.stencil(ribbons(np.array(strays), 0.02))
    return wisps


def _painted(hair: Hair, grid: PaintGrid, depth: Plane, arc: Plane) -> tuple[Plane, Plane, Plane]:
    """Lacquer, with a bare parting and the three loose strands of a young woman's Noh mask."""
    way = np.abs(arc)
    coverage = grid.edge(depth)
    for strand in (1, 2, 3):
        coverage = np.maximum(coverage, grid.line(depth + strand * (0.7 + 1.5 * bell(way - 62, 48)), 0.36))
    return coverage * grid.edge(way - 0.9), grid.blank(1), 0.7 * bell(way - 34, 20) * bell(depth - 11, 8)


def _swept(hair: Hair, grid: PaintGrid, depth: Plane, arc: Plane) -> tuple[Plane, Plane, Plane]:
    locks, strands = _strands(
        grid, arc * (1 - 0.012 * depth + 0.00012 * depth**2) - 0.04 * depth * np.abs(depth), 1.6 * depth
    )
    coverage = smoothstep(-4.5, 7, depth + 2 * strands + 0.8 * locks)
    return coverage, 0.66 + 0.12 * locks + 0.2 * strands, bell(depth - 12 - 2 * locks, 7) * (0.5 + 0.4 * strands)


def _cropped(hair: Hair, grid: PaintGrid, depth: Plane, arc: Plane) -> tuple[Plane, Plane, Plane]:
    coils = grid.noise(25, 0.45)
    tufts = grid.noise(26, 1.5)
    coverage = smoothstep(-3, 3.5, depth + 0.8 * coils + 0.25 * tufts) * (1 - 0.3 * smoothstep(55, 5, grid.y))
    top_lit = 0.2 * coils - 0.15 * grid.slopes(tufts)[1]
    return coverage, 0.9 + top_lit, smoothstep(2, 12, depth) * (0.15 + top_lit)


def _curly(hair: Hair, grid: PaintGrid, depth: Plane, arc: Plane) -> tuple[Plane, Plane, Plane]:
    """Ringlets, laid one over another from the hairline outwards."""
    random = np.random.default_rng(27)
    coverage = grid.edge(depth - 3)
    tone = grid.blank(0.3)
    centres = np.mgrid[-84:85:CURL_MM, -30:117:CURL_MM].reshape(2, -1).T
    for centre in random.permutation(centres + random.uniform(-3, 3, centres.shape)):
        window = grid.around([centre], CURL_MM)
        radius = CURL_MM * random.uniform(0.6, 0.85)
        if depth[window.at].mean() > 3:
            x, y = (window.x - float(centre[0])) / radius, (window.y - float(centre[1])) / radius
            out = np.hypot(x, y)
            rings = np.cos(out * 15 + np.arctan2(y, x)) * 0.16 * bell(grid.pixel_mm)
            ringlet = (0.3 + 0.8 * bell(out - 0.62, 0.42)) * (1 + 0.35 * y + rings)
            inside = window.edge(radius * (1 - out), 0.4)
            tone[window.at] += (ringlet - tone[window.at]) * inside
            coverage[window.at] += (1 - coverage[window.at]) * inside
    return coverage, tone, 0.8 * (tone - 0.9)

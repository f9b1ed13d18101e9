"""Eyebrows: hair by hair, or in paint."""

import numpy as np

from stage.face.anatomy import Anatomy
from stage.face.paint.grid import PaintGrid, Plane, cover, hairs, rgb, ribbons, smoothstep
from stage.geometry import Floats

HAIRS_PER_MM = 50  # of the brow's thickness


def paint_brows(anatomy: Anatomy, face: PaintGrid, colour: Plane) -> None:
    brows = anatomy.character.brows
    middle = anatomy.brow()
    way = np.linspace(0, 1, len(middle))
    ink = rgb(brows.colour)
    widths = brows.thickness * np.interp(way, [0, 0.12, 0.55, 0.75, 1], [0.75, 1, 0.85, 0.62, 0.1])
    for side in (1, -1):
        grid = face.around(middle * (side, 1), brows.thickness + 8)
        picture = colour[grid.at]
        x = side * grid.x
        if brows.style == "smudged":
            radius = np.hypot(
                (x - 29) / 14, (grid.y - float(middle[:, 1].mean()) - 0.12 * (x - 31)) / (brows.thickness / 2)
            )
            cover(picture, ink, 0.9 * smoothstep(1.45, 0.35, radius))
        elif brows.style == "painted":
            stroke = ribbons(middle, brows.thickness * np.sin(0.15 + 2.9 * way) ** 0.8)
            cover(picture, ink, grid.stencil([stroke * (side, 1)]))
        else:
            under = grid.blur(grid.stencil([ribbons(middle, widths) * (side, 1)]), 0.9)
            cover(picture, ink, 0.66 * under * smoothstep(5, 19, x))
            layers = ((0.55, 0.7), (3.2, 0.7)) if brows.style == "bushy" else ((1.1, 0.5), (0.55, 0.6))
            for layer, (shade, opacity) in enumerate(layers):
                outlines = _hairs(middle, widths, brows.style == "bushy", seed=10 + 2 * layer + side)
                cover(picture, shade * ink, opacity * grid.stencil(outlines * (side, 1)))


def _hairs(middle: Floats, widths: Floats, bushy: bool, seed: int) -> Floats:
    """They stand up at the brow's head, then lie along it, and those above and below meet in a herringbone."""
    random = np.random.default_rng(seed)
    count = int(HAIRS_PER_MM * widths.max() / 2)
    way = (np.arange(count) + random.random(count)) / count * 0.94
    across = random.uniform(-1, 1, count)
    stops = np.linspace(0, 1, len(middle))
    x, y, width = (np.interp(way, stops, values) for values in (*middle.T, widths))
    heading = np.interp(way, stops, np.arctan2(*np.gradient(middle, axis=0).T[::-1]))
    standing = np.interp(way, [0, 0.1, 0.3, 1], [1.4, 0.85, 0.3, 0.05])
    angles = (
        heading + standing - 0.38 * across * np.minimum(way * 4, 1) + random.normal(0, 0.3 if bushy else 0.1, count)
    )
    lengths = random.uniform(3.2, 5.5, count) * (1.55 if bushy else 1)
    roots = np.column_stack([x - 0.8, y + 0.5 * width * across - 0.4 * lengths * np.sin(angles)])
    return hairs(roots, angles, lengths, -0.45, 0.2 if bushy else 0.08)

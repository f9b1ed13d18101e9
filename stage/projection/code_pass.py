"""The automatic calibration's frames: an even field, stripes, a halftone, or dots."""

from collections.abc import Sequence

import numpy as np

from stage.projection.bindings import gl
from stage.projection.gpu import Mesh, Program, screen_quad

MOST_DOTS = 256
_CORNERS = np.array([[-1, -1], [1, -1], [-1, 1], [1, 1]])


class CodePass:
    """Both methods draw into the bound framebuffer. `level` is the signal, from 0 to 1."""

    def __init__(self) -> None:
        self._field = Program("copy.vert", "code.frag")
        self._quad = screen_quad()
        self._dots = Program("dot.vert", "dot.frag")
        triangles = (4 * np.arange(MOST_DOTS)[:, None, None] + np.array([[0, 1, 2], [2, 1, 3]])).reshape(-1, 3)
        corners = np.tile(_CORNERS, (MOST_DOTS, 1))
        self._squares = Mesh(triangles, {"corner": corners, "middle": np.zeros_like(corners)})

    def draw_field(
        self, size: tuple[int, int], level: float, stripes: tuple[int, int, bool] | None, halftone: int
    ) -> None:
        """`stripes` is an axis, a bit of the pixel's Gray code, and whether to invert it. `halftone` is out of 16."""
        self._field.use()
        self._field.set(size=size, level=level, stripes=stripes or (-1, 0, 0), halftone=halftone)
        self._quad.draw()

    def draw_dots(self, size: tuple[int, int], level: float, pixels: Sequence[tuple[int, int]], radius: float) -> None:
        pixels = pixels[:MOST_DOTS]
        if not pixels:
            return
        self._dots.use()
        self._dots.set(size=size, level=level, radius=radius)
        self._squares.update("middle", np.repeat(pixels, len(_CORNERS), axis=0))
        gl.glDisable(gl.GL_DEPTH_TEST)
        self._squares.draw(count=2 * len(pixels))
        gl.glEnable(gl.GL_DEPTH_TEST)

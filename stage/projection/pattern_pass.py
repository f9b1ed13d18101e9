"""The calibration's patterns: a crosshair, a ring to stand in, and the picture's border."""

from stage.projection.gpu import Program, screen_quad


class PatternPass:
    def __init__(self) -> None:
        self._program = Program("copy.vert", "pattern.frag")
        self._quad = screen_quad()

    def draw(
        self,
        size: tuple[int, int],
        level: float,
        crosshair: tuple[float, float, float] | None = None,
        dot: bool = False,
        ring: tuple[float, float, float] | None = None,
        border: bool = False,
    ) -> None:
        """Into the bound framebuffer. The crosshair and the ring are each (x, y, radius), and are dark inside that."""
        self._program.use()
        self._program.set(size=size, level=level, shown=(bool(crosshair), bool(ring), border))
        self._program.set(crosshair=(*(crosshair or (0, 0, 0)), dot), ring=ring or (0, 0, 0))
        self._quad.draw()

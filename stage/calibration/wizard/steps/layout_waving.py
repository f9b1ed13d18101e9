"""The waving of a mask whose LEDs are not known yet: what to ask for, and when to look for the layout."""

from collections import deque
from concurrent.futures import Executor, Future

import numpy as np
from scipy.spatial.distance import cdist

from stage.calibration.solvers.camera_solution import CameraSolution
from stage.calibration.solvers.coverage import CELL_EDGES, DWELL_S, Coverage
from stage.calibration.solvers.layout_search import find_layout
from stage.calibration.wizard.steps.waving import GOOD_COVERAGE, LONGEST_FRAME_S
from stage.errors import UserError
from stage.geometry import Lens
from stage.production.calibration.mask import FEWEST_LEDS
from stage.tracking import Spots, Track

MOST_FRAMES = 3600  # a minute at 60 fps
MOVED_PX, MOVED_OVER_S = 2.0, 0.1
LEAST_S, ENOUGH_S = 12.0, 25.0  # of movement: with all nine parts of the picture reached, and without


class LayoutWaving:
    def __init__(self, size: tuple[int, int], board: Lens | None, background: Executor) -> None:
        self.found: CameraSolution | None = None
        self.refusal: str | None = None
        self.lights = 0  # in the newest picture
        self._size = size
        self._board = board
        self._background = background
        self._frames: deque[tuple[float, Spots]] = deque(maxlen=MOST_FRAMES)
        self._cells_s = np.full((3, 3), DWELL_S * (board is not None))
        self._moving_s = 0.0
        self._solving: Future[CameraSolution] | None = None

    @property
    def recording(self) -> bool:
        return not (self._solving or self.found or self.refusal)

    @property
    def cells(self) -> list[list[float]]:
        return [[min(seconds / DWELL_S, 1) for seconds in row] for row in self._cells_s.tolist()]

    @property
    def progress(self) -> float:
        covered = min(float(np.mean(self.cells)), self._moving_s / LEAST_S)
        return min(max(covered, self._moving_s / ENOUGH_S), 1)

    def tick(self, tracks: list[Track]) -> None:
        if self.recording:
            for track in tracks:
                self._record(track.t, track.spots)
            if self.progress == 1:
                self.solve()
        elif self._solving and self._solving.done():
            solved = self._solving
            self._solving = None
            try:
                self.found = solved.result()
            except UserError as error:
                self.refusal = str(error)

    def solve(self) -> None:
        self._solving = self._background.submit(find_layout, list(self._frames), self._size, self._board)

    def measured_the_camera(self) -> bool:
        """Whether this waving was enough for the next step too, which would otherwise ask for another."""
        if self.found is None or not self.found.readout_measured:
            return False
        coverage = Coverage(self._size, lens_known=self._board is not None)
        frame_s = float(np.median(np.diff([t for t, _ in self._frames])))
        for mask_view in self.found.mask_views.values():
            coverage.add(mask_view, self.found.mask.leds.mean(0), frame_s)
        return coverage.progress >= GOOD_COVERAGE

    def _record(self, t: float, spots: Spots) -> None:
        self.lights = len(spots)
        if len(spots) < FEWEST_LEDS:
            return
        earlier = next((before for then, before in reversed(self._frames) if t - then >= MOVED_OVER_S), spots)
        moved = spots.xy[cdist(spots.xy, earlier.xy).min(1) > MOVED_PX]
        if len(moved) >= FEWEST_LEDS - 1:
            seconds = min(t - self._frames[-1][0], LONGEST_FRAME_S)
            column, row = np.digitize(np.median(moved, axis=0) / self._size, CELL_EDGES)
            self._cells_s[row, column] += seconds
            self._moving_s += seconds
        self._frames.append((t, spots))

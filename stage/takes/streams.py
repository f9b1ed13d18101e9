"""A take's binary streams: files of fixed-size records in order of time, so that bisection finds any moment."""

import bisect
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stage.production.show.puppet_parts import SOURCES
from stage.puppet import Pull
from stage.vocabulary import EMOTIONS, SHAPES, VISEMES, Lips

Records = NDArray[Any]
PULLS = {source: f"puppet_{source}" for source in SOURCES}
_PULL = np.dtype(
    [("t", "<f8"), ("heard", "<f8"), ("since", "<f8"), ("shapes", "u1", len(SHAPES)), ("feelings", "u1", len(EMOTIONS))]
)
LAYOUTS = {  # `camera` and `spots` are format 1's.
    # Little-endian, with no padding. A pose is a Rodrigues vector and a position.
    "camera": np.dtype(
        [
            ("t", "<f8"),
            ("first_spot", "<u8"),
            ("spots", "<u2"),
            ("state", "u1"),
            ("pose", "<f4", 6),
            ("predicted", "<f4", 6),
            ("uncertainty_mm", "<f4"),
            ("light", "<f4"),
        ]
    ),
    "spots": np.dtype([("spot", "<f4", 4), ("led", "i1")]),
    "lips": np.dtype([("t", "<f8"), ("visemes", "<f2", len(VISEMES)), ("opening", "<f2"), ("stress", "<f2")]),
    "projector": np.dtype([("t", "<f8"), ("until_light", "<f4")]),
    **dict.fromkeys(PULLS.values(), _PULL),
}
CHUNK = 2048
LATEST_S = 1e8  # three years: a later time is damage
STALE_S = 0.25  # a live show has faded out by this long after its last camera frame


class RecordStream:
    """Reads without mapping or keeping the file, so memory does not grow with it. An absent file is empty."""

    def __init__(self, path: Path, layout: np.dtype[Any], convert: Callable[[Records], Records] | None = None) -> None:
        """`convert` makes today's records of those of an older layout."""
        self._layout = layout
        self._convert = convert
        self._file = path.open("rb", buffering=0) if path.is_file() else None
        self.count = path.stat().st_size // self._layout.itemsize if self._file else 0
        if "t" in (self._layout.names or ()):
            self._drop_damaged_end()

    def _drop_damaged_end(self) -> None:
        """A power cut can leave zeros where the last records should be."""
        intact = bisect.bisect_left(range(self.count), True, key=self._has_impossible_time)
        if intact < self.count:
            self.count = max(intact - 1, 0)  # the zeros may begin inside the record before
        # Bisection passes over scattered damage, and the last record's time is the length of the take.
        while self.count and self._has_impossible_time(self.count - 1):
            self.count -= 1

    def _has_impossible_time(self, index: int) -> bool:
        t = self.time(index)
        if index == 0:  # only it can be at 0; or before, as a frame may be exposed before the show's clock starts
            return not abs(t) < LATEST_S
        return not 0 < t < LATEST_S

    def read(self, first: int, count: int) -> Records:
        records = self._read(first, count)
        return self._convert(records) if self._convert else records

    def _read(self, first: int, count: int) -> Records:
        count = min(count, self.count - first)
        if self._file is None or count <= 0:
            return np.zeros(0, self._layout)
        self._file.seek(first * self._layout.itemsize)
        return np.frombuffer(self._file.read(count * self._layout.itemsize), self._layout)

    def time(self, index: int) -> float:
        return float(self._read(index, 1)["t"][0])

    def until(self, t: float) -> int:
        """How many records there are up to `t`."""
        return bisect.bisect_right(range(self.count), t, key=self.time)

    def chunks(self) -> Iterator[Records]:
        return (self.read(first, CHUNK) for first in range(0, self.count, CHUNK))

    def close(self) -> None:
        if self._file:
            self._file.close()


def pack_pull(t: float, pull: Pull) -> Records:
    """`t` is the time of the first frame that showed it."""
    return np.array([(t, pull.t, pull.since, pull.shapes, pull.feelings)], _PULL)


def unpack_pull(record: Any, shift: float = 0.0) -> Pull | None:
    """None for a damaged record. `shift` moves it to another clock."""
    heard = float(record["heard"])
    since = float(record["since"])
    plausible = abs(heard - float(record["t"])) < LATEST_S and -LATEST_S < since <= heard
    return Pull(heard + shift, since + shift, record["shapes"], record["feelings"]) if plausible else None


def pack_lips(t: float, lips: Lips) -> Records:
    return np.array([(t, lips.visemes, lips.opening, lips.stress)], LAYOUTS["lips"])


def unpack_lips(record: Any) -> tuple[float, Lips]:
    values = np.nan_to_num([*record["visemes"], record["opening"], record["stress"]]).clip(0, 1).astype(np.float32)
    return float(record["t"]), Lips(values[:-2], float(values[-2]), float(values[-1]))

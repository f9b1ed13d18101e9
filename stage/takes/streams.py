"""A take's binary streams: files of fixed-size records in order of time, so that bisection finds any moment."""

import bisect
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stage.geometry import Pose
from stage.production.show.puppet_parts import SOURCES
from stage.puppet import Pull
from stage.tracking import Aim, Spots, State, Track
from stage.vocabulary import EMOTIONS, SHAPES, VISEMES, Lips

Records = NDArray[Any]
STATES: tuple[State, ...] = ("lost", "coasting", "tracked")
PULLS = {source: f"puppet_{source}" for source in SOURCES}
_PULL = np.dtype(
    [("t", "<f8"), ("heard", "<f8"), ("since", "<f8"), ("shapes", "u1", len(SHAPES)), ("feelings", "u1", len(EMOTIONS))]
)
LAYOUTS = {  # format 1; little-endian, with no padding. A pose is a Rodrigues vector and a position.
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

    def __init__(self, folder: Path, name: str) -> None:
        path = folder / f"{name}.bin"
        self._layout = LAYOUTS[name]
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
        count = min(count, self.count - first)
        if self._file is None or count <= 0:
            return np.zeros(0, self._layout)
        self._file.seek(first * self._layout.itemsize)
        return np.frombuffer(self._file.read(count * self._layout.itemsize), self._layout)

    def time(self, index: int) -> float:
        return float(self.read(index, 1)["t"][0])

    def until(self, t: float) -> int:
        """How many records there are up to `t`."""
        return bisect.bisect_right(range(self.count), t, key=self.time)

    def chunks(self) -> Iterator[Records]:
        return (self.read(first, CHUNK) for first in range(0, self.count, CHUNK))

    def close(self) -> None:
        if self._file:
            self._file.close()


@dataclass(frozen=True, eq=False)
class RecordedTrack(Track):
    """A camera frame as a take keeps it: with the one prediction, for its time plus the latency."""

    predicted: Aim | None = None
    latency_s: float = 0.0

    def aim(self, t_light: float) -> Aim | None:
        return self.predicted if t_light - self.t - self.latency_s < STALE_S else None


def pack_track(track: Track, latency_s: float, first_spot: int) -> tuple[Records, Records]:
    """One record of `camera`, and its records of `spots`."""
    frame = np.zeros(1, LAYOUTS["camera"])
    spots = np.zeros(len(track.spots), LAYOUTS["spots"])
    frame["t"] = track.t
    frame["first_spot"] = first_spot
    frame["spots"] = len(spots)
    spots["spot"] = track.spots.array
    spots["led"] = track.identities
    if track.pose and (aim := track.aim(track.t + latency_s)):
        frame["state"] = STATES.index(track.state)
        frame["uncertainty_mm"] = aim.uncertainty_mm
        frame["light"] = aim.light
        frame["pose"], frame["predicted"] = ([*pose.rotation_vector, *pose.position] for pose in (track.pose, aim.pose))
    return frame, spots


def unpack_track(frame: Any, spots: Records, latency_s: float) -> RecordedTrack:
    t = float(frame["t"])
    seen = Spots(spots["spot"])
    identities = spots["led"].astype(np.intp)
    if frame["state"] not in (1, 2) or not np.isfinite([frame["pose"], frame["predicted"]]).all():
        return RecordedTrack(t, "lost", None, seen, identities)
    pose, predicted = (Pose.from_vectors(frame[name][:3], frame[name][3:]) for name in ("pose", "predicted"))
    aim = Aim(predicted, float(frame["uncertainty_mm"]), float(frame["light"]))
    return RecordedTrack(t, STATES[frame["state"]], pose, seen, identities, predicted=aim, latency_s=latency_s)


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

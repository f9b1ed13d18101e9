"""The records of `camera.bin` and `spots.bin`. Format 1's are read as format 2's, with one of everything."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from stage.geometry import Pose
from stage.production.calibration.rig import Rig
from stage.takes.streams import LAYOUTS, STALE_S, Records
from stage.tracking import Aim, Spots, State, Track, TrackedFrame

STATES: tuple[State, ...] = ("lost", "coasting", "tracked")
SPOT = np.dtype([*LAYOUTS["spots"].descr, ("mask", "i1")])
_AIM = np.dtype(
    [("predicted", "<f4", 6), ("uncertainty_mm", "<f4"), ("light", "<f4"), ("velocity", "<f2", 6), ("row_delay", "<f2")]
)
# The same layouts for writing, which `struct` does several times faster than numpy.
_HEAD = struct.Struct("<ddBQH")
_HEAD_1 = struct.Struct("<dQH")
_POSE = struct.Struct("<B6f")
_PREDICTED = struct.Struct("<8f")
_MOTION = struct.Struct("<7e")
_NO_MOTION = _MOTION.pack(*[math.nan] * 7)
_LARGEST_HALF = 65_000.0
POSES_GAP_S = 0.012  # a later camera's frame that follows another sooner than this repeats its poses
_EARLIEST_S = 1e-6  # a reader takes any time up to 0 for damage


@dataclass(frozen=True, eq=False)
class RecordedTrack(Track):
    """A mask as a take keeps it: with one prediction for each projector, for its time plus that one's latency."""

    aims: tuple[Aim, ...] = ()
    latencies_s: tuple[float, ...] = ()

    def aim(self, t_light: float, slower_s: float = 0.0) -> Aim | None:
        if not self.aims:
            return None
        late_s = [t_light - self.t - latency_s for latency_s in self.latencies_s]
        nearest = min(range(len(late_s)), key=lambda projector: abs(late_s[projector]))
        return self.aims[nearest] if late_s[nearest] < STALE_S else None


class FrameLayout:
    """For so many masks, and for projectors of these latencies."""

    def __init__(self, masks: int, latencies_ms: Sequence[float]) -> None:
        self.latencies_s = tuple(latency_ms / 1000 for latency_ms in latencies_ms)
        self.mask = np.dtype([("state", "u1"), ("pose", "<f4", 6), ("aims", _AIM, (len(latencies_ms),))])
        head = [("t", "<f8"), ("stamp", "<f8"), ("camera", "u1"), ("first_spot", "<u8"), ("spots", "<u2")]
        self.frame = np.dtype([*head, ("masks", self.mask, (masks,))])

    @staticmethod
    def of(masks: int, rig: Rig) -> "FrameLayout":
        return FrameLayout(masks, [projector.latency_ms for projector in rig.projectors])

    def pack_mask(self, track: Track, t: float) -> bytes:
        """As in the table of poses: where `t` is not the track's own time, the pose for it is predicted too."""
        now = track if t == track.t else track.aim(t)
        first = track.aim(t + self.latencies_s[0])
        if not (now and now.pose and first):
            return bytes(self.mask.itemsize)
        packed = _POSE.pack(STATES.index(track.state), *_numbers(now.pose)) + _pack_aim(first)
        for latency_s in self.latencies_s[1:]:
            aim = track.aim(t + latency_s, latency_s - self.latencies_s[0])
            packed += _pack_aim(aim or Aim(first.pose, first.uncertainty_mm, 0))
        return packed

    def mask_record(self, track: Track, t: float) -> Any:
        return np.frombuffer(self.pack_mask(track, t), self.mask)[0]

    def unpack_mask(self, record: Any, t: float, spots: Spots, identities: Any) -> RecordedTrack:
        if not is_seen(record):
            return RecordedTrack(t, "lost", None, spots, identities)
        aims = tuple(map(_unpack_aim, record["aims"]))
        state = STATES[record["state"]]
        return RecordedTrack(
            t, state, _pose(record["pose"]), spots, identities, aims=aims, latencies_s=self.latencies_s
        )

    def from_format_1(self, old: Records) -> Records:
        frames = np.zeros(len(old), self.frame)
        for name in ("t", "first_spot", "spots"):
            frames[name] = old[name]
        frames["stamp"] = old["t"]
        mask = frames["masks"][:, 0]
        for name in ("state", "pose"):
            mask[name] = old[name]
        aim = mask["aims"][:, 0]
        for name in ("predicted", "uncertainty_mm", "light"):
            aim[name] = old[name]
        aim["velocity"] = np.nan
        return frames


def spots_from_format_1(old: Records) -> Records:
    spots = np.zeros(len(old), SPOT)
    spots["spot"] = old["spot"]
    spots["led"] = old["led"]
    spots["mask"] = np.where(old["led"] < 0, -1, 0)
    return spots


def is_seen(masks: Records) -> Any:
    """For each record of a mask, whether it has a pose. A damaged one has none."""
    finite = np.isfinite(masks["pose"]).all(-1) & np.isfinite(masks["aims"]["predicted"]).all((-1, -2))
    return finite & ((masks["state"] == 1) | (masks["state"] == 2))


def pose_time(frame: Any) -> float:
    """The time that a frame's poses are for. The first camera's are for its stamp, as in the table of poses."""
    return float(frame["t" if frame["camera"] else "stamp"])


class FramePacker:
    """Turns frames into records, in the order in which they were tracked."""

    def __init__(self, masks: int, rig: Rig, format_1: bool) -> None:
        self._layout = FrameLayout.of(masks, rig)
        self._delays_s = [camera.delay_ms / 1000 for camera in rig.cameras]
        self._format_1 = format_1
        self._spots = 0
        self._t = -math.inf
        self._masks = b""

    def pack(self, frame: TrackedFrame) -> tuple[bytes, bytes]:
        """One record of `camera`, and its records of `spots`."""
        first_spot = self._spots
        count = len(frame.spots)
        self._spots += count
        if self._format_1:
            mask = self._layout.pack_mask(frame.tracks[0], frame.t)[: -_MOTION.size]
            return _HEAD_1.pack(frame.t, first_spot, count) + mask, self._pack_spots(frame)
        exposed_t = frame.t - self._delays_s[frame.camera]
        if not frame.camera or exposed_t > self._t + POSES_GAP_S:
            self._t = max(self._t, exposed_t, _EARLIEST_S)
            t = self._t if frame.camera else frame.t
            self._masks = b"".join(self._layout.pack_mask(track, t) for track in frame.tracks)
        return _HEAD.pack(self._t, frame.t, frame.camera, first_spot, count) + self._masks, self._pack_spots(frame)

    def _pack_spots(self, frame: TrackedFrame) -> bytes:
        spots = np.empty(len(frame.spots), LAYOUTS["spots"] if self._format_1 else SPOT)
        spots["spot"] = frame.spots.array
        if self._format_1:
            spots["led"] = frame.tracks[0].identities
        else:
            identities = np.array([track.identities for track in frame.tracks])
            spots["led"] = leds = identities.max(0)
            spots["mask"] = np.where(leds < 0, -1, identities.argmax(0))
        return spots.tobytes()


def _numbers(pose: Pose) -> tuple[float, ...]:
    """`Pose.rotation_vector` and the position, without the arrays in between."""
    w, x, y, z = pose.quaternion.tolist()
    sine = math.hypot(x, y, z)
    scale = 2 * math.atan2(sine, w) / sine if sine else 0.0
    return x * scale, y * scale, z * scale, *pose.position.tolist()


def _pose(numbers: Any) -> Pose:
    return Pose.from_vectors(numbers[:3], numbers[3:])


def _pack_aim(aim: Aim) -> bytes:
    predicted = _PREDICTED.pack(*_numbers(aim.pose), aim.uncertainty_mm, aim.light)
    if aim.velocity is None:
        return predicted + _NO_MOTION
    velocity = (max(min(value, _LARGEST_HALF), -_LARGEST_HALF) for value in aim.velocity.tolist())
    return predicted + _MOTION.pack(*velocity, aim.row_delay_s)


def _unpack_aim(record: Any) -> Aim:
    still = _pose(record["predicted"]), float(record["uncertainty_mm"]), float(record["light"])
    if np.isfinite(record["velocity"]).all() and np.isfinite(record["row_delay"]):
        return Aim(*still, record["velocity"].astype(float), float(record["row_delay"]))
    return Aim(*still)

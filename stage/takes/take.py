"""A take on disk, opened for reading."""

import bisect
import logging
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, Literal

import numpy as np
import soundfile

from stage.cues import Place
from stage.devices.audio.mix import SOUND_RATE, Mono
from stage.errors import FileError, Problem
from stage.formats.document import NAMED_DEVICES_FORMAT, read_yaml
from stage.puppet import Pull
from stage.takes.events import Event, read_events
from stage.takes.frames import SPOT, FrameLayout, RecordedTrack, pose_time, spots_from_format_1
from stage.takes.manifest import EVENTS, MANIFEST, PRODUCTION, VOICE, Manifest, own_file
from stage.takes.production_copy import FIRST_SHOW, SHOWS
from stage.takes.recording_lock import is_being_recorded
from stage.takes.streams import LATEST_S, LAYOUTS, PULLS, RecordStream, unpack_lips, unpack_pull
from stage.tracking import Spots, TrackedFrame
from stage.tracking.tracked_frame import Swap
from stage.vocabulary import Lips

log = logging.getLogger(__name__)


class Take(ExitStack):
    """`camera` has the frames of all the cameras, in the order in which they were tracked."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        if folder.name == MANIFEST:
            folder = folder.parent
        self.folder = folder
        if not (folder / MANIFEST).is_file():
            raise FileError(Problem(folder, None, f"is not a take: a take is a folder with {MANIFEST} in it"))
        self._being_recorded = is_being_recorded(folder)
        self.manifest = manifest = read_yaml(folder / MANIFEST, NAMED_DEVICES_FORMAT).check(Manifest)
        self.masks = len(manifest.masks) or 1
        self.cameras = len(manifest.cameras) or 1
        self.layout = FrameLayout(self.masks, [manifest.latency_ms, *manifest.other_latencies_ms])
        if manifest.cameras:
            self.camera = self._open("camera", self.layout.frame)
            self.spots = self._open("spots", SPOT)
        else:
            self.camera = self._open("camera", LAYOUTS["camera"], self.layout.from_format_1)
            self.spots = self._open("spots", LAYOUTS["spots"], spots_from_format_1)
        self.projector = self._open("projector", LAYOUTS["projector"])
        self.lips = self._open_each("lips")
        self._pulls = {source: self._open_each(name) for source, name in PULLS.items()}
        self.camera.count = bisect.bisect_left(range(self.camera.count), True, key=self._lacks_spots)
        self.start = manifest.start
        self.end = max(self.start, self.projector.time(self.projector.count - 1) if self.projector.count else 0)
        self._swaps = defaultdict[int, tuple[Swap, ...]](tuple)  # by frame
        for event, _ in read_events(folder / EVENTS, warn=True):
            self.end = max(self.end, event.t)
            if event.swap and max(event.swap.masks) < self.masks:
                self._swaps[event.swap.frame] += (event.swap.masks,)

    def _open(self, name: str | Path, layout: np.dtype[Any], convert: Any = None) -> RecordStream:
        return self.enter_context(closing(RecordStream(self.folder / f"{name}.bin", layout, convert)))

    def _open_each(self, name: str) -> list[RecordStream]:
        return [self._open(own_file(name, self.manifest.masks, mask), LAYOUTS[name]) for mask in range(self.masks)]

    def _lacks_spots(self, index: int) -> bool:
        frame = self.camera.read(index, 1)[0]
        return int(frame["first_spot"]) + int(frame["spots"]) > self.spots.count

    @property
    def seconds(self) -> float:
        return self.end - self.start

    @property
    def ending(self) -> Literal["ended", "failed", "crashed", "recording", "unknown"]:
        """`failed`: recording stopped, and the show went on. An older take does not say how it ended."""
        if self._being_recorded:
            return "recording"
        marks = [event.recording for event, _ in self.events() if event.recording]
        if not marks:
            return "unknown"
        last = marks[-1]
        return "crashed" if last == "began" else last

    @property
    def first_show(self) -> Path:
        return self.folder / PRODUCTION / SHOWS / FIRST_SHOW

    def first_place(self) -> Place | None:
        return next((event.place for event, _ in self.events() if event.place), None)

    def events(self, offset: int = 0) -> Iterator[tuple[Event, int]]:
        return read_events(self.folder / EVENTS, offset)

    def frame(self, index: int) -> TrackedFrame:
        record = self.camera.read(index, 1)[0]
        spots = self.spots.read(int(record["first_spot"]), int(record["spots"]))
        tracks = tuple(self._unpack(record, spots, mask) for mask in range(self.masks))
        camera = min(int(record["camera"]), self.cameras - 1)
        stamp = float(record["stamp"] if abs(record["stamp"]) < LATEST_S else record["t"])
        return TrackedFrame(camera, stamp, tracks[0].spots, tracks, self._swaps.get(index, ()))

    def track(self, index: int, mask: int = 0) -> RecordedTrack:
        record = self.camera.read(index, 1)[0]
        return self._unpack(record, self.spots.read(int(record["first_spot"]), int(record["spots"])), mask)

    def _unpack(self, record: Any, spots: Any, mask: int) -> RecordedTrack:
        identities = np.where(spots["mask"] == mask, spots["led"], -1).astype(np.intp)
        return self.layout.unpack_mask(record["masks"][mask], pose_time(record), Spots(spots["spot"]), identities)

    def swap_times(self, mask: int) -> list[float]:
        """When that mask's face went to another actor: the time of the first frame after each swap."""
        swapped = (frame for frame, swaps in self._swaps.items() if any(mask in masks for masks in swaps))
        return sorted(self.camera.time(frame) for frame in swapped if frame < self.camera.count)

    def leader(self, index: int) -> int:
        """The first frame with this one's time. Those after it came late, so their poses are not the newest."""
        t = self.camera.time(index)
        while self.cameras > 1 and index and self.camera.time(index - 1) == t:
            index -= 1
        return index

    def heard(self, t: float, mask: int) -> tuple[float, Lips] | None:
        """That mask's newest lips by `t`, and their time."""
        count = self.lips[mask].until(t)
        return unpack_lips(self.lips[mask].read(count - 1, 1)[0]) if count else None

    def pull(self, source: str, t: float, mask: int, shift: float = 0.0) -> Pull | None:
        """The last that a puppeteer had asked for by `t`."""
        stream = self._pulls[source][mask]
        count = stream.until(t)
        return unpack_pull(stream.read(count - 1, 1)[0], shift) if count else None

    def voice(self) -> Callable[[int, int], Mono]:
        """All the masks' voices together. It is a reader of its own, for one thread."""
        files = [own_file(VOICE, self.manifest.masks, mask) for mask in range(self.masks)]
        sounds = [self.enter_context(closing(TakeSound(self.folder / file))) for file in files]
        return lambda first, count: np.sum([sound(first, count) for sound in sounds], 0)


class TakeSound:
    """One voice from the start of the take. Where there is none, it reads as silence."""

    def __init__(self, path: Path) -> None:
        try:
            self._file = soundfile.SoundFile(path)
        except (OSError, soundfile.LibsndfileError) as error:
            log.log(logging.WARNING if path.exists() else logging.DEBUG, "%s plays as silence: %s", path, error)
            self._file = None

    def __call__(self, first: int, count: int) -> Mono:
        block = np.zeros(count, np.float32)
        if self._file and self._file.samplerate == SOUND_RATE and first < self._file.frames:
            try:
                if self._file.tell() != first:
                    self._file.seek(first)
                samples = self._file.read(count, "float32", always_2d=True)
                block[: len(samples)] = samples[:, 0]
            except soundfile.LibsndfileError as error:  # the page that a crash cut short
                log.debug("the take's sound cannot be read from sample %d: %s", first, error)
        return block

    def close(self) -> None:
        if self._file:
            self._file.close()

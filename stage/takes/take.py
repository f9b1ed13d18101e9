"""A take on disk, opened for reading."""

import bisect
import logging
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import soundfile
from pydantic import Field

from stage.cues import Place
from stage.devices.audio.mix import SOUND_RATE, Mono
from stage.errors import FileError, Problem
from stage.formats.document import read_yaml
from stage.formats.schema import Number, Schema
from stage.puppet import Pull
from stage.takes.events import Event, read_events
from stage.takes.production_copy import FIRST_SHOW, SHOWS
from stage.takes.streams import PULLS, RecordedTrack, RecordStream, unpack_pull, unpack_track

log = logging.getLogger(__name__)
MANIFEST = "take.yaml"
EVENTS = "events.jsonl"
VOICE = "voice.ogg"
VIDEO = "camera.mkv"
PRODUCTION = "production"


class Manifest(Schema):
    recorded: str  # the date and time, as ISO 8601
    start: Annotated[Number, Field(ge=0, lt=1e8)]  # on the clock that every `t` in the take is on
    latency_ms: Annotated[Number, Field(ge=0, le=500)]
    simulated: bool = False


class Take(ExitStack):
    def __init__(self, folder: Path) -> None:
        super().__init__()
        if folder.name == MANIFEST:
            folder = folder.parent
        self.folder = folder
        if not (folder / MANIFEST).is_file():
            raise FileError(Problem(folder, None, f"is not a take: a take is a folder with {MANIFEST} in it"))
        self.manifest = read_yaml(folder / MANIFEST).check(Manifest)
        self.camera = self._open("camera")
        self.spots = self._open("spots")
        self.lips = self._open("lips")
        self.projector = self._open("projector")
        self.pulls = {source: self._open(name) for source, name in PULLS.items()}
        self.camera.count = bisect.bisect_left(range(self.camera.count), True, key=self._lacks_spots)
        self.start = self.manifest.start
        last_event = max((event.t for event, _ in read_events(folder / EVENTS, warn=True)), default=0)
        last_drawn = self.projector.time(self.projector.count - 1) if self.projector.count else 0
        self.end = max(self.start, last_event, last_drawn)

    def _open(self, name: str) -> RecordStream:
        return self.enter_context(closing(RecordStream(self.folder, name)))

    def _lacks_spots(self, index: int) -> bool:
        frame = self.camera.read(index, 1)[0]
        return int(frame["first_spot"]) + int(frame["spots"]) > self.spots.count

    @property
    def seconds(self) -> float:
        return self.end - self.start

    @property
    def ending(self) -> Literal["ended", "failed", "crashed", "unknown"]:
        """`failed`: recording stopped, and the show went on. An older take does not say how it ended."""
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

    def track(self, index: int) -> RecordedTrack:
        frame = self.camera.read(index, 1)[0]
        spots = self.spots.read(int(frame["first_spot"]), int(frame["spots"]))
        return unpack_track(frame, spots, self.manifest.latency_ms / 1000)

    def pull(self, source: str, t: float, shift: float = 0.0) -> Pull | None:
        """The last that a puppeteer had asked for by `t`."""
        count = self.pulls[source].until(t)
        return unpack_pull(self.pulls[source].read(count - 1, 1)[0], shift) if count else None

    def voice(self) -> "TakeSound":
        """A reader of its own, for one thread."""
        return self.enter_context(closing(TakeSound(self.folder / VOICE)))


class TakeSound:
    """The microphone's sound from the start of the take. Where there is none, it reads as silence."""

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

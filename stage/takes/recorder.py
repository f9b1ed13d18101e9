"""Writes a take as the show goes. The show's threads only queue; this one's thread does the rest."""

import contextlib
import os
import shutil
import time
from collections import deque
from collections.abc import Callable, Mapping
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import BinaryIO, Literal

import numpy as np
from numpy.typing import NDArray

from stage.cues import Command, Place
from stage.devices.worker import Health, Worker
from stage.engine import Production, Programme
from stage.errors import FileError, Problem, UserError
from stage.formats.document import write_yaml
from stage.formats.files import write_atomically
from stage.geometry import Image
from stage.puppet import Pull
from stage.takes import production_copy, take
from stage.takes.device_faults import DeviceWatch
from stage.takes.events import AMENDMENTS, Event
from stage.takes.media import CameraWriter, VoiceWriter
from stage.takes.streams import LAYOUTS, PULLS, pack_lips, pack_pull, pack_track
from stage.tracking import Track
from stage.vocabulary import Lips

WRITE_GAP_S, SYNC_GAP_S = 0.05, 0.4
MOST_QUEUED, MOST_PICTURES = 20_000, 30  # about a minute; beyond it the disk is not keeping up


class Recorder(Worker):
    """Making one claims the folder and copies the production into it. Then `begin`, and enter it."""

    def __init__(
        self, folder: Path, production: Production, simulated: bool, lights: Callable[[], Mapping[str, Health]] = dict
    ) -> None:
        """`lights` gives the health of the show's devices."""
        super().__init__("recording")
        self.folder = folder
        self.start = 0.0
        self.failed = False
        self.crashed = False  # set it before leaving, if the show is ending in an error
        self._lights = lights
        self._devices = DeviceWatch()
        self._drawn_t: float | None = None
        self._production = production
        self._simulated = simulated
        self._jobs: deque[Callable[[], object]] = deque()
        self._pictures: deque[tuple[float, Image]] = deque(maxlen=MOST_PICTURES)
        self._files: dict[str, BinaryIO] = {}
        self._voice: VoiceWriter | None = None
        self._video: CameraWriter | None = None
        self._spots = 0
        self._edits = 0
        self._cause = ""
        self._pulls: Mapping[str, Pull] = {}
        try:
            folder.parent.mkdir(parents=True, exist_ok=True)
            folder.mkdir()
        except OSError as error:
            reason = "exists already, and a take is never written over" if folder.exists() else error.strerror
            raise FileError(Problem(folder, None, f"{reason}; record to another name")) from None
        try:
            production_copy.copy_production(folder / take.PRODUCTION, production)
        except (OSError, UserError) as error:
            shutil.rmtree(folder, ignore_errors=True)
            self._fail(error)

    def begin(self, t: float, place: Place) -> None:
        self.start = t
        recorded = datetime.now().astimezone().isoformat(timespec="seconds")
        latency_ms = float(self._production.rig.latency_ms)
        manifest = {"recorded": recorded, "start": t, "latency_ms": latency_ms, "simulated": self._simulated}
        self._later(lambda: write_yaml(self.folder / take.MANIFEST, manifest))
        self._later(lambda: self._note(Event(t=t, recording="began")))
        self._later(lambda: self._note(Event(t=t, place=place)))

    def saw(self, track: Track, picture: Image) -> None:
        self._later(lambda: self._write_track(track))
        if self._production.settings.record.video:
            self._pictures.append((track.t - self.start, picture))

    def heard(self, t: float, samples: NDArray[np.float32], rate: int, lips: Lips | None) -> None:
        self._later(lambda: self._write_voice(t, samples, rate))
        if lips:
            self._later(lambda: self._file("lips.bin").write(pack_lips(t, lips).tobytes()))

    def pulled(self, t: float, pulls: Mapping[str, Pull]) -> None:
        """What a frame shows of the puppeteers. Only what is new is kept."""
        new = {source: pull for source, pull in pulls.items() if pull is not self._pulls.get(source)}
        self._pulls = pulls
        if new:
            self._later(lambda: self._write_pulls(t, new))

    def obeyed(self, t: float, source: str, command: Command) -> None:
        self._later(lambda: self._note(Event(t=t, source=source, command=command)))

    def reloaded(self, t: float, programme: Programme) -> None:
        self._later(lambda: self._write_edit(t, programme))

    def adopted(self, t: float, files: Mapping[str, bytes]) -> None:
        self._later(lambda: self._write_amendment(t, files))

    def drew(self, t: float, t_light: float) -> None:
        self._drawn_t = t
        self._later(lambda: self._file("projector.bin").write(np.array([(t, t_light - t)], LAYOUTS["projector"]).data))

    def serve(self) -> None:
        synced = 0.0
        last_round = self.failed
        try:
            while not last_round:
                self.report(Health("good", self.folder.name))
                last_round = self.stopping.wait(WRITE_GAP_S)
                if len(self._jobs) > MOST_QUEUED:
                    raise UserError("the disk is too slow")
                if sync := time.monotonic() - synced > SYNC_GAP_S:
                    synced = time.monotonic()
                    self._look_at_devices()
                self._write_queued()
                self._flush(sync)
            if not self.crashed:
                self._note_ending("ended")
            for writer in (self._voice, self._video):
                if writer:
                    writer.close()
            self._flush(sync=True)
        except Exception as error:  # the encoders wrap the disk's errors in classes of their own
            self._fail(error)
            with contextlib.suppress(OSError):  # a full disk may have no room even for this
                self._note_ending("failed")
        for file in self._files.values():
            with contextlib.suppress(OSError):
                file.close()
        self.stopping.wait()

    def _later(self, job: Callable[[], object]) -> None:
        if not self.failed:
            self._jobs.append(job)

    def _fail(self, error: Exception) -> None:
        self.failed = True
        self._jobs.clear()
        reason = getattr(error, "strerror", None) or error
        self.report(Health("fault", f"stopped ({reason}), and the show goes on; free some space, and record again"))

    def _look_at_devices(self) -> None:
        """The notes wait their turn in the queue, so that the events stay in order of time."""
        lights = self._lights()
        if (t := self._drawn_t) is not None:
            for state in self._devices.changes(lights):
                self._later(partial(self._note, Event(t=t, device=state)))

    def _note_ending(self, how: Literal["ended", "failed"]) -> None:
        if take.EVENTS in self._files:
            self._note(Event(t=self._drawn_t or self.start, recording=how))
            self._files[take.EVENTS].flush()

    def _write_queued(self) -> None:
        for _ in range(len(self._jobs)):
            self._jobs.popleft()()
        for _ in range(len(self._pictures)):
            size = self._production.rig.camera.size
            fps = self._production.settings.camera.fps
            self._video = self._video or CameraWriter(self._file(take.VIDEO), size, fps)
            self._video.add(*self._pictures.popleft())

    def _flush(self, sync: bool) -> None:
        for file in self._files.values():
            file.flush()
            if sync:
                os.fsync(file.fileno())

    def _file(self, name: str) -> BinaryIO:
        if name not in self._files:
            self._files[name] = (self.folder / name).open("xb")
        return self._files[name]

    def _note(self, event: Event) -> None:
        self._file(take.EVENTS).write(event.line())

    def _write_track(self, track: Track) -> None:
        frame, spots = pack_track(track, self._production.rig.latency_ms / 1000, self._spots)
        self._file("spots.bin").write(spots.tobytes())
        self._file("camera.bin").write(frame.tobytes())
        self._spots += len(spots)
        if track.cause != self._cause:
            self._cause = track.cause
            self._note(Event(t=max(track.t, 0), cause=track.cause))

    def _write_pulls(self, t: float, pulls: Mapping[str, Pull]) -> None:
        for source, pull in pulls.items():
            self._file(f"{PULLS[source]}.bin").write(pack_pull(t, pull).tobytes())

    def _write_voice(self, t: float, samples: NDArray[np.float32], rate: int) -> None:
        self._voice = self._voice or VoiceWriter(self._file(take.VOICE), self._production.settings.voice.channel)
        self._voice.add(t - self.start, samples, rate)

    def _write_edit(self, t: float, programme: Programme) -> None:
        self._edits += 1
        production_copy.copy_programme(self.folder / take.PRODUCTION, f"{self._edits}.yaml", programme)
        self._note(Event(t=t, show=f"{self._edits}.yaml"))

    def _write_amendment(self, t: float, files: Mapping[str, bytes]) -> None:
        self._edits += 1
        for name, content in files.items():
            write_atomically(self.folder / take.PRODUCTION / AMENDMENTS / str(self._edits) / name, content)
        self._note(Event(t=t, amendment=self._edits))

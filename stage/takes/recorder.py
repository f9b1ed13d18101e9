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
from typing import Any, BinaryIO, Literal

import numpy as np
from numpy.typing import NDArray

from stage.cues import Command, Place
from stage.devices.worker import Health, Worker
from stage.engine import Production, Programme
from stage.errors import FileError, Problem, UserError
from stage.formats.document import NAMED_DEVICES_FORMAT, write_yaml
from stage.formats.files import write_atomically
from stage.geometry import Image
from stage.puppet import Pull
from stage.takes import production_copy
from stage.takes.device_faults import DeviceWatch
from stage.takes.events import AMENDMENTS, Event, SwapMade
from stage.takes.frames import FramePacker
from stage.takes.manifest import EVENTS, MANIFEST, PRODUCTION, own_file
from stage.takes.media import TakeMedia
from stage.takes.recording_lock import marked_as_recording
from stage.takes.streams import LAYOUTS, PULLS, pack_lips, pack_pull
from stage.tracking import TrackedFrame
from stage.vocabulary import Lips

WRITE_GAP_S, SYNC_GAP_S = 0.05, 0.4
MOST_QUEUED = 20_000  # about a minute of one mask and one camera; beyond it the disk is not keeping up
MOST_PICTURES = 30  # of each camera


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
        masks = len(production.masks)
        cameras = len(production.rig.cameras)
        self._most_queued = MOST_QUEUED * max(masks, cameras)
        self._jobs: deque[Callable[[], object]] = deque()
        self._pictures: deque[tuple[int, float, Image]] = deque(maxlen=MOST_PICTURES * cameras)
        self._files: dict[str | Path, BinaryIO] = {}
        self._media = TakeMedia(production, self._file)
        self._format_1 = production_copy.fits_format_1(production)
        self._packer = FramePacker(masks, production.rig, self._format_1)
        self._streams = {
            name: [own_file(f"{name}.bin", production.mask_names, mask) for mask in range(masks)]
            for name in ("lips", *PULLS.values())
        }
        self._frames = 0
        self._edits = 0
        self._causes = [""] * masks
        self._pulls: list[Mapping[str, Pull]] = [{}] * masks
        try:
            folder.parent.mkdir(parents=True, exist_ok=True)
            folder.mkdir()
        except OSError as error:
            reason = "exists already, and a take is never written over" if folder.exists() else error.strerror
            raise FileError(Problem(folder, None, f"{reason}; record to another name")) from None
        try:
            production_copy.copy_production(folder / PRODUCTION, production)
        except (OSError, UserError) as error:
            shutil.rmtree(folder, ignore_errors=True)
            self._fail(error)

    def begin(self, t: float, place: Place) -> None:
        self.start = t
        manifest = self._manifest()
        self._later(lambda: write_yaml(self.folder / MANIFEST, manifest))
        self._later(lambda: self._note(Event(t=t, recording="began")))
        self._later(lambda: self._note(Event(t=t, place=place)))

    def _manifest(self) -> dict[str, Any]:
        rig = self._production.rig
        fields = {
            "recorded": datetime.now().astimezone().isoformat(timespec="seconds"),
            "start": self.start,
            "latency_ms": float(rig.latency_ms),
            "simulated": self._simulated,
        }
        if self._format_1:
            return fields
        return fields | {
            "format": NAMED_DEVICES_FORMAT,
            "masks": list(self._production.settings.masks),
            "cameras": [camera.name for camera in rig.cameras],
            "other_latencies_ms": [float(projector.latency_ms) for projector in rig.other_projectors],
        }

    def saw(self, frame: TrackedFrame, picture: Image) -> None:
        self._later(lambda: self._write_frame(frame))
        if self._production.settings.record.video:
            self._pictures.append((frame.camera, frame.t - self.start, picture))

    def heard(self, t: float, samples: NDArray[np.float32], rate: int, lips: Lips | None, mask: int = 0) -> None:
        self._later(lambda: self._media.add_sound(mask, t - self.start, samples, rate))
        if lips:
            self._later(lambda: self._stream("lips", mask).write(pack_lips(t, lips).tobytes()))

    def pulled(self, t: float, pulls: Mapping[str, Pull], mask: int = 0) -> None:
        """What a frame shows of one mask's puppeteers. Only what is new is kept."""
        new = {source: pull for source, pull in pulls.items() if pull is not self._pulls[mask].get(source)}
        self._pulls[mask] = pulls
        if new:
            self._later(lambda: self._write_pulls(t, new, mask))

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
        if not self.failed:
            with marked_as_recording(self.folder):
                self._write_until_stopped()
        self.stopping.wait()

    def _write_until_stopped(self) -> None:
        synced = 0.0
        last_round = False
        try:
            while not last_round:
                self.report(Health("good", self.folder.name))
                last_round = self.stopping.wait(WRITE_GAP_S)
                if len(self._jobs) > self._most_queued:
                    raise UserError("the disk is too slow")
                if sync := time.monotonic() - synced > SYNC_GAP_S:
                    synced = time.monotonic()
                    self._look_at_devices()
                self._write_queued()
                self._flush(sync)
            if not self.crashed:
                self._note_ending("ended")
            self._media.close()
            self._flush(sync=True)
        except Exception as error:  # the encoders wrap the disk's errors in classes of their own
            self._fail(error)
            with contextlib.suppress(OSError):  # a full disk may have no room even for this
                self._note_ending("failed")
        for file in self._files.values():
            with contextlib.suppress(OSError):
                file.close()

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
        if EVENTS in self._files:
            self._note(Event(t=self._drawn_t or self.start, recording=how))
            self._files[EVENTS].flush()

    def _write_queued(self) -> None:
        for _ in range(len(self._jobs)):
            self._jobs.popleft()()
        for _ in range(len(self._pictures)):
            self._media.add_picture(*self._pictures.popleft())

    def _flush(self, sync: bool) -> None:
        for file in self._files.values():
            file.flush()
            if sync:
                os.fsync(file.fileno())

    def _file(self, name: str | Path) -> BinaryIO:
        if name not in self._files:
            self._files[name] = (self.folder / name).open("xb")
        return self._files[name]

    def _note(self, event: Event) -> None:
        self._file(EVENTS).write(event.line())

    def _stream(self, name: str, mask: int) -> BinaryIO:
        return self._file(self._streams[name][mask])

    def _write_frame(self, frame: TrackedFrame) -> None:
        record, spots = self._packer.pack(frame)
        self._file("spots.bin").write(spots)
        self._file("camera.bin").write(record)
        for masks in frame.swaps:
            self._note(Event(t=max(frame.tracks[0].t, self.start), swap=SwapMade(frame=self._frames, masks=masks)))
        self._frames += 1
        for mask, track in enumerate(frame.tracks):
            if track.cause != self._causes[mask]:
                self._causes[mask] = track.cause
                self._note(Event(t=max(track.t, self.start), mask=mask, cause=track.cause))

    def _write_pulls(self, t: float, pulls: Mapping[str, Pull], mask: int) -> None:
        for source, pull in pulls.items():
            self._stream(PULLS[source], mask).write(pack_pull(t, pull).tobytes())

    def _write_edit(self, t: float, programme: Programme) -> None:
        self._edits += 1
        production_copy.copy_programme(self.folder / PRODUCTION, f"{self._edits}.yaml", programme)
        self._note(Event(t=t, show=f"{self._edits}.yaml"))

    def _write_amendment(self, t: float, files: Mapping[str, bytes]) -> None:
        self._edits += 1
        for name, content in files.items():
            write_atomically(self.folder / PRODUCTION / AMENDMENTS / str(self._edits) / name, content)
        self._note(Event(t=t, amendment=self._edits))

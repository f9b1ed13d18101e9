"""Recorded lines, played through the speakers."""

import logging
import threading
import time
from collections import deque
from dataclasses import dataclass, field

import numpy as np
import soxr
from numpy.typing import NDArray

from stage.devices.audio import portaudio
from stage.devices.audio.mix import Playback
from stage.devices.audio.portaudio import AudioStream
from stage.devices.worker import Health, Worker
from stage.errors import UserError
from stage.formats.sound import Sound
from stage.production.settings.voice import NO_DEVICE, VoiceSettings

log = logging.getLogger(__name__)
Samples = NDArray[np.float32]

AHEAD_S = 0.5  # converted and waiting for the device
CHUNK_S = 0.1
MOST_LATE_S = 0.06  # any later, and sound is skipped to catch up with the lips
LOST_S = 2.0
POLL_S = 0.05
RETRY_S = 1.0


@dataclass(eq=False)
class _Playing:
    sound: Sound | Playback
    began: float  # perf_counter when its first sample was due, or would have been

    @property
    def over(self) -> bool:
        return time.perf_counter() - self.began > self.sound.seconds + AHEAD_S


@dataclass(eq=False)
class _Feed:
    """One line on its way to one stream: the worker converts, and the callback only copies."""

    playing: _Playing
    rate: int
    channels: int
    volume: float
    chunks: deque[Samples] = field(default_factory=deque)

    def __post_init__(self) -> None:
        sound = self.playing.sound
        late_s = time.perf_counter() - self.playing.began
        self._read = max(round((late_s - MOST_LATE_S / 2) * sound.rate), 0)
        self._position_s = self._read / sound.rate
        self._resampler = soxr.ResampleStream(sound.rate, self.rate, self.channels)

    def convert(self) -> None:
        sound = self.playing.sound
        while len(self.chunks) < AHEAD_S / CHUNK_S and self._read < len(sound.samples):
            chunk = sound.samples[self._read : self._read + round(CHUNK_S * sound.rate)]
            self._read += len(chunk)
            if chunk.shape[1] != self.channels:
                chunk = np.repeat(chunk.mean(axis=1, keepdims=True), self.channels, axis=1)
            last = self._read == len(sound.samples)
            self.chunks.append(self._resampler.resample_chunk(chunk * np.float32(self.volume), last).clip(-1, 1))

    def add_to(self, out: Samples) -> None:
        late_s = time.perf_counter() - self.playing.began - self._position_s
        if late_s < -AHEAD_S or (late_s < 0 and not self._position_s):
            return
        if late_s > MOST_LATE_S:
            self._next_samples(round(late_s * self.rate))
        filled = 0
        for part in self._next_samples(len(out)):
            out[filled : filled + len(part)] += part
            filled += len(part)

    def _next_samples(self, count: int) -> list[Samples]:
        parts = []
        while count and self.chunks:
            part = self.chunks[0][:count]
            parts.append(part)
            if len(part) == len(self.chunks[0]):
                self.chunks.popleft()
            else:
                self.chunks[0] = self.chunks[0][count:]
            count -= len(part)
            self._position_s += len(part) / self.rate
        return parts


class Speakers(Worker):
    """A line in each slot, kept to the clock: after a dropout or a replugged cable it goes on where the lips are."""

    retry_seconds = 0.0  # `serve` waits by itself, so that a new line can cut the wait short

    def __init__(self, settings: VoiceSettings) -> None:
        super().__init__("speakers")
        self._settings = settings
        # These three are replaced and never changed in place, because three threads read them.
        self._playing: dict[int, _Playing] = {}  # by slot
        self._feeds: list[_Feed] = []
        self._sounding: list[_Feed] = []  # the callback's own
        self._news = threading.Event()
        self._callbacks = 0

    def play(self, sound: Sound | Playback | None, start_seconds: float = 0.0, slot: int = 0) -> None:
        """In place of any other line in that slot; None is silence. A negative start waits that long."""
        if sound is None:
            self._playing = {other: playing for other, playing in self._playing.items() if other != slot}
            return
        self._playing = self._playing | {slot: _Playing(sound, time.perf_counter() - start_seconds)}
        self._news.set()

    def stop(self) -> None:
        """Silences every slot."""
        self._playing = {}

    def __exit__(self, *details: object) -> None:
        self.stopping.set()
        self._news.set()
        super().__exit__(*details)

    def serve(self) -> None:
        name = self._settings.speakers
        if name.casefold() == NO_DEVICE:
            self.report(Health("good", "off"))
            self.stopping.wait()
            return
        try:
            with portaudio.open_stream(
                "output", name, lambda it: min(it.channels, 2), self._fill, self._busy
            ) as stream:
                self._run(stream)
        except Exception as error:  # whatever it is, the show can go on without sound
            self.report(Health("warning", f"recorded lines will be silent: {error}"))
            self._news.clear()
            wanted = not self.stopping.is_set() and self._news.wait(RETRY_S)
            if not self.stopping.is_set():
                # The microphone may be interrupted for a line, since the lips are not following it then.
                try:
                    portaudio.rescan(interrupt=wanted)
                except Exception as failure:
                    if wanted:  # the other rescans come every second
                        log.debug("the sound devices cannot be rescanned: %s", failure)
        finally:
            self._feeds = []
            self._sounding = []

    def _busy(self) -> bool:
        return not all(playing.over for playing in self._playing.values())

    def _run(self, stream: AudioStream) -> None:
        device = stream.device
        seen = self._callbacks
        waited_s = 0.0
        while not self.stopping.is_set() and not stream.closed:
            self._news.clear()
            known = {feed.playing: feed for feed in self._feeds}
            feeds = [
                known.get(playing) or _Feed(playing, device.rate, min(device.channels, 2), self._settings.volume)
                for playing in self._playing.values()
            ]
            for feed in feeds:
                feed.convert()
            self._feeds = feeds
            if self._callbacks != seen:
                seen = self._callbacks
                waited_s = 0.0
                self.report(Health("good", f"{device.name}, {device.rate} Hz"))
            elif waited_s > LOST_S:
                raise UserError(f"{device.name} has stopped; check its cable")
            if not self._news.wait(POLL_S):
                waited_s += POLL_S

    def _fill(self, out: Samples, *_: object) -> None:
        self._callbacks += 1
        out.fill(0)
        playing = self._playing.values()
        feeds = [feed for feed in self._feeds if feed.playing in playing]
        if cut_off := [feed for feed in self._sounding if feed not in feeds]:  # they would click
            for feed in cut_off:
                feed.add_to(out)
            out *= np.linspace(1, 0, len(out), dtype=np.float32)[:, None]
        for feed in feeds:
            feed.add_to(out)
        np.clip(out, -1, 1, out=out)
        self._sounding = feeds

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

    def fill(self, out: Samples) -> None:
        late_s = time.perf_counter() - self.playing.began - self._position_s
        if late_s < -AHEAD_S or (late_s < 0 and not self._position_s):
            return
        if late_s > MOST_LATE_S:
            self._next_samples(round(late_s * self.rate))
        filled = 0
        for part in self._next_samples(len(out)):
            out[filled : filled + len(part)] = part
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
    """One line at a time, kept to the clock: after a dropout or a replugged cable it goes on where the lips are."""

    retry_seconds = 0.0  # `serve` waits by itself, so that a new line can cut the wait short

    def __init__(self, settings: VoiceSettings) -> None:
        super().__init__("speakers")
        self._settings = settings
        self._playing: _Playing | None = None
        self._feed: _Feed | None = None
        self._sounding: _Feed | None = None  # the callback's own
        self._news = threading.Event()
        self._callbacks = 0

    def play(self, sound: Sound | Playback | None, start_seconds: float = 0.0) -> None:
        """In place of any other line; None is silence. A negative start waits that long."""
        if sound is None:
            self.stop()
            return
        self._playing = _Playing(sound, time.perf_counter() - start_seconds)
        self._news.set()

    def stop(self) -> None:
        self._playing = None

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
            self._feed = self._sounding = None

    def _busy(self) -> bool:
        playing = self._playing
        return playing is not None and not playing.over

    def _run(self, stream: AudioStream) -> None:
        device = stream.device
        seen = self._callbacks
        waited_s = 0.0
        while not self.stopping.is_set() and not stream.closed:
            self._news.clear()
            playing = self._playing
            feed = self._feed
            if playing is None:
                feed = None
            elif feed is None or feed.playing is not playing:
                feed = _Feed(playing, device.rate, min(device.channels, 2), self._settings.volume)
            if feed:
                feed.convert()
            self._feed = feed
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
        feed = self._feed
        if feed and feed.playing is not self._playing:
            feed = None
        if self._sounding and self._sounding is not feed:  # a line that is cut off would click
            self._sounding.fill(out)
            out *= np.linspace(1, 0, len(out), dtype=np.float32)[:, None]
        elif feed:
            feed.fill(out)
        self._sounding = feed

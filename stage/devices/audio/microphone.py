"""The performer's voice: from a microphone, or from a file at the pace of one."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue

import numpy as np
from numpy.typing import NDArray

from stage.devices.audio import portaudio
from stage.devices.audio.portaudio import BLOCK_S, VIRTUAL_CHANNELS, AudioDevice, AudioStream
from stage.devices.worker import Health, Worker
from stage.errors import UserError
from stage.formats.sound import Sound, read_audio
from stage.production.settings.voice import MOST_CHANNELS, NO_DEVICE, VoiceSettings
from stage.voice.channel import check_channel

Samples = NDArray[np.float32]
Deliver = Callable[[float, Samples, int], None]  # perf_counter at the last sample, (n, channels) samples, their rate

STALE_S = 0.15  # sound older than this is dropped: late lips are worse than a missed syllable
LOST_S = 2.0  # a lost device raises nothing; its blocks just stop coming
POLL_S = 0.05
OPENING_S = 10.0
MUTE_S = 5.0
CLIPPED, CLIPPED_SHARE, CLIPPING_SHOWN_S = 0.999, 0.02, 3.0


def list_microphones() -> list[AudioDevice]:
    return portaudio.list_devices("input")


def voice_source(settings: VoiceSettings, deliver: Deliver, shared: Sequence[str | int] = ()) -> Worker:
    """The file if `voice.file` names one, and otherwise the microphone.

    `shared` has the channel of each of several masks. The sound is then not refused for lacking one.
    """
    return VoiceFile(settings, deliver, shared) if settings.file else Microphone(settings, deliver, shared)


def record(settings: VoiceSettings, script: Iterable[tuple[str, float]], show: Callable[[str], None]) -> Sound:
    """Show each prompt of the script, and record for its seconds."""
    if settings.microphone.casefold() == NO_DEVICE:
        raise UserError("voice.microphone is none; name one that `hypermask voice devices` lists")
    heard: SimpleQueue[Sound] = SimpleQueue()
    blocks: list[Sound] = []

    def wait_for(seconds: float) -> None:
        deadline = time.perf_counter() + seconds + OPENING_S
        while seconds > 0:
            if microphone.health.level == "fault":
                raise UserError(microphone.health.message)
            if time.perf_counter() > deadline:
                raise UserError("the microphone gives no sound; check its cable")
            with suppress(Empty):
                blocks.append(heard.get(timeout=POLL_S))
                seconds -= blocks[-1].seconds

    with Microphone(settings, lambda _, samples, rate: heard.put(Sound(samples, rate))) as microphone:
        wait_for(BLOCK_S)
        for prompt, seconds in script:
            show(prompt)
            wait_for(seconds)
    return Sound(np.concatenate([block.samples for block in blocks]), blocks[0].rate)


class Microphone(Worker):
    """The rate and the number of channels may change when a device comes back."""

    def __init__(self, settings: VoiceSettings, deliver: Deliver, shared: Sequence[str | int] = ()) -> None:
        super().__init__("microphone")
        self._shared = shared
        self._settings = settings
        self._deliver = deliver
        self._missing = False

    def serve(self) -> None:
        if self._settings.microphone.casefold() == NO_DEVICE:
            self.report(Health("good", "off"))
            self.stopping.wait()
            return
        if self._missing:
            portaudio.rescan()
        self._missing = True
        blocks: SimpleQueue[tuple[float, Samples]] = SimpleQueue()

        def enqueue(samples: Samples, *_: object) -> None:
            if blocks.qsize() < LOST_S / BLOCK_S:
                blocks.put((time.perf_counter(), samples.copy()))

        name = self._settings.microphone
        with portaudio.open_stream("input", name, self._channels, enqueue, lambda: True) as stream:
            self._listen(stream, blocks)
        self._missing = False

    def _channels(self, device: AudioDevice) -> int:
        if not self._shared:
            check_channel(self._settings.channel, device.channels)
        if device.channels in VIRTUAL_CHANNELS:
            numbers = [channel for channel in self._shared or [self._settings.channel] if isinstance(channel, int)]
            return max([2, *(number for number in numbers if number <= device.channels)])
        return min(device.channels, MOST_CHANNELS)

    def _listen(self, stream: AudioStream, blocks: SimpleQueue[tuple[float, Samples]]) -> None:
        device = stream.device
        waited_s = 0.0
        mute_s = 0.0
        clipped_at = -np.inf
        while not self.stopping.is_set() and not stream.closed:
            try:
                waiting = deque([blocks.get(timeout=POLL_S)], maxlen=round(STALE_S / BLOCK_S))
            except Empty:
                waited_s += POLL_S
                if waited_s > LOST_S:
                    raise UserError(f"{device.name} has stopped; check its cable") from None
                continue
            waited_s = 0.0
            waiting.extend(blocks.get() for _ in range(blocks.qsize()))
            t = waiting[-1][0]
            samples = np.concatenate([block for _, block in waiting])
            if time.perf_counter() - t > STALE_S:
                continue
            self._deliver(t, samples, device.rate)

            mute_s = 0.0 if samples.any() else mute_s + len(samples) / device.rate
            if np.mean(np.abs(samples) >= CLIPPED) > CLIPPED_SHARE:
                clipped_at = t
            if mute_s > MUTE_S:
                self.report(Health("warning", f"{device.name} is dead silent; unmute it, or allow access to it"))
            elif t - clipped_at < CLIPPING_SHOWN_S:
                self.report(Health("warning", f"{device.name} is clipping; turn its gain down"))
            else:
                self.report(Health("good", f"{device.name}, {device.rate} Hz"))


class VoiceFile(Worker):
    """Feeds `voice.file` once, in real time. A bad file is refused here, before the show starts."""

    def __init__(self, settings: VoiceSettings, deliver: Deliver, shared: Sequence[str | int] = ()) -> None:
        super().__init__("voice file")
        if settings.file is None:
            raise UserError("set voice.file to the recording that the lips should follow")
        self._file = settings.file.name
        self._sound = read_audio(settings.file, quiet=True)
        self._deliver = deliver
        if not shared:
            check_channel(settings.channel, self._sound.samples.shape[1])

    def serve(self) -> None:
        samples, rate = self._sound.samples, self._sound.rate
        faults = "\n".join(map(str, self._sound.warnings))
        self.report(Health("warning", faults) if faults else Health("good", f"{self._file}, {rate} Hz"))
        began = time.perf_counter()
        size = round(BLOCK_S * rate)
        for start in range(0, len(samples), size):
            block = samples[start : start + size]
            due = began + (start + len(block)) / rate
            if self.stopping.wait(max(due - time.perf_counter(), 0)):
                return
            if time.perf_counter() - due < STALE_S:
                self._deliver(due, block, rate)
        if not faults:
            self.report(Health("good", f"{self._file} has ended"))
        self.stopping.wait()

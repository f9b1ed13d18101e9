"""PortAudio, shared by every microphone and speaker in the process.

It sees a newly plugged device only after a restart, and a restart frees every stream under its owner's feet.
So streams are opened and closed here, and `rescan` first closes them in good order, for their owners to reopen.
"""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

from stage.errors import UserError, suggest
from stage.production.settings.voice import DEFAULT_DEVICE

log = logging.getLogger(__name__)
Direction = Literal["input", "output"]

BLOCK_S = 0.01
OUTPUT_LATENCY_S = 0.04  # about as long as the face takes to reach the mask, so a line and its lips stay in step
# A sound server offers any number of channels, and fills those it does not have with copies or silence.
VIRTUAL_CHANNELS = (32, 64, 128)
SETTING: dict[Direction, str] = {"input": "voice.microphone", "output": "voice.speakers"}


@dataclass(frozen=True)
class AudioDevice:
    index: int  # good until the next rescan
    name: str
    rate: int
    channels: int
    default: bool


@dataclass(eq=False)
class AudioStream:
    device: AudioDevice
    busy: Callable[[], bool]  # whether closing it now would be noticed
    handle: Any
    closed: bool = False


# The one exception to keeping no state in modules: this mirrors the library's own, which is the process's.
_lock = threading.RLock()
_streams: set[AudioStream] = set()


def _library() -> Any:
    try:
        import sounddevice
    except OSError as error:
        log.debug("PortAudio cannot be loaded: %s", error)
        raise UserError("sound needs PortAudio; install it (sudo apt install libportaudio2)") from None
    return sounddevice


def list_devices(direction: Direction) -> list[AudioDevice]:
    with _lock:
        library = _library()
        default = library.default.device[direction]
        channels = f"max_{direction}_channels"
        return [
            AudioDevice(index, found["name"], round(found["default_samplerate"]), found[channels], index == default)
            for index, found in enumerate(library.query_devices())
            if found[channels]
        ]


def choose(devices: list[AudioDevice], name: str, direction: Direction) -> AudioDevice:
    """By its whole name, or else by a part that only one name has, in any letter case."""
    wanted = name.casefold()
    setting = SETTING[direction]
    if not devices:
        raise UserError(f"there is no sound {direction}; plug one in, or set {setting} to none")
    if wanted == DEFAULT_DEVICE:
        return next((device for device in devices if device.default), devices[0])
    found = [device for device in devices if device.name.casefold() == wanted]
    found = found or [device for device in devices if wanted in device.name.casefold()]
    if not found:
        advice = suggest(name, [device.name for device in devices])
        raise UserError(f"no sound {direction} is called {name!r}; plug it in, or change {setting}: {advice}")
    # Windows lists a device once for each of its sound systems, and the oldest of them cuts the name short.
    if not all(device.name.startswith(min((other.name for other in found), key=len)) for device in found):
        names = "; ".join(device.name for device in found)
        raise UserError(f"{name!r} could be any of: {names}. Write more of the name in {setting}")
    return found[0]


@contextmanager
def open_stream(
    direction: Direction, name: str, channels: Callable[[AudioDevice], int], callback: Any, busy: Callable[[], bool]
) -> Iterator[AudioStream]:
    """A running stream of float32 at the device's own rate. Its owner watches `closed`, and for callbacks ceasing."""
    with _lock:
        library = _library()
        device = choose(list_devices(direction), name, direction)
        kind = library.InputStream if direction == "input" else library.OutputStream
        handle = None
        try:
            handle = kind(
                device=device.index,
                samplerate=device.rate,
                channels=channels(device),
                blocksize=round(BLOCK_S * device.rate),
                dtype="float32",
                latency="low" if direction == "input" else OUTPUT_LATENCY_S,
                callback=callback,
            )
            handle.start()
        except library.PortAudioError as error:
            if handle is not None:
                handle.close()
            advice = "check its cable, and close other programs that use it"
            raise UserError(f"{device.name} cannot be opened ({error.args[0]}); {advice}") from None
        stream = AudioStream(device, busy, handle)
        _streams.add(stream)
    try:
        yield stream
    finally:
        _close(stream)


def rescan(interrupt: bool = False) -> None:
    """Look for devices again; unless a stream is busy, and may not be interrupted."""
    with _lock:
        if not interrupt and any(stream.busy() for stream in _streams):
            return
        library = _library()
        for stream in list(_streams):
            _close(stream)
        if library._initialized:  # sounddevice has no public way to do this
            library._terminate()
        library._initialize()


def _close(stream: AudioStream) -> None:
    with _lock:
        if not stream.closed:
            stream.closed = True
            _streams.discard(stream)
            stream.handle.close()

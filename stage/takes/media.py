"""A take's sound and video, written in short pages so that a crash leaves files that ordinary tools open."""

from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

import av
import numpy as np
import soxr
from av.video.reformatter import ColorRange
from numpy.typing import NDArray

from stage.devices.audio.mix import SOUND_RATE, Mono
from stage.engine import Production
from stage.geometry import Image
from stage.takes.manifest import VIDEO, VOICE, own_file
from stage.voice.channel import ChannelPicker

PAGE_MS = 200
VOICE_BITS_PER_S = 56_000
MOST_DRIFT_S = 0.1  # a sound card's clock is not the computer's, and a microphone can drop out


class TakeMedia:
    """Each mask's voice and each camera's video. A file is opened when there is something to put in it."""

    def __init__(self, production: Production, open_file: Callable[[Path], BinaryIO]) -> None:
        self._production = production
        self._open_file = open_file
        self._channels = [production.for_mask(mask).settings.voice.channel for mask in range(len(production.masks))]
        self._voices: dict[int, VoiceWriter] = {}
        self._videos: dict[int, CameraWriter] = {}

    def add_sound(self, mask: int, t: float, samples: NDArray[np.float32], rate: int) -> None:
        """A channel that several masks follow is kept once, as the first one's."""
        channel = self._channels[mask]
        if channel in self._channels[:mask]:
            return
        if mask not in self._voices:
            file = self._open_file(own_file(VOICE, self._production.mask_names, mask))
            self._voices[mask] = VoiceWriter(file, channel)
        self._voices[mask].add(t, samples, rate)

    def add_picture(self, camera: int, t: float, picture: Image) -> None:
        if camera not in self._videos:
            cameras = self._production.rig.cameras
            file = self._open_file(own_file(VIDEO, [each.name for each in cameras], camera))
            fps = self._production.camera_settings(camera).camera.fps
            self._videos[camera] = CameraWriter(file, cameras[camera].lens.size, fps)
        self._videos[camera].add(t, picture)

    def close(self) -> None:
        for voice in self._voices.values():
            voice.close()
        for video in self._videos.values():
            video.close()


class VoiceWriter:
    """Ogg Opus, of the channel that the lips follow. Times are seconds from the start of the take."""

    def __init__(self, file: BinaryIO, channel: int | str) -> None:
        options = {"page_duration": str(1000 * PAGE_MS), "flush_packets": "1"}
        self._ogg: Any = av.open(file, "w", "ogg", container_options=options)
        self._stream = self._ogg.add_stream("libopus", SOUND_RATE, {"compression_level": "3"}, layout="mono")
        self._stream.bit_rate = VOICE_BITS_PER_S
        self._channel = channel
        self._written = 0
        # The rate and channel count that are arriving, and the channel picker and the resampler for them.
        self._input: tuple[tuple[int, int], ChannelPicker, Any] | None = None

    def add(self, t: float, samples: NDArray[np.float32], rate: int) -> None:
        """`t` is the time of the last sample."""
        if not len(samples):
            return
        if self._input is None or self._input[0] != (rate, samples.shape[1]):
            channel = ChannelPicker(self._channel, samples.shape[1])
            self._input = (rate, samples.shape[1]), channel, soxr.ResampleStream(rate, SOUND_RATE, 1)
        _, channel, resampler = self._input
        mono = np.ascontiguousarray(channel.pick(np.nan_to_num(samples).clip(-1, 1).T))
        gap = round((t - len(samples) / rate) * SOUND_RATE) - self._written
        if gap < -MOST_DRIFT_S * SOUND_RATE:
            return
        if gap > MOST_DRIFT_S * SOUND_RATE or not self._written:
            for start in range(0, gap, SOUND_RATE):
                self._write(np.zeros(min(gap - start, SOUND_RATE), np.float32))
        self._write(resampler.resample_chunk(mono))

    def _write(self, mono: Mono) -> None:
        if len(mono):
            frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(mono)[None], "flt", "mono")
            frame.sample_rate = SOUND_RATE
            frame.pts = self._written
            self._written += len(mono)
            self._ogg.mux(self._stream.encode(frame))

    def close(self) -> None:
        self._ogg.mux(self._stream.encode(None))
        self._ogg.close()


class CameraWriter:
    """H.264 in Matroska. A picture is repeated over a gap, so that frame n is always for n / fps."""

    def __init__(self, file: BinaryIO, size: tuple[int, int], fps: float) -> None:
        options = {"cluster_time_limit": str(PAGE_MS), "flush_packets": "1"}
        self._mkv: Any = av.open(file, "w", "matroska", container_options=options)
        quick = {"preset": "ultrafast", "tune": "zerolatency", "crf": "20", "threads": "1"}
        self._stream = self._mkv.add_stream("libx264", Fraction(fps).limit_denominator(1001), quick)
        self._stream.width, self._stream.height = size
        self._stream.pix_fmt = "gray"
        self._stream.codec_context.color_range = ColorRange.JPEG  # 0 to 255; unflagged, a reader assumes 16 to 235
        self._fps = fps
        self._written = 0

    def add(self, t: float, picture: Image) -> None:
        while self._written <= round(t * self._fps):
            frame = av.VideoFrame.from_ndarray(picture, "gray")
            frame.color_range = ColorRange.JPEG
            frame.pts = self._written
            self._written += 1
            self._mkv.mux(self._stream.encode(frame))

    def close(self) -> None:
        self._mkv.mux(self._stream.encode(None))
        self._mkv.close()

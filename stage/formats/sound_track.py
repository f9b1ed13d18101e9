"""The sound track of any file that FFmpeg reads, through PyAV."""

from collections.abc import Iterator
from typing import Any, BinaryIO

import av
import numpy as np
from numpy.typing import NDArray

LEAST_GAP_S = 0.1  # timestamps wander by less than this: Vorbis's by half a block
LEAST_SHORTFALL_S = 0.25  # a stated length may include the encoder's delay
MOST_PADDING = 2048  # samples that fill up the last block of AAC
# Other containers have no length of their own, and FFmpeg's estimate from the bit rate can be far out.
_STATE_THEIR_LENGTH = ("mov", "matroska", "flac", "aiff")


class NoSoundError(Exception):
    """The message says what the file is."""


class SoundTrack:
    """Read `blocks` to the end, and then `damaged_at_s` and `cut_short`."""

    def __init__(self, file: BinaryIO, rate: int | None = None, channels: int | None = None) -> None:
        self.rate = rate or 0
        self.damaged_at_s: float | None = None
        self.cut_short = False
        self._file = file
        self._layout: Any = f"{channels}c" if channels else None
        self._samples = 0
        self._reached_s = 0.0

    def blocks(self) -> Iterator[NDArray[np.float32]]:
        """Each is (samples, channels). The rate and the channels are the first block's throughout."""
        self._file.seek(0)
        try:
            # With no protocol allowed, a playlist cannot make FFmpeg open other files or the network.
            container = av.open(self._file, "r", options={"protocol_whitelist": "none"}, metadata_errors="ignore")
        except (av.FFmpegError, OSError):
            raise NoSoundError from None
        with container:
            stream = _chosen_stream(container)
            kind = container.format.name.partition(",")[0]
            stated_s = float(stream.duration * stream.time_base) if stream.duration else None
            last = None
            for block in self._converted(self._timed(container, stream)):
                if last is not None:
                    yield last
                last = block
                self._samples += len(block)
            if last is None:
                return
            padding = self._samples - round(stated_s * self.rate) if stated_s and kind == "mov" else 0
            yield last[:-padding] if 0 < padding < min(MOST_PADDING, len(last)) else last
            if kind in _STATE_THEIR_LENGTH:
                found_s = self._samples / self.rate if stated_s else self._reached_s
                self.cut_short |= (stated_s or (container.duration or 0) / av.time_base) - found_s > LEAST_SHORTFALL_S

    def _timed(self, container: Any, stream: Any) -> Iterator[tuple[float, Any]]:
        """Each frame, with the seconds of silence that belong before it."""
        # A video's sound may start later than its picture.
        films = [video for video in container.streams.video if video.start_time is not None and not _is_cover(video)]
        due_s = float(films[0].start_time * films[0].time_base) if films else None
        started = False
        lost = False
        for frame in self._frames(container, stream):
            if frame is None:
                lost = True
                continue
            gap_s = max(frame.time - due_s, 0) if frame.time is not None and due_s is not None else 0
            if started and (lost or gap_s > LEAST_GAP_S):
                if self.damaged_at_s is None:
                    self.damaged_at_s = self._samples / self.rate
            elif started:
                gap_s = 0
            due_s = None if frame.time is None else frame.time + frame.samples / frame.rate
            yield gap_s, frame
            started = True
            lost = False
        self.cut_short = lost and container.format.name != "mp3"  # what ends an MP3 is often a tag

    def _frames(self, container: Any, stream: Any) -> Iterator[Any]:
        """None stands for a packet that could not be read."""
        try:
            for packet in container.demux():
                if packet.pts is not None:
                    end_s = float((packet.pts + (packet.duration or 0)) * packet.time_base)
                    self._reached_s = max(self._reached_s, end_s)
                if packet.stream.index != stream.index:
                    continue
                try:
                    yield from packet.decode()
                except av.FFmpegError:
                    yield None
                if packet.is_corrupt:
                    yield None
        except (av.FFmpegError, OSError, IndexError):  # PyAV raises IndexError for a stream that begins midway
            yield None

    def _converted(self, frames: Iterator[tuple[float, Any]]) -> Iterator[NDArray[np.float32]]:
        resampler = None
        before = None
        for gap_s, frame in frames:
            self.rate = self.rate or frame.rate
            self._layout = self._layout or frame.layout
            now = (frame.format.name, frame.layout.name, frame.rate)
            if resampler is None or now != before:  # files that were joined end to end may differ
                yield from _arrays(resampler.resample(None) if resampler else [])
                resampler = av.AudioResampler("flt", self._layout, self.rate)
                before = now
            frame.pts = None
            blocks = list(_arrays(resampler.resample(frame)))
            missing = round(gap_s * self.rate) if blocks else 0
            for start in range(0, missing, self.rate):  # a second at a time, so that the caller's limit holds
                yield np.zeros((min(self.rate, missing - start), blocks[0].shape[1]), np.float32)
            yield from blocks
        yield from _arrays(resampler.resample(None) if resampler else [])


def _arrays(frames: list[Any]) -> Iterator[NDArray[np.float32]]:
    return (frame.to_ndarray().reshape(frame.samples, -1).copy() for frame in frames if frame.samples)


def _is_cover(video: Any) -> bool:
    return bool(video.disposition & av.stream.Disposition.attached_pic)


def _chosen_stream(container: Any) -> Any:
    """The track that a player would choose. An iPhone adds a spatial one, which FFmpeg cannot decode."""
    if not container.streams.audio:
        if container.streams.video and container.format.name != "tty":  # FFmpeg takes a text file for a film of it
            raise NoSoundError("is a video or a picture with no sound; export it with its sound")
        raise NoSoundError
    for stream in (container.streams.best("audio"), *container.streams.audio):
        if stream is not None and stream.codec_context is not None:
            return stream
    raise NoSoundError("holds a kind of sound that cannot be decoded, or is copy-protected; export it as WAV")

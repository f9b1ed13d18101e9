"""A video file's pictures, upright, with the times that the file gives them."""

import contextlib
import itertools
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import av
import cv2
import numpy as np

from stage.errors import FileError, Problem
from stage.geometry import Image

log = logging.getLogger(__name__)
RATE_FROM_FRAMES = 60
NEAR_RATE = 0.1  # stamps in whole milliseconds misstate one interval by 6% at 60 fps
COARSEST_TICK_S = 0.002  # QuickTime counts in 600ths of a second, and Matroska in milliseconds
CLOCK_RESTART_S = 0.5  # a longer step back is the join between two recordings
_FULL_RANGE = 2  # FFmpeg's AVCOL_RANGE_JPEG
_LUMA_FIRST = {"nv12", "nv21", *(f"yuv{j}{layout}p" for j in ("", "j") for layout in (411, 420, 422, 440, 444))}
_LIMITED_BLACK, _LIMITED_GAIN = 16, 255 / 219


def unreadable(path: Path) -> FileError:
    return FileError(Problem(path, None, "cannot be read as a video; save it as MP4, MKV or AVI"))


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, Any]]:
    try:
        file = av.open(str(path.absolute()), metadata_errors="ignore")  # FFmpeg takes `take:1.mp4` for an address
    except (av.FFmpegError, OSError) as error:
        log.debug("%s cannot be opened: %s", path, error)
        raise unreadable(path) from None
    with file:
        stream = file.streams.best("video")
        if stream is None or stream.codec_context is None:
            raise unreadable(path)
        yield file, stream


def _packets(file: Any, stream: Any) -> Iterator[Any]:
    try:
        yield from file.demux(stream)
    except av.FFmpegError as error:  # a recording that was cut short is good up to the cut
        log.debug("%s ends early: %s", file.name, error)


def rate_and_length(path: Path) -> tuple[float, int]:
    """The usual frames a second; and about how many frames there are, or 0 if the file does not say."""
    with _opened(path) as (file, stream):
        stated = [float(rate) for rate in (stream.guessed_rate, stream.average_rate) if rate]
        packets = itertools.islice(_packets(file, stream), RATE_FROM_FRAMES)
        stamps = sorted({packet.pts for packet in packets if packet.pts is not None})
        if len(stamps) > 2:
            usual = 1 / float(np.median(np.diff(stamps)) * stream.time_base)
            stated = [rate for rate in stated if abs(rate / usual - 1) < NEAR_RATE] or [usual]
        if not stated or not 0 < stated[0] <= 10_000:
            raise unreadable(path)
        return stated[0], stream.frames or round((file.duration or 0) / av.time_base * stated[0])


def timed_frames(path: Path, fps: float) -> Iterator[tuple[float, Any]]:
    """PyAV's frames, each with its seconds after the first. The times always rise."""
    with _opened(path) as (file, stream):
        stream.thread_type = "AUTO"
        tick_s = float(stream.time_base)
        by_decoding = file.format.name == "avi"  # it has no other stamps, and FFmpeg's guesses are out of order
        zero = None
        last = -1 / fps
        for frame in _decoded(file, stream):
            stamp = frame.dts if by_decoding else frame.pts
            t = last + 1 / fps
            if stamp is not None:
                if zero is None or stamp * tick_s - zero < last - CLOCK_RESTART_S:
                    zero = stamp * tick_s - t
                t = stamp * tick_s - zero
            on_the_beat = round(t * fps) / fps
            if abs(t - on_the_beat) < min(tick_s, COARSEST_TICK_S):  # the file has only rounded it
                t = on_the_beat
            last = t if t > last else last + 0.5 / fps
            yield last, frame


def _decoded(file: Any, stream: Any) -> Iterator[Any]:
    packets = (packet for packet in _packets(file, stream) if packet.size)
    for packet in itertools.chain(packets, [None]):  # None asks for the frames that the decoder still holds
        try:
            yield from stream.codec_context.decode(packet)
        except av.FFmpegError as error:  # the other frames keep their times
            log.debug("%s: a damaged frame is left out: %s", file.name, error)


def grey_picture(frame: Any) -> Image:
    """From 0 for black to 255 for white, whichever range the file uses."""
    layout = frame.format.name
    if layout == "gray" or layout in _LUMA_FIRST:
        plane = frame.planes[0]
        rows = np.frombuffer(plane, np.uint8, frame.height * plane.line_size).reshape(frame.height, -1)
        luma = rows[:, : frame.width]
        full = layout == "gray" or layout.startswith("yuvj") or frame.color_range == _FULL_RANGE
        if full:
            return _upright(luma.copy(), frame)
        return _upright(cv2.addWeighted(luma, _LIMITED_GAIN, luma, 0, -_LIMITED_BLACK * _LIMITED_GAIN), frame)
    return _upright(cv2.cvtColor(frame.to_ndarray(format="bgr24"), cv2.COLOR_BGR2GRAY), frame)


def colour_picture(frame: Any) -> Image:
    """In BGR."""
    return _upright(frame.to_ndarray(format="bgr24"), frame)


def _upright(picture: Any, frame: Any) -> Image:
    """A phone saves the sensor's picture, and how far to turn it anticlockwise."""
    return np.ascontiguousarray(np.rot90(picture, round(frame.rotation / 90)), np.uint8)

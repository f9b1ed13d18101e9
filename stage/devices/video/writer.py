"""Writes pictures with sound to a video file."""

from concurrent.futures import Future, ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path
from typing import Any, Self, cast

import av
import numpy as np

from stage.devices.audio.mix import SOUND_RATE, Mix
from stage.errors import FileError, Problem
from stage.geometry import Image

TICK_S = Fraction(1, 60_000)  # of the times that are written: a whole number of them for every usual rate
_CODECS = {
    ".mkv": ("ffv1", "bgr0", "flac"),
    ".mp4": ("libx264", "yuv420p", "aac"),
    ".mov": ("libx264", "yuv420p", "aac"),
}


class VideoWriter:
    """`.mkv` is lossless; `.mp4` and `.mov` open in any player. The file takes its name once it is whole."""

    def __init__(self, path: Path, size: tuple[int, int], fps: float, mix: Mix | None = None) -> None:
        if path.suffix.lower() not in _CODECS:
            raise FileError(Problem(path, None, "a video's name must end in .mp4, .mov or .mkv"))
        self._path = path
        self._draft = path.with_name(f".{path.stem}.part{path.suffix}")
        self._fps = fps
        self._frames = 0
        self._samples = 0
        self.seconds = 0.0  # where the last frame ends
        self._last_tick = -1
        self.mix = mix or Mix()
        video_codec, self._layout, sound_codec = _CODECS[path.suffix.lower()]
        try:
            self._draft.touch()
        except OSError as error:
            raise FileError(Problem(path, None, f"cannot be written: {error.strerror}")) from None
        self._file = cast(Any, av.open(str(self._draft), "w"))
        options = {"preset": "veryfast", "crf": "20"} if video_codec == "libx264" else {}
        self._video: Any = self._file.add_stream(video_codec, Fraction(fps).limit_denominator(1001), options)
        self._margin = (size[0] % 2, size[1] % 2) if self._layout == "yuv420p" else (0, 0)  # H.264 needs even sizes
        self._video.width = size[0] + self._margin[0]
        self._video.height = size[1] + self._margin[1]
        self._video.pix_fmt = self._layout
        self._video.codec_context.time_base = TICK_S
        self._video.thread_type = "AUTO"  # or H.264 would work on only one frame at a time
        self._sound = self._file.add_stream(sound_codec, SOUND_RATE, layout="mono")
        self._coder = ThreadPoolExecutor(1, "video")  # it works on one frame while the caller draws the next
        self._coding: Future[None] | None = None

    def write(self, picture: Image, t: float | None = None) -> None:
        """The next frame, in RGB, with the sound up to its end. Without `t`, it follows the last at the usual rate.

        The caller must not change the picture afterwards. A fault in writing it is raised by the next call.
        """
        t = self.seconds if t is None else t
        self.seconds = t + 1 / self._fps
        if any(self._margin):
            picture = np.pad(picture, ((0, self._margin[1]), (0, self._margin[0]), (0, 0)))
        frame = av.VideoFrame.from_numpy_buffer(np.ascontiguousarray(picture), "rgb24")
        self._last_tick = max(round(t / TICK_S), self._last_tick + 1)
        frame.pts = self._last_tick
        frame.time_base = TICK_S
        self._frames += 1

        start = self._samples
        self._samples = max(round(self.seconds * SOUND_RATE), self._samples + 1)
        block = self.mix.read(start, self._samples - start)
        sound = av.AudioFrame.from_ndarray(block[None], "flt", "mono")
        sound.sample_rate = SOUND_RATE
        sound.pts = start
        self._finish_coding()
        self._coding = self._coder.submit(self._encode, frame, sound)

    def _finish_coding(self) -> None:
        if self._coding:
            self._coding.result()

    def _encode(self, frame: av.VideoFrame | None, sound: av.AudioFrame | None) -> None:
        """None ends a stream."""
        try:
            self._file.mux(self._video.encode(frame))
            self._file.mux(self._sound.encode(sound))
        except OSError as error:
            raise FileError(Problem(self._path, None, f"cannot be written: {error.strerror}")) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        """What was rendered before a Ctrl-C is kept."""
        try:
            self._coder.shutdown()
            if self._frames and kind in (None, KeyboardInterrupt):
                self._finish_coding()
                self._encode(None, None)
                self._file.close()
                self._draft.replace(self._path)
        finally:
            self._draft.unlink(missing_ok=True)

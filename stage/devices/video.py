"""Video files: footage in, and pictures with sound out."""

import itertools
import time
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any, Self, cast

import av
import cv2
import numpy as np

from stage.devices.camera import Deliver, grey, wrong_size
from stage.devices.mix import SOUND_RATE, Mix
from stage.devices.worker import Health, Worker
from stage.errors import FileError, Problem
from stage.geometry import Image

_CODECS = {
    ".mkv": ("ffv1", "bgr0", "flac"),
    ".mp4": ("libx264", "yuv420p", "aac"),
    ".mov": ("libx264", "yuv420p", "aac"),
}


class Footage:
    """Iterate over it for the grey frames. Frame n was exposed at n / fps."""

    def __init__(self, path: Path, size: tuple[int, int] | None = None) -> None:
        if not path.is_file():
            raise FileError(Problem(path, None, "is a folder; name a file" if path.is_dir() else "no such file"))
        self.path = path
        capture = cv2.VideoCapture(str(path))
        self.fps, self.frames = capture.get(cv2.CAP_PROP_FPS), max(int(capture.get(cv2.CAP_PROP_FRAME_COUNT)), 0)
        found, first = capture.read()
        capture.release()
        if not found or not 0 < self.fps <= 10_000:
            raise FileError(Problem(path, None, "cannot be read as a video; save it as MP4, MKV or AVI"))
        self.size = first.shape[1], first.shape[0]
        if size and self.size != size:
            raise FileError(Problem(path, None, wrong_size("the video", self.size, size)))

    def __iter__(self) -> Iterator[Image]:
        capture = cv2.VideoCapture(str(self.path))
        try:
            while (frame := capture.read())[0]:
                yield grey(frame[1])
        finally:
            capture.release()


class VideoCamera(Worker):
    """Footage in place of a camera: at its own pace, over and over."""

    def __init__(self, footage: Footage, deliver: Deliver) -> None:
        super().__init__("camera")
        self._footage, self._deliver = footage, deliver

    def serve(self) -> None:
        self.report(Health("good", "playing a video file"))
        start, numbers = time.perf_counter(), itertools.count()
        while self._footage.path.is_file():
            for picture in self._footage:
                t = start + next(numbers) / self._footage.fps
                if self.stopping.wait(max(t - time.perf_counter(), 0)):
                    return
                self._deliver(t, picture)
            if self.stopping.wait(0.001):
                return
        raise FileError(Problem(self._footage.path, None, "no such file"))


class VideoWriter:
    """`.mkv` is lossless; `.mp4` and `.mov` open in any player. The file takes its name once it is whole."""

    def __init__(self, path: Path, size: tuple[int, int], fps: float, mix: Mix | None = None) -> None:
        if path.suffix.lower() not in _CODECS:
            raise FileError(Problem(path, None, "a video's name must end in .mp4, .mov or .mkv"))
        self._path, self._draft = path, path.with_name(f".{path.stem}.part{path.suffix}")
        self._fps, self._frames, self._samples = fps, 0, 0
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
        self._video.width, self._video.height = size[0] + self._margin[0], size[1] + self._margin[1]
        self._video.pix_fmt = self._layout
        self._sound = self._file.add_stream(sound_codec, SOUND_RATE, layout="mono")

    @property
    def seconds(self) -> float:
        return self._frames / self._fps

    def write(self, picture: Image) -> None:
        """The next frame, in RGB, with the sound up to its end."""
        if any(self._margin):
            picture = np.pad(picture, ((0, self._margin[1]), (0, self._margin[0]), (0, 0)))
        frame = av.VideoFrame.from_ndarray(picture, "rgb24")
        frame.pts = self._frames
        self._frames += 1
        self._encode(self._video, frame)

        start, self._samples = self._samples, round(self._frames / self._fps * SOUND_RATE)
        block = self.mix.read(start, self._samples - start)
        sound = av.AudioFrame.from_ndarray(block[None], "flt", "mono")
        sound.sample_rate, sound.pts = SOUND_RATE, start
        self._encode(self._sound, sound)

    def _encode(self, stream: Any, frame: object) -> None:
        try:
            self._file.mux(stream.encode(frame))
        except OSError as error:
            raise FileError(Problem(self._path, None, f"cannot be written: {error.strerror}")) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        """What was rendered before a Ctrl-C is kept."""
        try:
            if self._frames and kind in (None, KeyboardInterrupt):
                self._encode(self._video, None)
                self._encode(self._sound, None)
                self._file.close()
                self._draft.replace(self._path)
        finally:
            self._draft.unlink(missing_ok=True)

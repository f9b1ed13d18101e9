"""Video files: footage in, and pictures with sound out."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any, Self, cast

import av
import numpy as np

from stage.devices.audio.mix import SOUND_RATE, Mix
from stage.devices.video.camera import Deliver, wrong_size
from stage.devices.video.decoding import colour_picture, grey_picture, rate_and_length, timed_frames, unreadable
from stage.devices.video.interlace import Deinterlacer
from stage.devices.video.repeats import RepeatDetector
from stage.devices.worker import Health, Worker
from stage.errors import FileError, Problem
from stage.geometry import Image

TICK_S = Fraction(1, 60_000)  # of the times that are written: a whole number of them for every usual rate
_CODECS = {
    ".mkv": ("ffv1", "bgr0", "flac"),
    ".mp4": ("libx264", "yuv420p", "aac"),
    ".mov": ("libx264", "yuv420p", "aac"),
}


@dataclass(frozen=True, eq=False)
class FilmedFrame:
    t: float  # the file's own time for it, from the first frame
    picture: Image  # grey; of an interlaced frame, the earlier field
    exposed_t: float | None  # None if it only repeats the frame before
    later_field: tuple[float, Image] | None = None

    @property
    def exposures(self) -> list[tuple[float, Image]]:
        """What there is to track, with the times of exposure."""
        if self.exposed_t is None:
            return []
        return [(self.exposed_t, self.picture), *([self.later_field] if self.later_field else [])]


class Footage:
    """Iterate over it for the grey pictures, or over `timed()` for their times as well. `fps` is the usual rate."""

    def __init__(self, path: Path, size: tuple[int, int] | None = None) -> None:
        if not path.is_file():
            raise FileError(Problem(path, None, "is a folder; name a file" if path.is_dir() else "no such file"))
        self.path = path
        self.fps, self.frames = rate_and_length(path)
        self.remarks: dict[str, str] = {}  # on what has been read so far, by subject
        first = next(timed_frames(path, self.fps), None)
        if first is None:
            raise unreadable(path)
        height, width = grey_picture(first[1]).shape
        self.size = width, height
        if size and self.size != size:
            raise FileError(Problem(path, None, wrong_size("the video", self.size, size)))

    def __iter__(self) -> Iterator[Image]:
        return (frame.picture for frame in self.timed())

    def timed(self) -> Iterator[FilmedFrame]:
        """One for every frame of the file."""
        repeats, interlace, last_t = RepeatDetector(), Deinterlacer(), -1 / self.fps
        for t, frame in timed_frames(self.path, self.fps):
            picture = grey_picture(frame)
            if picture.shape[::-1] != self.size:
                raise FileError(Problem(self.path, None, f"changes its size after {t:.1f} s; cut it there"))
            exposed_t = repeats.exposed_at(t, picture)
            first, *later = interlace.fields(picture, frame.interlaced_frame)
            field_s, last_t = min(t - last_t, 1 / self.fps) / 2, t
            if repeats.share:
                self.remarks["repeats"] = f"{repeats.share:.0%} of its frames are repeats, which are passed over"
            if later:
                self.remarks["interlace"] = "it is interlaced, so its fields are tracked one by one"
            later_field = (exposed_t + field_s, later[0]) if later and exposed_t is not None else None
            yield FilmedFrame(t, first, exposed_t, later_field)

    def in_colour(self) -> Iterator[tuple[float, Image]]:
        """Each frame's time, and its picture in BGR."""
        return ((t, colour_picture(frame)) for t, frame in timed_frames(self.path, self.fps))


class VideoCamera(Worker):
    """Footage in place of a camera: at its own pace, over and over."""

    def __init__(self, footage: Footage, deliver: Deliver) -> None:
        super().__init__("camera")
        self._footage, self._deliver = footage, deliver

    def serve(self) -> None:
        footage, start = self._footage, time.perf_counter()
        while footage.path.is_file():
            length_s = 0.0
            for frame in footage.timed():
                self.report(Health("good", "; ".join(["playing a video file", *footage.remarks.values()])))
                for t, picture in frame.exposures:
                    if self.stopping.wait(max(start + t - time.perf_counter(), 0)):
                        return
                    self._deliver(start + t, picture)
                length_s = frame.t + 1 / footage.fps
            start += length_s
            if self.stopping.wait(0.001):
                return
        raise FileError(Problem(footage.path, None, "no such file"))


class VideoWriter:
    """`.mkv` is lossless; `.mp4` and `.mov` open in any player. The file takes its name once it is whole."""

    def __init__(self, path: Path, size: tuple[int, int], fps: float, mix: Mix | None = None) -> None:
        if path.suffix.lower() not in _CODECS:
            raise FileError(Problem(path, None, "a video's name must end in .mp4, .mov or .mkv"))
        self._path, self._draft = path, path.with_name(f".{path.stem}.part{path.suffix}")
        self._fps, self._frames, self._samples = fps, 0, 0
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
        self._video.width, self._video.height = size[0] + self._margin[0], size[1] + self._margin[1]
        self._video.pix_fmt = self._layout
        self._video.codec_context.time_base = TICK_S
        self._sound = self._file.add_stream(sound_codec, SOUND_RATE, layout="mono")

    def write(self, picture: Image, t: float | None = None) -> None:
        """The next frame, in RGB, with the sound up to its end. Without `t`, it follows the last at the usual rate."""
        t = self.seconds if t is None else t
        self.seconds = t + 1 / self._fps
        if any(self._margin):
            picture = np.pad(picture, ((0, self._margin[1]), (0, self._margin[0]), (0, 0)))
        frame = av.VideoFrame.from_ndarray(picture, "rgb24")
        self._last_tick = max(round(t / TICK_S), self._last_tick + 1)
        frame.pts, frame.time_base = self._last_tick, TICK_S
        self._frames += 1
        self._encode(self._video, frame)

        start, self._samples = self._samples, max(round(self.seconds * SOUND_RATE), self._samples + 1)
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

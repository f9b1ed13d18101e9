"""Reads a video file as a camera's footage."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from stage.devices.video.decoding import colour_picture, grey_picture, rate_and_length, timed_frames, unreadable
from stage.devices.video.interlace import Deinterlacer
from stage.devices.video.repeats import RepeatDetector
from stage.devices.video.source import wrong_size
from stage.errors import FileError, Problem
from stage.geometry import Image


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
        repeats = RepeatDetector()
        interlace = Deinterlacer()
        last_t = -1 / self.fps
        for t, frame in timed_frames(self.path, self.fps):
            picture = grey_picture(frame)
            if picture.shape[::-1] != self.size:
                raise FileError(Problem(self.path, None, f"changes its size after {t:.1f} s; cut it there"))
            exposed_t = repeats.exposed_at(t, picture)
            first, *later = interlace.fields(picture, frame.interlaced_frame)
            field_s = min(t - last_t, 1 / self.fps) / 2
            last_t = t
            if repeats.share:
                self.remarks["repeats"] = f"{repeats.share:.0%} of its frames are repeats, which are passed over"
            if later:
                self.remarks["interlace"] = "it is interlaced, so its fields are tracked one by one"
            later_field = (exposed_t + field_s, later[0]) if later and exposed_t is not None else None
            yield FilmedFrame(t, first, exposed_t, later_field)

    def in_colour(self) -> Iterator[tuple[float, Image]]:
        """Each frame's time, and its picture in BGR."""
        return ((t, colour_picture(frame)) for t, frame in timed_frames(self.path, self.fps))

"""A CSV from Live Link Face. Each one in a production's `gestures/` is a gesture."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stage.errors import FileError, Problem, UserError
from stage.formats.files import read_bytes, write_atomically
from stage.formats.live_link import decode_live_link
from stage.production.faces.expressions import NAME, NAME_CURE
from stage.vocabulary import SHAPES

GESTURES_FOLDER = "gestures"
MOST_CAPTURE_BYTES = 100_000_000  # half an hour at 60 fps


@dataclass(frozen=True, eq=False)
class Capture:
    times: NDArray[np.float64]  # rising, from 0
    shapes: NDArray[np.float32]  # a row of 52 for each time
    given: NDArray[np.bool_]  # the shapes that have a column; a gesture leaves the others alone
    file: bytes = field(default=b"", repr=False)  # the file's bytes, which a take stores

    @property
    def seconds(self) -> float:
        return float(self.times[-1])

    def at(self, seconds: float) -> NDArray[np.float32]:
        after = min(max(int(np.searchsorted(self.times, seconds)), 1), len(self.times) - 1)
        start, end = self.times[after - 1 : after + 1].tolist()
        share = min(max((seconds - start) / (end - start), 0.0), 1.0)
        return np.asarray((1 - share) * self.shapes[after - 1] + share * self.shapes[after], np.float32)

    def part(self, start: float, end: float) -> "Capture":
        kept = (self.times >= start) & (self.times <= end)
        if kept.sum() < 2:
            raise UserError(f"nothing lies from {start:g} to {end:g} s; the capture is {self.seconds:.1f} s long")
        return replace(self, times=self.times[kept] - self.times[kept][0], shapes=self.shapes[kept])


def capture_files(folder: Path) -> list[Path]:
    """`folder` is the production's."""
    return sorted((folder / GESTURES_FOLDER).glob("[!.]*.[cC][sS][vV]"))


def load_captures(folder: Path) -> dict[str, Capture]:
    paths = capture_files(folder)
    for path in paths:
        if not NAME.fullmatch(path.stem):
            raise FileError(Problem(path, None, f"cannot be a gesture's name; {NAME_CURE}"))
    return {path.stem.casefold(): read_capture(path) for path in paths}


def read_capture(path: Path) -> Capture:
    data = read_bytes(path, MOST_CAPTURE_BYTES)
    table = decode_live_link(data, path, SHAPES)
    shapes = np.zeros((len(table.times), len(SHAPES)), np.float32)
    shapes[:, table.columns] = np.clip(table.values, 0, 1)
    return Capture(table.times, shapes, np.isin(np.arange(len(SHAPES)), table.columns), data)


def write_capture(path: Path, capture: Capture) -> None:
    names = [shape[0].upper() + shape[1:] for shape, given in zip(SHAPES, capture.given, strict=True) if given]
    table = np.column_stack([capture.times, capture.shapes[:, capture.given]])
    rows = [",".join([f"{row[0]:.6f}", *(f"{value:.4f}" for value in row[1:])]) for row in table.tolist()]
    write_atomically(path, "\n".join([",".join(["Seconds", *names]), *rows]) + "\n")

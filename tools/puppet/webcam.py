"""The webcam's views against the landmark model, on a video: python -m tools.puppet.webcam VIDEO LANDMARKER

The model's readings are the examples' shapes and the truth. It also places the eyes in one frame, as a user would.
"""

import sys
import time
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

from stage.devices.capture.face_model import FaceModel
from stage.devices.video.camera import grey
from stage.geometry import Floats, Image
from stage.puppet.head import HeadFollower, face_to_picture, standard_face
from stage.puppet.regions import BROWS, EYES, MOUTH, Shapes
from stage.puppet.views import ViewReader, learn_views


@dataclass(frozen=True)
class Film:
    pictures: list[Image]
    truth: Shapes
    eyes: Floats
    fps: float
    model_ms: float


def read_film(video: Path, landmarker: Path, every: int = 1) -> Film:
    """Frames in which the model finds no face are left out."""
    model = FaceModel(landmarker)
    capture = cv2.VideoCapture(str(video))
    pictures = []
    truth = []
    eyes = []
    spent = 0.0
    while (frame := capture.read())[0]:
        for _ in range(every - 1):
            capture.grab()
        began = time.process_time()
        shapes = model.read(np.asarray(cv2.cvtColor(frame[1], cv2.COLOR_BGR2RGB), np.uint8))
        spent += time.process_time() - began
        if shapes is not None and model.eyes is not None:
            pictures.append(grey(frame[1]))
            truth.append(shapes)
            eyes.append(model.eyes / frame[1].shape[1])
    return Film(
        pictures, np.array(truth), np.array(eyes), capture.get(cv2.CAP_PROP_FPS) / every, 1000 * spent / len(truth)
    )


def trial(film: Film, taught: NDArray[np.bool_]) -> tuple[Shapes, Floats, float]:
    """For each frame that was not taught: the reading, and how far the eyes were placed from the model's, in eye gaps.

    Both are NaN where the head was lost. Last, the milliseconds of CPU for a frame.
    """
    numbers = np.flatnonzero(taught)
    rest = numbers[np.argmin(np.linalg.norm(film.truth[numbers], axis=1))]
    face = standard_face(film.pictures[rest], face_to_picture(film.eyes[rest] * film.pictures[rest].shape[1]))
    head = HeadFollower(face[None], film.eyes[rest], learning=True)
    prompts = []
    for run in (numbers[numbers >= rest], numbers[numbers < rest][::-1]):
        prompts += [(film.truth[n], [seen]) for n in run if (seen := head.follow(film.pictures[n])) is not None]
    reader = ViewReader(learn_views(head, prompts))
    began = time.process_time()
    readings = np.full_like(film.truth, np.nan)
    misses = np.full(len(taught), np.nan)
    for number in np.flatnonzero(~taught):
        reading = reader.read(film.pictures[number])
        eyes = film.eyes[number] * film.pictures[number].shape[1]
        if reading is not None and (found := reader.head.seen_eyes) is not None:
            readings[number] = reading
            misses[number] = np.linalg.norm(found - eyes, axis=1).mean() / np.linalg.norm(eyes[1] - eyes[0])
    return readings[~taught], misses[~taught], 1000 * (time.process_time() - began) / int(np.sum(~taught))


def compare(read: Shapes, truth: Shapes, still: Shapes) -> None:
    """`still` is what a face that never moves would show."""
    for region, shapes in (("brows", BROWS), ("eyes", EYES), ("mouth", MOUTH)):
        true, ours, mean = (each[:, shapes] for each in (truth, read, still))
        errors = [np.sqrt(np.mean((each - true) ** 2)) for each in (ours, mean)]
        match = np.corrcoef((ours - ours.mean(0)).ravel(), (true - true.mean(0)).ravel())[0, 1]
        print(f"  {region:6} RMS {errors[0]:.3f}, a still face {errors[1]:.3f}; correlation {match:.2f}")


def main(video: Path, landmarker: Path) -> None:
    cv2.setNumThreads(1)
    film = read_film(video, landmarker)
    frames = np.arange(len(film.truth))
    print(f"{len(frames)} frames; the landmark model takes {film.model_ms:.1f} ms of CPU for each")
    splits = {f"alternate {n} s": frames // round(n * film.fps) % 2 == 0 for n in (1, 3)}
    for name, half in (splits | {"halves": frames < len(frames) / 2}).items():
        read = np.zeros_like(film.truth)
        still = np.zeros_like(film.truth)
        spent = []
        misses = np.zeros(len(frames))
        for taught in (half, ~half):
            read[~taught], misses[~taught], spent_ms = trial(film, taught)
            still[~taught] = film.truth[taught].mean(0)
            spent.append(spent_ms)
        seen = np.isfinite(read[:, 0])
        placed = f"{np.nanmedian(misses):.2f} eye gaps out (95%: {np.nanpercentile(misses, 95):.2f})"
        print(f"{name}: head followed in {seen.mean():.0%}, {placed}; {np.mean(spent):.1f} ms of CPU a frame")
        compare(read[seen], film.truth[seen], still[seen])


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))

"""The console's webcam lesson, given to drawn characters: python -m tools.puppet.lesson

Afterwards each region holds one of the lesson's faces at a random strength, while the head moves and the light changes.
"""

from contextlib import closing
from pathlib import Path

import cv2
import numpy as np

from stage.devices.video.camera import grey
from stage.face import FACE_ANCHORS, FACE_BOUNDS, Visage
from stage.face.repertoire import build_repertoire
from stage.geometry import Floats, Image
from stage.production.faces.folder import read_face_files
from stage.production.settings.face import FaceSettings
from stage.projection.context import open_offscreen
from stage.projection.face_portraits import portraits
from stage.puppet.lesson import Lesson, WebcamLesson, prompts_for
from stage.puppet.regions import IN_REGION
from stage.puppet.views import ViewReader
from tools.puppet.webcam import compare

FACES, TRIES, FPS = ("young", "old", "dark"), 100, 10
SIZE, FOCAL_PIXELS, DISTANCE_MM, PORTRAIT_PIXELS = (640, 480), 600, 500, 256
TAUGHT_SWAY, TRIED_SWAY = 0.3, 1.0
SWAY = np.array([0.2, 0.25, 0.17, 50, 30, 80, 0.3, 0.4])  # radians, millimetres, brightness, and light from one side
NOISE_LEVELS = 3


def filmed(portrait: Image, sway: Floats, random: np.random.Generator) -> tuple[Image, Floats]:
    """The flat portrait before a camera, and the pixels of its right and left eye."""
    turn = cv2.Rodrigues(sway[:3])[0]
    middle = sway[3:6] + np.array([0, 0, DISTANCE_MM])
    lens = np.array([[FOCAL_PIXELS, 0, SIZE[0] / 2], [0, FOCAL_PIXELS, SIZE[1] / 2], [0, 0, 1]])
    from_face = lens @ np.column_stack([turn[:, 0], -turn[:, 1], middle])
    left, _, right, top = FACE_BOUNDS
    step = (right - left) / portrait.shape[1]
    lit = portrait * (1 + sway[6]) * (1 + sway[7] * np.linspace(-1, 1, portrait.shape[1]))
    seen = cv2.warpPerspective(lit, from_face @ [[step, 0, left], [0, -step, top], [0, 0, 1]], SIZE, borderValue=[60])
    eyes = np.column_stack([np.array(FACE_ANCHORS)[[1, 0]], [1, 1]]) @ from_face.T
    return np.clip(seen + random.normal(0, NOISE_LEVELS, seen.shape), 0, 255).astype(np.uint8), eyes[:, :2] / eyes[
        :, 2:
    ]


def main() -> None:
    cv2.setNumThreads(1)
    repertoire = build_repertoire(read_face_files(Path(__file__).parent), FaceSettings())
    random = np.random.default_rng(1)
    prompts = prompts_for(
        "views", {name: onset.shapes for name, onset in repertoire.onsets.items()} | {**repertoire.units}
    )
    taught = np.array([prompt.shapes for prompt in prompts])
    pace = random.uniform(0.3, 0.9, len(SWAY))
    truth = []
    read = []
    for face in FACES:
        chosen = taught[random.integers(len(prompts), size=(TRIES, len(IN_REGION)))]
        tried = (chosen * IN_REGION * random.uniform(0.3, 1, (TRIES, len(IN_REGION), 1))).sum(1).astype(np.float32)
        visages = [Visage(shapes, {face: 1}) for shapes in (*taught, *tried)]
        drawn = [grey(each[..., ::-1]) for each in portraits(repertoire, visages, PORTRAIT_PIXELS)]
        webcam_lesson = WebcamLesson(Lesson(prompts), filmed(drawn[0], 0 * SWAY, random)[1] / SIZE[0])
        frame = 0
        while not webcam_lesson.lesson.done:
            sway = TAUGHT_SWAY * SWAY * np.sin(pace * frame / FPS) * (webcam_lesson.lesson.number > 0)
            webcam_lesson.add(frame / FPS, filmed(drawn[webcam_lesson.lesson.number], sway, random)[0])
            frame += 1
        reader = ViewReader(webcam_lesson.views())
        for number, shapes in enumerate(tried):
            picture = filmed(drawn[len(prompts) + number], TRIED_SWAY * SWAY * np.sin(pace * number / 3), random)[0]
            if (reading := reader.read(picture)) is not None:
                truth.append(shapes)
                read.append(reading)
    print(f"The head was followed in {len(read) / (TRIES * len(FACES)):.0%}")
    compare(np.array(read), np.array(truth), np.tile(np.mean(truth, axis=0), (len(truth), 1)))


if __name__ == "__main__":
    with closing(open_offscreen()):
        main()

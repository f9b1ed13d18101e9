"""Measures the figures in docs/faces.md: python tools/measure_face.py [face_landmarker.task]"""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from stage.face import Animator, Repertoire, landmarks
from stage.face.repertoire import build_repertoire
from stage.face.space import EYE_X
from stage.face.still import Still
from stage.formats.cache import FOLDER_VARIABLE
from stage.geometry import Floats
from stage.production.faces.folder import read_face_files
from stage.production.faces.landmark_model import read_landmark_model
from stage.production.settings.face import FaceSettings
from stage.projection.bindings import gl
from stage.projection.context import open_offscreen
from stage.projection.face_pass import FacePass
from stage.projection.face_portraits import on_mask, portraits

SHOW_SIZE = (256, 352)
FRAMES = 300
NATURAL_FACES = ("young", "old", "dark")
LOOKS = ("neutral", "happiness", "sadness", "anger", "surprise", "aa")


def features(points: Floats) -> dict[str, float]:
    """Millimetres, taking the pupils to be as far apart as the anchors; up is positive."""
    pupils = points[[landmarks.LEFT_PUPIL, landmarks.RIGHT_PUPIL], :2]
    y = -points[:, 1] * 2 * EYE_X / np.linalg.norm(pupils[0] - pupils[1])
    lips = y[[landmarks.UPPER_LIP, landmarks.LOWER_LIP]]
    return {
        "corners": float(y[list(landmarks.MOUTH_CORNERS)].mean() - lips.mean()),
        "brows": float(y[list(landmarks.INNER_BROWS)].mean() - y[[landmarks.LEFT_PUPIL, landmarks.RIGHT_PUPIL]].mean()),
        "opening": float(lips[0] - lips[1]),
    }


def observe(repertoire: Repertoire, model: Path) -> dict[tuple[str, str], list[Floats]]:
    """The faces that the landmark model finds in each natural character's looks, on an oval mask at a show's size."""
    stills = {
        (face, look): Still(face, viseme=look) if look == "aa" else Still(face, {look: 1})
        for face in NATURAL_FACES
        for look in LOOKS
    }
    pictures = portraits(
        repertoire, [each.visage(repertoire, FaceSettings()) for each in stills.values()], SHOW_SIZE[0]
    )
    observer = landmarks.Landmarker(read_landmark_model(model))
    return {key: observer.find(on_mask(picture)) for key, picture in zip(stills, pictures, strict=True)}


def time_the_pass(repertoire: Repertoire) -> None:
    def cpu_ms(work: Callable[[int], object], times: int) -> str:
        spans = []
        for number in range(times):
            start = time.process_time()
            work(number)
            gl.glFinish()
            spans.append(time.process_time() - start)
        return f"{1000 * np.median(spans):.1f} ms, and {1000 * min(spans):.1f} at best"

    face_pass = FacePass(repertoire, SHOW_SIZE)
    animator = Animator(repertoire, FaceSettings(), 1)
    lips = repertoire.speech.holding("aa")
    animator.express(0, {"happiness": 1})
    print(f"{gl.gl_info.get_renderer()}, median CPU time")
    os.environ[FOLDER_VARIABLE] = "off"  # as at a first start
    print(f"start-up    {cpu_ms(lambda _: FacePass(repertoire, SHOW_SIZE), 3)}")
    print(f"frame       {cpu_ms(lambda n: face_pass.draw(animator.at(n / 60, lips)), FRAMES)}")
    animator.change_face(0, "old", FRAMES / 60)
    print(f"both faces  {cpu_ms(lambda n: face_pass.draw(animator.at(n / 60, lips)), FRAMES)}")
    face_pass.save_time_in_software()
    print(f"cross-fade  {cpu_ms(lambda n: face_pass.draw(animator.at(n / 60, lips)), FRAMES)}")


def main() -> None:
    window = open_offscreen()
    repertoire = build_repertoire(read_face_files(Path(__file__).parent), FaceSettings())
    time_the_pass(repertoire)
    for model in sys.argv[1:]:
        for (face, look), found in observe(repertoire, Path(model)).items():
            measures = [f"{name} {mm:+5.1f}" for points in found for name, mm in features(points).items()]
            print(f"{face:<6}{look:<10}", *measures or ["no face found"])
    window.close()


if __name__ == "__main__":
    main()

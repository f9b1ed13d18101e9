"""Shapes from a webcam's picture by MediaPipe's `face_landmarker.task`, which needs no teaching."""

import io
import zipfile
import zlib
from pathlib import Path

import cv2
import numpy as np

from stage.errors import FileError, Problem
from stage.face.landmarks import LEAST_SCORE, LEFT_EYE_CORNER, RIGHT_EYE_CORNER, Landmarker
from stage.geometry import Floats, Image
from stage.production.faces.landmark_model import MOST_MODEL_BYTES, read_landmark_model
from stage.puppet.regions import Shapes
from stage.vocabulary import SHAPES

_READ_LANDMARKS = [  # those that the shape model was trained on, in its order
    0, 1, 4, 5, 6, 7, 8, 10, 13, 14, 17, 21, 33, 37, 39, 40, 46, 52, 53, 54, 55, 58, 61, 63, 65, 66, 67, 70, 78, 80, 81,
    82, 84, 87, 88, 91, 93, 95, 103, 105, 107, 109, 127, 132, 133, 136, 144, 145, 146, 148, 149, 150, 152, 153, 154,
    155, 157, 158, 159, 160, 161, 162, 163, 168, 172, 173, 176, 178, 181, 185, 191, 195, 197, 234, 246, 249, 251, 263,
    267, 269, 270, 276, 282, 283, 284, 285, 288, 291, 293, 295, 296, 297, 300, 308, 310, 311, 312, 314, 317, 318, 321,
    323, 324, 332, 334, 336, 338, 356, 361, 362, 365, 373, 374, 375, 377, 378, 379, 380, 381, 382, 384, 385, 386, 387,
    388, 389, 390, 397, 398, 400, 402, 405, 409, 415, 454, 466, *range(468, 478),
]  # fmt: skip
_EYE_CORNERS = [[RIGHT_EYE_CORNER, 133], [LEFT_EYE_CORNER, 362]]
# It answers with a neutral score, and then the shapes in alphabetical order. It has no tongue.
_ANSWERS = [SHAPES.index(shape) for shape in sorted(SHAPES) if shape != "tongueOut"]


class FaceModel(Landmarker):
    def __init__(self, path: Path) -> None:
        model = read_landmark_model(path)
        super().__init__(model)
        try:
            with (
                zipfile.ZipFile(io.BytesIO(model.content)) as archive,
                archive.open("face_blendshapes.tflite") as file,
            ):
                self._shaper = cv2.dnn.readNetFromTFLite(np.frombuffer(file.read(MOST_MODEL_BYTES), np.uint8))
        except (zipfile.BadZipFile, zlib.error, KeyError, cv2.error):
            raise FileError(
                Problem(path, None, "has no model of shapes; use MediaPipe's face_landmarker.task")
            ) from None
        self.points: Floats | None = None

    @property
    def eyes(self) -> Floats | None:
        """The right and the left, in pixels of the last picture."""
        points = self.points  # read once, because another thread sets it
        return None if points is None else np.asarray(points[_EYE_CORNERS, :2].mean(1))

    def read(self, picture: Image) -> Shapes | None:
        """From an RGB picture. It stays with the face that it has, whoever else comes into view."""
        self.points = self._followed(picture)
        if self.points is None:
            self.points = max(self.find(picture), key=lambda face: np.ptp(face[:, 0]), default=None)
        if self.points is None:
            return None
        self._shaper.setInput(self.points[None, _READ_LANDMARKS, :2].astype(np.float32))
        shapes = np.zeros(len(SHAPES), np.float32)
        shapes[_ANSWERS] = self._shaper.forward().ravel()[1:]
        return np.clip(np.nan_to_num(shapes), 0, 1)

    def _followed(self, picture: Image) -> Floats | None:
        if self.points is None:
            return None
        flat = self.points[:, :2]
        low, high = flat.min(0), flat.max(0)
        eye_line = flat[LEFT_EYE_CORNER] - flat[RIGHT_EYE_CORNER]
        points, score = self._read(picture, (low + high) / 2, (high - low).max(), eye_line)
        return points if score > LEAST_SCORE else None

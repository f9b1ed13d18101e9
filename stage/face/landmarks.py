"""Finds faces and their 478 landmarks with the models inside MediaPipe's `face_landmarker.task`, run by OpenCV.

The file is not shipped. The `mediapipe` package is not used because it installs a second, clashing `cv2`.
"""

import io
import zipfile
import zlib
from collections.abc import Sequence

import cv2
import numpy as np

from stage.errors import FileError, Problem, UserError
from stage.formats.attachment import Attachment
from stage.geometry import Floats, Image
from stage.production.faces.landmark_model import MOST_MODEL_BYTES

OLDEST_OPENCV = (5, 1)  # 5.0 loads the models, but gives only one output of each
DETECTOR_PIXELS, LANDMARKER_PIXELS = 128, 256
LEAST_SCORE = 0.5
MOST_OVERLAP = 0.3
CROP_MARGIN = 1.5  # the landmark model was trained on crops this much larger than the face
# Left and right are the face's own.
LEFT_PUPIL = 473
RIGHT_PUPIL = 468
NOSE_TIP = 4
LEFT_EYE_CORNER, RIGHT_EYE_CORNER = 263, 33
UPPER_LIP, LOWER_LIP, MOUTH_CORNERS = 13, 14, (291, 61)  # the lips' inner edges
INNER_BROWS = (336, 285, 107, 55)


def check_opencv() -> None:
    if tuple(map(int, cv2.__version__.split(".")[:2])) < OLDEST_OPENCV:
        raise UserError(
            f"the landmark model needs OpenCV 5.1 or later, and this is {cv2.__version__}; run `pip install --upgrade "
            "opencv-python`, which on a Mac needs macOS 15. All else works without the model: fit a photo by hand in "
            "`hypermask face edit`, and leave puppet.landmarker empty to teach a webcam"
        )


class Landmarker:
    def __init__(self, model: Attachment) -> None:
        check_opencv()
        try:
            with zipfile.ZipFile(io.BytesIO(model.content)) as archive:
                self._detector = _network(archive, "face_detector.tflite")
                self._landmarker = _network(archive, "face_landmarks_detector.tflite")
        except (zipfile.BadZipFile, zlib.error, KeyError, cv2.error):
            message = "is not MediaPipe's face_landmarker.task, or is damaged"
            raise FileError(Problem(model.path, None, message)) from None
        # The detector gives a box for each anchor: two in each cell of one grid, and six in each cell of another.
        grids = [(np.mgrid[:cells, :cells].reshape(2, -1)[::-1].T + 0.5) / cells for cells in (16, 8)]
        self._anchors = DETECTOR_PIXELS * np.vstack([np.repeat(grids[0], 2, axis=0), np.repeat(grids[1], 6, axis=0)])

    def find(
        self, picture: Image, square: tuple[int, int, int] | None = None, known: Sequence[Floats] = ()
    ) -> list[Floats]:
        """For each face in an RGB picture, best score first: (478, 3) of x, y and depth, all in pixels.

        `square` is the left, top and side of the part to search. Faces that are `known` are passed over.
        """
        faces: list[Floats] = []
        left, top, side = square or (0, 0, max(picture.shape))
        for centre, size, eye_line in self._detect(picture[top : top + side, left : left + side]):
            centre = centre + np.array([left, top])
            if _among(centre, [*known, *faces]):
                continue
            points, _ = self._read(picture, centre, size, eye_line)
            low, high = points[:, :2].min(0), points[:, :2].max(0)
            eye_line = points[LEFT_EYE_CORNER, :2] - points[RIGHT_EYE_CORNER, :2]
            points, score = self._read(picture, (low + high) / 2, (high - low).max(), eye_line)
            if score > LEAST_SCORE and not _among(points[:, :2].mean(0), [*known, *faces]):
                faces.append(points)
        return faces

    def detection_score(self, picture: Image) -> float:
        """The detector's highest score, as a logit: above 0 there is probably a face."""
        return float(self._run_detector(picture)[0].max())

    def _run_detector(self, picture: Image) -> list[Floats]:
        size = [max(round(side * DETECTOR_PIXELS / max(picture.shape[:2])), 1) for side in picture.shape[1::-1]]
        square = np.zeros((DETECTOR_PIXELS, DETECTOR_PIXELS, 3), np.uint8)
        square[: size[1], : size[0]] = cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
        return _run(self._detector, square / 127.5 - 1)

    def _detect(self, picture: Image) -> list[tuple[Floats, float, Floats]]:
        scale = max(picture.shape[:2]) / DETECTOR_PIXELS
        logits, rows = self._run_detector(picture)
        rows = rows.reshape(len(self._anchors), -1, 2)  # centre, size, right eye, left eye, and four more points
        centres, sizes = (rows[:, 0] + self._anchors) * scale, rows[:, 1] * scale
        boxes = np.hstack([centres - sizes / 2, sizes])
        kept = cv2.dnn.NMSBoxes(boxes.tolist(), _sigmoid(logits).tolist(), LEAST_SCORE, MOST_OVERLAP)
        return [(centres[n], float(sizes[n].max()), rows[n, 3] - rows[n, 2]) for n in kept]

    def _read(self, picture: Image, centre: Floats, size: float, eye_line: Floats) -> tuple[Floats, float]:
        step = CROP_MARGIN * size / LANDMARKER_PIXELS
        angle = np.arctan2(eye_line[1], eye_line[0])
        turn = step * np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        origin = centre - turn @ np.full(2, LANDMARKER_PIXELS / 2)
        shrink = 1 / max(step, 1)  # warping alone would skip most of a large photo's pixels
        small = cv2.resize(picture, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)
        crop = cv2.warpAffine(
            small,
            shrink * np.column_stack([turn, origin]),
            (LANDMARKER_PIXELS, LANDMARKER_PIXELS),
            flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
        )
        presence, *_, coordinates = _run(self._landmarker, crop / 255)
        points = coordinates.reshape(-1, 3)
        return np.column_stack([points[:, :2] @ turn.T + origin, step * points[:, 2]]), float(_sigmoid(presence)[0])


def _among(place: Floats, faces: Sequence[Floats]) -> bool:
    return any((face[:, :2].min(0) < place).all() and (place < face[:, :2].max(0)).all() for face in faces)


def _network(archive: zipfile.ZipFile, name: str) -> cv2.dnn.Net:
    with archive.open(name) as file:
        return cv2.dnn.readNetFromTFLite(np.frombuffer(file.read(MOST_MODEL_BYTES), np.uint8))


def _run(network: cv2.dnn.Net, picture: Floats) -> list[Floats]:
    """Its outputs, flat: the shortest first, and by name among equals."""
    network.setInput(cv2.dnn.blobFromImage(picture.astype(np.float32)))
    outputs = network.forward(sorted(network.getUnconnectedOutLayersNames()))
    return sorted((np.array(output, np.float64).ravel() for output in outputs), key=len)


def _sigmoid(logits: Floats) -> Floats:
    return np.asarray(0.5 + 0.5 * np.tanh(logits / 2))

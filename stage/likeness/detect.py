"""Places the points on a photo with the landmark model."""

from dataclasses import dataclass

import cv2
import numpy as np

from stage.errors import UserError
from stage.face.landmarks import Landmarker
from stage.geometry import Floats, Image
from stage.likeness.planes import LUMA, blurred, sampled
from stage.likeness.points import AT, MOUTH_CORNERS
from stage.production.faces.photo_fit import FEATURES, Side

LANDMARKS: dict[str, list[int | tuple[int, int]]] = {  # a pair means the point between
    "left_eye": [362, 384, (385, 386), (387, 388), 263, (390, 373), (374, 380), 381],
    "right_eye": [133, 157, (158, 159), (160, 161), 33, (163, 144), (145, 153), 154],
    "left_iris": [473, 474],
    "right_iris": [468, 471],
    "left_brow": [(336, 285), (334, 282), (300, 276)],
    "right_brow": [(107, 55), (105, 52), (70, 46)],
    "nose": [168, 4, 2],
    "left_wing": [437, 358],
    "right_wing": [217, 129],
    "left_cheek": [280, 434],
    "right_cheek": [50, 214],
    "lips": [61, 40, 37, 0, 267, 270, 291, (321, 405), 17, (91, 181)],
    "upper_gap": [80, 13, 310],
    "lower_gap": [88, 14, 318],
    "outline": [10, 332, 389, 454, 288, 365, 378, 152, 149, 136, 58, 234, 162, 103],
}
SEARCHED_PIXELS = 1400
BYSTANDER_SIZE = 0.4  # a face smaller than this share of the largest is in the background
LEAST_EYE_PIXELS, MOST_EYE_PIXELS = 16, 300  # from pupil to pupil
HEAD_REACH = 2.7  # from the nose to the edge of what is kept, in the same measure
FRONT_RADIANS = 0.75
INVERTED_MARGIN = 0.4  # in the detector's logits
MOUTH_MM = 53
PARTED_MM = 1.8
SEAM_REACH_MM = 2.5
THUMBNAIL_PIXELS = 200
HUMAN_SCORE = 1.5  # the detector's logit: 1.9 to 3 for the portraits that were tried, and 1.2 for a drawn cat
BY_HAND = "For an animal or a drawing, place the points by hand in `hypermask face edit`"


class NoFaceError(UserError):
    pass


class SeveralFacesError(UserError):
    def __init__(self, message: str, count: int = 2) -> None:
        super().__init__(message)
        self.count = count


@dataclass(frozen=True, eq=False)
class MarkedPhoto:
    """One photo with its points, in pixels."""

    photo: Image  # with alpha
    points: Floats
    side: Side = "front"


def detect(
    landmarker: Landmarker, photo: Image, source: str, person: int | None = None, aside: bool = False, crop: bool = True
) -> MarkedPhoto:
    """The photo cut down to the head. `person` counts from the picture's left, from 1; `aside` is for a side view."""
    exposed = _exposed(photo)
    # In an upside-down face the model finds an upright one, with its mouth on the forehead, but with a lower score.
    inverted = (
        landmarker.detection_score(exposed[::-1, ::-1]) > max(landmarker.detection_score(exposed), 0) + INVERTED_MARGIN
    )
    # A scan, or a photo that has lost its EXIF data, may lie on its side.
    quarter_turns = (2, 0) if inverted else (0, 1, 3)
    no_face = NoFaceError(f"{source}: no human face was found; use a larger, sharper photo from the front. {BY_HAND}")
    for quarters in quarter_turns if crop else (0,):
        turned = np.ascontiguousarray(np.rot90(photo, quarters))
        if faces := _faces(landmarker, np.rot90(exposed, quarters), thorough=quarters == 0):
            break
    else:
        raise no_face

    def any_is_human() -> bool:
        return any(looks_human(landmarker, turned, face[:, :2]) for face in faces)

    if len(faces) > 1 and person is None and not any_is_human():
        raise no_face
    if (len(faces) > 1 and person is None) or (person or 1) > len(faces):
        cure = f"crop it, or choose with --person 1 to {len(faces)}, counting from the left"
        raise SeveralFacesError(f"{source}: it has {len(faces)} face{'s' * (len(faces) > 1)}; {cure}", len(faces))
    face = faces[(person or 1) - 1]
    points = np.array([face[np.ravel(mark)].mean(0) for name in FEATURES for mark in LANDMARKS[name]])
    across = points[AT["left_eye"]].mean(0) - points[AT["right_eye"]].mean(0)
    size = float(np.linalg.norm(across))
    yaw = np.arctan2(-across[2], np.hypot(*across[:2]))
    if size < LEAST_EYE_PIXELS:
        # In a large picture, so small a face is more likely a pattern in fur or wallpaper.
        if max(photo.shape) > THUMBNAIL_PIXELS or not any_is_human():
            raise no_face
        raise UserError(f"{source}: the face is too small, with {size:.0f} pixels between the eyes; use a larger photo")
    if abs(yaw) > FRONT_RADIANS and not aside:
        if not any_is_human():
            raise no_face
        degrees = abs(np.degrees(yaw))
        raise UserError(f"{source}: the head is turned {degrees:.0f} degrees; start with a front view. {BY_HAND}")
    head, flat = _cropped(turned, points[:, :2], size) if crop else (photo, points[:, :2])
    nearer: Side = "left" if yaw > 0 else "right"
    return MarkedPhoto(head, _on_the_seam(head, flat), nearer if aside else "front")


def looks_human(landmarker: Landmarker, photo: Image, points: Floats) -> bool:
    """Whether the detector is sure of the face at these points, when it is shown that alone."""
    middle = (points.min(0) + points.max(0)) / 2
    low, high = (np.maximum(middle + way * np.ptp(points, axis=0).max(), 0).astype(int) for way in (-1, 1))
    part = photo[low[1] : high[1], low[0] : high[0]]
    return part.size > 0 and landmarker.detection_score(_exposed(part)) > HUMAN_SCORE


def _exposed(photo: Image) -> Image:
    """The photo with grey in its transparent parts, and brightened if it is dim."""
    rgb = np.where(photo[..., 3:] > 127, photo[..., :3], np.uint8(128))
    return np.asarray(cv2.convertScaleAbs(rgb, alpha=min(230 / max(np.percentile(rgb[::8, ::8], 97), 1), 4)), np.uint8)


def _faces(landmarker: Landmarker, photo: Image, thorough: bool) -> list[Floats]:
    """From left to right. The detector sees only 128 pixels, so it is also shown the picture in overlapping parts."""
    scale = min(SEARCHED_PIXELS / max(photo.shape[:2]), 1)
    size = np.maximum(np.round(np.multiply(photo.shape[1::-1], scale)), 1).astype(int)
    small = np.asarray(cv2.resize(photo, size.tolist(), interpolation=cv2.INTER_AREA), np.uint8)
    found: list[Floats] = []
    for parts in (1, 2, 4) if thorough else (1,):
        if parts == 4 and found:
            break
        side = max(int(size.max() / parts), 1)
        lefts, tops = (np.linspace(0, max(n - side, 0), max(round(2 * n / side) - 1, 1)).astype(int) for n in size)
        for left, top in ((left, top) for left in lefts for top in tops):
            found += landmarker.find(small, (left, top, side), found)
    spans = [np.ptp(face[:, :2], axis=0).max() for face in found]
    kept = [face / scale for face, span in zip(found, spans, strict=True) if span >= BYSTANDER_SIZE * max(spans)]
    return sorted(kept, key=lambda face: face[:, 0].mean())


def _cropped(photo: Image, points: Floats, size: float) -> tuple[Image, Floats]:
    centre = points[AT["nose"][0]] / 2 + points[AT["nose"][1]] / 2
    low, high = (np.clip(centre + way * HEAD_REACH * size, 0, photo.shape[1::-1]).astype(int) for way in (-1, 1))
    head = photo[low[1] : high[1], low[0] : high[0]]
    scale = min(MOST_EYE_PIXELS / size, 1)
    head = np.asarray(cv2.resize(head, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA), np.uint8)
    return head, (points - low + 0.5) * scale - 0.5


def _on_the_seam(photo: Image, points: Floats) -> Floats:
    """The model draws the seam of shut lips near their dark line, but not on it."""
    right, left = points[MOUTH_CORNERS]
    down = (left - right)[::-1] * (-1, 1) / MOUTH_MM  # one millimetre
    gaps = points[AT["lower_gap"]] - points[AT["upper_gap"]]
    if gaps[1] @ down > PARTED_MM * (down @ down):
        return points
    light = blurred(photo[..., :3] @ LUMA, 0.25 * float(np.linalg.norm(down)))
    points = points.copy()
    steps = np.linspace(-SEAM_REACH_MM, SEAM_REACH_MM, 33)
    nearby = steps[:, None, None] * down + np.linspace(-0.05, 0.05, 7)[:, None] * (left - right)
    for upper, lower, gap in zip(AT["upper_gap"], AT["lower_gap"], gaps, strict=True):
        middle = points[upper] + gap / 2
        lightness = np.log(sampled(light, middle + nearby, cv2.INTER_LINEAR).mean(1) + 4) + 0.01 * steps**2
        points[upper] = points[lower] = middle + steps[np.argmin(lightness)] * down
    return points

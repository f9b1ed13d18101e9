"""Follows a puppeteer's head in a webcam's picture, by matching a few stored pictures of it.

The *standard face* is the head cut out of the picture, upright and at a fixed size. A *place* is the 3 x 3 map from
the standard face to the picture. An *aspect* is a stored standard face, such as the head turned a little to one side.
"""

import cv2
import numpy as np
from numpy.typing import NDArray

from stage.geometry import Floats, Image

Plane = NDArray[np.float32]
# The standard face: its size, and its eyes. The right eye is on the picture's left.
WIDTH, HEIGHT, EYE_GAP, EYE_ROW = 88, 112, 36, 36
_EYES = np.array([[(WIDTH - EYE_GAP) / 2, EYE_ROW], [(WIDTH + EYE_GAP) / 2, EYE_ROW]])
_STEADY = (slice(20, 68), slice(10, 78))  # from the brows to the nose: what a jaw does not move
FINE_PIXELS, BROAD_PIXELS = 0.8, 7.0  # detail between these is kept, so that the lighting matters little
DARK_LEVEL = 8.0  # added before the logarithm, so that noise in the shadows is not magnified
LEAST_LIKENESS, SURE_LIKENESS = 0.55, 0.7  # correlations: to go on following a head, and to start
NEW_ASPECT_BELOW, MOST_ASPECTS = 0.85, 24
# Sizes and tilts in radians. They are tried in turn, one in each frame, while the head is lost.
GUESSES = [(size, tilt) for size in (1.0, 0.87, 1.15, 0.75, 1.32) for tilt in (0.0, -0.25, 0.25)]
MOST_STRETCH, MOST_RESIZE, MOST_TILT_RADIANS = 1.35, 1.7, 0.7
MOST_ROUNDS, SETTLED_PIXELS = 3, 2.0
_WHOLE = np.ones((HEIGHT, WIDTH), np.uint8)
_ENOUGH = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 12, 1e-3)


def face_to_picture(eyes: Floats) -> Floats:
    """The 3 x 3 map from the standard face to a picture in which the right and left eye are at these pixels."""
    along, across = (eyes[1] - eyes[0]) / EYE_GAP
    turn = np.array([[along, -across], [across, along]])
    return np.vstack([np.column_stack([turn, eyes[0] - turn @ _EYES[0]]), [0, 0, 1]])


def standard_face(picture: Image, place: Floats, size: tuple[int, int] = (WIDTH, HEIGHT)) -> Plane:
    """Cut the standard face out of a grey picture, keeping its detail and not its lighting."""
    fine = max(min(round(_scale(place)), 4), 1)  # warping straight to the small size would skip pixels
    finer = np.array([[1, 0, (1 - fine) / 2], [0, 1, (1 - fine) / 2], [0, 0, fine]]) / fine
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    large = cv2.warpAffine(
        picture, (place @ finer)[:2], (fine * size[0], fine * size[1]), flags=flags, borderMode=cv2.BORDER_REPLICATE
    )
    light = np.log(cv2.resize(large, size, interpolation=cv2.INTER_AREA).astype(np.float32) + DARK_LEVEL)
    detail = cv2.GaussianBlur(light, (0, 0), FINE_PIXELS) - cv2.GaussianBlur(light, (0, 0), BROAD_PIXELS)
    return np.asarray(detail, np.float32)


class HeadFollower:
    def __init__(self, aspects: Plane, eyes: Floats, learning: bool = False) -> None:
        """`aspects` are standard faces, and `eyes` is where the first one's eyes were, in widths of the picture.

        While it is `learning`, a face that is not like any of them becomes another.
        """
        self.aspects = aspects
        self.eyes = eyes
        self._learning = learning
        self._steady = np.array([_unit(face[_STEADY]) for face in aspects])
        self._corner = _moved(_STEADY[1].start, _STEADY[0].start)
        self._searches = self._aspect = 0
        self.place: Floats | None = None

    @property
    def seen_eyes(self) -> Floats | None:
        """The right and the left, in pixels of the last picture."""
        place = self.place  # read once, because another thread may be following the head
        return None if place is None else np.asarray(_EYES @ place[:2, :2].T + place[:2, 2])

    def follow(self, picture: Image) -> Plane | None:
        """The standard face in this picture, or None where the head is not to be seen."""
        home = face_to_picture(self.eyes * picture.shape[1])
        place = None if self.place is None else self._refined(picture, self.place)
        self.place = self._accepted(picture, place, home, LEAST_LIKENESS)
        if self.place is None:
            place = self._refined(picture, self._search(picture, home))
            self.place = self._accepted(picture, place, home, SURE_LIKENESS)
        if self.place is not None:
            self._searches = 0
        return None if self.place is None else standard_face(picture, _unsquashed(self.place))

    def _refined(self, picture: Image, place: Floats) -> Floats | None:
        for _ in range(MOST_ROUNDS):
            seen = standard_face(picture, place)
            start = _best_corner(seen, self._steady[self._aspect])[1]
            left, top = start[:2, 2].astype(int)
            height, width = self._steady.shape[1:]
            self._aspect = int(self._likenesses(seen[top : top + height, left : left + width]).argmax())
            steady = self._steady[self._aspect]
            guess = start[:2].astype(np.float32)
            try:
                found = cv2.findTransformECC(steady, seen, guess, cv2.MOTION_AFFINE, _ENOUGH, _WHOLE, 3)[1]
            except cv2.error:  # it did not converge
                return None
            step = np.vstack([found, [0, 0, 1]]) @ np.linalg.inv(self._corner)
            place = place @ step
            if not _plausible(step):
                return None
            if np.abs((step - np.eye(3))[:2] @ np.vstack([_EYES.T, (1, 1)])).max() < SETTLED_PIXELS:
                break
        return place

    def _accepted(self, picture: Image, place: Floats | None, home: Floats, least: float) -> Floats | None:
        if place is None or not _plausible(np.asarray(np.linalg.solve(home, place), np.float64)):
            return None
        face = standard_face(picture, place)
        likeness = self._likenesses(face[_STEADY]).max()
        if likeness < least:
            return None
        if self._learning and SURE_LIKENESS < likeness < NEW_ASPECT_BELOW and len(self.aspects) < MOST_ASPECTS:
            self.aspects = np.concatenate([self.aspects, [face]])
            self._steady = np.concatenate([self._steady, [_unit(face[_STEADY])]])
        return place

    def _likenesses(self, patch: Plane) -> Plane:
        return np.asarray(self._steady.reshape(len(self._steady), -1) @ _unit(patch).ravel())

    def _search(self, picture: Image, home: Floats) -> Floats:
        """At half the detail, so that searching costs little more than following."""
        resize, tilt = GUESSES[self._searches % len(GUESSES)]
        self._searches += 1
        turn = resize * home[:2, :2] @ np.array([[np.cos(tilt), -np.sin(tilt)], [np.sin(tilt), np.cos(tilt)]])
        whole = np.array(picture.shape[::-1])
        size = max(int(whole[0] / _scale(turn)), WIDTH), max(int(whole[1] / _scale(turn)), HEIGHT)
        zoom = np.vstack([np.column_stack([turn, (whole - turn @ size) / 2]), [0, 0, 1]])
        seen = cv2.pyrDown(standard_face(picture, zoom, size))
        found = [_best_corner(seen, cv2.pyrDown(steady)) for steady in self._steady]
        self._aspect = int(np.argmax([likeness for likeness, _ in found]))
        return np.asarray(zoom @ _moved(*2 * found[self._aspect][1][:2, 2]) @ np.linalg.inv(self._corner))


def _best_corner(seen: cv2.typing.MatLike, steady: cv2.typing.MatLike) -> tuple[float, Floats]:
    _, likeness, _, corner = cv2.minMaxLoc(cv2.matchTemplate(seen, steady, cv2.TM_CCOEFF_NORMED))
    return likeness, _moved(*corner)


def _unsquashed(place: Floats) -> Floats:
    """The fit takes raised brows for a longer face, which would move the mouth. So the eyes alone give the size."""
    stretch = np.sum(place[:2, 0] ** 2) / np.linalg.det(place[:2, :2])
    return np.asarray(place @ _moved(0, EYE_ROW) @ np.diag([1, stretch, 1]) @ _moved(0, -EYE_ROW))


def _plausible(change: Floats) -> bool:
    """Whether a moving head could cause this change: no mirroring, and not too much stretch, resizing or tilt."""
    if not np.isfinite(change).all() or np.linalg.det(change[:2, :2]) <= 0:
        return False
    longest, shortest = np.linalg.svd(change[:2, :2], compute_uv=False)
    sized = 1 / MOST_RESIZE < shortest <= longest < min(MOST_RESIZE, MOST_STRETCH * shortest)
    return bool(sized and abs(np.arctan2(change[1, 0], change[0, 0])) < MOST_TILT_RADIANS)


def _unit(patch: Plane) -> Plane:
    centred = patch - patch.mean()
    return np.asarray(centred / (np.linalg.norm(centred) + 1e-6), np.float32)


def _moved(x: float, y: float) -> Floats:
    return np.array([[1, 0, x], [0, 1, y], [0, 0, 1]], np.float64)


def _scale(place: Floats) -> float:
    return float(np.sqrt(abs(np.linalg.det(place[:2, :2]))))

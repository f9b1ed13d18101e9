"""Shapes from a plain webcam, after Darrell, Essa and Pentland's correlation and interpolation networks.

Each region of the face has a few stored views. A picture's normalised correlations with them are its description,
and radial basis functions interpolate from the descriptions of examples to their shapes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.interpolate import RBFInterpolator

from stage.geometry import Image
from stage.production.calibration.puppeteer import TaughtViews
from stage.puppet.head import HEIGHT, WIDTH, HeadFollower, Plane
from stage.puppet.regions import BROWS, EYES, MOUTH, Shapes, named
from stage.vocabulary import SHAPES

NEW_VIEW_BELOW = 0.97  # the paper's 0.7 gave three views of a whole face; small regions need finer steps
MOST_VIEWS, MOST_EXAMPLES = 40, 300
SMOOTHING = 0.05  # in units of the distance between descriptions
SWAY, SWAY_PIXELS = 0.05, 0.4  # a copy of each example is warped this much, as a turning head would warp it
OUTLIER_MARGIN = 0.08  # a frame this much less like its prompt's other frames holds a blink or a slip


@dataclass(frozen=True, eq=False)
class Region:
    """A window of the standard face. It is matched at every shift up to `slack` pixels."""

    left: int
    top: int
    width: int
    height: int
    slack: int
    shapes: NDArray[np.bool_]

    def patches(self, face: Plane) -> Plane:
        """A row for each shift, with no mean and unit length, so that a product is a normalised correlation."""
        top = self.top - self.slack
        left = self.left - self.slack
        more = 2 * self.slack
        area = face[top : top + self.height + more, left : left + self.width + more]
        rows = sliding_window_view(area, (self.height, self.width)).reshape(-1, self.height * self.width)
        rows = rows - rows.mean(1, keepdims=True)
        return np.asarray(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-6), np.float32)


WINDOWS = {
    "right_eye": Region(15, 29, 22, 14, 2, EYES & named("", side="Right")),
    "left_eye": Region(51, 29, 22, 14, 2, EYES & named("", side="Left")),
    "brows": Region(12, 10, 64, 24, 1, BROWS),
    "mouth": Region(18, 62, 52, 38, 3, MOUTH),
}


def _scores(patches: Plane, views: Plane) -> Plane:
    """Each view's score at its own best shift. The paper's one shift for all jumps whenever the best view changes."""
    return np.asarray((patches @ views.T).max(0))


def _swayed(region: Region, face: Plane, random: np.random.Generator) -> Plane:
    warp = np.eye(2) + random.normal(0, SWAY, (2, 2))
    middle = np.array([region.left + region.width / 2, region.top + region.height / 2])
    whole = np.column_stack([warp, middle - warp @ middle + random.normal(0, SWAY_PIXELS, 2)])
    return np.asarray(cv2.warpAffine(face, whole, (WIDTH, HEIGHT), borderMode=cv2.BORDER_REPLICATE), np.float32)


def _cluster(region: Region, faces: Sequence[Plane]) -> Plane:
    """Add as a view the frame least like any so far. In the paper's order, the first prompts could fill every view."""
    patches = [region.patches(face) for face in faces]
    middle = len(patches[0]) // 2
    views = list[Plane]()
    likeness = np.full(len(faces), -1.0)
    while len(views) < MOST_VIEWS and likeness.min() < NEW_VIEW_BELOW:
        views.append(patches[int(likeness.argmin())][middle])
        likeness = np.maximum(likeness, [(each @ views[-1]).max() for each in patches])
    return np.array(views)


def learn_views(head: HeadFollower, prompts: Sequence[tuple[Shapes, Sequence[Plane]]]) -> TaughtViews:
    """Each prompt is the shapes that were asked for, and the standard faces that were seen while it was held."""
    share = max(MOST_EXAMPLES // len(prompts), 1)
    random = np.random.default_rng(0)
    views = {}
    scores = {}
    targets = {}
    for name, region in WINDOWS.items():
        examples = [(shapes, face) for shapes, faces in prompts for face in _typical(region, faces, share)]
        examples += [(shapes, _swayed(region, face, random)) for shapes, face in examples]
        views[name] = _cluster(region, [face for _, face in examples])
        scores[name] = np.array([_scores(region.patches(face), views[name]) for _, face in examples])
        targets[name] = np.array([shapes[region.shapes] for shapes, _ in examples], np.float32)
    return TaughtViews(head.aspects, head.eyes.astype(np.float32), views, scores, targets)


def _typical(region: Region, faces: Sequence[Plane], most: int) -> list[Plane]:
    usual = region.patches(np.median(faces, axis=0))
    likeness = np.array([(region.patches(face) @ usual[len(usual) // 2]).max() for face in faces])
    kept = np.flatnonzero(likeness >= np.median(likeness) - OUTLIER_MARGIN)
    return [faces[number] for number in kept[:: -(-len(kept) // most)]]


class ViewReader:
    """Raises ValueError for views that do not fit together."""

    def __init__(self, views: TaughtViews) -> None:
        has_regions = all(kind.keys() == WINDOWS.keys() for kind in (views.views, views.scores, views.targets))
        has_aspects = views.aspects.size > 0 and views.aspects.shape[1:] == (HEIGHT, WIDTH)
        if not (has_regions and has_aspects and views.eyes.shape == (2, 2)):
            raise ValueError("a part is missing")
        if not 0.01 < np.linalg.norm(views.eyes[1] - views.eyes[0]) < 1:
            raise ValueError("the eyes are not those of a face")
        self.head = HeadFollower(views.aspects, views.eyes.astype(np.float64))
        self._views = views.views
        self._networks = {
            name: RBFInterpolator(views.scores[name], views.targets[name], smoothing=SMOOTHING, kernel="linear")
            for name in WINDOWS
        }
        self.shapes(views.aspects[0])

    def read(self, picture: Image) -> Shapes | None:
        """From a grey picture; None where the head is not to be seen."""
        face = self.head.follow(picture)
        return None if face is None else self.shapes(face)

    def shapes(self, face: Plane) -> Shapes:
        shapes = np.zeros(len(SHAPES), np.float32)
        for name, region in WINDOWS.items():
            shapes[region.shapes] = self._networks[name](_scores(region.patches(face), self._views[name])[None])[0]
        return np.clip(shapes, 0, 1)

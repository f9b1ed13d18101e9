"""Bundle adjustment of one lens, the LEDs, and a pose for each frame.

Frames share only the lens and the LEDs, so each step eliminates the poses (the Schur complement; Triggs et al.,
2000). scipy's least_squares cannot use that structure.

A rolling shutter sees each LED at its own row's time. A frame's pose is for the time of its LEDs' mean row, so no spot
is carried more than a few milliseconds, and a steady velocity is exact enough.
"""

from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from stage.geometry import Floats, Lens, unit

LENS_TERMS = 10  # focal length, fy / fx - 1, the centre (2), k1, k2, p1, p2, k3, and the readout in ms
READOUT = 9
RULER_MM = 3.0
LEAST_NOISE_PX = 0.02
OUTLIER_DEVIATIONS = 4.0  # where Cauchy's weight has fallen to a half
REPEATED_ERRORS = 2.0  # neighbouring frames share their errors, so they are worth less than their noise suggests
MEDIAN_MISS = 1.177  # of a round Gaussian, in deviations
SETTLED = 0.02  # a fall in the cost, in variances, that is not worth another step
_POSE_DAMPING = np.diag([1.0] * 3 + [1e-6] * 3)  # keeps a frame with too few LEDs solvable
_NOTHING = np.zeros(3)


@dataclass(frozen=True, eq=False)
class Bundle:
    terms: Floats  # (LENS_TERMS,)
    leds: Floats  # (n, 3), about their middle
    rotations: Floats  # (frames, 3, 3)
    positions: Floats  # (frames, 3)
    pixels: Floats  # (frames, n, 2) as seen; NaN where an LED was not
    shears: Floats  # (frames, n, 2): how many pixels each spot is displaced by a millisecond of readout

    def only(self, frames: np.typing.ArrayLike) -> "Bundle":
        chosen = np.asarray(frames)
        return replace(
            self,
            rotations=self.rotations[chosen],
            positions=self.positions[chosen],
            pixels=self.pixels[chosen],
            shears=self.shears[chosen],
        )

    def lens(self, size: tuple[int, int]) -> Lens:
        focal, aspect, x, y = self.terms[:4]
        matrix = np.array([[focal, 0, x], [0, focal * (1 + aspect), y], [0, 0, 1]])
        return Lens(size, matrix, self.terms[4:READOUT].copy(), scan_ms=float(self.terms[READOUT]))

    @property
    def unsheared(self) -> Floats:
        """The pixels as a global shutter would have seen them."""
        return np.asarray(self.pixels - self.terms[READOUT] * self.shears)

    @property
    def points(self) -> Floats:
        return self.leds @ self.rotations.mT + self.positions[:, None]

    @property
    def misses(self) -> Floats:
        """(frames, n) in pixels; NaN where an LED was not seen."""
        return np.asarray(np.linalg.norm(self.unsheared - self.lens((1, 1)).pixels(self.points), axis=-1))

    @property
    def noise_px(self) -> float:
        """Along one axis, allowing for what the poses have absorbed."""
        misses = self.misses
        count = np.isfinite(misses).sum()
        freedom = max(1 - 3 * len(misses) / count, 0.1)
        return max(float(np.nanmedian(misses) / MEDIAN_MISS / np.sqrt(freedom)), LEAST_NOISE_PX)


@dataclass(frozen=True, eq=False)
class Prior:
    """The expected lens, and the LEDs as measured by ruler. These fix the frame and scale, which pictures cannot."""

    terms: Floats
    deviations: Floats
    leds: Floats

    def offsets(self, bundle: Bundle) -> tuple[Floats, Floats]:
        """Each shared number's distance to its expected value, and its weight. A misread LED counts for little."""
        off = self.leds - bundle.leds
        trust = 1 / (1 + (off**2).sum(1) / (OUTLIER_DEVIATIONS * RULER_MM) ** 2) ** 2
        weights = np.concatenate([self.deviations**-2.0, np.repeat(trust, 3) / RULER_MM**2])
        return np.concatenate([self.terms - bundle.terms, off.ravel()]), weights


def lens_terms(lens: Lens) -> Floats:
    (focal, _, x), (_, downwards, y), _ = lens.matrix
    return np.array([focal, downwards / focal - 1, x, y, *lens.distortion, lens.scan_ms])


def cost(bundle: Bundle, prior: Prior, noise_px: float) -> float:
    off, weights = prior.offsets(bundle)
    return float(_frame_costs(bundle, noise_px).sum() + off**2 @ weights)


def adjust(bundle: Bundle, prior: Prior, steps: int) -> tuple[Bundle, Floats]:
    """Levenberg-Marquardt. Also gives the deviations of the lens's terms."""
    damping = 1e-6
    information = np.eye(LENS_TERMS)
    for _ in range(steps):
        noise_px = bundle.noise_px
        residuals, by_pose, by_shared = _linearised(bundle, noise_px, shared=True)
        off, weights = prior.offsets(bundle)
        inverse = np.linalg.inv(by_pose.mT @ by_pose + _POSE_DAMPING)
        across = by_pose.mT @ by_shared
        alone = inverse @ (by_pose.mT @ residuals)
        follows = inverse @ across
        reduced = (by_shared - by_pose @ follows).reshape(-1, len(off))
        information = reduced.T @ reduced + np.diag(weights)
        gradient = reduced.T @ residuals.ravel() + weights * off
        before = cost(bundle, prior, noise_px)
        while True:
            step = np.linalg.solve(information + damping * np.diag(information.diagonal()), gradient)
            terms = bundle.terms + step[:LENS_TERMS]
            leds = bundle.leds + step[LENS_TERMS:].reshape(-1, 3)
            trial = _moved(replace(bundle, terms=terms, leds=leds), alone[..., 0] - follows @ step)
            trial = fit_poses(trial, noise_px, steps=1)
            gain = before - cost(trial, prior, noise_px)
            if gain > 0 and terms[0] > 0:
                bundle = trial
                damping = damping / 10
                break
            damping = max(damping * 30, 1e-6)
            if damping > 1:
                break
        if not gain > SETTLED:
            break
    return bundle, np.sqrt(np.linalg.inv(information).diagonal()[:LENS_TERMS])


def fit_poses(bundle: Bundle, noise_px: float, steps: int) -> Bundle:
    """The lens and the LEDs stay as they are. No frame ends worse than it began."""
    costs = _frame_costs(bundle, noise_px)
    stride = np.ones((len(bundle.pixels), 1))
    for _ in range(steps):
        residuals, by_pose, _ = _linearised(bundle, noise_px, shared=False)
        step = np.linalg.solve(by_pose.mT @ by_pose + _POSE_DAMPING, by_pose.mT @ residuals)[..., 0]
        trial = _moved(bundle, stride * step)
        tried = _frame_costs(trial, noise_px)
        better = tried < costs
        bundle = _either(better, trial, bundle)
        costs = np.where(better, tried, costs)
        stride = np.where(better[:, None], 1, stride / 3)
    return bundle


def mirrored(bundle: Bundle, leds_too: bool) -> Bundle:
    """From afar, a flat layout that leans one way looks like one that leans the other; and convex like concave."""
    normal = np.linalg.svd(bundle.leds - bundle.leds.mean(0))[2][2]
    line_of_sight = unit(bundle.positions)
    through_plane = np.eye(3) - 2 * np.outer(normal, normal)
    in_depth = np.eye(3) - 2 * line_of_sight[..., None] * line_of_sight[:, None]
    leds = bundle.leds @ through_plane if leds_too else bundle.leds
    return replace(bundle, leds=leds, rotations=in_depth @ bundle.rotations @ through_plane)


def unflipped(bundle: Bundle) -> Bundle:
    """Each frame in whichever of its two attitudes fits better."""
    noise_px = bundle.noise_px
    twin = fit_poses(mirrored(bundle, leds_too=False), 10 * noise_px, steps=6)
    return _either(_frame_costs(twin, noise_px) < _frame_costs(bundle, noise_px), twin, bundle)


def _frame_costs(bundle: Bundle, noise_px: float) -> Floats:
    squares = np.nan_to_num(bundle.misses / (OUTLIER_DEVIATIONS * noise_px)) ** 2
    costs = np.log1p(squares).sum(1) * (OUTLIER_DEVIATIONS / REPEATED_ERRORS) ** 2
    return np.where(bundle.positions[:, 2] > 0, costs, np.inf)


def _linearised(bundle: Bundle, noise_px: float, shared: bool) -> tuple[Floats, Floats, Floats]:
    """Weighted residuals (frames, 2n, 1), and their slopes by each frame's pose and by the shared numbers."""
    frames, count = bundle.pixels.shape[:2]
    lens = bundle.lens((1, 1))
    points = bundle.points
    flat, by_all = cv2.projectPoints(points.reshape(-1, 3), _NOTHING, _NOTHING, lens.matrix, lens.distortion)
    residuals = bundle.unsheared - flat.reshape(frames, count, 2)
    squares = (residuals**2).sum(2, keepdims=True) / (OUTLIER_DEVIATIONS * noise_px) ** 2
    weights = np.nan_to_num(1 / np.sqrt(1 + squares)) / (REPEATED_ERRORS * noise_px)
    slopes = by_all.reshape(frames, count, 2, -1) * weights[..., None]
    by_point = slopes[..., 3:6]
    by_turn = np.cross((points - bundle.positions[:, None])[:, :, None], by_point)
    by_pose = np.concatenate([by_turn, by_point], -1).reshape(frames, -1, 6)
    by_shared = np.zeros((frames, count, 2, LENS_TERMS + 3 * count if shared else 0))
    if shared:
        by_shared[..., 0] = slopes[..., 6] + slopes[..., 7] * (1 + bundle.terms[1])
        by_shared[..., 1] = slopes[..., 7] * bundle.terms[0]
        by_shared[..., 2:READOUT] = slopes[..., 8:15]
        by_shared[..., READOUT] = bundle.shears * weights
        for led in range(count):
            by_shared[:, led, :, LENS_TERMS + 3 * led :][..., :3] = by_point[:, led] @ bundle.rotations
    weighted = (np.nan_to_num(residuals) * weights).reshape(frames, -1, 1)
    return weighted, by_pose, by_shared.reshape(frames, 2 * count, by_shared.shape[-1])


def _moved(bundle: Bundle, steps: Floats) -> Bundle:
    turns = Rotation.from_rotvec(np.nan_to_num(steps[:, :3])).as_matrix()
    return replace(bundle, rotations=turns @ bundle.rotations, positions=bundle.positions + steps[:, 3:])


def _either(use_first: np.typing.NDArray[np.bool_], first: Bundle, second: Bundle) -> Bundle:
    return replace(
        second,
        rotations=np.where(use_first[:, None, None], first.rotations, second.rotations),
        positions=np.where(use_first[:, None], first.positions, second.positions),
    )

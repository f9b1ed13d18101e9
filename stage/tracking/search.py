"""Finds the mask among other lights, knowing nothing of where it is.

Three neighbouring spots are tried as every three LEDs at once. The few poses that put other LEDs on other spots are
then fitted properly and weighed. The work is bounded by counts, so the same spots always give the same answer.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import combinations, permutations

import numpy as np
from numpy.typing import NDArray

from stage.geometry import Floats, Pose, unit
from stage.production.settings.tracking import TrackingSettings
from stage.tracking.evidence import BEST_FIT_PX, log_odds, misfit_px
from stage.tracking.fit import Fit, Seen, fit_pose
from stage.tracking.layout import Indices, Layout
from stage.tracking.matching import FEWEST_TO_FIND, nearest_pairs, settle
from stage.tracking.plane import as_pose, leaning, look_along, plane_poses

CERTAIN, HOPELESS = 16.0, -5.0  # log odds at which the search stops, and at which a fit is not worth improving
ROUNDS, TRIANGLES_A_ROUND, FITS_A_ROUND = 6, 5, 4
MOST_POSES = 50_000  # in one frame; only masks of more than 10 LEDs reach it
NEIGHBOURS, WITNESSES = 6, 20  # spots that a triangle is made from, and checked against
SLIMMEST_SPOTS, SLIMMEST_LEDS = 0.2, 0.08  # a triangle's height over its base
FACING = math.cos(math.radians(80))
REACH = 0.13  # of the layout's radius: the error of a pose from three spots, which leaves out perspective
UPRIGHT_ODDS = 2.0  # decides between the poses of a symmetric layout
FRESH_ODDS = 6.0  # a light that has just come or moved is likelier to be an LED
STILL_PX = 0.5
EAGER_SEARCHES = 6  # after the lights change; later ones, of the same lights, stop after one round


@dataclass(frozen=True, eq=False)
class Finding:
    fit: Fit
    log_odds: float


class Search:
    def __init__(self, layout: Layout, settings: TrackingSettings) -> None:
        self._layout, self._settings = layout, settings
        self._reach_mm = REACH * layout.radius_mm + settings.led_tolerance_mm
        triples = np.array(list(permutations(range(len(layout.leds)), 3)))
        corners = layout.leds[triples]
        edges = corners[:, 1:] - corners[:, :1]
        normals = np.cross(edges[:, 0], edges[:, 1])
        stoutness = np.linalg.norm(normals, axis=1) / ((corners - np.roll(corners, 1, 1)) ** 2).sum(2).max(1)
        stout = stoutness >= min(SLIMMEST_LEDS, stoutness.max() / 2)
        self._corners = np.tile(corners[stout, 0], (2, 1))
        self._duals = np.linalg.pinv(edges[stout])  # from a triangle's two edges in the picture, to its flat pose
        self._normals = unit(normals[stout])
        self._searches = self._eager = 0

    def find(self, seen: Seen, before: Floats, attitude: Floats) -> Finding | None:
        """The likeliest fit, however unlikely.

        `before` holds the spots of the last frame, and `attitude` the rotation to prefer if the layout is symmetric.
        Each call tries other triangles.
        """
        if len(seen.pixels) < FEWEST_TO_FIND:
            return None
        rays = self._layout.rays(seen.pixels)
        fresh = (np.linalg.norm(seen.pixels[:, None] - before, axis=2) > STILL_PX).all(1)
        changed = len(before) != len(seen.pixels) or fresh.sum() >= FEWEST_TO_FIND - 1
        self._searches, self._eager = self._searches + 1, EAGER_SEARCHES if changed else self._eager - 1
        most = min((ROUNDS if self._eager > 0 else 1) * TRIANGLES_A_ROUND, MOST_POSES // len(self._corners))
        triangles = _triangles(seen.pixels, fresh, self._searches, most)
        best, best_merit = None, -math.inf
        tried: set[bytes] = set()
        for first in range(0, len(triangles), TRIANGLES_A_ROUND):
            batch = triangles[first : first + TRIANGLES_A_ROUND]
            guesses = [guess for triangle in batch for guess in self._guesses(rays, triangle, attitude)]
            for _, pose in sorted(guesses, key=lambda guess: -guess[0])[:FITS_A_ROUND]:
                if finding := self._weigh(seen, pose(), tried):
                    merit = finding.log_odds + UPRIGHT_ODDS * float((finding.fit.pose.rotation * attitude).sum())
                    if merit > best_merit:
                        best, best_merit = finding, merit
            if best and best.log_odds > CERTAIN:
                break
        return best

    def _guesses(self, rays: Floats, triangle: Indices, attitude: Floats) -> Iterator[tuple[float, Callable[[], Pose]]]:
        """The best poses that put three LEDs on these three spots, each with a score."""
        turn, points = look_along(rays, rays[triangle].sum(0))
        origin = points[triangle[0]]
        edges = points[triangle[1:]] - origin
        w = leaning(self._duals[..., 0] * edges[0] + self._duals[..., 1] * edges[1], self._normals)
        scales = np.einsum("hi,hi->h", w.real, w.real)  # 1 / distance^2
        nearest, farthest = self._settings.distance_mm
        towards = (w[:, 0] * w[:, 1].conj()).imag
        possible = np.flatnonzero((towards > FACING * scales) & (scales < nearest**-2) & (scales > farthest**-2))
        w, scales, corners = w[possible], scales[possible], self._corners[possible]

        ranges = np.abs(points)
        ranges[triangle] = np.inf
        witnesses = (points[np.argsort(ranges)[: min(WITNESSES, len(points) - 3)]] - origin).astype(np.complex64)
        leds = (self._layout.leds @ w.T - np.einsum("hi,hi->h", w, corners)).astype(np.complex64)
        misses = np.abs(leds[:, None] - witnesses[:, None]).min(0) ** 2 / (scales * self._reach_mm**2).astype(
            np.float32
        )
        scores = -np.log(np.minimum(misses + 0.03, 1)).sum(0)
        wanted = turn @ attitude
        scores += 0.5 * (w.real @ wanted[0] + w.imag @ wanted[1]) / np.sqrt(scales)
        enough = np.flatnonzero((misses < 1).sum(0) >= FEWEST_TO_FIND - 3)
        for index in enough[np.argsort(-scores[enough], kind="stable")[: FITS_A_ROUND - 1]]:
            yield float(scores[index]), partial(as_pose, w[index], turn, corners[index], origin)

    def _weigh(self, seen: Seen, guess: Pose, tried: set[bytes]) -> Finding | None:
        layout = self._layout
        if not layout.is_ahead(guess):
            return None
        scale = layout.pixels_per_mm(guess)
        pairs = nearest_pairs(layout, seen, guess, layout.project(guess)[0], 1.5 * self._reach_mm * scale)
        if len(pairs[0]) < FEWEST_TO_FIND or (key := np.concatenate(pairs).tobytes()) in tried:
            return None
        tried.add(key)
        tolerance_px = self._settings.led_tolerance_mm * scale + BEST_FIT_PX
        fit = settle(layout, seen, pairs, (tolerance_px / 2) ** 2, guess, None)
        if fit is None or len(fit) < FEWEST_TO_FIND or misfit_px(fit) > 2 * tolerance_px:
            return None
        findings = [Finding(fit, log_odds(layout, seen, fit))]
        if findings[0].log_odds < HOPELESS:
            return None
        twin = mirror_fit(layout, seen, fit, (tolerance_px / 2) ** 2)
        if twin is not None and twin.cost < fit.cost:
            fit, findings = twin, [Finding(twin, log_odds(layout, seen, twin))]
        # A well-measured mask fits far better than the tolerance, unless a stray light was taken for an LED.
        if len(fit) > FEWEST_TO_FIND and (misfit := misfit_px(fit)) > 4 * BEST_FIT_PX:
            strict = settle(layout, seen, (fit.leds, fit.spots), (misfit / 4) ** 2, fit.pose, None)
            if strict is not None and FEWEST_TO_FIND <= len(strict) < len(fit):
                findings.append(Finding(strict, log_odds(layout, seen, strict)))
        best = max(findings, key=lambda finding: finding.log_odds)
        pose = best.fit.pose
        faces = -(pose.position @ pose.rotation[:, 2]) > FACING * np.linalg.norm(pose.position)
        return best if faces and misfit_px(best.fit) < tolerance_px else None


def mirror_fit(layout: Layout, seen: Seen, fit: Fit, variance: float) -> Fit | None:
    """The same spots and LEDs, fitted from the plane's other attitude. It may settle where `fit` did."""
    poses = plane_poses(layout, seen, fit)
    return fit_pose(layout, seen, fit.leds, fit.spots, variance, poses[-1], None) if poses else None


def _triangles(pixels: Floats, fresh: NDArray[np.bool_], seed: int, most: int) -> Indices:
    """Stout triangles of neighbouring spots, drawn by lot with the odds on tight clusters of fresh ones."""
    points = pixels[:, 0] + 1j * pixels[:, 1]
    distances = np.abs(points[:, None] - points)
    neighbours = np.argsort(distances, axis=1, kind="stable")[:, : NEIGHBOURS + 1]
    places = np.array([(0, *pair) for pair in combinations(range(1, neighbours.shape[1]), 2)])
    triples = np.sort(neighbours[:, places].reshape(-1, 3), axis=1)
    triples = triples[np.unique(triples @ [len(points) ** 2, len(points), 1], return_index=True)[1]]
    a, b, c = points[triples].T
    bases = np.maximum(np.abs([a - b, b - c, c - a]).max(0), 1e-6)
    stoutness = np.abs(((b - a).conj() * (c - a)).imag) / bases**2
    crowding = 1 / (1 + distances[np.arange(len(points)), neighbours[:, FEWEST_TO_FIND - 1]])
    odds = (crowding * np.where(fresh, FRESH_ODDS, 1))[triples].prod(1) * np.minimum(stoutness / SLIMMEST_SPOTS, 1) ** 4
    draws = np.random.default_rng(seed).exponential(size=len(triples)) / (odds + 1e-30)
    order = np.argsort(draws, kind="stable")[:most]
    return np.asarray(triples[order[stoutness[order] > 0.01]])

"""Finds the mask among other lights, knowing nothing of where it is.

Three neighbouring spots are tried as every three LEDs at once. The few poses that put other LEDs on other spots are
then fitted properly and weighed. The work is bounded by counts, so the same spots always give the same answer.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from itertools import combinations, permutations

import numpy as np

from stage.geometry import Floats, Pose, unit
from stage.production.settings.tracking import TrackingSettings
from stage.tracking.evidence import BEST_FIT_PX, log_odds
from stage.tracking.expectation import Expectation, is_reflection
from stage.tracking.fit import Observation, PoseFit, fit_pose
from stage.tracking.layout import Indices, Layout
from stage.tracking.matching import FEWEST_TO_FIND, nearest_pairs, settle
from stage.tracking.outline import enclosing_circle
from stage.tracking.plane import as_pose, depth_rows, in_perspective, leaning, look_along, plane_poses

CERTAIN = 16.0  # log odds at which the search stops
LIKELY = 7.0  # enough, if they last
HOPELESS = -5.0  # not worth improving
ROUNDS, TRIANGLES_A_ROUND, FITS_A_ROUND = 6, 5, 4
MOST_POSES = 50_000  # in one frame; only masks of more than 10 LEDs reach it
FIRST_TRIANGLES = 2  # a short round before the others, which is enough for a mask in plain view
RIVAL_SIZE = 2.5  # times the radius of a certain find. A larger rival is left to the review
NEIGHBOURS, WITNESSES = 6, 20  # spots that a triangle is made from, and checked against
SLIMMEST_SPOTS, SLIMMEST_LEDS = 0.2, 0.08  # a triangle's height over its base
FACING = math.cos(math.radians(80))
REACH = 0.13  # of the layout's radius: the error of a pose from three spots, which leaves out perspective
TRIANGLES_TO_RELABEL, FITS_TO_RELABEL, ROUNDS_ELSEWHERE = 3, 6, 2
CLOSE = 0.1  # radians across a triangle, beyond which perspective is allowed for
FRESH_ODDS = 6.0  # a light that has just come or moved is likelier to be an LED
STILL_PX = 0.5
EAGER_SEARCHES = 6  # after the lights change; later ones, of the same lights, stop after one round


@dataclass(frozen=True, eq=False)
class Candidate:
    fit: PoseFit
    log_odds: float

    def merit(self, expected: Expectation) -> float:
        return self.log_odds + expected.log_chance(self.fit.pose)


Guess = tuple[float, Callable[[], Pose]]  # a score, and the pose, which is worked out only if it is wanted


class Search:
    def __init__(self, layout: Layout, settings: TrackingSettings) -> None:
        self._layout = layout
        self._settings = settings
        self._reach_mm = REACH * layout.radius_mm + settings.led_tolerance_mm
        triples = np.array(list(permutations(range(len(layout.leds)), 3)))
        corners = layout.leds[triples]
        edges = corners[:, 1:] - corners[:, :1]
        normals = np.cross(edges[:, 0], edges[:, 1])
        stoutness = np.linalg.norm(normals, axis=1) / ((corners - np.roll(corners, 1, 1)) ** 2).sum(2).max(1)
        stout = stoutness >= min(SLIMMEST_LEDS, stoutness.max() / 2)
        self._corners = np.tile(corners[stout, 0], (2, 1))
        self._duals = np.linalg.pinv(edges[stout])  # from a triangle's two edges in the picture, to its flat pose
        self._edges = edges[stout]
        self._normals = unit(normals[stout])
        self._searches = self._eager = 0

    def find(self, seen: Observation, before: Floats, expected: Expectation) -> Candidate | None:
        """The likeliest fit, however unlikely. `before` holds the last frame's spots. No two calls try the same."""
        if len(seen.pixels) < FEWEST_TO_FIND:
            return None
        fresh = (np.linalg.norm(seen.pixels[:, None] - before, axis=2) > STILL_PX).all(1)
        changed = len(before) != len(seen.pixels) or fresh.sum() >= FEWEST_TO_FIND - 1
        self._eager = EAGER_SEARCHES if changed else self._eager - 1
        best = self._among(seen, np.where(fresh, FRESH_ODDS, 1), ROUNDS if self._eager > 0 else 1, expected)
        if best is None:
            return None
        best = self.relabelled(seen, best, expected)
        if best.log_odds <= LIKELY or (best.log_odds > CERTAIN and not _could_hold_a_rival(seen, best.fit)):
            return best
        other = self.elsewhere(seen, best, expected, ROUNDS_ELSEWHERE)
        if other is None or other.log_odds < LIKELY or is_reflection(self._layout, other.fit, best.fit.pose):
            return best
        return other if is_reflection(self._layout, best.fit, other.fit.pose) else _likeliest([best, other], expected)

    def near(self, seen: Observation, guess: Pose) -> Candidate | None:
        """The fit of the spots that lie about where `guess` puts the LEDs."""
        return self._weigh(seen, guess, set())

    def relabelled(self, seen: Observation, found: Candidate, expected: Expectation) -> Candidate:
        """A layout that is nearly symmetric fits its own spots in several ways. The likeliest of those."""
        odds = np.zeros(len(seen.pixels))
        odds[found.fit.spots] = 1
        triangles = self._drawn(seen, odds, TRIANGLES_TO_RELABEL)
        return self._best_of(seen, triangles, expected, FITS_TO_RELABEL, found) or found

    def elsewhere(self, seen: Observation, found: Candidate, expected: Expectation, rounds: int) -> Candidate | None:
        """The likeliest fit among the spots that are not on what was found."""
        middle = found.fit.pixels.mean(0)
        apart = np.linalg.norm(seen.pixels - middle, axis=1) > np.linalg.norm(found.fit.pixels - middle, axis=1).max()
        apart[found.fit.spots] = False
        other = self._among(seen, apart.astype(float), rounds, expected)
        if other is None or other.log_odds < LIKELY:
            return None
        other = self.relabelled(seen, other, expected)
        return other if apart[other.fit.spots].all() else None

    def _among(self, seen: Observation, odds: Floats, rounds: int, expected: Expectation) -> Candidate | None:
        """`odds` are those of each spot being an LED."""
        triangles = self._drawn(seen, odds, min(rounds * TRIANGLES_A_ROUND, MOST_POSES // len(self._corners)))
        best = None
        for some in np.split(triangles, range(FIRST_TRIANGLES, len(triangles), TRIANGLES_A_ROUND)):
            best = self._best_of(seen, some, expected, FITS_A_ROUND, best)
            if best and best.log_odds > CERTAIN:
                break
        return best

    def _drawn(self, seen: Observation, odds: Floats, most: int) -> Indices:
        self._searches += 1
        usable = np.flatnonzero(odds)
        if len(usable) < FEWEST_TO_FIND:
            return np.zeros((0, 3), np.intp)
        odds = odds * seen.trust
        return usable[_triangles(seen.pixels[usable], odds[usable], self._searches, most)]

    def _best_of(
        self, seen: Observation, triangles: Indices, expected: Expectation, fits: int, best: Candidate | None
    ) -> Candidate | None:
        if not len(triangles):
            return best
        rays = self._layout.rays(seen.pixels)
        trust = seen.trust
        guesses = [guess for each in triangles for guess in self._guesses(rays, trust, each, expected.rotation, fits)]
        candidates = [best] if best else []
        tried = {np.concatenate([each.fit.leds, each.fit.spots]).tobytes() for each in candidates}
        poses = [pose for _, pose in sorted(guesses, key=lambda guess: -guess[0])[:fits]]
        candidates += filter(None, (self._weigh(seen, pose(), tried) for pose in poses))
        return _likeliest(candidates, expected) if candidates else None

    def _guesses(self, rays: Floats, trust: Floats, triangle: Indices, attitude: Floats, most: int) -> Iterator[Guess]:
        """The best poses that put three LEDs on these three spots, each with a score."""
        turn, points = look_along(rays, rays[triangle].sum(0))
        origin = points[triangle[0]]
        ends = points[triangle[1:]]
        w = leaning(self._duals[..., 0] * (ends[0] - origin) + self._duals[..., 1] * (ends[1] - origin), self._normals)
        scales = np.einsum("hi,hi->h", w.real, w.real)  # 1 / distance^2
        nearest, farthest = self._settings.distance_mm
        towards = (w[:, 0] * w[:, 1].conj()).imag
        possible = np.flatnonzero((towards > FACING * scales) & (scales < nearest**-2) & (scales > farthest**-2))
        w = w[possible]
        scales = scales[possible]
        corners = self._corners[possible]
        close = np.abs(ends - origin).max() > CLOSE
        if close:
            triples = possible % len(self._edges)
            w = in_perspective(w, origin, ends, self._edges[triples], self._duals[triples], self._normals[triples])
            scales = np.einsum("hi,hi->h", w.real, w.real)

        ranges = np.abs(points)
        ranges[triangle] = np.inf
        witnesses = np.argsort(ranges)[: min(WITNESSES, len(points) - 3)]
        leds = self._layout.leds @ w.T - np.einsum("hi,hi->h", w, corners) + origin
        if close:
            depths = depth_rows(w)
            leds /= np.maximum(1 + self._layout.leds @ depths.T - np.einsum("hi,hi->h", depths, corners), 0.1)
        gaps = leds.astype(np.complex64)[:, None] - points[witnesses, None].astype(np.complex64)
        misses = np.abs(gaps).min(0) ** 2 / (scales * self._reach_mm**2).astype(np.float32)
        scores = trust[witnesses] @ -np.log(np.minimum(misses + 0.03, 1))
        wanted = turn @ attitude
        scores += 0.5 * (w.real @ wanted[0] + w.imag @ wanted[1]) / np.sqrt(scales)
        enough = np.flatnonzero((misses < 1).sum(0) >= FEWEST_TO_FIND - 3)
        for index in enough[np.argsort(-scores[enough], kind="stable")[: most - 1]]:
            yield float(scores[index]), partial(as_pose, w[index], turn, corners[index], origin)

    def _weigh(self, seen: Observation, guess: Pose, tried: set[bytes]) -> Candidate | None:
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
        if fit is None or len(fit) < FEWEST_TO_FIND or fit.misfit_px > 2 * tolerance_px:
            return None
        candidates = [Candidate(fit, log_odds(layout, seen, fit))]
        if candidates[0].log_odds < HOPELESS:
            return None
        other = fit_other_lean(layout, seen, fit, (tolerance_px / 2) ** 2)
        if other is not None and other.cost < fit.cost:
            fit = other
            candidates = [Candidate(other, log_odds(layout, seen, other))]
        # A well-measured mask fits far better than the tolerance, unless a stray light was taken for an LED.
        if len(fit) > FEWEST_TO_FIND and (misfit := fit.misfit_px) > 4 * BEST_FIT_PX:
            strict = settle(layout, seen, (fit.leds, fit.spots), (misfit / 4) ** 2, fit.pose, None)
            if strict is not None and FEWEST_TO_FIND <= len(strict) < len(fit):
                candidates.append(Candidate(strict, log_odds(layout, seen, strict)))
        best = max(candidates, key=lambda candidate: candidate.log_odds)
        pose = best.fit.pose
        faces = -(pose.position @ pose.rotation[:, 2]) > FACING * np.linalg.norm(pose.position)
        return best if faces and best.fit.misfit_px < tolerance_px else None


def _likeliest(candidates: list[Candidate], expected: Expectation) -> Candidate:
    return max(candidates, key=lambda candidate: candidate.merit(expected))


def _could_hold_a_rival(seen: Observation, fit: PoseFit) -> bool:
    """Whether enough of the other spots lie together to be another mask, or the one that `fit` is a reflection of."""
    others = np.delete(seen.pixels, fit.spots, axis=0)
    gaps = others[:, None] - others
    together = np.vecdot(gaps, gaps) < (RIVAL_SIZE * enclosing_circle(fit.pixels)[2]) ** 2
    return bool(together.sum(1).max(initial=0) >= FEWEST_TO_FIND)


def fit_other_lean(layout: Layout, seen: Observation, fit: PoseFit, variance: float) -> PoseFit | None:
    """The same spots and LEDs, fitted from the plane's other attitude. It may settle where `fit` did."""
    poses = plane_poses(layout, seen, fit)
    return fit_pose(layout, seen, fit.leds, fit.spots, variance, poses[-1], None) if poses else None


def _triangles(pixels: Floats, spot_odds: Floats, seed: int, most: int) -> Indices:
    """Stout triangles of neighbouring spots, drawn by lot with the odds on tight clusters."""
    points = pixels[:, 0] + 1j * pixels[:, 1]
    distances = np.abs(points[:, None] - points)
    neighbours = np.argsort(distances, axis=1, kind="stable")[:, : NEIGHBOURS + 1]
    places = _first_with_each_pair(neighbours.shape[1])
    triples = np.sort(neighbours[:, places].reshape(-1, 3), axis=1)
    triples = triples[np.unique(triples @ [len(points) ** 2, len(points), 1], return_index=True)[1]]
    a, b, c = points[triples].T
    bases = np.maximum(np.abs([a - b, b - c, c - a]).max(0), 1e-6)
    stoutness = np.abs(((b - a).conj() * (c - a)).imag) / bases**2
    crowding = 1 / (1 + distances[np.arange(len(points)), neighbours[:, FEWEST_TO_FIND - 1]])
    odds = (crowding * spot_odds)[triples].prod(1) * np.minimum(stoutness / SLIMMEST_SPOTS, 1) ** 4
    draws = np.random.default_rng(seed).exponential(size=len(triples)) / (odds + 1e-30)
    order = np.argsort(draws, kind="stable")[:most]
    return np.asarray(triples[order[stoutness[order] > 0.01]])


@cache
def _first_with_each_pair(count: int) -> Indices:
    return np.array([(0, *pair) for pair in combinations(range(1, count), 2)])

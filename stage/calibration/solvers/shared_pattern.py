"""How closely the LEDs of one layout can be laid on those of another."""

from dataclasses import dataclass
from itertools import combinations, permutations

import numpy as np

from stage.geometry import Floats, unit

FEWEST_SHARED = 5  # as many as the tracker needs to find a mask
SLIMMEST = 0.2  # a triangle's height over its base; a slimmer one fixes a pose badly
SAME_SHAPE = 0.993  # the correlation of two triangles' corners
BOTH_FACE_THE_CAMERA = 0.5  # the cosine between the two masks' fronts
GREATEST_SCALE = 1.6  # a camera cannot tell a larger pattern from a nearer one
FITS = 40  # for each number of LEDs


@dataclass(frozen=True)
class _Triangles:
    """The layout as seen from the middle of each of its triangles, in that one's plane and in units of its size."""

    corners: np.typing.NDArray[np.complex128]  # (triangles, 3), of length 1
    flat: np.typing.NDArray[np.complex128]  # (triangles, LEDs + 1); the last is the direction that the mask faces
    height: Floats  # likewise
    size_mm: Floats


def pattern_gaps(first: Floats, second: Floats) -> dict[int, float]:
    """For each number of LEDs from five up, the least RMS gap in mm between so many of each layout.

    Either layout may be moved, turned and scaled. A number is left out if nothing comes close.
    """
    ours = _triangles(first, np.array(list(combinations(range(len(first)), 3))))
    theirs = _triangles(second, np.array(list(permutations(range(len(second)), 3))))
    likeness = ours.corners @ theirs.corners.conj().T
    our, their = np.nonzero(np.abs(likeness) > SAME_SHAPE)
    turn = likeness[our, their] / np.abs(likeness[our, their])
    fronts = (ours.flat[our, -1].conj() * theirs.flat[their, -1] * turn).real
    fronts += ours.height[our, -1] * theirs.height[their, -1]
    scale = ours.size_mm[our] / theirs.size_mm[their]
    possible = (fronts > BOTH_FACE_THE_CAMERA) & (np.maximum(scale, 1 / scale) < GREATEST_SCALE)
    our = our[possible]
    their = their[possible]

    across = ours.flat[our, :-1, None] - (theirs.flat[their, :-1] * turn[possible, None])[:, None]
    squares = across.real**2 + across.imag**2 + (ours.height[our, :-1, None] - theirs.height[their, None, :-1]) ** 2
    partners = squares.argmin(2)
    mutual = np.take_along_axis(squares.argmin(1), partners, 1) == np.arange(len(first))
    misses = np.where(mutual, squares.min(2), np.inf) * (ours.size_mm[our] * theirs.size_mm[their])[:, None]
    nearest = misses.argsort(1)
    totals = np.sort(misses, 1).cumsum(1)

    gaps = {}
    for count in range(FEWEST_SHARED, min(len(first), len(second)) + 1):
        best = totals[:, count - 1].argsort()[:FITS]
        best = best[np.isfinite(totals[best, count - 1])]
        if len(best):
            leds = nearest[best, :count]
            gaps[count] = float(_fitted_gaps(first[leds], second[np.take_along_axis(partners[best], leds, 1)]).min())
    return gaps


def _triangles(leds: Floats, triples: np.typing.NDArray[np.intp]) -> _Triangles:
    corners = leds[triples]
    edges = corners - np.roll(corners, 1, 1)
    normals = np.cross(edges[:, 0], edges[:, 1])
    stoutness = np.linalg.norm(normals, axis=1) / (edges**2).sum(2).max(1)
    stout = stoutness >= min(SLIMMEST, stoutness.max() / 2)
    corners = corners[stout]
    middles = corners.mean(1, keepdims=True)
    size_mm = np.linalg.norm(corners - middles, axis=(1, 2))
    along = unit(edges[stout, 0])
    up = unit(normals[stout])
    axes = np.stack([along, np.cross(up, along), up], -1)
    local = np.concatenate([(leds - middles) @ axes / size_mm[:, None, None], axes[:, 2:]], 1)
    flat = local[..., 0] + 1j * local[..., 1]
    return _Triangles(np.take_along_axis(flat, triples[stout], 1), flat, local[..., 2], size_mm)


def _fitted_gaps(first: Floats, second: Floats) -> Floats:
    """The RMS gap of each pair of sets (sets, LEDs, 3) after a Procrustes fit, at the size between theirs."""
    first = first - first.mean(1, keepdims=True)
    second = second - second.mean(1, keepdims=True)
    products = first.mT @ second
    singular = np.linalg.svd(products, compute_uv=False)
    singular[:, 2] *= np.sign(np.linalg.det(products))
    sizes = np.linalg.norm(first, axis=(1, 2)) * np.linalg.norm(second, axis=(1, 2))
    return np.asarray(np.sqrt(2 * np.maximum(sizes - singular.sum(1), 0) / first.shape[1]))

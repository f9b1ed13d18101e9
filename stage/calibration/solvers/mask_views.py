"""Which spot was which LED in each frame, by way of the show's own tracker."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from stage.calibration.solvers.bundle import Bundle, fit_poses, lens_terms
from stage.calibration.solvers.readout import spot_velocities
from stage.geometry import Floats, Lens, Pose
from stage.production.calibration.mask import Mask
from stage.production.calibration.rig import Rig
from stage.production.calibration.rig_schema import USUAL_VIEW_DEGREES
from stage.production.settings.tracking import TrackingSettings
from stage.tracking import Spots, Track, Tracker

Frames = Sequence[tuple[float, Spots]]  # with the time of each
ROUGH_TOLERANCE_MM, FINE_TOLERANCE_MM = 6.0, 2.0
ANY_DISTANCE_MM = (100, 30_000)  # a guessed lens gives wrong distances
FEWEST_LEDS = 4
MERGED_PX = 0.3  # a spot with more doubt than this is two lights, or is cut by the picture's edge
STEADY_SHARE = 0.7
STEADY_PX = 1.0
STEADY_SAMPLES = 300
STRAY_MARGIN_PX = 1.0


@dataclass(frozen=True, eq=False)
class MaskView:
    pose: Pose  # mask_to_camera
    pixels: Floats  # (LEDs, 2); NaN for one that was not seen cleanly
    velocities: Floats | None = None  # (LEDs, 2) in pixels a second, if the frames either side tell

    @staticmethod
    def of(track: Track, leds: int) -> "MaskView | None":
        clean = (track.identities >= 0) & (track.spots.doubt < MERGED_PX)
        if track.state != "tracked" or track.pose is None or clean.sum() < FEWEST_LEDS:
            return None
        pixels = np.full((leds, 2), np.nan)
        pixels[track.identities[clean]] = track.spots.xy[clean]
        return MaskView(track.pose, pixels)

    def at_middle_row(self, camera: Lens) -> "MaskView":
        """With each spot where it was at the frame's own time, which is that of the middle row."""
        if self.velocities is None:
            return self
        return MaskView(self.pose, self.pixels - self.velocities * camera.row_delay_s(self.pixels)[:, None])


def guessed_lens(size: tuple[int, int], view_degrees: float = USUAL_VIEW_DEGREES) -> Lens:
    focal = size[0] / 2 / math.tan(math.radians(view_degrees) / 2)
    return Lens(size, np.array([[focal, 0, (size[0] - 1) / 2], [0, focal, (size[1] - 1) / 2], [0, 0, 1]]))


def view_degrees(lens: Lens) -> float:
    return math.degrees(2 * math.atan(lens.size[0] / 2 / lens.matrix[0, 0]))


def tracker_for(
    mask: Mask, camera: Lens, tolerance_mm: float, latency_ms: float = 0, projector: Lens | None = None
) -> Tracker:
    """`projector` matters only for its scan-out."""
    settings = TrackingSettings(led_tolerance_mm=tolerance_mm, distance_mm=ANY_DISTANCE_MM)
    return Tracker(mask, Rig(camera, projector or replace(camera, scan_ms=0), latency_ms), settings)


def find_mask_views(frames: Frames, mask: Mask, camera: Lens, tolerance_mm: float) -> dict[int, MaskView]:
    """By the frame's number, for the frames in which the mask was tracked."""
    tracker = tracker_for(mask, camera, tolerance_mm, latency_ms=20)
    found = (MaskView.of(tracker.update(t, spots), len(mask.leds)) for t, spots in frames)
    mask_views = {number: mask_view for number, mask_view in enumerate(found) if mask_view}
    times = np.array([frames[number][0] for number in mask_views])
    pixels = np.reshape([each.pixels for each in mask_views.values()], (-1, len(mask.leds), 2))
    return {
        number: replace(mask_view, velocities=velocities if np.isfinite(velocities).all() else None)
        for (number, mask_view), velocities in zip(mask_views.items(), spot_velocities(times, pixels), strict=True)
    }


def as_bundle(mask_views: Sequence[MaskView], leds: Floats, camera: Lens) -> Bundle:
    middle = leds.mean(0)
    rotations = np.array([each.pose.rotation for each in mask_views])
    positions = np.array([each.pose.apply(middle) for each in mask_views])
    pixels = np.array([each.pixels for each in mask_views])
    velocities = np.array([np.zeros_like(s.pixels) if s.velocities is None else s.velocities for s in mask_views])
    return Bundle(
        terms=lens_terms(camera),
        leds=leds - middle,
        rotations=rotations,
        positions=positions,
        pixels=pixels,
        shears=_shears(pixels, velocities, camera),
    )


def _shears(pixels: Floats, velocities: Floats, camera: Lens) -> Floats:
    rows = pixels[..., 1:] / camera.size[1]
    per_ms = velocities / 1000
    # A spot that moves the shutter's way is seen later in each frame than in the last, and so seems faster than it is.
    per_ms = per_ms / np.maximum(1 + camera.scan_ms * per_ms[..., 1:] / camera.size[1], 0.5)
    return np.asarray(np.nan_to_num(per_ms * (rows - np.nanmean(rows, axis=1, keepdims=True))))


def refit_poses(mask_views: Sequence[MaskView], leds: Floats, camera: Lens) -> tuple[list[Pose], Floats]:
    """The poses that these LEDs and this lens give, and how far the spots then are from their LEDs, in millimetres."""
    bundle = as_bundle(mask_views, leds, camera)
    for noise_px in (30, 0.3):  # the poses that came with the views may be for another lens
        bundle = fit_poses(bundle, noise_px, steps=10)
    poses = [Pose(r, p - r @ leds.mean(0)) for r, p in zip(bundle.rotations, bundle.positions, strict=True)]
    return poses, np.sqrt(np.nanmean(bundle.misses**2, axis=1)) * camera.millimetres_per_pixel(bundle.positions)


def steady_lights(frames: Frames) -> Floats:
    """Discs (x, y, radius) on the lights that stayed put while the mask moved."""
    samples: list[Spots] = []
    for _, spots in frames[:: max(len(frames) // STEADY_SAMPLES, 1)]:
        gaps = np.linalg.norm(spots.xy[:, None] - samples[-1].xy, axis=2) if samples else np.zeros((len(spots), 0))
        if (gaps > 3 * STEADY_PX).all(1).sum() >= FEWEST_LEDS:  # or a mask at rest would be taken for lamps
            samples.append(spots)
    table = np.vstack([np.zeros((0, 3)), *(spots.array[:, :3] for spots in samples)])
    tree = KDTree(table[:, :2])
    counts = tree.query_ball_point(table[:, :2], STEADY_PX, return_length=True)
    discs = []
    while len(counts) and counts.max() > STEADY_SHARE * len(samples):
        near = tree.query_ball_point(table[counts.argmax(), :2], 2 * STEADY_PX)
        x, y, radius = np.median(table[near], axis=0)
        discs.append([x, y, STRAY_MARGIN_PX + radius / 2])
        counts[near] = 0
    return np.array(discs).reshape(-1, 3)


def without(frames: Frames, discs: Floats) -> Frames:
    def rest(spots: Spots) -> Spots:
        return Spots(spots.array[(np.linalg.norm(spots.xy[:, None] - discs[:, :2], axis=2) > discs[:, 2]).all(1)])

    return [(t, rest(spots)) for t, spots in frames] if len(discs) else frames

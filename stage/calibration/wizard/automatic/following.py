"""Keeps dots on the moving mask, away from its LEDs, and records where the camera sees them."""

import numpy as np
from scipy.spatial import KDTree

from stage.calibration.solvers.codes import Code, dot_grid
from stage.calibration.solvers.dot_fit import FilmedDots
from stage.calibration.solvers.dots import find_dots, match_dots
from stage.calibration.solvers.eye_holes import find_eye_hole
from stage.calibration.solvers.projector_fit import in_beam
from stage.calibration.solvers.rough_projector import RoughProjector
from stage.calibration.wizard.automatic.holding import Beam
from stage.calibration.wizard.automatic.session import Session
from stage.calibration.wizard.watch import WatchedFrame
from stage.geometry import Floats, Image, Pose, unit

SPACING_CAMERA_PX, LEAST_SPACING_MM, LEAST_SPACING_PX = 8.0, 16.0, 8.0
DOT_RADIUS = 0.16  # of the spacing
DOT_LIGHT, EVEN_LIGHT = 260.0, 55.0  # grey levels of an even field. A dot is blurred to a quarter of that
EVEN_S, EVEN_EVERY_S = 0.4, 1.5  # the mask is lit evenly now and then, to show its eye holes
EYE_FACING = 0.7  # a cosine
SPEED_OVER_S = 0.1
LOOK_GAP_S = 0.03
REFIT_GAP_S = 0.25
FEWEST_TO_REFIT, OLD_DOTS, NEW_DOTS = 40, 200, 80


class DotFollower:
    """The dots have fixed pixels, and are only switched on and off. So a late or an early frame moves none of them."""

    def __init__(self, session: Session, beam: Beam, rough: RoughProjector) -> None:
        self.film = FilmedDots()
        self.rough = rough
        self.matched_t = -np.inf  # of the last picture whose dots were recognised
        self._session = session
        self._beam = beam
        middle = session.middle
        spacing_mm = max(SPACING_CAMERA_PX * float(session.camera.millimetres_per_pixel(middle)), LEAST_SPACING_MM)
        self._spacing_px = max(spacing_mm / float(rough.lens.millimetres_per_pixel(middle)), LEAST_SPACING_PX)
        self._grid = dot_grid(rough.lens.size, self._spacing_px)
        self._tree = KDTree(self._grid)
        self._reach_mm = float(np.abs(session.heights.grid(10) - session.mask.anchors.mean(0))[:, :2].max())
        self._points: list[Floats] = []  # of the dots, in the camera's frame
        self._looked_t = -np.inf
        self._refitted_t = -np.inf
        self._code = Code()
        self._coded_t = -np.inf

    def code(self, eye_holes: bool) -> Code:
        """For the next frame. Nothing is lit where the mask is not."""
        session = self._session
        now = session.stage.now()
        if session.unseen_s > 0.3:
            return Code()
        if now - self._coded_t >= LOOK_GAP_S:
            self._coded_t = now
            pose = self._pose_when_lit()
            self._code = self._even(pose) if eye_holes and now % EVEN_EVERY_S < EVEN_S else self._dots(pose)
        return self._code

    def record(self, frames: list[WatchedFrame]) -> None:
        for frame in frames:
            if frame.mask_view is None:
                continue
            t = frame.track.t
            self.film.times.append(t)
            self.film.mask_views.append(frame.mask_view)
            if t - self._looked_t >= LOOK_GAP_S:
                self._looked_t = t
                self._look(t, frame.picture, frame.mask_view.pose)
        if len(self._points) >= FEWEST_TO_REFIT and self.matched_t > self._refitted_t + REFIT_GAP_S:
            self._refitted_t = self.matched_t
            count = len(self._points)
            rows = np.union1d(np.linspace(0, count - 1, OLD_DOTS).astype(int), np.arange(count)[-NEW_DOTS:])
            points = np.array([self._points[row] for row in rows])
            self.rough.refit(points, np.array([self.film.dots[row][3:] for row in rows]))

    def recognise(self, t: float, picture: Image, pose: Pose) -> tuple[Floats, Floats, Floats]:
        """The dots in a picture: the camera's pixels, the projector's, and the points in the camera's frame."""
        session = self._session
        camera = session.camera
        projector = self.rough.lens
        middle = pose.apply(session.mask.anchors.mean(0))
        spacing_px = self._spacing_px * projector.millimetres_per_pixel(middle) / camera.millimetres_per_pixel(middle)
        gap_px = session.led_gap_px
        found = find_dots(picture, camera.pixels(pose.apply(session.mask.leds)), float(spacing_px), gap_px)
        points = session.heights.seen_at(camera, pose, found)
        clear = session.heights.are_clear(points, session.mask, pose, camera, gap_px)
        points = pose.apply(points[clear])
        lit = np.array(sorted({dot for code in session.codes_in(t) for dot in code.dots or ()}), float).reshape(-1, 2)
        rows, which = match_dots(projector.pixels(points), lit, self._spacing_px)
        return found[clear][rows], lit[which], points[rows]

    def _look(self, t: float, picture: Image, pose: Pose) -> None:
        number = len(self.film.times) - 1
        radii = [code.radius_px for code in self._session.codes_in(t)] or [0]
        if min(radii) > self._spacing_px:
            self._look_for_holes(number, picture, pose)
        elif 0 < max(radii) < self._spacing_px:
            seen, lit, points = self.recognise(t, picture, pose)
            self.film.dots.extend((number, x, y, u, v) for x, y, u, v in np.hstack([seen, lit]).tolist())
            self._points.extend(points)
            self.matched_t = t if len(points) else self.matched_t

    def _look_for_holes(self, number: int, picture: Image, pose: Pose) -> None:
        session = self._session
        eyes = session.mask.anchors[:2]
        placed = pose.apply(eyes)
        facing = -(unit(session.heights.normals(eyes)) @ pose.rotation.T * unit(placed)).sum(1)
        for eye in np.flatnonzero(facing > EYE_FACING).tolist():
            pixel_mm = float(session.camera.millimetres_per_pixel(placed[eye]))
            if (hole := find_eye_hole(picture, session.camera.pixels(placed[eye]), pixel_mm)) is not None:
                self.film.holes.append((number, float(hole[0]), float(hole[1]), eye))

    def _pose_when_lit(self) -> Pose:
        """At a steady speed, which is enough for a mask that is carried slowly."""
        session = self._session
        t, pose = session.tracked[-1]
        then, before = next((each for each in reversed(session.tracked) if each[0] <= t - SPEED_OVER_S), (t - 1, pose))
        ahead_s = session.stage.now() - t + (session.delay_s or 0) + LOOK_GAP_S
        return Pose(pose.rotation, pose.position + (pose.position - before.position) * ahead_s / (t - then))

    def _even(self, pose: Pose) -> Code:
        middle = pose.apply(self._session.mask.anchors.mean(0))
        x, y = np.rint(self.rough.lens.pixels(middle)).astype(int).tolist()
        radius_px = self._reach_mm / float(self.rough.lens.millimetres_per_pixel(middle))
        return Code(self._beam.level_for(EVEN_LIGHT), dots=((x, y),), radius_px=round(radius_px))

    def _dots(self, pose: Pose) -> Code:
        session = self._session
        projector = self.rough.lens
        middle = pose.apply(session.mask.anchors.mean(0))
        reach_px = self._reach_mm / abs(float(projector.millimetres_per_pixel(middle)))
        near = self._grid[sorted(self._tree.query_ball_point(projector.pixels(middle), reach_px))]
        to_mask = pose.inverse()
        origin = to_mask.apply(projector.camera_to_lens.inverse().position)
        points = session.heights.hits(origin[None], to_mask.apply(in_beam(projector, near, 1.0)) - origin)
        lit = near[session.heights.are_clear(points, session.mask, pose, session.camera, session.led_gap_px)]
        dots = tuple((x, y) for x, y in lit.astype(int).tolist())
        return Code(self._beam.level_for(DOT_LIGHT), dots=dots, radius_px=DOT_RADIUS * self._spacing_px)

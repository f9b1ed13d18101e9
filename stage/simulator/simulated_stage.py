"""The simulated stage's truth: how the performers move, what the cameras film, and how far the light misses."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from stage.engine import Picture, Production
from stage.formats.cache import cached_arrays
from stage.geometry import Floats, Image, Lens, Pose
from stage.production.calibration.mask import Mask
from stage.production.calibration.rig import Rig
from stage.production.settings import Settings
from stage.simulator.blocking import BlockedMotion, Blocking, made_up_blocking
from stage.simulator.bodies import Bodies
from stage.simulator.cameras import TimedCamera
from stage.simulator.film import Surroundings
from stage.simulator.kits import IDEAL, Kit, find_kit, looking_at
from stage.simulator.lent_rig import chosen_kit, lend_rig, standing_distance_mm
from stage.simulator.motion import DISTANCE_MM, LoopedMotion, Motion, recorded
from stage.simulator.scene import alone, kit_camera, made_up_acting, when_lit

__all__ = ["SimulatedStage", "chosen_acting", "chosen_kit", "lend_rig", "looking_at", "practice_rig"]

CLIP_STAGGER_S = 7.3  # between performers who play one recording
PHASE_STEP = 0.382  # of a frame, from one camera to the next; no two of four then expose together


def practice_rig() -> Rig:
    return find_kit(IDEAL).rig(DISTANCE_MM)


def chosen_acting(settings: Settings, kit: Kit, mask: int = 0) -> Motion:
    chosen = settings.simulator
    if chosen.motion:
        clip = recorded(chosen.motion)
        return (lambda t: clip(t + mask * CLIP_STAGGER_S)) if mask else clip
    recipe = kit, settings.seed + mask, chosen.liveliness
    return LoopedMotion(**cached_arrays("acting", [repr(recipe)], lambda: vars(made_up_acting(*recipe))))


@dataclass
class Miss:
    """The root mean square of distances in millimetres."""

    squares: float = 0.0
    count: int = 0

    @property
    def rms_mm(self) -> float:
        return math.sqrt(self.squares / self.count) if self.count else math.nan


@dataclass
class SimulatedActor:
    name: str
    mask: Mask
    motion: Motion
    predicted: Miss = field(default_factory=Miss)
    unpredicted: Miss = field(default_factory=Miss)

    def pose_when_lit(self, projector: Lens, t_light: float) -> Pose:
        truth = self.motion(t_light)
        if projector.scan_ms:
            delay_s = projector.row_delay_s(projector.pixels(truth.apply(self.mask.anchors))).mean()
            return self.motion(t_light + float(delay_s))
        return truth

    def add_miss(self, projector: Lens, aimed: Pose, measured: Pose, t_light: float) -> None:
        anchors = self.mask.anchors
        places = np.array(
            [when_lit(projector, self.motion, anchors, t_light), aimed.apply(anchors), measured.apply(anchors)]
        )
        pixels = projector.pixels(places)
        scale = projector.millimetres_per_pixel(places[0])
        squares = (((pixels[1:] - pixels[0]) * scale[:, None]) ** 2).sum((1, 2))
        for miss, total in zip((self.predicted, self.unpredicted), squares.tolist(), strict=True):
            miss.squares += total
            miss.count += len(scale)


class SimulatedStage:
    def __init__(self, production: Production, blocking: Blocking | None = None) -> None:
        """`blocking` takes the place of the made-up moves of several performers."""
        settings = production.settings
        chosen = settings.simulator
        kit = chosen_kit(chosen)
        self.rig = production.rig
        self.distance_mm = standing_distance_mm(settings, self.rig)
        cast = list(zip(production.masks, self._motions(production, kit, blocking), strict=True))
        self.actors = [SimulatedActor(name, *each) for name, each in zip(production.mask_names, cast, strict=True)]
        self.cameras = [self._camera(production, kit, cast, index) for index in range(len(self.rig.cameras))]
        self._bodies = Bodies(cast) if len(cast) > 1 else None
        # What the calibration does not know: the true latency may differ from the rig's.
        self._unknown_delay_s = 0 if chosen.latency_ms is None else (chosen.latency_ms - self.rig.latency_ms) / 1000
        self.motion = self.actors[0].motion
        self.camera = self.cameras[0].film

    def start_moves(self, t: float) -> None:
        """Count the blocking's times from now, so that they match the cues' however long the start took."""
        for actor in self.actors:
            if isinstance(actor.motion, BlockedMotion):
                actor.motion.start_s = t

    def film_until(self, t: float) -> Iterator[tuple[int, float, Image]]:
        """The other cameras' frames since the last call, and then the first camera's of `t`. Each has its stamp."""
        for index, camera in enumerate(self.cameras[1:], 1):
            for stamp, picture in camera.pictures_until(t):
                yield index, stamp, picture
        yield 0, self.camera.stamp(t), self.camera.expose(t)

    def receive(self, pictures: Sequence[Picture], t_light: float, projector: int = 0) -> list[Pose]:
        """Where each mask truly is when a projector's frame reaches it. The miss at its anchors is added up."""
        lens = self.rig.projectors[projector].lens
        t_light = max(t_light + self._unknown_delay_s, 0)
        truths = [actor.pose_when_lit(lens, t_light) for actor in self.actors]
        for index, (actor, picture) in enumerate(zip(self.actors, pictures, strict=True)):
            measured = picture.track.pose if picture.track else None
            if picture.aim and measured and self._reaches(lens, index, truths[index], t_light):
                actor.add_miss(lens, picture.aim.pose, measured, t_light)
        return truths

    def _reaches(self, lens: Lens, mask: int, truth: Pose, t: float) -> bool:
        """Whether that projector has any of the anchors before it, in its picture and unshaded."""
        if not (self._bodies or self.rig.other_projectors):
            return True
        eye = lens.camera_to_lens.inverse().position
        anchors: Floats = truth.apply(self.actors[mask].mask.anchors)
        if (eye - truth.position) @ truth.rotation[:, 2] <= 0 or (lens.camera_to_lens.apply(anchors)[:, 2] <= 0).any():
            return False
        pixels = lens.pixels(anchors)
        lit = ((pixels >= 0) & (pixels < lens.size)).all(1)
        return bool((lit & ~self._bodies.hide(t, eye, anchors, mask) if self._bodies else lit).any())

    def _motions(self, production: Production, kit: Kit, blocking: Blocking | None) -> list[Motion]:
        settings = production.settings
        masks = len(production.masks)
        travel_mm = settings.simulator.travel_mm
        if masks == 1:
            return [alone(chosen_acting(settings, kit), self.distance_mm, travel_mm, settings.seed)]
        return [
            BlockedMotion(chosen_acting(settings, kit, mask), moves, self.distance_mm)
            for mask, moves in enumerate(blocking or made_up_blocking(masks, travel_mm, settings.seed))
        ]

    def _camera(self, production: Production, kit: Kit, cast: Sequence[tuple[Mask, Motion]], index: int) -> TimedCamera:
        settings = production.camera_settings(index)
        chosen = settings.simulator
        placed = self.rig.cameras[index]
        (mask, motion), *others = cast
        around = Surroundings(chosen.lamps, chosen.lamps_up_s, chosen.sequins, chosen.mirror_mm, chosen.dimmer_hz)
        away_mm = float(np.linalg.norm(placed.lens.camera_to_lens.apply(np.array([0, 0, self.distance_mm]))))
        film = kit_camera(kit, mask, placed.lens, motion, away_mm, around, settings.seed + index, others)
        film.exposure_ms = settings.camera.first_exposure_ms
        return TimedCamera(film, settings.camera.fps, index * PHASE_STEP % 1, placed.delay_ms)

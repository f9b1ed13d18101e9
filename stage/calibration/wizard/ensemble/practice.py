"""The practice stage's further masks, cameras and projectors. Each is made up from the seed and its name."""

import math
import zlib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from stage.calibration.wizard.ensemble.subject import FIRST_MASK, Selection, Subject, spelled
from stage.calibration.wizard.practice_gear import PracticeGear
from stage.calibration.wizard.practice_mask import home_made_mask
from stage.calibration.wizard.practice_production import RULER_MM
from stage.calibration.wizard.simulated_performer import HOME, random_rig
from stage.formats.files import MOST_TEXT_BYTES, read_bytes, write_atomically
from stage.formats.schema import plain_key
from stage.geometry import Lens
from stage.production.calibration.mask import Mask, write_mask
from stage.production.calibration.rig import Rig, RigCamera, RigProjector, read_rig, write_rig
from stage.production.calibration.variants import VARIANTS, variant_mask
from stage.production.settings import Settings, read_settings
from stage.production.settings.named import beside
from stage.simulator.kits import looking_at

ASIDE_DEGREES = (25, 45)  # round the performer, from the first camera
ABOVE_MM = (0, 300)
DELAYS_MS = (-15, 45)  # after the first camera


@dataclass(frozen=True, eq=False)
class PracticeTruth:
    """One mask, camera and projector as they really are, in that camera's frame."""

    mask: Mask
    rig: Rig
    gear: PracticeGear
    face_seed: int
    known_camera: RigCamera | None = None  # its delay is counted from the other's

    @staticmethod
    def of_first(settings: Settings, mask: Mask) -> "PracticeTruth":
        rig = random_rig(settings.seed)
        gear = PracticeGear.of(settings.seed)
        given = settings.simulator
        projector = replace(rig.projector, scan_ms=gear.scanout_ms if given.scanout_ms is None else given.scanout_ms)
        latency_ms = rig.latency_ms if given.latency_ms is None else given.latency_ms
        return PracticeTruth(mask, replace(rig, projector=projector, latency_ms=latency_ms), gear, settings.seed)

    @staticmethod
    def of_selection(settings: Settings, first_mask: Mask, chosen: Selection, home_made: bool) -> "PracticeTruth":
        first = PracticeTruth.of_first(settings, first_mask)
        saved = read_rig(settings.rig)

        def seed_of(name: str, first_name: str) -> int:
            return settings.seed if name == first_name else _seed(settings.seed, name)

        def camera(name: str) -> RigCamera:
            return first.rig.cameras[0] if name == saved.camera_name else _camera(name, _seed(settings.seed, name))

        lighting_seed = seed_of(chosen.projector, saved.projector_name)
        projector = first.rig.projectors[0] if lighting_seed == settings.seed else _projector(lighting_seed)
        filming = camera(chosen.camera)
        rig = replace(first.rig, other_cameras=(filming,), other_projectors=(projector,)).pair(1, 1)
        lighting = PracticeGear.of(lighting_seed)
        gear = replace(
            PracticeGear.of(seed_of(chosen.camera, saved.camera_name)),
            **{name: getattr(lighting, name) for name in ("gamma", "scanout_ms", "rate", "white")},
        )
        known = None
        if chosen.known_camera:
            other = camera(chosen.known_camera)
            placed = other.lens.camera_to_lens @ filming.lens.camera_to_lens.inverse()
            known = RigCamera(other.name, replace(other.lens, camera_to_lens=placed), other.delay_ms - filming.delay_ms)
        face_seed = seed_of(chosen.mask, FIRST_MASK)
        mask = first_mask
        if chosen.mask != FIRST_MASK:
            mask = home_made_mask(face_seed) if home_made else _variant(face_seed)
        return PracticeTruth(mask, rig, gear, face_seed, known)


def start_ensemble(folder: Path, practised: Path) -> None:
    """It starts from the seed's own practice, if that has been saved."""
    if (practised / "calibration/rig.yaml").exists() and not folder.exists():
        for name in ("true_mask.yaml", "calibration/mask.yaml", "calibration/rig.yaml"):
            write_atomically(folder / name, read_bytes(practised / name, MOST_TEXT_BYTES))


def practice_ensemble(settings: Settings, config: Path, first_mask: Mask, subject: Subject) -> tuple[Settings, Subject]:
    """The practice production's own masks and devices, in place of the real one's. Any name may be added."""
    if not settings.rig.exists():
        write_rig(settings.rig, PracticeTruth.of_first(settings, first_mask).rig, "As a perfect calibration would be.")
        write_mask(settings.mask, first_mask)
    if not config.exists():
        write_atomically(config, "format: 2\n")
    saved = read_settings(config, [f"camera.fps={settings.camera.fps}"])
    cameras = {name: each.model_copy(update={"fps": settings.camera.fps}) for name, each in saved.cameras.items()}
    settings = settings.model_copy(update={"masks": saved.masks, "cameras": cameras, "projectors": saved.projectors})
    subject = replace(subject, add=True)
    projectors = [each.name for each in read_rig(settings.rig).projectors]
    if subject.kind == "projector" and not spelled(subject.name, projectors):
        own_screen = settings.projector.model_copy(update={"screen": str(len(projectors) + 2)})
        settings = settings.model_copy(update={"projectors": settings.projectors | {subject.name: own_screen}})
    if subject.kind != "mask" or plain_key(subject.name) == FIRST_MASK:
        return settings, subject
    if beside(settings.mask, subject.name).exists():
        return settings, subject
    ruler = config.with_name("ruler.yaml")
    seed = _seed(settings.seed, subject.name)
    mask = _variant(seed)
    errors = np.random.default_rng([seed, 2]).normal(0, RULER_MM, mask.leds.shape)
    write_mask(ruler, replace(mask, leds=(mask.leds + errors).round(1)), "As a ruler would measure it.")
    return settings, replace(subject, mask_file=ruler)


def _seed(seed: int, name: str) -> int:
    return zlib.crc32(f"{seed} {plain_key(name)}".encode())


def _variant(seed: int) -> Mask:
    return variant_mask(VARIANTS[1:][seed % (len(VARIANTS) - 1)])


def _aside(lens: Lens, seed: int) -> Lens:
    """Moved round the performer. A camera and a projector of one name stand together."""
    random = np.random.default_rng([seed, 21])
    angle = math.radians(random.choice([-1, 1]) * random.uniform(*ASIDE_DEGREES))
    middle = HOME[3:]
    eye = middle - middle[2] * np.array([math.sin(angle), 0, math.cos(angle)]) - (0, random.uniform(*ABOVE_MM), 0)
    turned = looking_at(eye, middle)
    return replace(lens, camera_to_lens=lens.camera_to_lens @ turned)


def _camera(name: str, seed: int) -> RigCamera:
    delay_ms = round(np.random.default_rng([seed, 22]).uniform(*DELAYS_MS), 1)
    return RigCamera(name, _aside(random_rig(seed).camera, seed), delay_ms)


def _projector(seed: int) -> RigProjector:
    rig = random_rig(seed)
    lens = replace(rig.projector, scan_ms=PracticeGear.of(seed).scanout_ms)
    return RigProjector("", _aside(lens, seed), rig.latency_ms)

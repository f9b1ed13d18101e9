"""A production of its own for practice, so that nothing real is ever written over."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from stage.calibration.wizard.practice_mask import home_made_mask
from stage.production.calibration.mask import Mask, read_mask, write_mask
from stage.production.settings import Settings, read_settings
from stage.production.template import template_folder

RULER_MM = 1.5  # along each axis


def practice_production(settings: Settings, folder: Path, home_made: bool = False) -> tuple[Settings, Mask]:
    """Settings whose every written file is in `folder`, and the true mask: the production's, or the built-in one.

    A `home_made` mask is made up from the seed, and the mask's file is then the wrong one.
    """
    true = folder / "true_mask.yaml"
    measured = folder / "calibration/mask.yaml"
    if not (true.exists() and measured.exists()):
        mask = read_mask(settings.mask if settings.mask.exists() else template_folder() / "calibration/mask.yaml")
        errors = np.random.default_rng([settings.seed, 2]).normal(0, RULER_MM, mask.leds.shape)
        write_mask(
            true,
            home_made_mask(settings.seed) if home_made else mask,
            "The practice stage's mask, which the wizard is not told.",
        )
        write_mask(measured, replace(mask, leds=(mask.leds + errors).round(1)), "As a ruler would measure it.")
    files = measured.parent
    config = folder / "config.yaml"
    method = read_settings(config).tracking.method if config.exists() else "calibrated"
    tracking = {"stray_lights": files / "stray_lights.yaml", "exclude": (), "method": method}
    changes = {
        "mask": measured,
        "rig": files / "rig.yaml",
        "camera": settings.camera.model_copy(update={"video": None}),
        "tracking": settings.tracking.model_copy(update=tracking),
        "voice": settings.voice.model_copy(update={"profile": files / "voice.yaml"}),
    }
    return settings.model_copy(update=changes), read_mask(true)

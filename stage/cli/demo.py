"""What `demo` plays, and what it says afterwards."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

from stage.cli.options import open_production
from stage.engine import Production
from stage.errors import UserError, suggest
from stage.production.settings import CONFIG_NAME, Settings, read_settings
from stage.production.template import template_folder
from stage.simulator.blocking import Blocking, read_blocking
from stage.simulator.kits import USUAL
from stage.simulator.lent_rig import chosen_kit

SOLO, DUET = "solo", "duet"
SOLO_SHOW = "shows/demo.yaml"
SOLO_DISTANCE_MM = 2000


@dataclass(frozen=True)
class DemoScene:
    settings: Settings
    folder: Path
    show: Path
    blocking: Blocking | None = None


def demo_scene(name: str, config: Path | None, changes: Sequence[str]) -> DemoScene:
    """The solo is played by the user's production, if there is one. The duet brings its own."""
    changes = ["voice.microphone=none", *changes]
    if name.casefold() == SOLO:
        settings, folder = open_production(config, changes)
        return DemoScene(_with_a_real_kit(settings), folder, template_folder() / SOLO_SHOW)
    if name.casefold() != DUET:
        raise UserError(f"there is no demo named {name}; {suggest(name, [SOLO, DUET])}")
    if config:
        raise UserError("the duet has masks of its own, so leave out --config; --set changes its settings")
    duet = Path(str(resources.files("stage.simulator"))) / DUET
    settings = read_settings(duet / CONFIG_NAME, changes)
    if len(settings.masks) != 2:
        raise UserError("the duet is for ida and otto alone; try other masks with `hypermask run --simulate`")
    if settings.record.folder.is_relative_to(duet):  # nothing is saved among the program's own files
        record = settings.record.model_copy(update={"folder": settings.record.folder.relative_to(duet)})
        settings = settings.model_copy(update={"record": record})
    return DemoScene(_with_a_real_kit(settings), Path(), duet / "show.yaml", read_blocking(duet / "moves.yaml"))


def describe_gear(production: Production, distance_mm: float) -> str:
    kit = chosen_kit(production.settings.simulator)
    gear = f"The {kit.name} kit ({kit.about})"
    if production.settings.rig.exists():
        gear = f"Your rig, with the picture faults of the {kit.name} kit"
    return f"{gear}, at {distance_mm / 1000:g} m with {production.rig.latency_ms:.0f} ms of latency:"


def _with_a_real_kit(settings: Settings) -> Settings:
    chosen = settings.simulator
    distance_mm = None if settings.rig.exists() or len(settings.masks) > 1 else SOLO_DISTANCE_MM
    usual = {"kit": chosen.kit or USUAL, "distance_mm": chosen.distance_mm or distance_mm}
    return settings.model_copy(update={"simulator": chosen.model_copy(update=usual)})

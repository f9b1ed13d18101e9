"""Productions with several masks."""

from stage.app.loading import load_production
from stage.production.settings import read_settings
from stage.production.template import make_production

DUET = "masks: {anna: , ben: {face: old}}"


def ensemble_in(folder, cues="[]", config=DUET, changes=()):
    """`cues` is a script's list, in YAML. The masks are of one layout, unless `config` gives others."""
    make_production(folder)
    (folder / "config.yaml").write_text(f"format: 2\n{config}\n")
    (folder / "show.yaml").write_text(f"format: 2\ncues: {cues}\n")
    settings = read_settings(folder / "config.yaml", changes)
    return load_production(settings, folder, folder / "show.yaml", simulated=True)[0]

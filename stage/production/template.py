"""The files that a new production starts from."""

import shutil
from pathlib import Path

from stage.errors import UserError
from stage.formats.files import unwritable

_PARTS = ("config.yaml", "calibration/mask.yaml", "shows")


def template_folder() -> Path:
    """A wheel carries a copy of the checkout's own production."""
    package = Path(__file__).resolve().parent.parent
    return package / "template" if (package / "template").is_dir() else package.parent


def make_production(folder: Path) -> None:
    """Nothing that is already in the folder is touched."""
    if (folder / "config.yaml").exists():
        raise UserError(f"{folder} is a production already; choose another folder")
    template = template_folder()
    sources = [path for part in _PARTS for path in (template / part, *(template / part).rglob("*")) if path.is_file()]
    try:
        for source in sources:
            target = folder / source.relative_to(template)
            if not target.exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, target)
    except OSError as error:
        raise unwritable(folder, error) from None

"""Checks a command's output paths before it does any work, so that a typing mistake overwrites nothing."""

from collections.abc import Iterable, Mapping
from fnmatch import fnmatch
from pathlib import Path

from stage.errors import UserError

# A table replaces only an earlier one of its kind, which is known by how it starts.
_TABLES = {"--poses": b"frame,t,state,", "--cues": b"t,source,command,", "--csv": b"t,sil,"}


def check_outputs(
    outputs: Mapping[str, Path | None],
    inputs: Iterable[Path | None] = (),
    to_be_made: Path | None = None,
    take: Path | None = None,
) -> None:
    """`outputs` gives each option's path. `to_be_made` and `take` are folders that the command will make first."""
    read = {path.resolve() for path in inputs if path}
    folders = [up for path in (to_be_made, take) if path for up in (path.resolve(), *path.resolve().parents)]
    written: dict[Path, str] = {}
    for option, path in outputs.items():
        if path is None:
            continue
        place = path.resolve()
        if place.is_dir() or place in folders:
            fault = "is a folder; name a file"
        elif not (place.parent.is_dir() or place.parent in folders):
            fault = f"there is no folder {path.parent}; make it, or choose another"
        elif take and place.parent == take.resolve() and place.suffix.lower() != ".csv":
            fault = "could overwrite a file of the take; end the name with .csv"
        elif place in written:
            fault = f"is also given to {written[place]}; choose another name"
        elif place in read:
            fault = "would overwrite a file that is being read; choose another name"
        elif loss := _loss(option, place):
            fault = f"would overwrite {loss}; choose another name"
        else:
            written[place] = option
            continue
        raise UserError(f"{option} {path}: {fault}")


def _loss(option: str, path: Path) -> str | None:
    from stage.takes.manifest import MANIFEST, VIDEO

    if not path.is_file():
        return None
    if fnmatch(path.name.casefold(), VIDEO.replace(".", "*.")) and path.with_name(MANIFEST).exists():
        return "a take's footage"
    if start := _TABLES.get(option):
        with path.open("rb") as file:
            if file.read(len(start)) not in (start, b""):
                return f"a file that {option} did not write"
    return None

"""Which mask, camera or projector is to be measured, and which of the others help."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from stage.errors import UserError, suggest
from stage.formats.schema import check_names, plain_key
from stage.production.calibration.rig import Rig
from stage.production.settings import Settings
from stage.vocabulary import GAZES, MOST_CAMERAS, MOST_MASKS, MOST_PROJECTORS

Kind = Literal["mask", "camera", "projector"]
FIRST_MASK = "first"  # the name that a production's only mask gets when a second is added
_MOST: dict[Kind, int] = {"mask": MOST_MASKS, "camera": MOST_CAMERAS, "projector": MOST_PROJECTORS}


@dataclass(frozen=True)
class Subject:
    """As the command line gives it."""

    kind: Kind
    name: str
    add: bool = False
    with_names: tuple[str, ...] = ()
    mask_file: Path | None = None  # the measurements that a new mask starts from


@dataclass(frozen=True)
class Selection:
    """Names, as the production spells them. The wizard works with this mask, this camera and this projector."""

    kind: Kind  # which of them is measured
    mask: str
    camera: str
    projector: str
    known_camera: str | None = None  # the one that a camera is measured against

    @property
    def name(self) -> str:
        return str(getattr(self, self.kind))


def calibrated_names(settings: Settings, rig: Rig) -> dict[Kind, list[str]]:
    return {
        "mask": list(settings.masks) or [FIRST_MASK],
        "camera": [each.name for each in rig.cameras],
        "projector": [each.name for each in rig.projectors],
    }


def configured_names(settings: Settings, rig: Rig) -> dict[Kind, list[str]]:
    """Also the devices that only the configuration has so far."""
    names = calibrated_names(settings, rig)
    names["camera"] += [name for name in settings.cameras if not spelled(name, names["camera"])]
    names["projector"] += [name for name in settings.projectors if not spelled(name, names["projector"])]
    return names


def spelled(name: str, names: Sequence[str]) -> str | None:
    return next((each for each in names if plain_key(each) == plain_key(name)), None)


def select(subject: Subject, settings: Settings, rig: Rig) -> Selection:
    kind = subject.kind
    name = _own_name(subject, configured_names(settings, rig)[kind])
    others = calibrated_names(settings, rig)
    others[kind] = [each for each in others[kind] if each != name and kind == "camera"]
    usable = list(dict.fromkeys(each for names in others.values() for each in names))
    for wanted in subject.with_names:
        if not spelled(wanted, usable):
            raise UserError(f"--with {wanted}: no other calibrated part has that name; {suggest(wanted, usable)}")

    def chosen(names: list[str]) -> str | None:
        given = (spelled(wanted, names) for wanted in subject.with_names)
        return next((each for each in (*given, *names) if each), None)

    mask, camera, projector = (name if each == kind else chosen(names) or "" for each, names in others.items())
    return Selection(kind, mask, camera, projector, chosen(others["camera"]) if kind == "camera" else None)


def _own_name(subject: Subject, names: list[str]) -> str:
    kind = subject.kind
    if name := spelled(subject.name, names):
        return name
    flag = f"--{kind} {subject.name}"
    if not subject.add:
        raise UserError(f"{flag}: there is no such {kind}; give --add to add it, or {suggest(subject.name, names)}")
    if len(names) >= _MOST[kind]:
        raise UserError(f"{flag} cannot be added: there are already {', '.join(names)}, and the limit is {len(names)}")
    try:
        check_names([subject.name], 1, (*GAZES, "all") if kind == "mask" else ())
    except ValueError as error:
        raise UserError(f"{flag} cannot be added: {error}") from None
    return subject.name


def still_to_measure(settings: Settings, rig: Rig) -> list[str]:
    """The flags for each device that the configuration names and the rig lacks. A show does not start before."""
    have = calibrated_names(settings, rig)
    named = configured_names(settings, rig)
    return [f"--{kind} {name}" for kind, names in named.items() for name in names if name not in have[kind]]

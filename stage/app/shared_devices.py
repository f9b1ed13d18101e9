"""Refuses settings that give one device or port to two cameras or two masks, where only one of them could open it."""

import os
from collections.abc import Iterator
from typing import NamedTuple

from stage.devices.video.choice import CameraChoice
from stage.errors import UserError
from stage.production.settings import Settings
from stage.production.settings.equipment import CameraSettings

ADVICE = {
    "camera": "give each its own, by a name that `hypermask doctor` lists",
    "port": "give each its own",
    "keypad": "give each its own",
    "pad": "give each its own; tell pads of one model apart by their paths in /dev/input/by-path",
}


class _Claim(NamedTuple):
    kind: str
    setting: str
    written: str


def refuse_shared_devices(settings: Settings, *, simulated: bool, look: bool = True) -> None:
    """If it may `look` at what is plugged in, it also catches a camera that is given by name and by number."""
    claims = [*_cameras(settings, simulated), *_keypads(settings), *_ports(settings)]
    owners: dict[tuple[str, str], _Claim] = {}
    for claim in claims:
        first = owners.setdefault((claim.kind, _identity(claim, look)), claim)
        if first is not claim:
            written = " and ".join(dict.fromkeys([first.written, claim.written]))
            raise UserError(
                f"{first.setting} and {claim.setting} are the same {claim.kind} ({written}); {ADVICE[claim.kind]}"
            )


def _cameras(settings: Settings, simulated: bool) -> Iterator[_Claim]:
    if len(settings.cameras) < 2 and len(settings.masks) < 2:
        return  # the one webcam keeps off the one camera by itself
    cameras: dict[str, CameraSettings] = {f"cameras.{name}": each for name, each in settings.cameras.items()}
    for section, camera in (cameras or {"camera": settings.camera}).items():
        if not (simulated or camera.video):
            yield _Claim("camera", f"{section}.device", camera.device)
    puppets = {f"masks.{name}.puppet": each.puppet for name, each in settings.masks.items()}
    for section, puppet in (puppets or {"puppet": settings.puppet}).items():
        if puppet and puppet.webcam and not puppet.video:
            yield _Claim("camera", f"{section}.webcam", puppet.webcam)


def _keypads(settings: Settings) -> Iterator[_Claim]:
    own = [(f"masks.{name}.keypad", each.keypad.serial, each.keypad.pad) for name, each in settings.masks.items()]
    for section, serial, pad in [("keypad", settings.keypad.serial, settings.keypad.pad), *own]:
        if serial:
            yield _Claim("keypad", f"{section}.serial", serial)
        if pad:
            yield _Claim("pad", f"{section}.pad", pad)


def _ports(settings: Settings) -> Iterator[_Claim]:
    """Port 0 asks for any that is free."""
    for name, mask in settings.masks.items():
        for key in ("live_link_port", "vmc_port"):
            if port := getattr(mask.puppet, key):
                yield _Claim("port", f"masks.{name}.puppet.{key}", str(port))


def _identity(claim: _Claim, look: bool) -> str:
    written = claim.written.strip()
    if claim.kind == "camera" and look:
        try:
            return str(CameraChoice(written, claim.setting).find().number)
        except UserError:  # it is unplugged, which its own light will say
            return written.casefold()
    return os.path.realpath(written) if written.startswith("/") else written.casefold()

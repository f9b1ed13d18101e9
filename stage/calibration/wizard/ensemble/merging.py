"""Puts one measured device into a rig. Every other device keeps its place and its timing against the rest."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from stage.calibration.solvers.camera_placement import CameraPlacement
from stage.geometry import Lens, Pose
from stage.production.calibration.rig import Rig, RigCamera, RigProjector

Device = TypeVar("Device", RigCamera, RigProjector)


def index_of(devices: Sequence[Device], name: str) -> int | None:
    return next((index for index, each in enumerate(devices) if each.name == name), None)


def named_pair(rig: Rig, camera: str, projector: str) -> Rig | None:
    """None if the rig lacks either."""
    filming = index_of(rig.cameras, camera)
    lighting = index_of(rig.projectors, projector)
    return None if filming is None or lighting is None else rig.pair(filming, lighting)


def camera_named(rig: Rig, name: str) -> RigCamera:
    return next(each for each in rig.cameras if each.name == name)


def with_projector(rig: Rig, name: str, measured: Rig, camera: str) -> Rig:
    """`measured` is in the frame of that camera, and on its clock."""
    filming = camera_named(rig, camera)
    lens = _moved(measured.projector, filming.lens.camera_to_lens)
    projector = RigProjector(name, lens, round(measured.latency_ms - filming.delay_ms, 1))
    return _rig_of(rig.cameras, _with(rig.projectors, projector))


def with_camera(rig: Rig, name: str, lens: Lens, placement: CameraPlacement, known_camera: str) -> Rig:
    known = camera_named(rig, known_camera)
    placed = replace(lens, camera_to_lens=placement.known_to_camera @ known.lens.camera_to_lens)
    return _rig_of(_with(rig.cameras, RigCamera(name, placed, known.delay_ms + placement.delay_ms)), rig.projectors)


def _with(devices: Sequence[Device], device: Device) -> list[Device]:
    return list(({each.name: each for each in devices} | {device.name: device}).values())


def _moved(lens: Lens, first: Pose) -> Lens:
    return replace(lens, camera_to_lens=lens.camera_to_lens @ first)


def _rig_of(cameras: Sequence[RigCamera], projectors: Sequence[RigProjector]) -> Rig:
    """The stage's frame and clock are the first camera's, so they change when that one is measured again."""
    first = cameras[0]
    to_stage = first.lens.camera_to_lens.inverse()
    other_cameras = [RigCamera(c.name, _moved(c.lens, to_stage), c.delay_ms - first.delay_ms) for c in cameras[1:]]
    projector, *other_projectors = (
        RigProjector(p.name, _moved(p.lens, to_stage), round(p.latency_ms + first.delay_ms, 6)) for p in projectors
    )
    return Rig(
        camera=replace(first.lens, camera_to_lens=Pose()),
        projector=projector.lens,
        latency_ms=projector.latency_ms,
        camera_name=first.name,
        projector_name=projector.name,
        other_cameras=tuple(other_cameras),
        other_projectors=tuple(other_projectors),
    )

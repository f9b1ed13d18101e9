"""What a production with several masks, cameras or projectors asks of the computer."""

from dataclasses import dataclass

from stage.production.calibration.rig import Rig
from stage.production.settings import Settings


@dataclass(frozen=True)
class Workload:
    """Rates are for each second."""

    masks: int
    cameras: int
    projectors: int
    sound_channels: int
    camera_frames: float
    camera_megapixels: float
    mask_fits: float
    faces_drawn: float
    masks_drawn: float
    projector_megapixels: float

    @staticmethod
    def of(rig: Rig, settings: Settings, camera_fps: float | None = None) -> "Workload":
        """`camera_fps` stands in for the settings' rates."""
        masks = len(settings.masks) or 1
        filmed = [(camera_fps or settings.for_camera(c.name).camera.fps, c.lens.size) for c in rig.cameras]
        shown = [(settings.for_projector(p.name).projector.fps, p.lens.size) for p in rig.projectors]
        channels = [entry.channel for entry in settings.masks.values() if isinstance(entry.channel, int)]
        return Workload(
            masks=masks,
            cameras=len(filmed),
            projectors=len(shown),
            sound_channels=max(channels, default=1),
            camera_frames=sum(fps for fps, _ in filmed),
            camera_megapixels=_megapixels(filmed),
            mask_fits=masks * sum(fps for fps, _ in filmed),
            faces_drawn=masks * max(fps for fps, _ in shown),
            masks_drawn=masks * sum(fps for fps, _ in shown),
            projector_megapixels=_megapixels(shown),
        )

    def lines(self) -> list[str]:
        ports = [
            _count(self.cameras, "USB port") + (", not on one hub" if self.cameras > 1 else ""),
            _count(self.projectors, "video output") + " besides its own screen",
            f"a sound input with {_count(self.sound_channels, 'channel')}",
        ]
        return [
            f"Read {self.camera_frames:g} camera frames a second ({self.camera_megapixels:.0f} megapixels), "
            f"and fit a mask {self.mask_fits:g} times",
            f"Draw {self.faces_drawn:g} faces a second, and project a mask {self.masks_drawn:g} times "
            f"({self.projector_megapixels:.0f} megapixels)",
            f"Have {'; '.join(ports)}",
        ]

    def in_words(self) -> str:
        heading = f"For {_count(self.masks, 'mask')}, the computer must:"
        return "\n".join([heading, *(f"  {line}." for line in self.lines())])


def _megapixels(devices: list[tuple[float, tuple[int, int]]]) -> float:
    return round(sum(fps * width * height for fps, (width, height) in devices) / 1e6, 1)


def _count(number: int, thing: str) -> str:
    return f"{number} {thing}{'s' * (number != 1)}"

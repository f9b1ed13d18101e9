"""What the engine is built from: the user's files, already read and checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from stage.face import Repertoire
from stage.production.calibration.mask import Mask
from stage.production.calibration.rig import Rig
from stage.production.calibration.voice_feelings import VoiceFeelings
from stage.production.calibration.voice_profile import VoiceProfile
from stage.production.settings import Settings
from stage.production.settings.equipment import ProjectorSettings
from stage.production.show import Show
from stage.production.show.names import Names
from stage.vocabulary import DEFAULT_FACE
from stage.voice import Line


@dataclass(frozen=True)
class Programme:
    """A show that is ready to perform."""

    show: Show = field(default_factory=Show)
    lines: Mapping[str, Line] = field(default_factory=dict)  # by `Cue.line_key`: as a rule, the cue's number


@dataclass(frozen=True)
class MaskFiles:
    """What has been read for one mask."""

    mask: Mask
    voice_profile: VoiceProfile | None = None
    voice_feelings: VoiceFeelings | None = None


@dataclass(frozen=True)
class Production:
    """Everything that has been read from the user's files. The plain fields are the first mask's."""

    folder: Path
    settings: Settings
    mask: Mask
    rig: Rig
    repertoire: Repertoire
    names: Names
    programme: Programme
    voice_profile: VoiceProfile | None = None
    opening_face: str = DEFAULT_FACE
    keeps_face: bool = False  # no cue changes the opening face
    voice_feelings: VoiceFeelings | None = None  # None: the voice picks no expression
    other_masks: tuple[MaskFiles, ...] = ()

    @property
    def masks(self) -> tuple[Mask, ...]:
        return self.mask, *(each.mask for each in self.other_masks)

    @property
    def mask_names(self) -> tuple[str, ...]:
        """The one mask of a production without `masks` has an empty name."""
        return tuple(self.names.masks)

    def for_mask(self, index: int) -> "Production":
        """With that mask's own files and settings in the plain fields, and no other mask."""
        if not index:
            return replace(self, other_masks=())
        files = self.other_masks[index - 1]
        return replace(
            self,
            settings=self.settings.for_mask(self.mask_names[index]),
            mask=files.mask,
            voice_profile=files.voice_profile,
            voice_feelings=files.voice_feelings,
            other_masks=(),
        )

    def camera_settings(self, index: int) -> Settings:
        """With that camera's own `camera` and `tracking`."""
        return self.settings.for_camera(self.rig.cameras[index].name) if index else self.settings

    def projector_settings(self, index: int) -> ProjectorSettings:
        return (self.settings.for_projector(self.rig.projectors[index].name) if index else self.settings).projector

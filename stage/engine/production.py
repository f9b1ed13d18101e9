"""What the engine is built from: the user's files, already read and checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from stage.face import Repertoire
from stage.production.calibration.mask import Mask
from stage.production.calibration.rig import Rig
from stage.production.calibration.voice_feelings import VoiceFeelings
from stage.production.calibration.voice_profile import VoiceProfile
from stage.production.settings import Settings
from stage.production.show import Show
from stage.production.show.names import Names
from stage.vocabulary import DEFAULT_FACE
from stage.voice import Line


@dataclass(frozen=True)
class Programme:
    """A show that is ready to perform."""

    show: Show = field(default_factory=Show)
    lines: Mapping[str, Line] = field(default_factory=dict)  # by cue number


@dataclass(frozen=True)
class Production:
    """Everything that has been read from the user's files."""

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

"""The face held still, for previews and for naming its mood."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from stage.errors import UserError, suggest
from stage.face.animator import Animator, Visage
from stage.face.repertoire import Repertoire
from stage.production.faces.mouth_shapes import viseme_named
from stage.production.settings.face import FaceSettings
from stage.vocabulary import DEFAULT_FACE, VISEMES


@dataclass(frozen=True)
class Still:
    face: str = DEFAULT_FACE
    blend: Mapping[str, float] = field(default_factory=dict)
    units: Mapping[str, float] = field(default_factory=dict)
    mood: Mapping[str, float] = field(default_factory=dict)
    viseme: str = "sil"

    def visage(self, repertoire: Repertoire, settings: FaceSettings) -> Visage:
        """The face as a show has it once its fades have ended, without idle motion."""
        viseme = viseme_named(self.viseme)
        if viseme is None:
            raise UserError(f"there is no viseme {self.viseme}: {suggest(self.viseme, VISEMES)}")
        animator = Animator(repertoire, settings.model_copy(update={"blinks": 0, "saccades": 0, "breathing": 0}), 0)
        animator.change_face(0, self.face, 0)
        animator.express(0, self.blend, 0)
        animator.set_action_units(0, self.units, 0)
        animator.set_mood(0, self.mood, 0)
        return animator.at(0, repertoire.speech.holding(viseme))

"""The face: what it can do, and what it does at each moment. Every source of movement resolves to 52 shapes."""

from stage.face.animator import Animator, Visage
from stage.face.released import load_repertoire
from stage.face.repertoire import Repertoire
from stage.face.space import FACE_ANCHORS, FACE_BOUNDS

__all__ = ["FACE_ANCHORS", "FACE_BOUNDS", "Animator", "Repertoire", "Visage", "load_repertoire"]

"""A character made ready to draw. This is the slow part, and it needs no OpenGL, so another process can do it."""

from dataclasses import dataclass

from stage.face.anatomy import Anatomy
from stage.face.mesh import FaceMesh, build_mesh
from stage.face.paint import Paint, paint
from stage.production.faces.character import Character


@dataclass(frozen=True, eq=False)
class BakedCharacter:
    character: Character
    paint: Paint
    mesh: FaceMesh

    @staticmethod
    def of(character: Character, width: int) -> "BakedCharacter":
        """`width` is that of the skin's picture, in pixels."""
        anatomy = Anatomy(character)
        pictures = paint(anatomy, width)
        return BakedCharacter(character, pictures, build_mesh(anatomy, pictures))

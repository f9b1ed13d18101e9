"""What a save in the workshop wrote, for a running show to adopt."""

from dataclasses import dataclass

from stage.face.baking import BakedCharacter


@dataclass(frozen=True, eq=False)
class Change:
    name: str
    files: dict[str, bytes]  # by their paths in the production
    baked: BakedCharacter | None = None  # a face, ready for the graphics card

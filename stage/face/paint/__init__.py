"""Paints and lights a character's pictures."""

from stage.face.paint.pictures import Paint, paint

__all__ = ["Paint", "paint"]

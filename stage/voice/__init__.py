"""Lips from a voice, live or recorded."""

from stage.voice.line import Line, prepare_line
from stage.voice.lipsync import LipSync

__all__ = ["Line", "LipSync", "prepare_line"]

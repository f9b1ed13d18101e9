"""Commands, the cue list, and the look that they add up to."""

from stage.cues.commands import Command, CommandError, Verb, parse_message, parse_text
from stage.cues.director import Director
from stage.cues.happenings import Carried, Gestured, Happening, LineChanged, LookChanged, Refused, Sent
from stage.cues.look import Look
from stage.cues.place import Place

__all__ = [
    "Carried",
    "Command",
    "CommandError",
    "Director",
    "Gestured",
    "Happening",
    "LineChanged",
    "Look",
    "LookChanged",
    "Place",
    "Refused",
    "Sent",
    "Verb",
    "parse_message",
    "parse_text",
]

"""What a performer's key or an operator's fader does to the look."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from stage.cues.commands import Command, CommandError, Verb
from stage.cues.look import Look
from stage.production.show.names import Names
from stage.production.show.puppet_parts import named_parts, owned_parts, parts_text


def overridden(look: Look, command: Command, names: Names, mask: str = "") -> tuple[Look, Command]:
    """The new look, and the command with its name spelled properly."""
    name = command.name
    values = command.values
    match command.verb:
        case Verb.EXPRESSION:
            name = names.expression(name)
            look = replace(look, expression={name: 1.0}, intensity=1.0)
        case Verb.LEVEL:
            name = names.expression(name)
            look = replace(look, expression=_with(look.blend, name, values[0]), intensity=1.0)
        case Verb.FACE:
            worn = look.face if look.face in names.characters else names.masks.get(mask, names.starting_character)
            name = _neighbour(worn, name, names.characters) if name in ("next", "previous") else names.face(name)
            look = replace(look, face=name)
        case Verb.MOOD:
            name = names.mood(name)
            look = replace(look, mood=_with(look.mood, name, values[0]))
        case Verb.AU:
            name = names.action_unit(name)
            look = replace(look, action_units=_with(look.action_units, name, values[0]))
        case Verb.GAZE if values:
            look = replace(look, gaze=(values[0], values[1]))
        case Verb.GAZE:
            name = names.gaze(name or "free")
            look = replace(look, gaze=name)
        case Verb.BRIGHTNESS:
            look = replace(look, brightness=values[0])
        case Verb.BLACKOUT:
            look = replace(look, blackout=bool(values[0]))
        case Verb.PUPPET:
            try:
                parts = named_parts(name)
            except ValueError as error:
                raise CommandError(str(error)) from None
            name = parts_text(parts)
            look = replace(look, puppet=owned_parts({**look.puppet, **parts}))
    return look, replace(command, name=name)


def _with(weights: Mapping[str, float], name: str, value: float) -> dict[str, float]:
    others = {other: weight for other, weight in weights.items() if other != name}
    return others | {name: value} if value else others


def _neighbour(face: str, direction: str, characters: Sequence[str]) -> str:
    """The next or previous character. `targets` is left out, so that a wrong key cannot show it to the audience."""
    index = characters.index(face)
    move = 1 if direction == "next" else -1
    return characters[(index + move) % len(characters)]

"""A show and its cues, as a script or a cue sheet gives them."""

from stage.production.show.script import MOST_CUES, Show, read_show

__all__ = ["MOST_CUES", "Show", "read_show"]

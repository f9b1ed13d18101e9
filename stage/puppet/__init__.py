"""Expression from somebody else's face, from a captured take, or from the voice."""

from stage.puppet.mixer import Strings
from stage.puppet.pull import Pull

__all__ = ["Pull", "Strings"]

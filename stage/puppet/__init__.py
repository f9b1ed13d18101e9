"""Expression from somebody else's face, from a captured take, or from the voice."""

from stage.puppet.pull import Pull
from stage.puppet.strings import Strings

__all__ = ["Pull", "Strings"]

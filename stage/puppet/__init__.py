"""Expression from somebody else's face, from a Live Link Face capture, or from the voice."""

from stage.puppet.mixer import PuppetMixer
from stage.puppet.pull import Pull

Strings = PuppetMixer  # its name in the first release

__all__ = ["Pull", "PuppetMixer", "Strings"]

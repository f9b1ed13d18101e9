"""Takes: recording what came in, playing it again, and learning from it."""

"""Performing: a production is loaded, its devices are started, and the engine's pictures are drawn on time."""

"""hypermask: a living face, projected onto a moving mask."""

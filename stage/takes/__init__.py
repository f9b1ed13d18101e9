"""Takes: recording what came in, playing it again, and reporting on it."""

"""The automatic path, in parts. Each is a generator that is sent the new frames, and yields a `PhasePrompt`."""

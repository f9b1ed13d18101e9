"""The frame loop, its clocks, the tracking worker, and what passes between them and the other threads."""

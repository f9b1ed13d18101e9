"""The frame loop, its pacing, the tracking worker and the command queue."""

"""Cameras, and video files in their place."""

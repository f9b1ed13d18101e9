"""Microphones, speakers and synthetic speech."""

"""Measurements of speed and error, on footage from the simulator."""

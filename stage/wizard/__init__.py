"""Calibration: the solvers, and the wizard that leads a technician through them."""

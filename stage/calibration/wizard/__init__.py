"""Leads a technician through a calibration, step by step."""

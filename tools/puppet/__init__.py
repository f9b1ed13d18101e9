"""Measures the puppeteers."""

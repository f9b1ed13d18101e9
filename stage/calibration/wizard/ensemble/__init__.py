"""Measuring one mask, camera or projector of an ensemble, while the rest stays as it was saved."""

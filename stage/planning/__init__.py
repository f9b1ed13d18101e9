"""Before buying: where a camera and a projector will track on a stage, how well, and what to change first."""

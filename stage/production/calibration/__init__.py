"""The files of `calibration/`: the mask, the rig, and the voices and faces of people."""

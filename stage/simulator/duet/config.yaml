# The production of `hypermask demo duet`. It has no rig, so the simulated stage lends one.
format: 2
show: show.yaml
masks:
  ida: {mask: ../../production/calibration/data/variant_1.yaml, face: young}
  otto: {mask: ../../production/calibration/data/variant_2.yaml, face: old}
simulator:
  distance_mm: 2000
  liveliness: 0.4  # their larger moves are in moves.yaml

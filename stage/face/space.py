"""Face space: millimetres, +x to the character's left (the picture's right), +y up and +z out of the face."""

import numpy as np

EYE_X, EYE_Y, NOSE_Y, MOUTH_Y = 32.0, 25.0, -12.0, -48.0
FACE_ANCHORS = np.array([[EYE_X, EYE_Y], [-EYE_X, EYE_Y], [0, NOSE_Y], [0, MOUTH_Y]])
FACE_ANCHORS.flags.writeable = False
FACE_BOUNDS = (-84.0, -116.0, 84.0, 116.0)  # left, bottom, right, top
GAZE_RANGE_RADIANS = (0.56, 0.40)  # of an eye-look shape at 1: sideways, and up or down
KEY_LIGHT = (-0.27, 0.5, 0.823)  # the unit direction to the lamp that the face is painted under

# The built-in mask. Replace these figures with those of your own.
# Millimetres from any origin: +x to the performer's left, +y up, +z out of the face.
format: 1

# 5 to 16 LEDs. An uneven layout is found faster than a symmetric one, and never upside down.
leds:
  - [-45, 70, -33]
  - [-4, 96, -35]
  - [47, 66, -33]
  - [67, 4, -34]
  - [42, -66, -29]
  - [6, -97, -37]
  - [-56, -44, -31]
  - [-67, 14, -35]
  - [16, 62, -14]

# Where the face's features belong: the middle of each eye, the tip of the nose, the middle of the lips.
anchors:
  left_eye: [32, 25, -8]
  right_eye: [-32, 25, -8]
  nose: [0, -12, 19]
  mouth: [0, -48, -5]

# surface: mask.obj   # your mask's shape (OBJ, STL or PLY); without it, a built-in shape is fitted to the anchors

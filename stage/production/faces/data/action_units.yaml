# The action units of the Facial Action Coding System, as ARKit shapes.
# A shape named without a side means both, and gives its unit a left and a right form: 12L, 12R.
format: 1
units:
  1: {browInnerUp: 1}                          # inner brow raiser; ARKit has one shape for both sides
  2: {browOuterUp: 1}                          # outer brow raiser
  4: {browDown: 1}                             # brow lowerer
  5: {eyeWide: 1}                              # upper lid raiser
  6: {cheekSquint: 1}                          # cheek raiser
  7: {eyeSquint: 1}                            # lid tightener
  8: {mouthClose: 1}                           # lips toward each other
  9: {noseSneer: 1}                            # nose wrinkler
  10: {mouthUpperUp: 1}                        # upper lip raiser
  11: {mouthUpperUp: 0.3, cheekSquint: 0.3}    # nasolabial deepener
  12: {mouthSmile: 1}                          # lip corner puller
  13: {mouthSmile: 0.5, cheekSquint: 0.4}      # sharp lip puller
  14: {mouthDimple: 1}                         # dimpler
  15: {mouthFrown: 1}                          # lip corner depressor
  16: {mouthLowerDown: 1}                      # lower lip depressor
  17: {mouthShrugLower: 1, mouthShrugUpper: 0.3}  # chin raiser
  18: {mouthPucker: 1}                         # lip pucker
  19: {tongueOut: 1, jawOpen: 0.3}             # tongue show
  20: {mouthStretch: 1}                        # lip stretcher
  22: {mouthFunnel: 1}                         # lip funneler
  23: {mouthPress: 0.5, mouthPucker: 0.25, mouthRollUpper: 0.3, mouthRollLower: 0.3}  # lip tightener
  24: {mouthPress: 1}                          # lip pressor
  25: {mouthLowerDown: 0.45, mouthUpperUp: 0.2}   # lips part
  26: {jawOpen: 0.55}                          # jaw drop
  27: {jawOpen: 1}                             # mouth stretch
  28: {mouthRollLower: 1, mouthRollUpper: 1}   # lip suck
  29: {jawForward: 1}                          # jaw thrust
  30L: {jawLeft: 1}                            # jaw sideways
  30R: {jawRight: 1}
  34: {cheekPuff: 1}                           # puff
  41: {eyeBlink: 0.35}                         # lid droop
  43: {eyeBlink: 1}                            # eyes closed
  45: {eyeBlink: 1}                            # blink
  46L: {eyeBlinkLeft: 1, cheekSquintLeft: 0.7} # wink
  46R: {eyeBlinkRight: 1, cheekSquintRight: 0.7}
  61: {eyeLookOutLeft: 1, eyeLookInRight: 1}   # eyes left
  62: {eyeLookInLeft: 1, eyeLookOutRight: 1}   # eyes right
  63: {eyeLookUp: 1}                           # eyes up
  64: {eyeLookDown: 1}                         # eyes down

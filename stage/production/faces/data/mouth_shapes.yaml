# The mouth for each viseme. A mouth_shapes.yaml beside config.yaml replaces the visemes that it names.
#
#   upper_lip_y, lower_lip_y   -1 down, 1 up
#   upper_lip_z, lower_lip_z   -1 rolled in, 1 pushed out
#   corner_x, corner_y         -1 pursed, 1 spread; -1 down, 1 up
#   jaw_open, jaw_z, tongue    0 to 1: dropped; thrust out; shown
#   seal                       0 to 1: how firmly it overrules an expression that parts the lips
format: 1
visemes:
  sil: {}
  PP: {upper_lip_y: -0.3, upper_lip_z: -0.3, lower_lip_z: -0.3, seal: 1}                   # p, b, m
  FF: {upper_lip_y: 0.4, lower_lip_z: -0.75, jaw_open: 0.05, corner_x: 0.1, seal: 0.85}    # f, v
  TH: {upper_lip_y: 0.25, lower_lip_y: -0.15, jaw_open: 0.2, tongue: 0.24}                 # th
  DD: {upper_lip_y: 0.22, lower_lip_y: -0.3, jaw_open: 0.16, corner_x: 0.15}               # t, d
  kk: {upper_lip_y: 0.2, lower_lip_y: -0.25, jaw_open: 0.26, corner_x: 0.12}               # k, g
  CH: {upper_lip_y: 0.35, upper_lip_z: 0.7, lower_lip_y: -0.3, lower_lip_z: 0.7, jaw_open: 0.05, corner_x: -0.15}
  SS: {upper_lip_y: 0.3, lower_lip_y: -0.5, jaw_open: 0.04, corner_x: 0.35, corner_y: 0.1} # s, z
  nn: {upper_lip_y: 0.15, lower_lip_y: -0.2, jaw_open: 0.17, corner_x: 0.08, tongue: 0.08} # n, l
  RR: {upper_lip_z: 0.4, lower_lip_z: 0.4, jaw_open: 0.16, corner_x: -0.4}                 # r
  aa: {upper_lip_y: 0.28, lower_lip_y: -0.2, jaw_open: 0.78}                                # car
  E: {upper_lip_y: 0.3, lower_lip_y: -0.35, jaw_open: 0.38, corner_x: 0.35, corner_y: 0.12}   # bed
  ih: {upper_lip_y: 0.3, lower_lip_y: -0.42, jaw_open: 0.17, corner_x: 0.5, corner_y: 0.2}    # tip, see
  oh: {upper_lip_z: 0.55, lower_lip_z: 0.55, jaw_open: 0.52, corner_x: -0.55}              # toe
  ou: {upper_lip_z: 0.5, lower_lip_z: 0.5, jaw_open: 0.16, corner_x: -0.95}                # boot

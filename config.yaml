# Every key has a default, which is the value shown. Paths are relative to this file.
# Change one for a single run with, for example: --set osc.port=53001
format: 1

mask: calibration/mask.yaml     # the LEDs and features of your mask
rig: calibration/rig.yaml       # the camera and projector; the simulated stage lends its own if there is none
show:                           # the show that `run` loads without --show
seed: 1                         # blinks, glances and the simulated performer

camera:
  device: 0                     # a number; on Linux also a name or a /dev path
  fps: 60
  exposure_ms: 2                # short enough that only the LEDs show
  video:                        # a video file to play in place of the camera

tracking:
  method: calibrated            # or homography: four marks in rig.yaml, and no lens calibration
  contrast: 30                  # grey levels by which a spot must stand above its surroundings
  exclude: []                   # regions to ignore, each [left, top, right, bottom] in fractions of the picture
  stray_lights: calibration/stray_lights.yaml   # written by `hypermask learn-stage`; it may be absent
  distance_mm: [300, 8000]      # the nearest and farthest that the mask is looked for
  led_tolerance_mm: 3           # how far off the LEDs in mask.yaml may be
  coast_ms: 120                 # how long a hidden mask stays lit
  fade_in_ms: 150               # how long a found mask takes to reach full light

projector:
  screen: auto                  # a number or a name; auto takes one that is not the main screen
  fullscreen: true
  fps: 60                       # the screen's refresh rate
  brightness: 1                 # a ceiling that no cue can pass
  eye_patch_mm: 0               # the width of a dark patch on each eye hole; 0 for none
  gamma: 2.2                    # the projector's own; raise it if the face's shadows are too dark
  colour_balance: [1, 1, 1]     # red, green and blue; lower the one that tints the mask
  slope_compensation: 0.6       # 0 to 1: how much brighter the mask's slanted sides are drawn
  feather_mm: 6                 # the width of the face's soft edge
  face_pixels:                  # the width of the face's picture; by default it suits the projector

face:
  default: young                # the starting face: young, old, dark, noh, clown, or a folder in faces/
  fade: 0.5                     # seconds for a change of face whose cue gives no fade
  exaggeration: 1               # the size of the mouth's movements in speech, 0 to 2
  blinks: 1                     # 0 is off, 1 is about 18 a minute, and 2 is the most
  saccades: 1                   # the size of the eyes' small darts, 0 to 2
  breathing: 1                  # breath, and a slow drift of brows and lips, 0 to 2
  voice_brows: 1                # the brows' lift on a stressed syllable, 0 to 2
  workshop_nice: 19             # how far fitting a photo gives way to a running show, 0 to 19

puppet:
  live_link_port:               # listen for Live Link Face, which sends to 11111
  vmc_port:                     # listen for VMC, usually on 39539
  host: 127.0.0.1               # 0.0.0.0 lets a phone in, and then `allow` is needed
  allow: []                     # senders, such as [192.168.1.40]
  webcam:                       # a camera on the puppeteer: a number; on Linux also a name or a /dev path
  video:                        # a video file to play in place of the webcam
  landmarker:                   # face_landmarker.task; with it the webcam needs no teaching
  performer: calibration/performers/puppeteer  # a folder for each puppeteer
  mirror: false                 # the puppeteer's left moves the character's right
  swap_sideways: false          # for a phone whose jaw and mouth slide to the wrong side
  voice: false                  # the voice picks the expression; first `hypermask puppet enroll-voice`
  voice_profile: calibration/voice_feelings.yaml

voice:
  microphone: default           # a name or part of one (see `hypermask voice devices`), default, or none
  channel: auto                 # auto, mix, left, right, or a number from 1
  file:                         # a sound file to follow in place of the microphone
  profile: calibration/voice.yaml   # written by `hypermask voice enroll`; it may be absent
  gate_db: 28                   # sound this far under the performer's level is ignored
  smoothing_ms: 15              # more gives calmer lips, but later ones
  speakers: default             # where lines are played: a name, default, or none
  volume: 1                     # of lines, 0 to 1
  lead_ms: 66                   # how far a line's lips run ahead of its sound; lower it for slow speakers
  papagayo_fps: 24              # Papagayo files do not store their rate
  espeak_voice: en-us           # for `say`; see `espeak-ng --voices`
  words_per_minute: 150         # for `say`

osc:
  enabled: true
  host: 127.0.0.1               # 0.0.0.0 opens it to the network, and then `allow` is needed
  port: 53000                   # UDP and TCP
  allow: []                     # senders, such as [192.168.1.20, 10.0.0.0/24]
  map: {}                       # other addresses, such as {"/eos/out/event/cue/1/{n}/fire": "/cue/{n}/start"}
  feedback: []                  # always told the status, such as [192.168.1.30:9000]
  desks: {}                     # where cues send, such as {lights: "192.168.1.40:8000"}

keypad:
  serial:                       # such as /dev/ttyACM0 or COM3
  baud: 115200
  pad:                          # Linux: a USB pad's name, to read it without window focus
  keys: {}                      # changes to the keys, such as {b: /blackout/toggle, 9: none}

midi:
  port:                         # part of an input's name
  channel:                      # 1 to 16; by default any
  device_id:                    # for Show Control; by default any
  notes: {}                     # such as {62: /panic}
  programs: {}                  # such as {0: /face/old}; by default program N starts cue N

console:
  enabled: true
  host: 127.0.0.1               # 0.0.0.0 lets a tablet in, with a token
  port: 8053
  token:                        # by default a new one is made for each run that needs one

record:
  folder: takes                 # where the console's Record button puts a take
  video: false                  # keep the camera's pictures too

simulator:
  motion:                       # a CSV of head poses, in place of the made-up performer
  liveliness: 1                 # 0 stands still, 3 is frantic
  latency_ms:                   # the stage's true latency, to see what a wrong calibration does

# What `hypermask demo duet` plays. One GO runs it all. The times match those of moves.yaml.
format: 2
title: Old light
cues:
  - cue: 1
    fade: 0
    masks:
      ida: {face: young, expression: smile, gaze: audience}
      otto: {face: old, expression: asleep}
  - {cue: 2, at: 0.7, name: "IDA: Good evening! Do you like my face? It's new.",
     mask: ida, expression: happiness, intensity: 0.55, audio: lines/ida_new.ogg}
  - {cue: 3, at: 3.4, name: "IDA: Good evening! Do you like my face? It's new.",
     mask: otto, expression: disgust, intensity: 0.35, gaze: ida}
  - cue: 4
    at: 4.3
    name: "OTTO: It is only light, my dear."
    masks:
      ida: {expression: surprise, intensity: 0.35, gaze: otto}
      otto: {audio: lines/otto_light.ogg}
  - {cue: 5, at: 6.6, name: "IDA: So is yours.", mask: ida, expression: smirk, audio: lines/ida_yours.ogg}
  - {cue: 6, at: 8.0, name: "OTTO: Mine is old light. Like a star.",
     mask: otto, expression: smile, intensity: 0.7, gaze: [0.2, 0.6], audio: lines/otto_star.ogg}
  - {cue: 7, at: 10.0, name: "OTTO: Mine is old light. Like a star.", mask: ida, gesture: eye_roll}
  - {cue: 8, at: 11.0, name: "IDA: It went out long ago?",
     mask: ida, expression: smile, action_units: {1: 0.6, 2: 0.6}, audio: lines/ida_out.ogg}
  - cue: 9
    at: 12.9
    name: "OTTO: You have the better side. Change places!"
    masks:
      ida: {expression: surprise, intensity: 0.5, action_units: none}
      otto: {expression: anger, intensity: 0.8, gaze: ida, audio: lines/otto_places.ogg}
  - cue: 10
    at: 16.0
    masks:
      ida: {expression: smirk}
      otto: {expression: anger, intensity: 0.4}
  - {cue: 11, at: 18.8, name: "OTTO: Well? Am I young?",
     mask: otto, expression: happiness, intensity: 0.7, gaze: audience, audio: lines/otto_young.ogg}
  - cue: 12
    at: 21.3
    name: "IDA: It followed you."
    masks:
      ida: {expression: sadness, intensity: 0.4, audio: lines/ida_followed.ogg}
      otto: {expression: neutral, gaze: ida, fade: 0.8}
  - {cue: 13, at: 22.9, name: "OTTO: It always does.",
     mask: otto, expression: sadness, gaze: [-0.1, -0.5], audio: lines/otto_always.ogg}
  - {cue: 14, at: 24.9, name: "IDA: Oh, here. Try mine.", mask: ida, expression: smile, audio: lines/ida_borrow.ogg}
  - {cue: 15, at: 25.6, name: "IDA: Oh, here. Try mine.", mask: otto, expression: surprise, intensity: 0.3, gaze: ida}
  - cue: 16
    at: 27.2
    fade: 1
    masks:
      ida: {face: old}
      otto: {face: young, expression: surprise, intensity: 0.7}
  - {cue: 17, at: 28.9, name: "OTTO: A perfect fit. Good night!",
     mask: otto, expression: happiness, intensity: 0.7, gaze: audience, audio: lines/otto_night.ogg}
  - cue: 18
    at: 31.0
    name: "OTTO: A perfect fit. Good night!"
    masks:
      ida: {expression: surprise, intensity: 0.6}
      otto: {gesture: wink}
  - cue: 19
    at: 31.8
    name: "IDA: Otto? Otto! Give it back!"
    masks:
      ida: {expression: fear, intensity: 0.7, audio: lines/ida_back.ogg}
      otto: {blackout: true, fade: 1.4}
  - {cue: 20, at: 34.6, mask: ida, expression: sadness, gaze: audience}
  - {cue: 21, at: 36.0, blackout: true, fade: 1}

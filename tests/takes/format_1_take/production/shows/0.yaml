format: 1
title: "Format 1"
cues: [
{"cue": "1", "name": "Enter", "face": "old", "mood": {"attention": 0.5}, "osc": ["\"lights\" /lights/go 1"]},
{"cue": "2", "expression": {"surprise": 1.0}, "gaze": [0.5, 0.0], "audio": "lines/d3cfec6747507015.wav"},
{"cue": "3", "at": 60.0, "blackout": true}
]

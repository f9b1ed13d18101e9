"""Where commands come from and cues go to: keypads, OSC and MIDI."""

"""Speaks the demo's lines into shows/lines/, so that the demo has a voice where espeak-ng is not installed.

usage: python tools/speak_demo_lines.py
"""

from pathlib import Path

import soundfile

from stage.devices.audio.espeak import speak
from stage.production.settings.voice import VoiceSettings

LINES = {
    "welcome": "Good evening! I am a plain white mask. My face is made of light.",
    "moving": "Move me about, and my smile comes too.",
    "borrow": "Bored of me? I can be somebody else.",
}

if __name__ == "__main__":
    folder = Path(__file__).resolve().parent.parent / "shows" / "lines"
    for name, text in LINES.items():
        sound = speak(text, VoiceSettings(espeak_voice="en-us+f3", words_per_minute=155))
        soundfile.write(folder / f"{name}.ogg", 0.85 * sound.samples, sound.rate)
        print(f"{name}.ogg: {sound.seconds:.1f} s")

"""Speaks the demos' lines into sound files, so that they have voices where espeak-ng is not installed.

usage: python tools/speak_demo_lines.py
"""

from pathlib import Path

import soundfile

from stage.devices.audio.espeak import speak
from stage.production.settings.voice import VoiceSettings

ROOT = Path(__file__).resolve().parent.parent
SOLO = {
    "welcome": "Good evening! I am a plain white mask. My face is made of light.",
    "moving": "Move me about, and my smile comes too.",
    "borrow": "Bored of me? I can be somebody else.",
}
IDA = {
    "ida_new": "Good evening! Do you like my face? It's new.",
    "ida_yours": "So is yours.",
    "ida_out": "It went out long ago?",
    "ida_followed": "It followed you.",
    "ida_borrow": "Oh, here. Try mine.",
    "ida_back": "Otto? Otto! Give it back!",
}
OTTO = {
    "otto_light": "It is only light, my dear.",
    "otto_star": "Mine is old light. Like a star.",
    "otto_places": "You have the better side. Change places!",
    "otto_young": "Well? Am I young?",
    "otto_always": "It always does.",
    "otto_night": "A perfect fit. Good night!",
}
PARTS = (
    ("shows/lines", SOLO, VoiceSettings(espeak_voice="en-us+f3", words_per_minute=155)),
    ("stage/simulator/duet/lines", IDA, VoiceSettings(espeak_voice="en-us+f3", words_per_minute=165)),
    ("stage/simulator/duet/lines", OTTO, VoiceSettings(espeak_voice="en-gb-x-rp+m1", words_per_minute=150)),
)

if __name__ == "__main__":
    for folder, lines, voice in PARTS:
        for name, text in lines.items():
            sound = speak(text, voice)
            soundfile.write(ROOT / folder / f"{name}.ogg", 0.85 * sound.samples, sound.rate)
            print(f"{name}.ogg: {sound.seconds:.1f} s")

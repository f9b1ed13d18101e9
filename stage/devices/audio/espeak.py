"""Speech from text, through espeak-ng."""

import shutil
import subprocess

from stage.errors import FileError, UserError
from stage.formats.sound import Sound, decode_audio
from stage.production.settings.voice import VoiceSettings

MOST_CHARACTERS = 5000
TIMEOUT_S = 60
INSTALL = (
    "install it (Linux: sudo apt install espeak-ng; macOS: brew install espeak-ng; Windows: winget install espeak-ng)"
)


def speak(text: str, settings: VoiceSettings) -> Sound:
    """Returns the sound, and plays nothing."""
    program = shutil.which("espeak-ng")
    if program is None:
        raise UserError(f"speaking text needs espeak-ng; {INSTALL}, or play a recording instead")
    if not text.strip():
        raise UserError("there is nothing to say; write the words")
    if len(text) > MOST_CHARACTERS:
        raise UserError(f"{len(text)} characters is too long for one line; split it at {MOST_CHARACTERS}")
    # The text goes on standard input, where a leading dash cannot be taken for an option.
    command = [program, "--stdin", "--stdout", "-b1", f"-v{settings.espeak_voice}", f"-s{settings.words_per_minute}"]
    try:
        done = subprocess.run(command, input=text.encode(errors="replace"), capture_output=True, timeout=TIMEOUT_S)
    except (OSError, ValueError, subprocess.TimeoutExpired) as error:
        raise UserError(f"espeak-ng did not run ({error}); check voice.espeak_voice, or {INSTALL} again") from None
    if done.returncode:
        said = " ".join(done.stderr.decode(errors="replace").split())[:200]
        advice = "set voice.espeak_voice to one that `espeak-ng --voices` lists"
        raise UserError(f"espeak-ng failed with the voice {settings.espeak_voice!r} ({said}); {advice}")
    try:
        return decode_audio(done.stdout, "espeak-ng")
    except FileError:
        raise UserError(f"espeak-ng made no sound for {text[:40]!r}; write words that it can say") from None

"""`hypermask lipsync` and `hypermask voice`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stage.cli.options import Changes, Config, MaskName, open_mask, open_production, recorded_channel
from stage.cli.outputs import check_outputs

if TYPE_CHECKING:
    from stage.formats.sound import Sound
    from stage.production.settings.voice import VoiceSettings

SILENCE_S, VOWEL_S, PAUSE_S = 4.0, 1.5, 1.2

app = typer.Typer()
voice = typer.Typer(help="The microphone, and the performer's voice.", no_args_is_help=True)
app.add_typer(voice, name="voice")


@app.command()
def lipsync(
    audio: Annotated[Path, typer.Argument(help="A sound file, or a video with sound.")],
    csv: Annotated[Path, typer.Option(metavar="FILE", help="Where to write the visemes and opening of every 10 ms.")],
    mask: MaskName = None,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Run the live lip sync over a sound file, and write the lips as a table."""
    from stage.formats.files import write_atomically
    from stage.formats.sound import read_audio
    from stage.production.calibration.voice_profile import load_profile
    from stage.vocabulary import VISEMES
    from stage.voice import LipSync

    settings = open_mask(config, changes, mask)[0]
    check_outputs({"--csv": csv}, [audio], to_be_made=csv.parent)
    sound = read_audio(audio)
    listening = settings.voice.model_copy(update={"channel": recorded_channel(settings, sound.samples.shape[1])})
    sync = LipSync(sound.rate, listening, load_profile(listening))
    rows = [",".join(["t", *VISEMES, "open"])]
    for start in range(0, len(sound.samples), sound.rate):
        for seconds, lips in sync.hear(sound.samples[start : start + sound.rate]):
            rows.append(",".join(f"{value:.4f}" for value in (seconds, *lips.visemes.tolist(), lips.opening)))
    write_atomically(csv, "\n".join(rows) + "\n")
    print(f"{csv}: {len(rows) - 1} rows for {sound.seconds:.2f} s of sound")


@voice.command()
def devices(config: Config = None, changes: Changes = None) -> None:
    """List the names that voice.microphone and voice.speakers can take."""
    from stage.devices.audio.portaudio import SETTING, list_devices

    open_production(config, changes)
    for direction, setting in SETTING.items():
        print(f"{setting}:")
        found = list_devices(direction)
        for device in found:
            print(f"  {device.name}  ({device.rate} Hz, {device.channels} channels{', default' * device.default})")
        if not found:
            print("  none found; plug one in")


@voice.command()
def enroll(
    audio: Annotated[
        Path | None,
        typer.Argument(help="A second of silence, then ah, ee, oo, eh, oh with pauses.", show_default="the microphone"),
    ] = None,
    mask: MaskName = None,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Learn the performer's voice from five vowels, said in the mask."""
    from stage.formats.sound import read_audio
    from stage.production.calibration.voice_profile import write_profile
    from stage.voice.enrolment import PROMPTS, enrol

    settings = open_mask(config, changes, mask)[0]
    sound = read_audio(audio) if audio else _record_vowels(settings.voice)
    result = enrol(sound, recorded_channel(settings, sound.samples.shape[1]))
    profile = result.profile
    write_profile(settings.voice.profile, profile)
    for (meant, prompt), before, after in zip(PROMPTS.items(), result.before, result.after, strict=True):
        verdict = "right" if after == meant else f"read as {after}"
        change = f" (was {before})" if before != after else ""
        print(f"{prompt:18} {verdict}{change}")
    print(f"The voice is {profile.voice_db - profile.room_db:.0f} dB above the room. Saved {settings.voice.profile}")


def _record_vowels(settings: "VoiceSettings") -> "Sound":
    from stage.devices.audio.microphone import record
    from stage.voice.enrolment import PROMPTS

    script = [("Wear the mask. When asked, hold each vowel at your stage level. First, stay silent.", SILENCE_S)]
    for prompt in PROMPTS.values():
        script += [(f"Say {prompt}", VOWEL_S), ("  and stop.", PAUSE_S)]
    return record(settings, script, lambda prompt: print(prompt, flush=True))

"""`hypermask lipsync` and `hypermask voice`."""

from pathlib import Path
from typing import Annotated

import typer

from stage.cli.options import Changes, Config, open_production

app = typer.Typer()
voice = typer.Typer(help="The microphone, and the performer's voice.", no_args_is_help=True)
app.add_typer(voice, name="voice")


@app.command()
def lipsync(
    audio: Annotated[Path, typer.Argument(help="A WAV, FLAC, Ogg or MP3 file.")],
    csv: Annotated[Path, typer.Option(metavar="FILE", help="Where to write the visemes and opening of every 10 ms.")],
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Run the live lip sync over a sound file."""
    from stage.errors import UserError
    from stage.production.audio import read_audio
    from stage.production.files import write_atomically
    from stage.production.voice_profile import load_profile
    from stage.vocabulary import VISEMES
    from stage.voice import LipSync

    settings = open_production(config, changes)[0].voice
    if csv.resolve() == audio.resolve():
        raise UserError(f"--csv {csv} would overwrite the sound; give it another name")
    sound = read_audio(audio)
    sync = LipSync(sound.rate, settings, load_profile(settings))
    rows = [",".join(["t", *VISEMES, "open"])]
    for start in range(0, len(sound.samples), sound.rate):
        for seconds, lips in sync.hear(sound.samples[start : start + sound.rate]):
            rows.append(",".join(f"{value:.4f}" for value in (seconds, *lips.visemes.tolist(), lips.opening)))
    write_atomically(csv, "\n".join(rows) + "\n")
    print(f"{csv}: {len(rows) - 1} rows for {sound.seconds:.2f} s of sound")


@voice.command()
def devices(config: Config = None, changes: Changes = None) -> None:
    """List the names that voice.microphone and voice.speakers can take."""
    from stage.devices.portaudio import SETTING, list_devices

    open_production(config, changes)
    for direction, setting in SETTING.items():
        print(f"{setting}:")
        found = list_devices(direction)
        for device in found:
            print(f"  {device.name}  ({device.rate} Hz, {device.channels} channels{', default' * device.default})")
        if not found:
            print("  none found; plug one in")

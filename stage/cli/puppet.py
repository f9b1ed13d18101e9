"""`hypermask puppet`: Live Link Face captures, and enrolment from files and from the microphone."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stage.cli.options import Changes, Config, MaskName, open_mask, recorded_channel
from stage.errors import UserError, suggest

if TYPE_CHECKING:
    from stage.formats.sound import Sound
    from stage.production.faces.capture import Capture
    from stage.production.settings.voice import VoiceSettings

app = typer.Typer()
commands = typer.Typer(help="Expression from a phone, a Live Link Face capture or the voice.", no_args_is_help=True)
app.add_typer(commands, name="puppet")

Csv = Annotated[Path, typer.Argument(metavar="CSV", help="A capture from Live Link Face.")]
Part = Annotated[str | None, typer.Option(metavar="FROM-TO", help="Seconds, such as 12-14.5.", show_default="all")]
PROMPT_S, LINE_S = 3.0, 5.0
LINES = (  # any feeling suits them
    "I left the key under the mat, and now it is not there any more.",
    "They told me that you would be coming on the evening train.",
    "We have been waiting in this room since a quarter past nine.",
    "So this is the letter that everybody has been talking about.",
    "In the morning we will all go down to the river together.",
    "You never said a word about it, in all of those long years.",
)


@commands.command()
def cut(
    csv: Csv,
    name: Annotated[str, typer.Option("--name", metavar="NAME", help="The new gesture's name.")],
    part: Part = None,
    regions: Annotated[
        str, typer.Option(metavar="LIST", help="The regions of the face that it moves.")
    ] = "brows,eyes,mouth",
    mask: MaskName = None,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Make a gesture from a capture, or from part of one, scaled to the puppeteer's neutral and range."""
    from dataclasses import replace

    from stage.production.calibration.puppeteer import puppeteer_path, read_puppeteer
    from stage.production.faces.capture import GESTURES_FOLDER, capture_files, read_capture, write_capture
    from stage.production.faces.expressions import NAME, NAME_CURE
    from stage.puppet.interpreter import PuppeteerRange, as_sent
    from stage.puppet.regions import IN_REGION, MIRRORED
    from stage.vocabulary import REGIONS

    settings, folder = open_mask(config, changes, mask)
    if not NAME.fullmatch(name):
        raise UserError(f"--name {name}: {NAME_CURE}")
    if taken := [path for path in capture_files(folder) if path.stem.casefold() == name.casefold()]:
        raise UserError(f"{taken[0]} exists already; delete it, or choose another name")
    chosen = re.split(r"[\s,]+", regions.strip().casefold())
    if unknown := [region for region in chosen if region not in REGIONS]:
        raise UserError(f"--regions: unknown region {unknown[0]}: {suggest(unknown[0], REGIONS)}")
    capture = _part(read_capture(csv), "--part", part)
    scale = PuppeteerRange(read_puppeteer(puppeteer_path(settings.puppet, "phone")))
    shapes = scale.stretched(as_sent(capture.shapes, settings.puppet))
    given = capture.given
    if settings.puppet.mirror:
        shapes = shapes[:, MIRRORED]
        given = given[MIRRORED]
    given = given & IN_REGION[[REGIONS.index(region) for region in chosen]].any(0)
    if not given.any():
        raise UserError(f"{csv} has no shapes of the {regions}; choose other --regions")
    path = folder / GESTURES_FOLDER / f"{name.casefold()}.csv"
    write_capture(path, replace(capture, shapes=shapes, given=given))
    print(f"Wrote {path}, {capture.seconds:.1f} s. A cue plays it with `gesture: {name.casefold()}`")


@commands.command()
def send(csv: Csv, part: Part = None, mask: MaskName = None, config: Config = None, changes: Changes = None) -> None:
    """Play a capture to the show that is running on this computer, as a phone would."""
    import socket
    import time

    from stage.devices.capture.phone_packets import build_live_link
    from stage.production.faces.capture import read_capture
    from stage.production.settings.control import LOOPBACK

    production = open_mask(config, changes, mask)[0]
    settings = production.puppet
    if not settings.live_link_port:
        section = f"masks.{mask}.puppet" if len(production.masks) > 1 else "puppet"
        raise UserError(f"set {section}.live_link_port, here and for the show; Live Link Face uses 11111")
    capture = _part(read_capture(csv), "--part", part)
    address = LOOPBACK if settings.host == "0.0.0.0" else settings.host, settings.live_link_port
    print(f"Sending {capture.seconds:.1f} s to {address[0]}:{address[1]}", flush=True)
    with socket.socket(type=socket.SOCK_DGRAM) as link:
        began = time.perf_counter()
        for frame, (t, shapes) in enumerate(zip(capture.times, capture.shapes, strict=True)):
            time.sleep(max(began + t - time.perf_counter(), 0))
            try:
                link.sendto(build_live_link("hypermask", frame, shapes), address)
            except OSError as error:
                raise UserError(f"cannot send to {address[0]} ({error.strerror}); check puppet.host") from None


@commands.command()
def enroll(
    csv: Csv,
    neutral: Annotated[str, typer.Option(metavar="FROM-TO", help="Seconds in which the face is at rest.")],
    examples: Annotated[
        list[str] | None,
        typer.Option(
            "--example", metavar="FEELING:STRENGTH=FROM-TO", help="Such as anger:very=12-13. May be repeated."
        ),
    ] = None,
    mask: MaskName = None,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Learn a puppeteer's neutral, range and feelings from a capture. The console can also learn them live."""
    from stage.production.calibration.puppeteer import STRENGTHS, puppeteer_path, read_puppeteer, write_puppeteer
    from stage.production.faces.capture import read_capture
    from stage.production.show.names import COMMON_WORDS, Choice
    from stage.puppet import interpreter
    from stage.vocabulary import EMOTIONS

    settings = open_mask(config, changes, mask)[0].puppet
    capture = read_capture(csv)
    path = puppeteer_path(settings, "phone")
    rest = interpreter.as_sent(_part(capture, "--neutral", neutral).shapes, settings)
    profile = interpreter.with_neutral(read_puppeteer(path), rest)
    profile = interpreter.with_reach(profile, interpreter.as_sent(capture.shapes, settings))
    for example in examples or ():
        match = re.fullmatch(r"(\w+):(\w+)=(.+)", example.strip())
        if not match:
            raise UserError(f"--example {example}: write it as FEELING:STRENGTH=FROM-TO, such as anger:very=12-13")
        feeling = Choice("feeling", EMOTIONS, COMMON_WORDS)(match[1])
        strength = STRENGTHS[STRENGTHS.index(Choice("strength", STRENGTHS)(match[2]))]
        readings = interpreter.as_sent(_part(capture, "--example", match[3]).shapes, settings)
        profile = interpreter.with_example(profile, feeling, strength, readings)
    write_puppeteer(path, profile)
    for warning in interpreter.unclear_examples(profile):
        print(f"Doubtful: {warning}")
    print(f"Saved {path}")


@commands.command("enroll-voice")
def enroll_voice(
    folder: Annotated[
        Path | None,
        typer.Argument(
            help="A folder with a sound file for each line, such as angry_1.wav.", show_default="the microphone"
        ),
    ] = None,
    lines: Annotated[int, typer.Option(min=3, max=len(LINES), help="How many lines to record for each feeling.")] = 4,
    force: Annotated[bool, typer.Option("--force", help="Save it even if it is too poor to use.")] = False,
    mask: MaskName = None,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Learn how the performer sounds when neutral, happy, angry and sad."""
    from stage.production.calibration.voice_feelings import SPOKEN_FEELINGS, write_voice_feelings
    from stage.puppet.voice_emotion import enrol
    from stage.voice.channel import ChannelPicker

    settings = open_mask(config, changes, mask)[0]
    spoken = _read_lines(folder) if folder else _record_lines(settings.voice, lines)
    voices = []
    for feeling, name, sound in spoken:
        channels = sound.samples.shape[1]
        picker = ChannelPicker(recorded_channel(settings, channels), channels)
        voices.append((feeling, name, picker.pick(sound.samples.T), sound.rate))
    result = enrol(voices)
    for name in result.unused:
        print(f"Passed over {name}: it has too little voice in it")
    print(f"{'Heard as':>10}", *(f"{feeling:>10}" for feeling in SPOKEN_FEELINGS))
    for feeling, shares in zip(SPOKEN_FEELINGS, result.confusion, strict=True):
        print(f"{feeling:<10}", *(f"{share:10.0%}" for share in shares))
    print(f"Cross-validated accuracy: {result.profile.accuracy:.0%}; guessing gives {1 / len(SPOKEN_FEELINGS):.0%}")
    poor = f"This is too poor to use: {result.flaw}. Give more lines, and act the feelings more differently"
    if result.flaw and not force:
        raise UserError(f"{poor}. Nothing was saved; --force saves it anyway")
    write_voice_feelings(settings.puppet.voice_profile, result.profile)
    if result.flaw:
        print(poor)
    section = f"masks.{mask}.puppet" if len(settings.masks) > 1 else "puppet"
    print(f"Saved {settings.puppet.voice_profile}. Turn it on with {section}.voice")


def _part(capture: "Capture", option: str, text: str | None) -> "Capture":
    from pydantic import TypeAdapter, ValidationError

    from stage.formats.schema import Seconds

    if text is None:
        return capture
    try:
        start, end = TypeAdapter(tuple[Seconds, Seconds]).validate_python(text.split("-"))
    except ValidationError:
        raise UserError(f"{option} {text}: write it as FROM-TO, such as 12-14.5 or 1:10-1:15") from None
    return capture.part(start, end)


def _read_lines(folder: Path) -> list[tuple[str, str, "Sound"]]:
    from stage.formats.sound import SOUND_SUFFIXES, read_audio
    from stage.production.calibration.voice_feelings import SPOKEN_FEELINGS
    from stage.production.show.names import COMMON_WORDS

    if not folder.is_dir():
        raise UserError(f"{folder} is not a folder; name one with files such as neutral_1.wav and angry_1.wav")
    feelings = {word: feeling for feeling in SPOKEN_FEELINGS for word in (feeling, *COMMON_WORDS[feeling])}
    found = []
    for path in sorted(path for path in folder.rglob("[!.]*") if path.suffix.lower() in SOUND_SUFFIXES):
        words = re.findall("[a-z]+", str(path.relative_to(folder)).casefold())
        named = [feelings[word] for word in words if word in feelings]
        if not named:
            raise UserError(f"{path}: put neutral, happy, angry or sad in its name, or in its folder's")
        found.append((named[0], str(path), read_audio(path)))
    return found


def _record_lines(settings: "VoiceSettings", count: int) -> list[tuple[str, str, "Sound"]]:
    """The feelings take turns, so that a tiring voice is not mistaken for one of them."""
    from stage.devices.audio.microphone import record
    from stage.formats.sound import Sound
    from stage.production.calibration.voice_feelings import SPOKEN_FEELINGS

    asked = [(feeling, number) for number in range(count) for feeling in SPOKEN_FEELINGS]
    script = [("Wear the mask, and speak at your stage level. Any words will do.", PROMPT_S)]
    for feeling, number in asked:
        script += [(f"\n{feeling.upper()}: {LINES[number]}", PROMPT_S), ("  Speak now.", LINE_S)]
    sound = record(settings, script, lambda prompt: print(prompt, flush=True))
    ends = [round((PROMPT_S + (PROMPT_S + LINE_S) * (n + 1)) * sound.rate) for n in range(len(asked))]
    return [
        (
            feeling,
            f"line {number + 1} of {feeling}",
            Sound(sound.samples[end - round(LINE_S * sound.rate) : end], sound.rate),
        )
        for (feeling, number), end in zip(asked, ends, strict=True)
    ]

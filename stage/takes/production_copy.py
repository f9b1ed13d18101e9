"""The production as it was in force, copied into a take, so that the take needs no other files."""

import hashlib
import io
import json
import os
import re
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from stage.engine import Production, Programme
from stage.formats.document import FORMAT, read_yaml, write_yaml
from stage.formats.files import write_atomically
from stage.production.calibration.mask import Mask, write_mask
from stage.production.calibration.puppeteer import puppeteer_files
from stage.production.calibration.rig import write_rig
from stage.production.calibration.voice_feelings import write_voice_feelings
from stage.production.faces.capture import GESTURES_FOLDER
from stage.production.faces.folder import EXPRESSIONS_FILE, FACES_FOLDER, MOOD_FILE, MOUTH_SHAPES_FILE
from stage.production.settings import CONFIG_NAME, Settings
from stage.production.show.cue import Cue, Outgoing

MASK = Path("calibration/mask.yaml")
RIG = Path("calibration/rig.yaml")
SHOWS = "shows"
FIRST_SHOW = "0.yaml"
PUPPETEER_PROFILE = Path("calibration/performers/puppeteer")
VOICE_FEELINGS = Path("calibration/voice_feelings.yaml")
# What shapes the performance. Ports, devices and tokens belong to the computer, and stay out of a take.
_KEPT: dict[str, Any] = {"seed": True, "tracking": True, "face": True, "voice": True, "projector": True}
_KEPT |= {"camera": {"fps", "exposure_ms"}, "puppet": {"mirror", "swap_sideways"}}
_LEFT_OUT = {
    "tracking": {"stray_lights"},
    "voice": {"microphone", "speakers", "volume", "file", "profile"},
    "projector": {"screen", "fullscreen"},
}
_NOT_BARE_IN_YAML = re.compile(r"[\x7f-\xa0\u2028\u2029\ufeff\ufffe\uffff]")


def copy_production(folder: Path, production: Production) -> None:
    write_yaml(folder / CONFIG_NAME, production.settings.model_dump(mode="json", include=_KEPT, exclude=_LEFT_OUT))
    copy_mask(folder, production.mask)
    write_rig(folder / RIG, production.rig, exact=True)  # the replay's poses must equal the show's to the last digit
    copy_faces(folder, production)
    copy_programme(folder, FIRST_SHOW, production.programme)
    _copy_puppeteers(folder, production)


def copy_mask(folder: Path, mask: Mask) -> None:
    if mask.surface:
        copy = folder / MASK.with_name(f"surface{mask.surface.suffix}")
        _copy(mask.surface, copy)
        mask = replace(mask, surface=copy)
    write_mask(folder / MASK, mask)


def copy_faces(folder: Path, production: Production) -> None:
    """With the expressions, mouth shapes, moods and captured gestures."""
    files = [production.folder / name for name in (EXPRESSIONS_FILE, MOUTH_SHAPES_FILE, MOOD_FILE)]
    for path in filter(Path.is_file, [*files, *(production.folder / FACES_FOLDER).glob("[!.]*/**/*")]):
        _copy(path, folder / path.relative_to(production.folder))
    for name, capture in production.repertoire.captures.items():
        write_atomically(folder / GESTURES_FOLDER / f"{name}.csv", capture.file)


def _copy_puppeteers(folder: Path, production: Production) -> None:
    settings = production.settings.puppet
    if settings.has_phone or settings.has_webcam:
        for path in filter(Path.is_file, puppeteer_files(settings)):
            _copy(path, folder / PUPPETEER_PROFILE / path.name)
    if production.voice_feelings:
        write_voice_feelings(folder / VOICE_FEELINGS, production.voice_feelings)


def recorded_settings(folder: Path, own: Settings, changed_keys: list[str]) -> Settings:
    """This computer's settings, with the take's in place of all that shapes the performance and was not `--set`."""
    kept = read_yaml(folder / CONFIG_NAME).check(Settings)
    update: dict[str, Any] = {"mask": folder / MASK, "rig": folder / RIG, "seed": kept.seed}
    for name, keys in kept.model_dump(include=_KEPT, exclude=_LEFT_OUT).items():
        if isinstance(keys, dict):
            section = {key: getattr(getattr(kept, name), key) for key in keys if f"{name}.{key}" not in changed_keys}
            update[name] = getattr(own, name).model_copy(update=section)
    return own.model_copy(update={name: value for name, value in update.items() if name not in changed_keys})


def copy_programme(folder: Path, name: str, programme: Programme, keep_say: bool = False) -> set[Path]:
    """Returns the files that the copy consists of.

    Unless `keep_say`, a spoken line is kept as sound, so that the take plays where espeak-ng is not installed.
    """
    cues = []
    files = {folder / SHOWS / name}
    for cue in programme.show.cues:
        fields = cue_fields(cue)
        if not keep_say:
            fields.pop("say", None)
        if "say" not in fields and (line := programme.lines.get(cue.cue)):
            digest = hashlib.sha256(np.ascontiguousarray(line.sound.samples).data).hexdigest()[:16]
            fields["audio"] = f"lines/{digest}/{cue.audio.stem if cue.audio else 'spoken'}.wav"
            path = folder / SHOWS / fields["audio"]
            if not path.exists():
                wave = io.BytesIO()
                soundfile.write(wave, line.sound.samples, line.sound.rate, "PCM_16", format="WAV")
                write_atomically(path, wave.getvalue())
        if cue.lips:
            fields["lips"] = f"lines/{hashlib.sha256(os.fsencode(cue.lips)).hexdigest()[:16]}{cue.lips.suffix}"
            _copy(cue.lips, folder / SHOWS / fields["lips"])
        files |= {folder / SHOWS / fields[key] for key in ("audio", "lips") if key in fields}
        cues.append(_as_yaml(fields))
    title = _as_yaml(programme.show.title)
    write_atomically(folder / SHOWS / name, f"format: {FORMAT}\ntitle: {title}\ncues: [\n" + ",\n".join(cues) + "\n]\n")
    return files


def _as_yaml(value: object) -> str:
    """Written as JSON, which is far quicker. Only what YAML forbids is escaped: it cannot read an escaped emoji."""
    return _NOT_BARE_IN_YAML.sub(lambda found: f"\\u{ord(found[0]):04x}", json.dumps(value, ensure_ascii=False))


def cue_fields(cue: Cue) -> dict[str, Any]:
    """A cue as a script would write it, without its files."""
    fields = {
        name: value for name, value in cue if value != Cue.model_fields[name].get_default(call_default_factory=True)
    }
    if cue.osc:
        fields["osc"] = [_typed(message) for message in cue.osc]
    return {name: value for name, value in fields.items() if not isinstance(value, Path)}


def _typed(message: Outgoing) -> str:
    def word(value: object) -> str:
        if isinstance(value, str):
            return f"'{value}'" if '"' in value else f'"{value}"'
        return f"{value:f}" if isinstance(value, float) else str(value)

    return " ".join([word(message.desk), message.address, *map(word, message.values)])


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, target)

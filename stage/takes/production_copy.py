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
from stage.formats.document import FORMAT, NAMED_DEVICES_FORMAT, write_yaml
from stage.formats.files import write_atomically
from stage.production.calibration.mask import write_mask
from stage.production.calibration.puppeteer import puppeteer_files
from stage.production.calibration.rig import write_rig
from stage.production.calibration.voice_feelings import write_voice_feelings
from stage.production.faces.capture import GESTURES_FOLDER
from stage.production.faces.folder import EXPRESSIONS_FILE, FACES_FOLDER, MOOD_FILE, MOUTH_SHAPES_FILE
from stage.production.settings import CONFIG_NAME
from stage.production.show.cue import Cue, MaskCue, Outgoing
from stage.takes.kept_settings import MASK, RIG, kept_fields
from stage.takes.manifest import own_file
from stage.vocabulary import USUAL_NAME
from stage.voice import Line

SHOWS = "shows"
FIRST_SHOW = "0.yaml"
PUPPETEER_PROFILE = Path("calibration/performers/puppeteer")
VOICE_FEELINGS = Path("calibration/voice_feelings.yaml")
_NOT_BARE_IN_YAML = re.compile(r"[\x7f-\xa0\u2028\u2029\ufeff\ufffe\uffff]")


def fits_format_1(production: Production) -> bool:
    """Whether the first release could read the copy."""
    rig = production.rig
    unnamed = rig.camera_name == rig.projector_name == USUAL_NAME
    return unnamed and not (rig.camera.scan_ms or rig.projector.scan_ms) and "format" not in kept_fields(production)


def copy_production(folder: Path, production: Production) -> None:
    write_yaml(folder / CONFIG_NAME, kept_fields(production))
    copy_masks(folder, production)
    write_rig(folder / RIG, production.rig, exact=True)  # the replay's poses must equal the show's to the last digit
    copy_faces(folder, production)
    copy_programme(folder, FIRST_SHOW, production.programme)
    for mask in range(len(production.masks)):
        _copy_puppeteers(folder, production, mask)


def copy_masks(folder: Path, production: Production) -> None:
    for index, mask in enumerate(production.masks):
        if mask.surface:
            copy = folder / own_file(MASK.with_name(f"surface{mask.surface.suffix}"), production.mask_names, index)
            _copy(mask.surface, copy)
            mask = replace(mask, surface=copy)
        write_mask(folder / own_file(MASK, production.mask_names, index), mask)


def copy_faces(folder: Path, production: Production) -> None:
    """With the expressions, mouth shapes, moods and captured gestures."""
    files = [production.folder / name for name in (EXPRESSIONS_FILE, MOUTH_SHAPES_FILE, MOOD_FILE)]
    for path in filter(Path.is_file, [*files, *(production.folder / FACES_FOLDER).glob("[!.]*/**/*")]):
        _copy(path, folder / path.relative_to(production.folder))
    for name, capture in production.repertoire.captures.items():
        write_atomically(folder / GESTURES_FOLDER / f"{name}.csv", capture.file)


def _copy_puppeteers(folder: Path, production: Production, mask: int) -> None:
    own = production.for_mask(mask)
    settings = own.settings.puppet
    if settings.has_phone or settings.has_webcam:
        for path in filter(Path.is_file, puppeteer_files(settings)):
            _copy(path, folder / own_file(PUPPETEER_PROFILE, production.mask_names, mask) / path.name)
    if own.voice_feelings:
        write_voice_feelings(folder / own_file(VOICE_FEELINGS, production.mask_names, mask), own.voice_feelings)


def kept_profiles(production: Production, path: Path) -> list[Path]:
    """Where the copy has a file of a puppeteer's profile: once for each mask that they drive."""
    names = production.mask_names
    masks = [mask for mask in range(len(names)) if production.for_mask(mask).settings.puppet.performer == path.parent]
    return [own_file(PUPPETEER_PROFILE, names, mask) / path.name for mask in masks]


def copy_programme(folder: Path, name: str, programme: Programme, keep_say: bool = False) -> set[Path]:
    """Returns the files that the copy consists of.

    Unless `keep_say`, a spoken line is kept as sound, so that the take plays where espeak-ng is not installed.
    """
    shows = folder / SHOWS
    cues = []
    files = {shows / name}
    for cue in programme.show.cues:
        lines = {key: programme.lines.get(key) for key in cue.lines()}
        fields = _with_its_files(shows, cue, lines.get(cue.cue), keep_say)
        own = {
            mask: _with_its_files(shows, part, lines.get(cue.line_key(mask)), keep_say)
            for mask, part in cue.masks.items()
        }
        files |= {shows / part[key] for part in (fields, *own.values()) for key in ("audio", "lips") if key in part}
        cues.append(_as_yaml(fields | {"masks": own} if own else fields))
    title = _as_yaml(programme.show.title)
    stated = NAMED_DEVICES_FORMAT if any(cue.mask or cue.masks for cue in programme.show.cues) else FORMAT
    write_atomically(shows / name, f"format: {stated}\ntitle: {title}\ncues: [\n" + ",\n".join(cues) + "\n]\n")
    return files


def _with_its_files(shows: Path, part: MaskCue, line: Line | None, keep_say: bool) -> dict[str, Any]:
    """Copies the files of a cue, or of one mask's part in it. Returns its fields, which name the copies."""
    fields = cue_fields(part)
    if not keep_say:
        fields.pop("say", None)
    if part.has_line and line and "say" not in fields:
        digest = hashlib.sha256(np.ascontiguousarray(line.sound.samples).data).hexdigest()[:16]
        fields["audio"] = f"lines/{digest}/{part.audio.stem if part.audio else 'spoken'}.wav"
        if not (shows / fields["audio"]).exists():
            wave = io.BytesIO()
            soundfile.write(wave, line.sound.samples, line.sound.rate, "PCM_16", format="WAV")
            write_atomically(shows / fields["audio"], wave.getvalue())
    if part.lips:
        fields["lips"] = f"lines/{hashlib.sha256(os.fsencode(part.lips)).hexdigest()[:16]}{part.lips.suffix}"
        _copy(part.lips, shows / fields["lips"])
    return fields


def _as_yaml(value: object) -> str:
    """Written as JSON, which is far quicker. Only what YAML forbids is escaped: it cannot read an escaped emoji."""
    return _NOT_BARE_IN_YAML.sub(lambda found: f"\\u{ord(found[0]):04x}", json.dumps(value, ensure_ascii=False))


def cue_fields(cue: MaskCue) -> dict[str, Any]:
    """A cue as a script would write it, without its files and its `masks`."""
    usual = type(cue).model_fields
    fields = {name: value for name, value in cue if value != usual[name].get_default(call_default_factory=True)}
    if isinstance(cue, Cue) and cue.osc:
        fields["osc"] = [_typed(message) for message in cue.osc]
    return {name: value for name, value in fields.items() if not isinstance(value, Path) and name != "masks"}


def _typed(message: Outgoing) -> str:
    def word(value: object) -> str:
        if isinstance(value, str):
            return f"'{value}'" if '"' in value else f'"{value}"'
        return f"{value:f}" if isinstance(value, float) else str(value)

    return " ".join([word(message.desk), message.address, *map(word, message.values)])


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, target)

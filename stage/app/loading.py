"""From the user's files to a production that is ready to perform."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from stage.app.heard_lines import heard_line, unheard_line
from stage.devices.audio.espeak import speak
from stage.devices.worker import Health, Worker
from stage.engine import Production, Programme
from stage.engine.production import MaskFiles
from stage.errors import FileError, Problem, UserError
from stage.face import Repertoire
from stage.face.repertoire import build_repertoire
from stage.formats.sound import read_audio
from stage.production.calibration.mask import Mask, read_mask
from stage.production.calibration.rig import load_rig
from stage.production.calibration.voice_feelings import load_voice_feelings
from stage.production.calibration.voice_profile import load_profile
from stage.production.faces.folder import read_face_files
from stage.production.settings import Settings
from stage.production.show import Show, read_show
from stage.production.show.cue import Cue
from stage.production.show.names import Choice, Names
from stage.production.template import template_folder
from stage.voice import Line, prepare_line

log = logging.getLogger(__name__)
WATCH_S = 0.25
MOST_WARNINGS_SHOWN = 5
Stamp = tuple[int, int] | None


def load_faces(settings: Settings, folder: Path) -> Repertoire:
    """Refuses a mask whose face is not among them."""
    files = read_face_files(folder)
    try:
        repertoire = build_repertoire(files, settings.face)
    except UserError as error:
        first = next(iter(settings.masks), None)  # its face has taken the place of `face.default`
        if first and str(error).startswith("face.default:"):
            raise UserError(f"masks.{first}.face, or {error}") from None
        raise
    names_in(repertoire, settings)
    return repertoire


def names_in(repertoire: Repertoire, settings: Settings | None = None) -> Names:
    """`settings` gives the masks' names."""
    masks: dict[str, str] = {}
    for name, entry in settings.masks.items() if settings else ():
        try:
            masks[name] = (
                Choice("face", repertoire.faces)(entry.face or repertoire.default) if masks else repertoire.default
            )
        except UserError as error:
            raise UserError(f"masks.{name}.face: {error}") from None
    faces = repertoire.faces
    return Names(faces, repertoire.default, repertoire.expressions, repertoire.gestures, repertoire.action_units, masks)


def _stamp(path: Path) -> Stamp:
    try:
        status = path.stat()
    except OSError:  # it is missing, or is being saved
        return None
    return status.st_mtime_ns, status.st_size


class ShowLoader:
    """Reads a show again and again, and prepares only the lines that are new."""

    def __init__(
        self, path: Path, settings: Settings, names: Names, any_desk: bool = False, listens: bool = True
    ) -> None:
        """Unless it `listens`, a line with no lip file leaves the lips at rest."""
        self._line_of = heard_line if listens else unheard_line
        self._desks = None if any_desk else settings.osc.desks
        self.path = path
        self._settings = settings
        self._names = names
        self._prepared: dict[object, Line] = {}
        self._read_from: dict[Path, Stamp] = {}
        self._warned = False
        self.error: FileError | None = None  # of the last `load`
        self.show = Show()  # the last that could be read

    def changed_files(self) -> list[Stamp]:
        return [now for path, then in self._read_from.items() if (now := _stamp(path)) != then]

    def load(self) -> Programme:
        lines: dict[str, Line] = {}
        prepared: dict[object, Line] = {}
        self._read_from = {self.path: _stamp(self.path)}

        def prepare(cue: Cue) -> None:
            files = {path: _stamp(path) for path in (cue.audio, cue.lips) if path}
            self._read_from |= files
            key = cue.say, *files.items()
            if line := prepared.get(key) or self._prepared.get(key) or self._prepare(cue):
                lines[cue.cue] = prepared[key] = line

        try:
            show = read_show(self.path, self._names, self._desks, prepare)
        except FileError as error:
            self._read_from |= {problem.absent: _stamp(problem.absent) for problem in error.problems if problem.absent}
            self.error = error
            raise
        self.error = None
        self._prepared = prepared
        of_lines = dict.fromkeys(warning for line in lines.values() for warning in line.warnings)
        self.show = replace(show, warnings=(*show.warnings, *of_lines))
        return Programme(self.show, lines)

    def _prepare(self, cue: Cue) -> Line | None:
        voice = self._settings.voice
        if cue.audio:
            sound = read_audio(cue.audio, quiet=True)
            return prepare_line(sound, voice, cue.lips) if cue.lips else self._line_of(sound, voice)
        try:
            return self._line_of(speak(cue.say or "", voice), voice)
        except UserError as error:
            if not self._warned:
                log.warning("cue %s and the other `say` cues will be silent: %s", cue.cue, error)
            self._warned = True
            return None


def show_health(show: Show, summary: str) -> Health:
    """For the console and the doctor. `check` prints every warning."""
    if not show.warnings:
        return Health("good", summary)
    lines = [summary, *map(str, show.warnings[:MOST_WARNINGS_SHOWN])]
    if (more := len(show.warnings) - MOST_WARNINGS_SHOWN) > 0:
        lines.append(f"... and {more} more, which `hypermask check` lists")
    return Health("warning", "\n".join(lines))


def log_warnings(show: Show) -> None:
    """When a show is first read. Its remarks are logged too."""
    _log_new(show.remarks, (), logging.INFO)
    _log_new(show.warnings, (), logging.WARNING)


def _log_new(problems: Iterable[Problem], earlier: Iterable[Problem], level: int) -> None:
    said = {problem.message for problem in earlier}
    for problem in problems:
        if problem.message not in said:
            log.log(level, "%s", problem)


class ShowWatcher(Worker):
    """Reloads an edited show. A broken edit is reported, and changes nothing."""

    def __init__(self, loader: ShowLoader, deliver: Callable[[Programme], None]) -> None:
        super().__init__("show")
        self._loader = loader
        self._deliver = deliver
        self.health = show_health(loader.show, loader.path.name)
        if loader.error:
            self.report(Health("fault", f"resumed with the last good show; mend this, and save:\n{loader.error}"))

    def serve(self) -> None:
        before: list[Stamp] = []
        while not self.stopping.wait(WATCH_S):
            changed = self._loader.changed_files()
            if changed and changed == before:  # the editor has finished writing
                earlier = self._loader.show
                try:
                    programme = self._loader.load()
                except FileError as error:
                    self.report(Health("fault", f"the edit was not taken, and the show runs as it was:\n{error}"))
                else:
                    self._deliver(programme)
                    show = programme.show
                    _log_new(show.remarks, earlier.remarks, logging.INFO)
                    self.report(show_health(show, f"{self._loader.path.name} reloaded, {len(show.cues)} cues"))
            before = changed


def simulated_mask(settings: Settings, folder: Path) -> Mask:
    """The production's mask, or the built-in one if it has none. A mask that was asked for by name is missed."""
    lent = not settings.mask.exists() and settings.mask == folder / Settings.model_fields["mask"].default
    return read_mask(template_folder() / "calibration/mask.yaml" if lent else settings.mask)


def load_production(
    settings: Settings,
    folder: Path,
    show: Path | None,
    simulated: bool = False,
    any_desk: bool = False,
    faces: Path | None = None,
) -> tuple[Production, ShowLoader | None]:
    """The simulated stage lends its own mask and rig to a production that has none yet.

    `faces` is a folder to read the faces and expressions from, in place of `folder`.
    """
    from stage.simulator.simulated_stage import lend_rig  # kept out of the start of `check`

    if not simulated and not settings.mask.exists() and not (folder / "config.yaml").exists():
        raise UserError("there is no production here; make one with `hypermask init DIR`, or name one with --config")
    mask = simulated_mask(settings, folder) if simulated else read_mask(settings.mask)
    rig, settings = lend_rig(settings) if simulated and not settings.rig.exists() else (load_rig(settings), settings)
    repertoire = load_faces(settings, faces or folder)
    names = names_in(repertoire, settings)
    loader = ShowLoader(show, settings, names, any_desk) if show else None
    programme = loader.load() if loader else Programme()
    log_warnings(programme.show)
    production = Production(
        folder=folder,
        settings=settings,
        mask=mask,
        rig=rig,
        repertoire=repertoire,
        names=names,
        programme=programme,
        voice_profile=load_profile(settings.voice),
        voice_feelings=load_voice_feelings(settings.puppet),
        other_masks=tuple(_mask_files(settings.for_mask(name), folder, simulated) for name in list(settings.masks)[1:]),
    )
    return production, loader


def _mask_files(settings: Settings, folder: Path, simulated: bool) -> MaskFiles:
    mask = simulated_mask(settings, folder) if simulated else read_mask(settings.mask)
    return MaskFiles(mask, load_profile(settings.voice), load_voice_feelings(settings.puppet))

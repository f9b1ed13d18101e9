"""Starts `run`: locks the production and loads its files. With `--resume`, a copy replaces any that are broken."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from stage.app.console_token import ConsoleToken
from stage.app.last_good import LAST_GOOD, LastGood
from stage.app.loading import ShowLoader, load_production, log_warnings
from stage.app.logs import logging_off_the_frame_path
from stage.app.production_lock import locked
from stage.app.resuming import ResumeState, read_saved
from stage.app.run import LiveShow, RunOptions
from stage.devices.worker import Health
from stage.engine import Production, Programme
from stage.errors import FileError, UserError
from stage.production.settings import CONFIG_NAME, Settings, read_settings
from stage.projection import context
from stage.takes.take import Take

log = logging.getLogger(__name__)
_SETTINGS, _FACES = "settings and calibration", "faces and expressions"
# What is taken from the copy, least first. An edit of one file can break another, so only trying tells.
_FALLBACKS = ((_SETTINGS,), (_FACES,), (_SETTINGS, _FACES))


@dataclass(frozen=True, kw_only=True)
class RunRequest:
    """What the command line asks for."""

    options: RunOptions
    config: Path | None = None
    changes: Sequence[str] = ()
    show: Path | None = None
    along: Path | None = None


@contextmanager
def started_show(request: RunRequest) -> Iterator[LiveShow]:
    """The show, open and ready to run."""
    config = request.config or Path(CONFIG_NAME)
    folder = config.parent
    resumes_a_production = request.options.resuming and (folder / LAST_GOOD).is_dir()
    home = folder if config.is_file() or resumes_a_production else None  # without a production, nothing is kept
    with ExitStack() as stack:
        if home:
            stack.enter_context(locked(home))
        stack.enter_context(logging_off_the_frame_path(home))
        take = stack.enter_context(Take(request.along)) if request.along else None
        yield _Start(request, config, LastGood(home) if home else None, take).open(stack)


class _Start:
    def __init__(self, request: RunRequest, config: Path, last_good: LastGood | None, take: Take | None) -> None:
        self._request = request
        self._config = config
        self._folder = config.parent
        self._last_good = last_good
        self._take = take
        self._resuming = request.options.resuming
        self._token = ConsoleToken(self._folder, self._resuming)
        self._saved = _place_to_resume(self._folder) if self._resuming else None

    def open(self, stack: ExitStack) -> LiveShow:
        """If nothing helps, the error is that of the user's own files."""
        errors: list[UserError] = []
        for copied in ((), *(_FALLBACKS if self._has_copy() else ())):
            try:
                with ExitStack() as attempt:
                    show = self._open_with(attempt, copied)
                    stack.enter_context(attempt.pop_all())
            except UserError as error:
                errors.append(error)
                continue
            if copied:
                _say_in_red(show, copied, errors)
            return show
        raise errors[0]

    def _has_copy(self) -> bool:
        return bool(self._resuming and self._last_good and (self._last_good.files / self._config.name).is_file())

    def _open_with(self, stack: ExitStack, copied: Sequence[str]) -> LiveShow:
        options = self._request.options
        last_good = self._last_good
        config = last_good.files / self._config.name if last_good and _SETTINGS in copied else self._config
        faces = last_good.files if last_good and _FACES in copied else self._folder
        settings = self._token.put_into(self._read_settings(config))
        production, _ = load_production(settings, self._folder, None, options.simulate, faces=faces)
        loader = None
        if path := self._show_path(settings):
            loader = ShowLoader(path, production.settings, production.names, any_desk=bool(self._take))
            production = replace(production, programme=self._load_show(loader, production))
        if last_good:
            last_good.draft(config, replace(production, folder=faces))
        place = self._take.first_place() if self._take else None
        if self._saved:
            place = self._saved.place_in(self._folder, path, production.programme.show.cues)
            options = replace(options, positions=self._saved.positions)
        options = replace(
            options, go=options.go and not self._saved, along=self._take, place=place, last_good=last_good, faces=faces
        )
        context.start(options.headless)
        show = stack.enter_context(LiveShow(production, loader, options))
        show.open()
        self._token.keep()
        if last_good:
            last_good.commit()
        return show

    def _read_settings(self, source: Path) -> Settings:
        changes = self._request.changes
        if self._last_good and source != self._config:
            return self._last_good.settings(self._config, changes)
        return read_settings(self._config if self._has_copy() else self._request.config, changes)

    def _show_path(self, settings: Settings) -> Path | None:
        if self._request.show:
            return self._request.show
        if self._saved and self._saved.show:
            return self._folder / self._saved.show
        return self._take.first_show if self._take else settings.show

    def _load_show(self, loader: ShowLoader, production: Production) -> Programme:
        """Where the copy is used, `loader` keeps its error, and goes on watching the user's file."""
        last_good = self._last_good
        try:
            programme = loader.load()
        except FileError as error:
            if not (self._resuming and last_good and (copy := last_good.show(loader.path)).is_file()):
                raise
            try:
                return ShowLoader(copy, production.settings, production.names, any_desk=bool(self._take)).load()
            except FileError as also:
                log.debug("the last good show cannot be used with these files either: %s", also)
                raise error from None
        log_warnings(programme.show)
        if last_good:
            last_good.keep_show(loader.path, programme)
        return programme


def _place_to_resume(folder: Path) -> ResumeState | None:
    """A place that cannot be read must not keep the show from starting."""
    try:
        saved = read_saved(folder)
    except FileError as error:
        log.warning("%s", error)
        saved = None
    if saved is None:
        log.warning("There is no place to resume from, so the show starts at the top")
    return saved


def _say_in_red(show: LiveShow, copied: Sequence[str], errors: Sequence[UserError]) -> None:
    mistakes = "\n".join(dict.fromkeys(map(str, errors)))
    message = f"resumed with the last good {', '.join(copied)}; mend this before the next start:\n{mistakes}"
    log.warning("files: %s", message)
    show.health.add("files", lambda: Health("fault", message))

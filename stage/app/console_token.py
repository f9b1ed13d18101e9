"""Keeps the token that `run` makes for a tablet, so that the tablet finds the show again after `--resume`.

It is kept in the user's own folder. A production may be shared, or be on a drive that has no permissions.
"""

import hashlib
import logging
import os
from pathlib import Path

import platformdirs

from stage.console.server import token_for
from stage.errors import FileError
from stage.formats.files import read_text, write_atomically
from stage.production.settings import Settings
from stage.production.settings.control import SHORTEST_TOKEN

log = logging.getLogger(__name__)


class ConsoleToken:
    def __init__(self, folder: Path, resuming: bool) -> None:
        name = hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:32]
        self._path = platformdirs.user_state_path("hypermask", appauthor=False) / "tokens" / name
        self._resuming = resuming
        self._made: str | None = None

    def put_into(self, settings: Settings) -> Settings:
        """Settings that name a token, or need none, stay as they are."""
        console = settings.console
        self._made = None
        if console.token or not console.enabled or (new := token_for(console)) is None:
            return settings
        self._made = (self._resuming and self._kept()) or new
        return settings.model_copy(update={"console": console.model_copy(update={"token": self._made})})

    def keep(self) -> None:
        if self._made is None:
            return
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._path.parent.chmod(0o700)
            write_atomically(self._path, self._made)
            self._path.chmod(0o600)
        except (OSError, FileError) as error:
            log.warning("the tablet's token cannot be kept (%s), so --resume will change it; set console.token", error)

    def _kept(self) -> str | None:
        try:
            token = read_text(self._path).strip()
        except FileError as error:
            log.debug("there is no token to resume with: %s", error)
            return None
        return token if len(token) >= SHORTEST_TOKEN else None

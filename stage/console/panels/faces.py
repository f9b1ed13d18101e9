"""The Faces button, and the workshop that it opens beside a running show."""

from collections.abc import Callable
from pathlib import Path

from stage.console.panels import SOURCE
from stage.console.workshop.change import Change
from stage.console.workshop.routes import Workshop
from stage.cues import Command, Verb
from stage.errors import UserError
from stage.production.settings.face import FaceSettings
from stage.production.show.names import Names
from stage.runtime.repertoire_changes import RepertoireChanges


class FacesPanel:
    """To the workshop it is the `RunningShow`. Making it starts the workshop's process; close it when done."""

    name = "faces"

    def __init__(
        self,
        folder: Path,
        settings: FaceSettings,
        *,
        names: Names,
        paint_width: int,
        changes: RepertoireChanges,
        post: Callable[[str, Command], None],
    ) -> None:
        self.paint_width = paint_width
        self.mask_names = list(names.masks)
        self._names = names
        self._changes = changes
        self._post = post
        self._workshop = Workshop(folder, settings, self)
        self.routes = self._workshop.routes
        self._workshop.start()

    def adopt(self, change: Change) -> None:
        if not self._changes.add(change.files, change.baked):
            raise UserError(f"{change.name} is saved, but the show is drawing no frames and has not taken it yet")

    def wear(self, face: str, mask: str) -> None:
        self._post(SOURCE, Command(Verb.FACE, self._names.face(face), mask=mask and self._names.mask(mask)))

    def close(self) -> None:
        self._changes.close()
        self._workshop.close()

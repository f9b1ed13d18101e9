"""A copy of the files that the show is running on, for `--resume` to use in place of any that are broken later."""

import hashlib
import json
import logging
import os
import shutil
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from stage.engine import Production, Programme
from stage.errors import UserError
from stage.formats.files import write_atomically
from stage.production.faces.character import CHARACTER_FILE
from stage.production.faces.folder import FACES_FOLDER
from stage.production.settings import Settings, read_settings
from stage.production.settings.named import MaskSettings
from stage.runtime.observers import ShowObserver
from stage.takes import production_copy
from stage.takes.kept_settings import MASK, RIG
from stage.takes.manifest import own_file
from stage.takes.production_copy import VOICE_FEELINGS

log = logging.getLogger(__name__)
LAST_GOOD = Path("logs/last_good")
_STRAY_LIGHTS = Path("calibration/stray_lights.yaml")
_VOICE = Path("calibration/voice.yaml")


class LastGood(ShowObserver):
    """A copy that cannot be made is only logged: the show matters more."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._home = folder / LAST_GOOD
        self.files = self._home / "production"  # the configuration, the calibration and the faces
        self._draft = self._home / "draft"
        self._drafted = False
        self._replaced = self._home / "replaced"
        with self._only_logged():
            if self._replaced.is_dir() and not self.files.exists():  # the last run died in the middle of `commit`
                self._replaced.rename(self.files)

    def show(self, original: Path) -> Path:
        """Where the copy of that show is, if there is one."""
        known_as = Path(original).resolve()
        if known_as.is_relative_to(folder := self._folder.resolve()):
            known_as = known_as.relative_to(folder)
        return self._home / production_copy.SHOWS / f"{hashlib.sha256(os.fsencode(known_as)).hexdigest()[:16]}.yaml"

    def settings(self, config: Path, changes: Sequence[str]) -> Settings:
        """The copy of the configuration, as if it stood at `config`, with the copy's calibration files."""
        files = self.files
        # The rig says which camera and which projector is the first, so the real one must not be asked.
        rig = f"rig={json.dumps(str((files / RIG).resolve()), ensure_ascii=False)}"
        settings = read_settings(config, [*changes, rig], copy=files / config.name)
        masks = {}
        for index, name in enumerate(names := list(settings.masks or [""])):
            feelings = {"voice_profile": files / own_file(VOICE_FEELINGS, names, index)}
            update = {
                "mask": files / own_file(MASK, names, index),
                "voice_profile": files / own_file(_VOICE, names, index),
                "puppet": settings.for_mask(name).puppet.model_copy(update=feelings),
            }
            masks[name] = settings.masks.get(name, MaskSettings()).model_copy(update=update)
        cameras = {
            name: entry.model_copy(update={"stray_lights": files / own_file(_STRAY_LIGHTS, [*settings.cameras], index)})
            for index, (name, entry) in enumerate(settings.cameras.items())
        }
        first = masks[names[0]]
        plain = {
            "mask": first.mask,
            "tracking": settings.tracking.model_copy(update={"stray_lights": files / _STRAY_LIGHTS}),
            "voice": settings.voice.model_copy(update={"profile": first.voice_profile}),
            "puppet": first.puppet,
        }
        return settings.model_copy(update=plain | {"masks": masks if settings.masks else {}, "cameras": cameras})

    def draft(self, config: Path, production: Production) -> None:
        """Copies files that have just been read. The faces come from `production.folder`."""
        plain_files = {Path(config.name): config, RIG: production.settings.rig}
        for index in range(len(production.masks)):
            own = production.for_mask(index).settings
            plain_files[own_file(_VOICE, production.mask_names, index)] = own.voice.profile
            plain_files[own_file(VOICE_FEELINGS, production.mask_names, index)] = own.puppet.voice_profile
        cameras = [camera.name for camera in production.rig.cameras]
        for index in range(len(cameras)):
            stray_lights = production.camera_settings(index).tracking.stray_lights
            plain_files[own_file(_STRAY_LIGHTS, cameras, index)] = stray_lights
        self._drafted = False
        with self._only_logged():
            shutil.rmtree(self._draft, ignore_errors=True)
            self._make_home()
            for name, source in plain_files.items():
                if source.is_file():
                    write_atomically(self._draft / name, source.read_bytes())
            production_copy.copy_masks(self._draft, production)
            production_copy.copy_faces(self._draft, production)
            self._drafted = True

    def commit(self) -> None:
        """The show has started on the drafted files, so they are good."""
        if not self._drafted:
            return
        with self._only_logged():
            shutil.rmtree(self._replaced, ignore_errors=True)
            if self.files.exists():
                self.files.rename(self._replaced)
            self._draft.rename(self.files)
            shutil.rmtree(self._replaced, ignore_errors=True)

    def keep_show(self, original: Path, programme: Programme) -> None:
        """Not for the drawing thread. It replaces the copy of any other show."""
        with self._only_logged():
            self._make_home()
            used = production_copy.copy_programme(self._home, self.show(original).name, programme, keep_say=True)
            for path in sorted((self._home / production_copy.SHOWS).rglob("*"), reverse=True):
                if path.is_file() and path not in used:
                    path.unlink()
                elif path.is_dir() and not any(path.iterdir()):
                    path.rmdir()

    def adopted(self, t: float, files: Mapping[str, bytes]) -> None:
        threading.Thread(target=self._amend, args=[files], name="last good").start()

    def _amend(self, files: Mapping[str, bytes]) -> None:
        with self._only_logged():
            for name in files:
                if Path(name).match(f"{FACES_FOLDER}/*/{CHARACTER_FILE}"):  # a face is saved whole
                    shutil.rmtree((self.files / name).parent, ignore_errors=True)
            for name, content in files.items():
                write_atomically(self.files / name, content)

    def _make_home(self) -> None:
        self._home.parent.mkdir(exist_ok=True)
        self._home.mkdir(mode=0o700, exist_ok=True)  # the configuration may hold the console's token

    @contextmanager
    def _only_logged(self) -> Iterator[None]:
        try:
            yield
        except (OSError, UserError) as error:
            log.warning("%s cannot be written (%s), so --resume could not get past a broken edit", self._home, error)

"""The fitting tool's jobs: the photos that are open, and the face that they make."""

import secrets
from pathlib import Path
from typing import Any

import numpy as np

from stage.console.workshop.requests import Fitting, SaveFace, Upload
from stage.errors import UserError, suggest
from stage.face.landmarks import Landmarker
from stage.formats.pictures import decode_picture, encode_picture
from stage.geometry import Image
from stage.likeness import character_folder
from stage.likeness.detect import MarkedPhoto, NoFaceError, SeveralFacesError, detect
from stage.likeness.model import find_model
from stage.likeness.points import as_array, as_features, first_guess, seen_from
from stage.likeness.portrait import PICTURE_PIXELS, fit_character
from stage.production.faces.character import CHARACTER_FILE, Character, read_character
from stage.production.faces.folder import FACES_FOLDER, character_folders
from stage.production.faces.landmark_model import read_landmark_model
from stage.production.faces.photo_fit import FIT_FILE, Side, read_fit

MOST_PHOTOS = 16
BY_HAND_PIXELS = 2000
_SIDES: tuple[Side, ...] = ("front", "left", "right")


class Fitter:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._faces = folder / FACES_FOLDER
        self._photos: dict[str, Image] = {}  # the one used last comes last
        self._landmarker: Landmarker | None = None

    def add_photo(self, upload: Upload, content: bytes) -> dict[str, Any]:
        """If no face is found, or there is no landmark model, the user must place the points."""
        if self._landmarker is None and (model := find_model(self._folder)):
            self._landmarker = Landmarker(read_landmark_model(model))
        if self._landmarker:
            try:
                photo = decode_picture(content, upload.name)
                return self._open_photo(
                    detect(self._landmarker, photo, upload.name, upload.person, upload.aside), found=True
                )
            except SeveralFacesError as error:
                return {"people": error.count}
            except NoFaceError:
                pass  # the answer says so, with `found`
        photo = decode_picture(content, upload.name, BY_HAND_PIXELS)
        side: Side = "left" if upload.aside else "front"
        return self._open_photo(MarkedPhoto(photo, first_guess(photo.shape[1::-1], side), side), found=False)

    def reopen(self, name: str) -> dict[str, Any]:
        fit = read_fit(self._home(name) / FIT_FILE)
        return {
            "views": [self._open_photo(marked, True) for marked in character_folder.marked_photos_of(fit)],
            "finish": fit.finish.model_dump(),
        }

    def photo(self, key: str) -> bytes:
        photo = self._photo(key)
        return encode_picture(np.where(photo[..., 3:] > 127, photo, np.uint8(40)), ".jpg")

    def sketch(self, fitting: Fitting, width: int) -> Character:
        """A face that is being corrected keeps its description and its artist's shapes."""
        character = fit_character(self._marked_photos(fitting), fitting.finish, width)
        if fitting.origin is None:
            return character
        origin = read_character(self._home(fitting.origin) / CHARACTER_FILE)
        return character.model_copy(update={"description": origin.description, "charts": origin.charts})

    def save(self, request: SaveFace) -> tuple[str, dict[str, bytes], Character]:
        character_folder.folder_for(self._faces, request.name, request.replace)
        character = self.sketch(request.fitting, PICTURE_PIXELS)
        files = character_folder.files_of(character, self._marked_photos(request.fitting), request.fitting.finish)
        home = character_folder.save_character(self._faces, request.name, files, request.replace)
        files = {f"{FACES_FOLDER}/{home.name}/{name}": content for name, content in files.items()}
        return home.name.casefold(), files, read_character(home / CHARACTER_FILE)

    def _home(self, name: str) -> Path:
        homes = character_folders(self._faces)
        if name not in homes:
            raise UserError(f"there is no face {name}: {suggest(name, homes)}")
        return homes[name]

    def _open_photo(self, marked: MarkedPhoto, found: bool) -> dict[str, Any]:
        key = secrets.token_hex(8)
        size = marked.photo.shape[1::-1]
        self._photos = dict([*self._photos.items(), (key, marked.photo)][-MOST_PHOTOS:])
        return {
            "photo": key,
            "size": size,
            "side": marked.side,
            "points": as_features(marked.points),
            "found": found,
            "guesses": {side: as_features(first_guess(size, side)) for side in _SIDES},
            "seen": {side: as_features(seen_from(side)) for side in _SIDES},
        }

    def _photo(self, key: str) -> Image:
        if key not in self._photos:
            raise UserError("that photo is no longer open; choose it again")
        self._photos[key] = self._photos.pop(key)
        return self._photos[key]

    def _marked_photos(self, fitting: Fitting) -> list[MarkedPhoto]:
        if [view.side == "front" for view in fitting.views] != [True] + [False] * (len(fitting.views) - 1):
            raise UserError("the first view must be the front, and each of the others left or right")
        return [MarkedPhoto(self._photo(view.photo), as_array(view.points), view.side) for view in fitting.views]

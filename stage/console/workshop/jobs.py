"""The workshop's jobs. This runs in the workshop's own process, which has its own OpenGL context."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from stage.console.workshop import editing, requests
from stage.console.workshop.change import Change
from stage.console.workshop.fitter import Fitter
from stage.console.workshop.requests import checked
from stage.errors import UserError
from stage.face import Repertoire, Visage
from stage.face.baking import BakedCharacter
from stage.face.paint.grid import PaintGrid
from stage.face.repertoire import Onset, build_repertoire, shapes_of
from stage.face.speech import Speech
from stage.face.still import Still
from stage.formats.pictures import encode_picture
from stage.likeness import model
from stage.production.faces.expressions import shapes_named, unit_named
from stage.production.faces.folder import FACES_FOLDER, character_folders, read_face_files
from stage.production.faces.mouth_shapes import viseme_named
from stage.production.faces.photo_fit import FIT_FILE
from stage.production.settings.face import FaceSettings
from stage.production.show.names import Choice
from stage.projection.context import open_offscreen
from stage.projection.face_pass import FacePass
from stage.projection.face_portraits import on_mask
from stage.vocabulary import DEFAULT_FACE, NEUTRAL, SHAPES

PREVIEW_PIXELS = 448
_DRAFT = "draft"


class WorkshopJobs:
    def __init__(self, folder: Path, settings: dict[str, Any]) -> None:
        self._folder = folder
        self._settings = FaceSettings(**settings)
        self._fitter = Fitter(folder)
        self._loaded: Repertoire | None = None
        cv2.setNumThreads(1)

    def do(self, job: str, request: dict[str, Any], upload: bytes) -> Any:
        """The answer is a Change, a picture's bytes, or plain data."""
        match job:
            case "catalogue":
                return self._catalogue()
            case "upload":
                return self._fitter.add_photo(checked(requests.Upload, request), upload)
            case "photo":
                return self._fitter.photo(checked(requests.Named, request).name)
            case "open":
                return self._fitter.reopen(checked(requests.Named, request).name)
            case "download":
                return {"path": str(model.download_model())}
            case "preview":
                return self._preview(checked(requests.Preview, request))
        return self._save(job, request)

    def _save(self, job: str, request: dict[str, Any]) -> Change:
        self._loaded = None
        if job == "save-expression":
            return Change(
                *editing.save_expression(self._folder, checked(requests.SaveExpression, request), self._repertoire)
            )
        if job == "save-mouth":
            return Change(*editing.save_mouth(self._folder, checked(requests.SaveMouth, request)))
        width = request.pop("paint_width")
        name, files, character = self._fitter.save(checked(requests.SaveFace, request))
        return Change(name, files, BakedCharacter.of(character, width) if width else None)

    @property
    def _repertoire(self) -> Repertoire:
        self._loaded = self._loaded or build_repertoire(read_face_files(self._folder), self._settings)
        return self._loaded

    def _catalogue(self) -> dict[str, Any]:
        self._loaded = None
        homes = character_folders(self._folder / FACES_FOLDER)
        return editing.catalogue(self._folder, self._repertoire) | {
            "faces": list(homes),
            "fitted": [name for name, home in homes.items() if (home / FIT_FILE).is_file()],
            "default": self._repertoire.default,
            "offer": None if model.find_model(self._folder) else model.OFFER,
        }

    @cached_property
    def _face_pass(self) -> FacePass:
        self._window = open_offscreen()
        return FacePass(replace(self._repertoire, characters={}), PaintGrid.of_face(PREVIEW_PIXELS).shape[::-1])

    def _preview(self, request: requests.Preview) -> bytes:
        """The requested stills, side by side."""
        face_pass = self._face_pass
        characters = self._repertoire.characters
        if isinstance(request.face, str):
            character = characters[Choice("face", characters)(request.face)]
        else:
            character = self._fitter.sketch(request.face, PREVIEW_PIXELS)
        face_pass.set_characters({_DRAFT: character})
        visages = [Visage(self._visage(still).shapes, {_DRAFT: 1}) for still in request.poses]
        return encode_picture(np.hstack([on_mask(face_pass.draw(visage).read()) for visage in visages]), ".jpg")

    def _visage(self, still: requests.FaceRequest) -> Visage:
        repertoire = self._repertoire
        unknown = [unit for unit in still.units if unit_named(unit) not in repertoire.units]
        unknown += [shape for shape in still.shapes if not shapes_named(shape)]
        if unknown:
            raise UserError(f"there is no action unit or shape {unknown[0][:40]}")
        draft = Onset(shapes_of(still, repertoire.units), 0, np.zeros(len(SHAPES), np.float32))
        blend = {Choice("expression", repertoire.expressions)(still.expression or NEUTRAL): 1.0, "": 1.0}
        repertoire = replace(repertoire, onsets={**repertoire.onsets, "": draft})
        if still.mouth and (viseme := viseme_named(still.viseme)):
            repertoire = replace(repertoire, speech=Speech({**repertoire.speech.mouths, viseme: still.mouth}))
        return Still(DEFAULT_FACE, blend, viseme=still.viseme).visage(repertoire, self._settings)

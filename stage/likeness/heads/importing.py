"""From an artist's file to a character."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from stage.errors import FileError, Problem, UserError
from stage.face import Repertoire
from stage.face.landmarks import Landmarker
from stage.face.paint.grid import Plane, rgb
from stage.formats.attachment import Attachment
from stage.formats.gltf import Scene
from stage.geometry import Floats
from stage.likeness import planes
from stage.likeness.detect import MarkedPhoto, NoFaceError, detect
from stage.likeness.heads import rendering
from stage.likeness.heads.charts import build_charts
from stage.likeness.heads.finding import FoundFace, find_face
from stage.likeness.heads.names import TargetNames, identify_targets
from stage.likeness.heads.placing import iris_in, place_points
from stage.likeness.heads.view import HeadModel
from stage.likeness.portrait import fit_character
from stage.likeness.proportions import measure
from stage.likeness.warp import Warp
from stage.production.faces.character import Character
from stage.production.faces.expressions import shapes_named
from stage.production.faces.photo_fit import Finish
from stage.production.faces.shape_map import Recipe
from stage.vocabulary import SHAPES, VISEMES

PIXEL_MM = 0.25
CHARTS_FILE = "charts.npz"
PLAIN_BELOW = 0.015  # a face whose colour varies less than this has no texture


@dataclass(frozen=True, eq=False)
class Imported:
    character: Character
    marked: MarkedPhoto
    finish: Finish
    targets: TargetNames
    guessed_eyes: bool

    @property
    def missing(self) -> list[str]:
        found = {shape for name in self.targets.shapes for shape in shapes_named(name)}
        return [shape for shape in SHAPES if shape not in found]


def import_head(
    scene: Scene, mapping: Mapping[str, Recipe], repertoire: Repertoire, landmarker: Landmarker | None = None
) -> Imported:
    """The landmark model is used only for a head whose eyes are carved or painted on the skin."""
    targets = identify_targets(scene.morphs, mapping)
    blinks = {target: 1.0 for name, recipe in targets.shapes.items() if "Blink" in name for target in recipe}
    found = find_face(HeadModel(scene), PIXEL_MM, np.linalg.norm(scene.movement(blinks), axis=1))
    view = found.view
    grid = found.view.grid
    colour, solid = rendering.albedo(view)
    eyes = np.any([*found.openings, grid.blank()], axis=0)
    face = colour[(np.hypot(grid.x / 52, grid.y / 62) < 1) & ~eyes & (colour[..., 3] > 0.9), :3]
    plain = not len(face) or bool(np.ptp(np.percentile(face, (1, 99), axis=0), axis=0).max() < PLAIN_BELOW)
    if plain and len(face) and np.ptp(np.median(face, axis=0)) < PLAIN_BELOW:  # a scan or a sculpt, in grey
        colour[~eyes, :3] = rgb(Character().skin.colour).ravel()
    photo = rendering.lit_picture(view, colour, solid, eyes)
    points = np.asarray(planes.pixels_of(grid, place_points(found, colour, _lift(found, targets))), float)
    guessed = not found.openings
    if guessed and landmarker:
        try:
            points = detect(landmarker, photo, str(scene.source), crop=False).points
            guessed = False
        except NoFaceError:
            guessed = True
    own_eyes = not guessed and all(iris_in(opening, colour).any() for opening in found.openings)
    finish = Finish(natural=False, even_light=0, paint=plain, own_eyes=own_eyes and (bool(found.openings) or not plain))
    marked = MarkedPhoto(photo, points)
    try:
        proportions = measure(points, natural=False)
    except UserError as error:
        raise FileError(Problem(scene.source, None, f"no face was found ({error}); fit a picture of it")) from None
    warp = Warp(points, proportions)

    def to_view(places: Floats) -> Floats:
        return np.asarray((warp(places) + 0.5) * (grid.pixel_mm, -grid.row_mm) + (grid.bounds[0], grid.bounds[3]))

    mixes = {name: onset.shapes for name, onset in repertoire.onsets.items()}
    mixes |= {viseme: repertoire.speech.shapes_of(viseme) for viseme in VISEMES}
    character = fit_character([marked], finish)
    charts = build_charts(found, targets, proportions, to_view, mixes)
    if charts.movements:
        character = character.model_copy(update={"charts": Attachment(Path(CHARTS_FILE), charts.encoded())})
    return Imported(character, marked, finish, targets, guessed)


def _lift(found: FoundFace, targets: TargetNames) -> Plane | None:
    recipe = targets.shapes.get("jawOpen") or targets.mixes.get("aa")
    view = found.view
    if not recipe:
        return None
    front = view.foremost(found.skin)
    return view.plane(front, view.fragments[front].blend(view.movement(recipe), view.model.scene.triangles)[:, 1])

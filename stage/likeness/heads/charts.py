"""An artist's shapes as motion charts, after the facial motion distribution charts of Morishima's report.

Radial basis functions (the fit's warp) join our face to the head's. One way they carry the artist's shapes onto our
mesh; the other way they lay our own shapes on the head, wherever the artist made none.
"""

from collections.abc import Callable, Mapping

import numpy as np
from scipy import sparse

from stage.face.anatomy import CHIN_Y
from stage.face.mesh.build import skin_deltas
from stage.face.mesh.charts import chart_points
from stage.face.mesh.muscles import CHIN_KEPT, Tissue
from stage.face.mesh.shaping import SHADE, X, Y
from stage.face.mesh.skin import MOUTH_COLUMNS, SkinMesh, build_skin
from stage.face.paint.grid import smoothstep
from stage.face.shapes import INDEX, Shapes, region
from stage.face.space import KEY_LIGHT, MOUTH_Y
from stage.geometry import Floats
from stage.likeness.heads.finding import FoundFace
from stage.likeness.heads.names import TargetNames
from stage.likeness.points import outline
from stage.likeness.proportions import Proportions
from stage.production.faces.charts import Charts
from stage.production.faces.expressions import shapes_named
from stage.production.faces.shape_map import Recipe
from stage.vocabulary import SHAPES

OFF_SEAM_MM = 2.0  # a lip is read this far from the seam, so that a seam a little out never reads the other lip
RIM_MM = 5.0  # beyond the outline is the neck, so the skin there follows what is this far within it
WIDEST_JAW = 1.15  # times ours: more would leave the mask
STILL_MM = 0.15
FURTHEST_MM = 40
BROW_YS = (34, 42)
SHADING = 0.55
MOST_SHADE = 0.3
DOUBT_MM2 = 0.02  # how far a viseme or emotion is allowed to miss the artist's
_BLINKS = region("eyeBlink") > 0


def build_charts(
    found: FoundFace,
    targets: TargetNames,
    proportions: Proportions,
    to_view: Callable[[Floats], Floats],
    mixes: Mapping[str, Shapes],
) -> Charts:
    """`mixes` are the shapes that we make each viseme and emotion from."""
    anatomy = proportions.anatomy
    skin = build_skin(anatomy)
    tissue = Tissue(anatomy, skin, 1)
    ours = skin_deltas(anatomy, skin)[..., [X, Y, SHADE]].astype(np.float64)
    read = _reader(found, skin, tissue, outline(proportions.places), to_view)
    lip = skin.openings[2].lower[MOUTH_COLUMNS // 2]
    deltas = ours.copy()
    given = np.zeros(len(SHAPES), bool)
    for name, recipe in sorted(targets.shapes.items(), key=lambda item: -len(shapes_named(item[0]))):
        movement = read(recipe)
        shapes = shapes_named(name)
        shares = (tissue.half, 1 - tissue.half) if len(shapes) == 2 else (np.ones_like(tissue.half),)
        for shape, share in zip(shapes, shares, strict=True):
            # A shape that moves only the eyeball or the tongue leaves our skin's part in it as it is.
            if np.abs(movement[:, :2]).max() > STILL_MM:
                deltas[INDEX[shape]] = movement * share[:, None]
                given[INDEX[shape]] = True
    # Our lids close whatever gap is left, exactly; the artist's blink adds only what it does to cheek and brow.
    deltas[_BLINKS] *= smoothstep(0.6, 1, tissue.free)[:, None]
    jaw = INDEX["jawOpen"]
    excess = max(deltas[jaw, lip, Y] / ours[jaw, lip, Y] / WIDEST_JAW, 1)
    deltas[jaw] /= excess
    deltas[INDEX["mouthClose"]] *= 1 / excess if given[INDEX["mouthClose"]] else deltas[jaw, lip, Y] / ours[jaw, lip, Y]
    free = ~given & ~_BLINKS
    if targets.mixes:
        weights = np.array([mixes[name] for name in targets.mixes], np.float64)
        wanted = np.array([read(recipe) for recipe in targets.mixes.values()])
        wanted /= np.maximum(wanted[:, lip, Y] / ours[jaw, lip, Y], 1)[:, None, None]
        misses = wanted - np.tensordot(weights, deltas, 1)
        brow = smoothstep(*BROW_YS, tissue.y)
        # A cartoon's brows often float over a forehead that never moves, and ours must still move.
        misses[np.abs(wanted[:, brow == 1, :2]).max((1, 2)) < 1] *= 1 - brow[:, None]
        deltas += _corrections(weights, misses, ours * free[:, None, None])
    changed = np.abs(deltas - ours).max((1, 2)) > 1e-3
    limited = deltas.clip(-FURTHEST_MM, FURTHEST_MM)
    return Charts(chart_points(skin), {name: limited[INDEX[name]] for name in SHAPES if changed[INDEX[name]]})


def _reader(
    found: FoundFace, skin: SkinMesh, tissue: Tissue, rim: Floats, to_view: Callable[[Floats], Floats]
) -> Callable[[Recipe], Floats]:
    view = found.view
    scene = found.view.model.scene
    places = chart_points(skin)
    short = np.maximum(OFF_SEAM_MM - np.abs(tissue.above_seam), 0) * (np.abs(tissue.x) < tissue.corner - 1e-3)
    places[:, Y] = np.where(short > 0, tissue.y + np.where(tissue.is_upper, short, -short), places[:, Y])
    reach = np.interp(np.arctan2(*places.T), np.arctan2(*rim.T), np.hypot(*rim.T) - RIM_MM, period=2 * np.pi)
    places /= np.maximum(np.hypot(*places.T) / reach, 1)[:, None]
    seen = to_view(places)
    fragments = view.under(seen, found.skin)
    features = np.abs(places).max(1) < 55
    scale = places[features].std(0) / seen[features].std(0)
    triangles = scene.triangles[np.isin(view.model.pieces, view.pieces[found.skin])]
    resting = fragments.blend(view.model.normals(view.positions, triangles), scene.triangles)
    kept = np.interp(tissue.y, [CHIN_Y, MOUTH_Y - tissue.lips.lower], [CHIN_KEPT, 1])
    neighbours = _neighbours(skin)

    def read(recipe: Recipe) -> Floats:
        moved = view.movement(recipe)
        x, y = (fragments.blend(moved, scene.triangles)[:, :2] * scale).T
        turned = fragments.blend(view.model.normals(view.positions + moved, triangles), scene.triangles) - resting
        shade = neighbours @ np.clip(
            SHADING * np.sign(np.median(resting[:, 2])) * (turned @ KEY_LIGHT), -MOST_SHADE, MOST_SHADE
        )
        return np.asarray(np.column_stack([x, np.where(y < 0, kept * y, y), shade]) * tissue.fixed_edge[:, None])

    return read


def _neighbours(skin: SkinMesh) -> sparse.csr_array:
    """The matrix that averages each vertex with those round it."""
    starts, ends = np.repeat(skin.triangles, 3, axis=1).ravel(), np.tile(skin.triangles, 3).ravel()
    joined = sparse.csr_array((np.ones(len(starts)), (starts, ends)))
    return sparse.csr_array(sparse.diags_array(1 / joined.sum(1)) @ joined)


def _corrections(weights: Floats, misses: Floats, ours: Floats) -> Floats:
    """The least change to our shapes that makes each viseme and emotion match the artist's.

    At each vertex the shapes that move it most take most of the change, so that a smile on the left does not come to
    move the right.
    """
    freedom = np.linalg.norm(ours[..., :2], axis=2) ** 2
    gram = np.einsum("ls,sv,ms->vlm", weights, freedom, weights)
    doubt = DOUBT_MM2 * (20 + np.einsum("vll->v", gram) / len(weights))
    shares = np.linalg.solve(gram + doubt[:, None, None] * np.eye(len(weights)), misses.transpose(1, 0, 2))
    return np.asarray(np.einsum("sv,ls,vlc->svc", freedom, weights, shares))

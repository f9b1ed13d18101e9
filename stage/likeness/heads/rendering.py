"""Renders a head from the front, lit as the painted faces are."""

import cv2
import numpy as np

from stage.errors import FileError, Problem
from stage.face.paint.grid import Plane, smoothstep
from stage.face.paint.light import illumination, shine
from stage.formats.pictures import decode_picture
from stage.geometry import Image
from stage.likeness import planes
from stage.likeness.heads.view import HeadView
from stage.likeness.lighting import rolled_off
from stage.likeness.planes import Region

DEEPEST_MM = -130.0  # behind the eyes; what is further back is shoulders, or the inside of the hair
MOST_MATERIALS = 60
_REMAP_COLUMNS = 4096


def albedo(view: HeadView) -> tuple[Plane, Region]:
    """The unlit picture with alpha, and which fragments are solid."""
    scene = view.model.scene
    fragments = view.fragments
    numbers = scene.material_numbers[fragments.triangles]
    opaque = np.array([material.mode == "OPAQUE" for material in scene.materials])[numbers]
    wanted = np.flatnonzero(view.depths >= np.maximum(view.relief(opaque), DEEPEST_MM).ravel()[fragments.pixels])
    colours = np.zeros((len(numbers), 4), np.float32)
    shown = np.unique(numbers[wanted])
    if len(shown) > MOST_MATERIALS:
        raise FileError(Problem(scene.source, None, f"its head has more than the limit of {MOST_MATERIALS} materials"))
    for number in shown:
        chosen = wanted[numbers[wanted] == number]
        material = scene.materials[number]
        some = fragments[chosen]
        colour = some.blend(scene.colours, scene.triangles) * material.colour
        if material.texture:
            texture = decode_picture(material.texture.content, f"{scene.source}, a texture")
            colour *= _texels(texture, some.blend(scene.uv, scene.triangles), material.texture.repeats)
        if material.mode != "BLEND":
            colour[:, 3] = colour[:, 3] >= material.cutoff if material.mode == "MASK" else 1
        colours[chosen] = colour
    # Each fragment shows through all that lie before it in its pixel.
    pixels = fragments.pixels[wanted]
    alpha = colours[wanted, 3].astype(np.float64)
    lost = np.log1p(-np.minimum(alpha, 1 - 1e-4))
    before = np.cumsum(lost) - lost
    shares = alpha * np.exp(before - before[np.searchsorted(pixels, pixels)])
    size = view.grid.shape[0] * view.grid.shape[1]
    sums = np.column_stack([np.bincount(pixels, shares * each, size) for each in (*colours[wanted, :3].T, 1)])
    sums[:, :3] = sums[:, :3] / np.maximum(sums[:, 3:], 1e-6)
    return sums.reshape(*view.grid.shape, 4).astype(np.float32), colours[:, 3] > 0.5


def _texels(texture: Image, uv: Plane, repeats: bool) -> Plane:
    places = (uv % 1 if repeats else uv.clip(0, 1)) * texture.shape[1::-1] - 0.5
    rows = np.resize(places.astype(np.float32), (len(uv) // _REMAP_COLUMNS + 1, _REMAP_COLUMNS, 2))
    border = cv2.BORDER_WRAP if repeats else cv2.BORDER_REPLICATE
    taken = np.asarray(cv2.remap(texture, rows[..., 0], rows[..., 1], cv2.INTER_LINEAR, borderMode=border), np.uint8)
    taken = taken.reshape(-1, 4)[: len(uv)]
    return np.column_stack([planes.linear(taken), taken[:, 3] / np.float32(255)])


def lit_picture(view: HeadView, colour: Plane, solid: Region, eyes: Region) -> Image:
    """The eyes are left unlit, since the face pass shades them."""
    scene = view.model.scene
    grid = view.grid
    front = view.foremost(solid)
    normals = view.fragments[front].blend(view.model.normals(view.positions, scene.triangles), scene.triangles)
    normals *= np.where(normals[:, 2:] < 0, -1, 1) / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-9)
    x, y, z = np.moveaxis(planes.blurred(view.plane(front, normals), 0.5 / grid.pixel_mm), 2, 0)
    relief = view.relief(solid)
    shown = relief > DEEPEST_MM
    relief = planes.filled(relief[..., None], shown + 1e-6)[..., 0]
    level, open_to_lamp = illumination(grid, grid.blur(relief, 0.4), (x, y, z), hollows=0.55)
    material_numbers = scene.material_numbers[view.fragments.triangles[front]]
    lit = np.array([material.lit for material in scene.materials])[material_numbers]
    scattered = np.dstack([grid.blur(level, reach) for reach in (0.9, 0.4, 0.3)])
    shaded = colour[..., :3] * np.maximum(scattered, 1e-3) ** np.array([0.82, 1.06, 1.16], np.float32)
    shaded += (0.3 * shine((x, y, z)) * open_to_lamp * smoothstep(0.02, 0.2, colour[..., 0]))[..., None]
    picture = rolled_off(planes.mixed(colour[..., :3], shaded, view.plane(front, lit) * ~eyes))
    return np.dstack([planes.encoded(picture), np.asarray(255 * colour[..., 3].clip(0, 1) + 0.5, np.uint8)])

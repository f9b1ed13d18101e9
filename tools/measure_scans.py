"""Checks and aligns scans under random turns, scales and ruler errors: python -m tools.measure_scans [TRIALS] [SEED]

Give OBJ files of faces in centimetres after those, such as MediaPipe's canonical_face_model.obj.
"""

import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import trimesh
from scipy.spatial.transform import Rotation

from stage.calibration.scan.aligning import align_scan
from stage.calibration.scan.review import review_scan
from stage.calibration.solvers.shell import shell
from stage.errors import UserError
from stage.formats.mesh import read_mesh
from stage.geometry import Floats, unit
from stage.meshes.triangles import Triangles
from stage.production.calibration.mask import Mask, read_mask, write_mask
from stage.production.calibration.surface import built_in_surface

MASK = read_mask(Path(__file__).resolve().parents[1] / "calibration/mask.yaml")
RULER_MM = 3  # at most, along each axis
PROUD_MM = 4
NOISE_MM = 0.4
Shape = tuple[Floats, Triangles, Mask]


def oval() -> Shape:
    surface = built_in_surface(MASK, 2)
    return surface.vertices, surface.triangles, MASK


def printed() -> Shape:
    mesh = shell(MASK, 2, 3.2, 10)
    return np.array(mesh.vertices), np.array(mesh.faces), MASK


def face(path: Path) -> Shape:
    """The anchors and LEDs are vertices, by their numbers in MediaPipe's mesh."""
    vertices, triangles = read_mesh(path)
    vertices *= 10
    anchors = [vertices[numbers].mean(0) for numbers in ([386, 374], [159, 145], [4], [13, 14])]
    return vertices, triangles, Mask(vertices[[104, 151, 298, 352, 430, 199, 214, 116]], np.array(anchors))


def measured(mask: Mask, random: np.random.Generator) -> Mask:
    """As a ruler gives it, with the LEDs standing proud."""
    outward = unit(mask.leds - mask.anchors[2] + (0, 0, 110))
    leds = mask.leds + random.uniform(0, PROUD_MM) * outward + random.uniform(-RULER_MM, RULER_MM, mask.leds.shape)
    return Mask(leds, mask.anchors + random.uniform(-RULER_MM, RULER_MM, (4, 3)))


def scanned(vertices: Floats, triangles: Triangles, random: np.random.Generator) -> tuple[Floats, Triangles]:
    """With noise, and stray bits after the mask's own triangles."""
    bits = vertices.mean(0) + unit(random.normal(size=(12, 1, 3))) * random.uniform(150, 400, (12, 1, 1))
    bits = (bits + random.normal(0, 8, (12, 3, 3))).reshape(-1, 3)
    noisy = np.vstack([vertices + random.normal(0, NOISE_MM, vertices.shape), bits])
    return noisy, np.vstack([triangles, len(vertices) + np.arange(len(bits)).reshape(-1, 3)])


def trial(shape: Shape, random: np.random.Generator, folder: Path) -> str:
    truth, triangles, mask = shape
    scan = folder / "scan.ply"
    mask = replace(measured(mask, random), surface=scan)
    write_mask(folder / "mask.yaml", mask)
    vertices, all_triangles = scanned(truth, triangles, random)
    trimesh.Trimesh(vertices, all_triangles, process=False).export(scan)
    in_place = review_scan(scan, mask).grade
    scale = random.choice([1, 0.1, 0.001, 1 / 25.4, np.exp(random.uniform(-5, 3))])
    moved = scale * (Rotation.random(rng=random).apply(vertices) + random.normal(0, 200, 3))
    trimesh.Trimesh(moved, all_triangles, process=False).export(scan)
    start = time.process_time()
    try:
        align_scan(folder / "mask.yaml", None, None, None)
    except UserError as error:
        return f"in place: {in_place}; refused: {error}"
    aligned, corners = read_mesh(folder / "scan-aligned.stl")
    error_mm = np.linalg.norm(aligned[corners[: len(triangles)]] - truth[triangles[: len(corners)]], axis=-1).mean()
    seconds = time.process_time() - start
    return f"in place: {in_place}; scale {scale:.3g}, aligned to {error_mm:.1f} mm in {seconds:.1f} s"


def main(trials: str = "10", seed: str = "0", *faces: str) -> None:
    random = np.random.default_rng(int(seed))
    shapes = {"oval": oval(), "printed": printed()} | {Path(name).stem: face(Path(name)) for name in faces}
    for name, shape in shapes.items():
        for _ in range(int(trials)):
            with tempfile.TemporaryDirectory() as folder:
                print(name, trial(shape, random, Path(folder)), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

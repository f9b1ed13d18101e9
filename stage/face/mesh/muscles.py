"""The 52 shapes, from a muscle model: linear muscles that draw the skin towards their origins, ring muscles round
the eyes and mouth, and a hinged jaw. Each is a smooth field over the whole skin, so nothing moves alone.

A movement is (vertices, 3) millimetres. Those with a side are written for the left and mirrored.
"""

import numpy as np

from stage.face.anatomy import CHIN_Y, Anatomy
from stage.face.mesh.skin import SkinMesh
from stage.face.paint.grid import bell, smoothstep
from stage.face.space import EYE_Y, FACE_BOUNDS, MOUTH_Y
from stage.geometry import Floats

JAW_HINGE = (0.0, -80.0)  # y and z, in front of the ear
JAW_RADIANS = 0.26
CORNERS_DROP = 0.36  # the share of the jaw's movement that the corners of the mouth take
CHIN_KEPT = 0.38  # a real chin would drop off the mask; ours goes this share of the way
LID_FOLLOWS, LID_FREE_MM = 0.12, 11.0  # lids rest on the eyeball, so they give only a little to brow and cheek


def jaw_swing(y: Floats, z: Floats | float) -> Floats:
    """How points on the jawbone move as it opens."""
    down = y - JAW_HINGE[0]
    out = z - JAW_HINGE[1] + 0 * y
    cosine, sine = np.cos(JAW_RADIANS) - 1, np.sin(JAW_RADIANS)
    return np.column_stack([0 * y, cosine * down - sine * out, cosine * out + sine * down])


class Tissue:
    """The skin as one side's muscles see it: `side` is 1 for the character's left and -1 for its right."""

    def __init__(self, anatomy: Anatomy, skin: SkinMesh, side: int) -> None:
        self.x = side * skin.points[:, 0]
        self.y = skin.points[:, 1]
        self.corner = anatomy.mouth_corner
        self.lips = anatomy.character.lips
        self.brow_y = EYE_Y + min(anatomy.character.brows.height, 26)  # brows painted higher ride on the forehead
        self.supple = 1 - 0.75 * bell(np.hypot(self.x / (0.62 * anatomy.character.nose.width), (self.y + 10) / 17) ** 2)
        self.half = smoothstep(-14, 14, self.x)
        self.above_seam = self.y - anatomy.lips(self.x)[1]
        self.is_upper = self.above_seam > 1e-6
        self.is_upper[skin.openings[2].upper] = True
        # Flow round a slit: 1 on the middle of a lip and 0 beyond the corners, and smooth everywhere but across it.
        slit = np.sqrt(self.corner**2 - (self.x + 1j * self.above_seam) ** 2).real
        self.parting = np.minimum(slit / np.hypot(self.corner, self.above_seam), 1) ** 1.1

        edges = np.concatenate([np.r_[eye.upper, eye.lower] for eye in skin.openings[:2]])
        from_eye = np.linalg.norm(skin.points[:, None] - skin.points[edges], axis=2).min(1)
        self.free = LID_FOLLOWS + (1 - LID_FOLLOWS) * np.minimum(from_eye / LID_FREE_MM, 1)
        along = (np.abs(self.x) - anatomy.eye_middle) / (anatomy.character.eyes.width / 2)
        _, upper, lower = anatomy.lids(along)
        self.eye_along = along
        is_over = self.y > (upper + lower) / 2
        self.upper_lids = (upper - lower) * is_over * np.exp(-from_eye / 5)  # the whole gap, in millimetres
        self.upper_lid = self.upper_lids * (self.x > 0)
        self.lower_lid = (upper - lower) * ~is_over * np.exp(-from_eye / 8) * (self.x > 0)
        self.near_eye = bell(from_eye, 6) * (self.x > 0)
        self.fixed_edge = smoothstep(FACE_BOUNDS[2], FACE_BOUNDS[2] - 26, np.abs(self.x)) * np.clip(
            (FACE_BOUNDS[3] - np.abs(self.y)) / 14, 0, 1
        )

    def spot(self, x: float, y: float, across: float, up: float, down: float | None = None) -> Floats:
        return np.asarray(bell(self.x - x, across) * bell(self.y - y, np.where(self.y > y, up, down or up)), float)

    def move(self, x: object = 0, y: object = 0, z: object = 0) -> Floats:
        return np.column_stack([np.zeros(len(self.x)) + np.asarray(each) for each in (x, y, z)])

    def linear(self, origin: tuple[float, float], insertion: tuple[float, float], pull: float, zone: Floats) -> Floats:
        """A muscle shortens by `pull` millimetres, and the skin of its zone goes with the insertion."""
        direction = np.subtract(origin, insertion)
        x, y = pull * direction / np.linalg.norm(direction)
        return self.move(x * zone * self.free, y * zone * self.free)

    def ring(self, squeeze: float) -> Floats:
        """The orbicularis oris draws the corners in by this share of the mouth's width."""
        out = np.abs(self.x) / self.corner
        drawn = np.where(out < 1, 0.7 * out + 0.3 * out**2, (1 + 0.1 * np.tanh(8 * (out - 1))) * bell(out - 1, 0.95))
        return self.move(-squeeze * self.corner * np.sign(self.x) * drawn * bell(self.above_seam, 25) * self.supple)

    def lip(self, upper: bool, reach: float) -> Floats:
        """1 on the middle of one lip, falling to 0 at the corners and over `reach` millimetres of skin."""
        return np.asarray(self.parting * (self.is_upper == upper) * bell(self.above_seam, reach))

    def roll(self, upper: bool) -> Floats:
        """Millimetres away from the seam that would double the lip's thickness."""
        thickness = self.lips.upper if upper else self.lips.lower
        distance = np.abs(self.above_seam)
        rolled = np.minimum(distance, thickness) * bell(np.maximum(distance - thickness, 0), 11)
        return np.asarray(self.parting * (self.is_upper == upper) * rolled * (1 if upper else -1))

    def jaw(self) -> Floats:
        """How much of the jaw's movement each vertex takes."""
        share = CORNERS_DROP * (1 - self.parting) + self.parting * ~self.is_upper
        return np.asarray(share * smoothstep(8, MOUTH_Y, self.y) * bell((self.x / 66) ** 2))


def sided(tissue: Tissue) -> dict[str, Floats]:
    """The shapes that come in pairs. A blink is left to `FaceMesh.shaped`, since it closes the gap that these leave."""
    move = tissue.move
    spot = tissue.spot
    linear = tissue.linear
    corner = tissue.corner
    half = tissue.half
    mouth = (corner, MOUTH_Y)
    brow = tissue.brow_y
    # A corner's pull fades towards the middle of the lips as a parabola, which is what curves them.
    out = np.maximum(tissue.x, 0) / corner
    bend = np.where(
        out < 1, 0.08 * half + 0.92 * out**2.1, bell(tissue.x - corner, 30) * (1 + 0.1 * np.tanh(6 * (out - 1)))
    )
    slide = np.where(out < 1, out, bell(tissue.x - corner, 27))

    def at_corner(origin: tuple[float, float], pull: float, up: float, down: float) -> Floats:
        movement = linear(origin, mouth, pull, spot(0, MOUTH_Y, np.inf, up, down))
        return np.asarray(movement * np.column_stack([slide, bend, bend]) * tissue.supple[:, None])

    apple = spot(39, -14, 19, 17)
    knitted = spot(17, brow - 2, 29, 24, 15) * smoothstep(-9, 11, tissue.x)
    both_lips = half * (tissue.roll(True) + tissue.roll(False))
    lids = move(y=0.25 * tissue.lower_lid - 0.02 * tissue.upper_lid)
    return {
        "eyeLookDown": move(y=-0.44 * tissue.upper_lid - 0.1 * tissue.lower_lid),
        "eyeLookUp": move(y=0.17 * tissue.upper_lid + 0.07 * tissue.lower_lid),
        "eyeLookIn": move(-0.7 * tissue.near_eye),
        "eyeLookOut": move(0.7 * tissue.near_eye),
        "eyeSquint": move(-0.5 * tissue.near_eye, 0.25 * tissue.lower_lid - 0.1 * tissue.upper_lid),
        "eyeWide": move(y=0.27 * tissue.upper_lid - 0.07 * tissue.lower_lid),
        # Corrugator and procerus. The inner end of the lid comes down too, which is what reads as a glare.
        "browDown": linear((5, brow - 24), (18, brow), 8.4, knitted)
        + move(y=-0.13 * tissue.upper_lid * (1 - tissue.eye_along), z=1.6 * spot(13, brow, 11, 7)),
        "browOuterUp": linear((46, 100), (44, brow), 8, spot(41, brow - 3, 23, 36, 17)),  # frontalis
        # Zygomaticus major
        "mouthSmile": at_corner((68, 3), 13, 33, 26)
        + move(apple, 1.6 * apple, 3.2 * apple)
        + move(y=half * (0.9 * spot(0, MOUTH_Y, 13, 12) - 0.2 * tissue.roll(True) - 0.14 * tissue.roll(False))),
        "mouthFrown": at_corner((corner + 6, -95), 8, 19, 26),  # depressor anguli oris
        "mouthDimple": at_corner((80, -42), 4.5, 17, 17) - move(z=1.6 * spot(corner + 6, MOUTH_Y, 6, 8)),  # buccinator
        "mouthStretch": at_corner((80, -72), 8, 22, 30)
        - move(y=half * (spot(0, MOUTH_Y, 30, 16, 24) + 0.1 * tissue.roll(False))),  # risorius
        "mouthPress": move(0.8 * slide * bell(tissue.above_seam, 14), -0.3 * both_lips),
        # Depressor labii inferioris and levator labii superioris
        "mouthLowerDown": move(y=-6.5 * half * tissue.lip(False, 22) ** 0.55),
        "mouthUpperUp": move(
            y=half * (5.6 * tissue.lip(True, 21) ** 0.75 + 1.2 * spot(24, -20, 14, 15)), z=spot(27, -14, 12, 13)
        ),
        "cheekSquint": linear((36, 25), (40, -5), 3.6, spot(40, 2, 22, 17, 24))
        + lids
        + move(z=1.8 * spot(42, -2, 17, 13)),
        # Levator labii superioris alaeque nasi
        "noseSneer": linear((10, 30), (15, -16), 4.6, half * spot(14, -14, 17, 27, 21))
        + move(y=0.1 * tissue.lower_lid - 1.8 * half * spot(9, 38, 13, 11) * tissue.free, z=1.3 * spot(21, -3, 10, 12)),
    }


def central(tissue: Tissue) -> dict[str, Floats]:
    """The shapes that have no side, and those that push the middle of the face to the left."""
    move = tissue.move
    spot = tissue.spot
    lip = tissue.lip
    roll = tissue.roll
    brow = tissue.brow_y
    jaw = tissue.jaw()
    x = tissue.x
    kept = np.interp(tissue.y, [CHIN_Y, MOUTH_Y - tissue.lips.lower], [CHIN_KEPT, 1])
    swing = jaw_swing(np.full(len(x), MOUTH_Y), 0.0)
    drop = -swing[0, 1]
    pouting = bell(x, 0.8 * tissue.corner) * bell(tissue.above_seam, 12)
    cheeks = spot(44, -40, 18, 21) + spot(-44, -40, 18, 21)
    inner_brows = (1.14 * bell(np.maximum(np.abs(x) - 11, 0), 17) - 0.14) * spot(0, brow - 4, np.inf, 36, 15)
    return {
        "jawOpen": swing * (jaw * kept)[:, None] * (1, 1, 0.25) + tissue.ring(0.09) - move(z=1.5 * cheeks),
        "mouthClose": move(y=drop * (0.78 * lip(False, 24) - 0.22 * lip(True, 19))),
        "jawForward": move(y=-1.2 * jaw * kept, z=5 * spot(0, -78, 36, 20)),
        "jawLeft": move(7 * smoothstep(-22, -72, tissue.y) * bell(x, 70)),
        "mouthLeft": move(9 * spot(0, MOUTH_Y, 50, 23), 0.06 * x * spot(0, MOUTH_Y, 45, 20)),
        "mouthFunnel": tissue.ring(0.16)
        + move(
            y=2.8 * lip(True, 17) ** 0.7 - 4 * lip(False, 20) ** 0.7 + 0.06 * (roll(True) + roll(False)),
            z=2.5 * pouting,
        ),
        "mouthPucker": tissue.ring(0.36) + move(y=0.12 * roll(True) + 0.05 * roll(False), z=3 * pouting - 1.2 * cheeks),
        "mouthRollLower": move(y=-0.62 * roll(False), z=-1.5 * lip(False, 9)),
        "mouthRollUpper": move(y=-0.62 * roll(True), z=-1.2 * lip(True, 8)),
        # Mentalis: the chin pushes both lips up.
        "mouthShrugLower": move(
            y=3.2 * spot(0, MOUTH_Y - 6, 22, 17, 36) + 0.1 * roll(False), z=1.8 * spot(0, -80, 16, 10)
        ),
        "mouthShrugUpper": move(y=1.8 * spot(0, MOUTH_Y + 2, 22, 16, 12) + 0.1 * roll(True)),
        "browInnerUp": tissue.linear((0, 100), (0, brow), 9.5, inner_brows)
        - move(y=(0.03 + 0.13 * tissue.eye_along) * tissue.upper_lids),  # the lids slant with the brows
        "cheekPuff": move(6 * np.tanh(x / 15) * cheeks, z=9 * cheeks + 2 * spot(0, -34, 22, 8)) + tissue.ring(0.1),
        "tongueOut": move(y=-3 * lip(False, 20)),
    }


def creases(tissue: Tissue) -> dict[str, Floats]:
    """How strongly each shape shows each channel of `paint.creases` at each vertex: (vertices, 4)."""
    high, low = smoothstep(5, 18, tissue.y), smoothstep(5, -5, tissue.y)
    eyes = smoothstep(-12, 0, tissue.y)
    mouth = smoothstep(-15, -25, tissue.y)
    brow = smoothstep(31, 38, tissue.y)
    half = tissue.half
    middle = bell(tissue.x, 30)
    chin = bell(tissue.x, 22) * low
    table: dict[str, dict[int, object]] = {
        "browInnerUp": {0: 0.85 * high * middle, 3: brow},
        "browOuterUp": {0: 0.85 * high * half * (1 - 0.8 * middle)},
        "browDown": {1: high * half},
        "eyeSquint": {2: 0.5 * eyes * half},
        "cheekSquint": {2: eyes * half, 0: 0.2 * low * half},
        "mouthSmile": {0: low * half},
        "mouthDimple": {0: 0.5 * half * smoothstep(-28, -42, tissue.y)},
        "mouthStretch": {0: 0.4 * low * half, 1: 0.35 * low * half * (1 - chin)},
        "mouthFrown": {1: 0.9 * low * half * (1 - chin)},
        "mouthShrugLower": {1: 1.2 * chin},
        "mouthPucker": {2: mouth},
        "mouthFunnel": {2: 0.4 * mouth},
        "mouthUpperUp": {3: 0.45 * half * low},
        "noseSneer": {3: 0.9 * half * (1 - brow)},
    }
    return {
        name: np.column_stack([np.zeros(len(half)) + np.asarray(weights.get(channel, 0)) for channel in range(4)])
        for name, weights in table.items()
    }

"""A drawn puppeteer before a webcam, whose expression and place are known exactly."""

import struct

import cv2
import numpy as np

from stage.vocabulary import SHAPES

SIZE = (320, 240)
EYES = np.array([[136, 90], [184, 90]]) / SIZE[0]  # right, then left
_FINE = 3


def shapes(**weights):
    """A name without its side means both."""
    sideless = [shape.removesuffix("Left").removesuffix("Right") for shape in SHAPES]
    return np.array([weights.get(a, weights.get(b, 0)) for a, b in zip(SHAPES, sideless, strict=True)], np.float32)


def picture(weights, shift=(0, 0), degrees=0.0, scale=1.0, light=1.0, seed=0):
    """Grey. The puppeteer's left is on the picture's right."""
    w = dict(zip(SHAPES, np.asarray(weights).tolist(), strict=True))
    canvas = np.full((SIZE[1] * _FINE, SIZE[0] * _FINE), 70, np.uint8)

    def oval(x, y, across, down, grey):
        centre = (round(_FINE * x), round(_FINE * y))
        axes = (round(_FINE * across), round(_FINE * max(down, 0.4)))
        cv2.ellipse(canvas, centre, axes, 0, 0, 360, grey, cv2.FILLED)

    def stroke(points, grey, width):
        cv2.polylines(canvas, [np.round(_FINE * np.array(points)).astype(np.int32)], False, grey, _FINE * width)

    oval(160, 110, 58, 80, 190)
    stroke([(156, 92), (151, 120), (160, 124), (169, 120)], 120, 2)
    for side, way in (("Right", -1), ("Left", 1)):
        x = 160 + 24 * way
        opening = 5 * (1 - w[f"eyeBlink{side}"]) * (1 + 0.5 * w[f"eyeWide{side}"])
        oval(x, 90, 12, opening + 1.5, 50)
        oval(x, 90, 10, opening, 240 if opening > 1 else 50)
        oval(x + 5 * way * (w[f"eyeLookOut{side}"] - w[f"eyeLookIn{side}"]), 90, 4, min(opening, 4), 30)
        drop = 5 * w[f"browDown{side}"]
        inner = 76 + drop - 7 * w["browInnerUp"]
        outer = 76 + drop / 2 - 7 * w[f"browOuterUp{side}"]
        stroke([(x - 13 * way, inner), (x, (inner + outer) / 2 - 2), (x + 13 * way, outer)], 45, 3)
        oval(160 + 7 * way, 122, 3, 2, 80)
    smile = w["mouthSmileLeft"] - w["mouthFrownLeft"]
    jaw = 14 * w["jawOpen"]
    half = 17 + 6 * max(smile, 0) + 5 * w["mouthStretchLeft"] - 8 * w["mouthPucker"]
    oval(160, 145 + jaw / 2, half * 0.7, jaw / 2, 20)
    stroke([(160 + half * u, 145 - 7 * smile * u * u) for u in np.linspace(-1, 1, 9)], 80, 3)
    move = cv2.getRotationMatrix2D((160, 110), degrees, scale) + np.column_stack([np.zeros((2, 2)), shift])
    small = cv2.warpAffine(cv2.resize(canvas, SIZE, interpolation=cv2.INTER_AREA), move, SIZE, borderValue=70)
    return np.clip(light * small + np.random.default_rng(seed).normal(0, 2, small.shape), 0, 255).astype(np.uint8)


def live_link(weights):
    """Live Link Face's packet, built apart from the product's."""
    names = struct.pack(">BI7sI6s", 6, 7, b"phone-1", 6, b"iPhone")
    return names + struct.pack(">ifiiB61f", 1234, 0.5, 60, 1, 61, *weights, *[0.3] * (61 - len(weights)))

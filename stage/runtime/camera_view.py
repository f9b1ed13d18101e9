"""The camera's picture for people: each LED ringed and numbered, and other lights crossed."""

import cv2
import numpy as np

from stage.geometry import Image
from stage.tracking import Track

_COLOURS = {"tracked": (90, 220, 130), "coasting": (250, 190, 70), "lost": (240, 90, 80)}


def spots_picture(track: Track, size: tuple[int, int]) -> Image:
    """In place of the camera's picture, where only its spots were kept."""
    picture = np.zeros(size[::-1], np.uint8)
    for x, y in np.nan_to_num(track.spots.xy).clip(-9, 9999).round().astype(int).tolist():
        cv2.circle(picture, (x, y), 2, 255, cv2.FILLED, cv2.LINE_AA)
    return picture


def annotate(picture: Image, track: Track, width: int) -> Image:
    """RGB, `width` pixels wide. The LEDs are numbered from 1, in the order of the mask's file."""
    scale = width / picture.shape[1]
    small = cv2.resize(picture, (width, round(picture.shape[0] * scale)), interpolation=cv2.INTER_LINEAR)
    view = np.asarray(cv2.cvtColor(small, cv2.COLOR_GRAY2RGB), np.uint8)
    places = (track.spots.xy + 0.5) * scale - 0.5
    known = places[track.identities >= 0]
    middle = known.mean(0) if len(known) else np.zeros(2)
    for place, led in zip(places[:64], track.identities.tolist(), strict=False):
        x, y = (round(value) for value in place)
        if led < 0:
            cv2.drawMarker(view, (x, y), _COLOURS["lost"], cv2.MARKER_TILTED_CROSS, 7)
            continue
        away = (place - middle) / max(float(np.linalg.norm(place - middle)), 1)
        label = round(x + 14 * away[0] - 4), round(y + 14 * away[1] + 4)
        cv2.circle(view, (x, y), 5, _COLOURS[track.state], 1, cv2.LINE_AA)
        cv2.putText(view, str(led + 1), label, cv2.FONT_HERSHEY_SIMPLEX, 0.42, _COLOURS[track.state], 1, cv2.LINE_AA)
    return view

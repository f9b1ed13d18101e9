"""The camera's picture for people: each LED ringed and numbered, and other lights crossed."""

from collections.abc import Sequence

import cv2
import numpy as np

from stage.geometry import Floats, Image
from stage.tracking import Track, TrackedFrame

_COLOURS = {"tracked": (90, 220, 130), "coasting": (250, 190, 70), "lost": (240, 90, 80)}
MASK_COLOURS = ((100, 180, 255), (255, 130, 200), (235, 235, 130), (110, 235, 215))  # in the order of `masks`
MOST_CROSSES = 64
NUMBERED_PIXELS = 40  # a mask that is smaller in the picture has no room for its LEDs' numbers
Colour = tuple[int, int, int]


def spots_picture(track: Track, size: tuple[int, int]) -> Image:
    """In place of the camera's picture, where only its spots were kept."""
    picture = np.zeros(size[::-1], np.uint8)
    for x, y in np.nan_to_num(track.spots.xy).clip(-9, 9999).round().astype(int).tolist():
        cv2.circle(picture, (x, y), 2, 255, cv2.FILLED, cv2.LINE_AA)
    return picture


def annotate(picture: Image, track: Track, width: int) -> Image:
    """RGB, `width` pixels wide. The LEDs are numbered from 1, in the order of the mask's file."""
    view, places = _shrunk(picture, track, width)
    _cross(view, places[track.identities < 0][:MOST_CROSSES])
    _ring(view, places, track, _COLOURS[track.state])
    return view


def annotate_masks(picture: Image, frame: TrackedFrame, names: Sequence[str], width: int) -> Image:
    """Likewise for every mask. Of several, each has its own colour, and its name above it."""
    if len(frame.tracks) == 1:
        return annotate(picture, frame.tracks[0], width)
    view, places = _shrunk(picture, frame.tracks[0], width)
    _cross(view, places[np.all([track.identities < 0 for track in frame.tracks], 0)][:MOST_CROSSES])
    for name, track, colour in zip(names, frame.tracks, MASK_COLOURS, strict=False):
        own = places[track.identities >= 0]
        if not len(own):
            continue
        numbered = bool(np.ptp(own, axis=0).max() >= NUMBERED_PIXELS)
        _ring(view, places, track, colour, numbered)
        length = cv2.getTextSize(name, cv2.FONT_HERSHEY_SIMPLEX, 0.6, 1)[0][0]
        above = round(own[:, 0].mean() - length / 2), max(round(own[:, 1].min()) - (26 if numbered else 10), 14)
        cv2.putText(view, name, above, cv2.FONT_HERSHEY_SIMPLEX, 0.6, colour, 1, cv2.LINE_AA)
    return view


def _shrunk(picture: Image, track: Track, width: int) -> tuple[Image, Floats]:
    """In RGB, with the places of the spots in it."""
    scale = width / picture.shape[1]
    small = cv2.resize(picture, (width, round(picture.shape[0] * scale)), interpolation=cv2.INTER_LINEAR)
    return np.asarray(cv2.cvtColor(small, cv2.COLOR_GRAY2RGB), np.uint8), (track.spots.xy + 0.5) * scale - 0.5


def _cross(view: Image, places: Floats) -> None:
    for x, y in places.tolist():
        cv2.drawMarker(view, (round(x), round(y)), _COLOURS["lost"], cv2.MARKER_TILTED_CROSS, 7)


def _ring(view: Image, places: Floats, track: Track, colour: Colour, numbered: bool = True) -> None:
    known = track.identities >= 0
    middle = places[known].mean(0) if known.any() else np.zeros(2)
    for place, led in zip(places[known], track.identities[known].tolist(), strict=True):
        x, y = (round(value) for value in place)
        cv2.circle(view, (x, y), 5 if numbered else 3, colour, 1, cv2.LINE_AA)
        if numbered:
            away = (place - middle) / max(float(np.linalg.norm(place - middle)), 1)
            label = round(x + 14 * away[0] - 4), round(y + 14 * away[1] + 4)
            cv2.putText(view, str(led + 1), label, cv2.FONT_HERSHEY_SIMPLEX, 0.42, colour, 1, cv2.LINE_AA)

"""Closes the camera's view in on a mask that is too small to make out."""

from dataclasses import replace

import numpy as np

from stage.geometry import Image
from stage.tracking import Spots, Track

MASK_SHARES = (0.17, 0.5)  # of the height of the camera's view: the zoom keeps the LEDs between these
MOST_ZOOM = 16


class Magnifier:
    def __init__(self) -> None:
        self.zoom = 1
        self._middle = np.zeros(2)

    def view(self, picture: Image, track: Track) -> tuple[Image, Track]:
        """The part round the mask, with the spots in its pixels. While the mask is lost, the whole picture."""
        size = np.array(picture.shape[::-1])
        leds = track.spots.xy[track.identities >= 0]
        if track.state == "lost":
            self.zoom = 1
        elif len(leds) > 3:
            share = self.zoom * np.ptp(leds, axis=0).max() / size[1]
            if share < MASK_SHARES[0] and self.zoom < MOST_ZOOM:
                self.zoom *= 2
            elif share > MASK_SHARES[1] and self.zoom > 1:
                self.zoom //= 2
            slack = size / self.zoom / 16
            self._middle = np.clip(self._middle, leds.mean(0) - slack, leds.mean(0) + slack)
        if self.zoom == 1:
            return picture, track
        width, height = part = size // self.zoom
        left, top = np.clip(self._middle - part / 2, 0, size - part).astype(int)
        spots = track.spots.array.copy()
        spots[:, :2] -= left, top
        return picture[top : top + height, left : left + width], replace(track, spots=Spots(spots))

"""Learns which lights belong to the empty stage."""

from collections.abc import Iterable

import numpy as np

from stage.errors import UserError
from stage.geometry import Image
from stage.production.calibration.stray_lights import StrayLights
from stage.production.settings.tracking import TrackingSettings
from stage.tracking.finder import SpotFinder

SENSITIVITY = 0.7  # of the usual contrast, to catch the lights that only sometimes reach it
SELDOM = 0.05  # of the frames: a light that is seen less often was passing by
MARGIN_PX = 1.0
MOST_PLACES = 4096


def learn_stray_lights(pictures: Iterable[Image], settings: TrackingSettings) -> StrayLights:
    """A small disc on each light that stays or flickers in one place. An LED is lost only while right on one."""
    finder = SpotFinder(settings.model_copy(update={"contrast": round(SENSITIVITY * settings.contrast)}))
    discs = np.zeros((0, 3))
    sightings = np.zeros(0)
    size = (0, 0)
    frames = 0
    for picture in pictures:
        size = (picture.shape[1], picture.shape[0])
        frames = frames + 1
        spots = finder.find(picture)
        for xy, radius in zip(spots.xy, spots.radius, strict=True):
            near = np.flatnonzero(np.linalg.norm(discs[:, :2] - xy, axis=1) < discs[:, 2])
            disc = np.append(xy, MARGIN_PX + radius / 2)
            if len(near):
                sightings[near[0]] += 1
                discs[near[0]] += (disc - discs[near[0]]) / sightings[near[0]]
            elif len(discs) < MOST_PLACES:
                discs = np.vstack([discs, disc])
                sightings = np.append(sightings, 1)
    if not frames:
        raise UserError("there were no pictures to learn the stage from; check the camera or the video")
    return StrayLights(size, discs[sightings >= SELDOM * frames])

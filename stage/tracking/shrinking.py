"""Smaller pictures, in which each pixel is the mean of several."""

import cv2
import numpy as np

from stage.geometry import Image


def halved(picture: Image) -> Image:
    """An odd last row or column is left out. A picture that is one pixel wide or high stays as it is."""
    height, width = picture.shape[0] // 2, picture.shape[1] // 2
    if not (height and width):
        return picture
    return np.asarray(cv2.resize(picture[: 2 * height, : 2 * width], (width, height), interpolation=cv2.INTER_AREA))


def blocks(picture: Image) -> Image:
    """The means of 4 x 4 pixels. OpenCV halves an even size several times as fast as it quarters one."""
    return halved(halved(picture))

"""Video files as cameras, phones and editors write them."""

from fractions import Fraction

import av
import numpy as np

FFV1 = ("ffv1", "gray", {})
H264 = ("libx264", "yuv420p", {"crf": "23", "preset": "veryfast", "bf": "3", "threads": "1"})


def save(path, pictures, fps, encoding=FFV1, times=None, prepare=None):
    codec, layout, options = encoding
    tick = Fraction(1, 90_000) if times is not None else 1 / Fraction(fps)
    with av.open(str(path), "w") as file:
        stream = file.add_stream(codec, fps, options)
        stream.height, stream.width = pictures[0].shape
        stream.pix_fmt, stream.codec_context.time_base = layout, tick
        if prepare:
            prepare(stream)
        for number, picture in enumerate(pictures):
            frame = av.VideoFrame.from_ndarray(picture[..., None].repeat(3, -1), "rgb24")
            if layout == "gray":
                frame = av.VideoFrame.from_ndarray(picture, "gray")
            frame.pts, frame.time_base = number if times is None else round(times[number] / tick), tick
            file.mux(stream.encode(frame))
        file.mux(stream.encode(None))
    return path


def woven(earlier, later, first_row):
    picture = np.array(later)
    picture[first_row::2] = earlier[first_row::2]
    return picture

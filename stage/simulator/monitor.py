"""One picture of the simulated stage: the audience's view, beside the camera's and the projector's."""

from dataclasses import replace

import cv2
import numpy as np

from stage.geometry import Image, Lens, Pose
from stage.production.calibration.surface import Surface
from stage.projection.gpu import Canvas, Program, screen_quad
from stage.projection.screens import Box
from stage.runtime.camera_view import annotate
from stage.runtime.status import Status
from stage.simulator.audience import AudienceView
from stage.tracking import Spots, Track

SIZE = (1280, 720)
HOUSE_WIDTH, CAMERA_HEIGHT, PROJECTOR_HEIGHT = 800, 360, 270
SIDE_WIDTH = SIZE[0] - HOUSE_WIDTH
FONT_WEIGHT = 400  # left to its default, OpenCV mixes the weights of glyphs that it has cached
PANEL, RULE, DIM, BRIGHT = (16, 16, 20), (52, 52, 62), (150, 150, 165), (240, 240, 245)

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


class Monitor:
    def __init__(self, surface: Surface, projector: Lens, magnify: bool = False) -> None:
        """With `magnify`, the camera's view closes in on a mask that is too small to make out."""
        self._magnifier = Magnifier() if magnify else None
        self._house = AudienceView(surface, projector, (HOUSE_WIDTH, SIZE[1]))
        self._thumbnail = Canvas(_fitted(projector.size, (SIDE_WIDTH, PROJECTOR_HEIGHT)), with_depth=False)
        self._projector_size = projector.size
        self._copy = Program("copy.vert", "copy.frag")
        self._quad = screen_quad()
        self._font = cv2.FontFace("sans")

    def draw(
        self, frame: Canvas, mask_to_camera: Pose | None, camera: tuple[Image, Track] | None, status: Status
    ) -> Image:
        """RGB. `mask_to_camera` is where the mask truly is when the frame's light arrives; None is off stage."""
        picture = np.zeros((SIZE[1], SIZE[0], 3), np.uint8)
        thumbnail = self._shrunk(frame)
        picture[:, :HOUSE_WIDTH] = self._house.view(frame.texture, mask_to_camera, self._lit_part(thumbnail))
        if camera and self._magnifier:
            camera = self._magnifier.view(*camera)
        if camera:
            width = _fitted((camera[0].shape[1], camera[0].shape[0]), (SIDE_WIDTH, CAMERA_HEIGHT))[0]
            _centre(annotate(*camera, width)[:CAMERA_HEIGHT], picture[:CAMERA_HEIGHT, HOUSE_WIDTH:])
        foot = CAMERA_HEIGHT + PROJECTOR_HEIGHT
        _centre(thumbnail, picture[CAMERA_HEIGHT:foot, HOUSE_WIDTH:])
        cv2.rectangle(picture, (HOUSE_WIDTH, foot), SIZE, PANEL, cv2.FILLED)
        picture[:, HOUSE_WIDTH] = picture[CAMERA_HEIGHT, HOUSE_WIDTH:] = picture[foot, HOUSE_WIDTH:] = RULE

        left = HOUSE_WIDTH + 16
        name = next((cue.name for cue in status.show.cues if cue.cue == status.last), "")
        self._write(picture, "AUDIENCE", (16, 28))
        zoom = f", enlarged {self._magnifier.zoom} times" if self._magnifier and self._magnifier.zoom > 1 else ""
        self._write(picture, f"CAMERA   {status.first.tracking}{zoom}", (left, 28))
        self._write(picture, "PROJECTOR", (left, CAMERA_HEIGHT + 28))
        self._write(
            picture, f"Cue {status.last}   {name}" if status.last else "Standing by", (left, foot + 38), BRIGHT, 20
        )
        self._write(picture, f"{status.first.look.face}, {status.first.look.leading_expression}", (left, foot + 68))
        return picture

    def _shrunk(self, frame: Canvas) -> Image:
        self._thumbnail.resume()
        self._copy.use()
        self._copy.set_textures(picture=frame.texture)
        self._quad.draw()
        return self._thumbnail.read()

    def _lit_part(self, thumbnail: Image) -> Box:
        """In the projector's pixels, with a margin for those that the thumbnail skips."""
        left, top, width, height = cv2.boundingRect(thumbnail.reshape(len(thumbnail), -1))  # three columns a pixel
        scale = self._projector_size[0] / thumbnail.shape[1]
        box = scale * np.array([left / 3 - 2, top - 2, width / 3 + 5, height + 5])
        left, top, width, height = box.astype(int).tolist()
        return left, top, width, height

    def _write(self, on: Image, text: str, at: tuple[int, int], colour: tuple[int, ...] = DIM, size: int = 15) -> None:
        cv2.putText(on, text[:80], at, colour, self._font, size, FONT_WEIGHT)


def _fitted(size: tuple[int, int], room: tuple[int, int]) -> tuple[int, int]:
    scale = min(room[0] / size[0], room[1] / size[1])
    return round(size[0] * scale), round(size[1] * scale)


def _centre(picture: Image, room: Image) -> None:
    top, left = (room.shape[0] - picture.shape[0]) // 2, (room.shape[1] - picture.shape[1]) // 2
    room[top : top + picture.shape[0], left : left + picture.shape[1]] = picture

"""One picture of the simulated stage: the audience's view, beside the cameras' and the projectors'."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from stage.geometry import Image, Pose
from stage.production.calibration.rig import Rig
from stage.production.calibration.surface import Surface
from stage.projection.gpu import Canvas, Program, screen_quad
from stage.projection.screens import Box
from stage.runtime.camera_view import MASK_COLOURS, annotate
from stage.runtime.status import MaskStatus, Status
from stage.runtime.tracking_worker import FrameView
from stage.simulator.audience import AudienceView, StageLight
from stage.simulator.magnifier import Magnifier
from stage.tracking import Track

SIZE = (1280, 720)
FONT_WEIGHT = 400  # left to its default, OpenCV mixes the weights of glyphs that it has cached
PANEL, RULE, DIM, BRIGHT = (16, 16, 20), (52, 52, 62), (150, 150, 165), (240, 240, 245)
CAPTION_SIZE = 24


class _Layout(NamedTuple):
    house: Box
    cameras: Box
    projectors: Box
    text: Box


_FOR_ONE_MASK = _Layout((0, 0, 800, 720), (800, 0, 480, 360), (800, 360, 480, 270), (800, 630, 480, 90))
_FOR_SEVERAL = _Layout((0, 0, 1280, 540), (0, 540, 480, 180), (480, 540, 480, 180), (960, 540, 320, 180))


class Monitor:
    def __init__(self, surfaces: Sequence[Surface], rig: Rig, magnify: bool = False) -> None:
        """With `magnify`, each camera's view closes in on the mask, if there is only one."""
        self._rig = rig
        self._layout = layout = _FOR_SEVERAL if len(surfaces) > 1 else _FOR_ONE_MASK
        self._magnifiers = [Magnifier() if magnify else None for _ in rig.cameras]
        lenses = [projector.lens for projector in rig.projectors]
        self._house = AudienceView(surfaces, lenses, layout.house[2:])
        self._camera_tiles = _tiles(layout.cameras, len(rig.cameras))
        self._projector_tiles = _tiles(layout.projectors, len(lenses))
        self._thumbnails = [
            Canvas(_fitted(lens.size, tile[2:]), with_depth=False)
            for lens, tile in zip(lenses, self._projector_tiles, strict=True)
        ]
        self._copy = Program("copy.vert", "copy.frag")
        self._quad = screen_quad()
        self._font = cv2.FontFace("sans")

    def draw(
        self,
        frames: Sequence[Canvas],
        poses: Sequence[Sequence[Pose | None]],
        cameras: Sequence[FrameView | None],
        status: Status,
    ) -> Image:
        """RGB. For each projector, `poses` has where each mask truly is when its light arrives; None is off stage."""
        picture = np.zeros((SIZE[1], SIZE[0], 3), np.uint8)
        lights = [
            StageLight(frame.texture, poses[index], self._show_projector(picture, index, frame))
            for index, frame in enumerate(frames)
        ]
        house = _part(picture, self._layout.house)
        house[:] = self._house.view(lights, [index for index, mask in enumerate(status.masks) if mask.blackout])
        self._write(house, "AUDIENCE", (16, 28))
        for index, camera in enumerate(cameras):
            self._show_camera(picture, index, camera, status)
        self._show_cue(picture, status)
        for left, top, width, height in (*self._camera_tiles, *self._projector_tiles, self._layout.text):
            picture[top : top + height, left] = RULE if left else 0
            picture[top, left : left + width] = RULE if top else 0
        return picture

    def _show_projector(self, picture: Image, index: int, frame: Canvas) -> Box:
        """Returns the lit part of the frame, with a margin for the pixels that the thumbnail skips."""
        self._thumbnails[index].resume()
        self._copy.use()
        self._copy.set_textures(picture=frame.texture)
        self._quad.draw()
        thumbnail = self._thumbnails[index].read()
        tile = _part(picture, self._projector_tiles[index])
        _centre(thumbnail, tile)
        name = self._rig.projectors[index].name if self._rig.other_projectors else ""
        self._write(tile, f"PROJECTOR   {name}", (16, 28 if len(tile) > 100 else 18))
        left, top, width, height = cv2.boundingRect(thumbnail.reshape(len(thumbnail), -1))  # three columns a pixel
        box = frame.size[0] / thumbnail.shape[1] * np.array([left / 3 - 2, top - 2, width / 3 + 5, height + 5])
        left, top, width, height = box.astype(int).tolist()
        return left, top, width, height

    def _show_camera(self, picture: Image, index: int, camera: FrameView | None, status: Status) -> None:
        tile = _part(picture, self._camera_tiles[index])
        magnifier = self._magnifiers[index]
        if camera:
            seen, frame = camera
            tracks = frame.tracks
            width, height = _fitted((seen.shape[1], seen.shape[0]), (tile.shape[1], tile.shape[0]))
            if len(tracks) > 1:
                _centre(self._named(seen, tracks, status, (width, height)), tile)
            else:
                enlarged = magnifier.view(seen, tracks[0]) if magnifier else (seen, tracks[0])
                _centre(annotate(*enlarged, width)[: len(tile)], tile)
        label = self._rig.cameras[index].name if self._rig.other_cameras else ""
        if not label and len(status.masks) == 1:
            zoom = f", enlarged {magnifier.zoom} times" if magnifier and magnifier.zoom > 1 else ""
            label = f"{status.first.tracking}{zoom}"
        self._write(tile, f"CAMERA   {label}", (16, 28 if len(tile) > 100 else 18))

    def _named(self, seen: Image, tracks: Sequence[Track], status: Status, size: tuple[int, int]) -> Image:
        """Each mask's LEDs in its colour, over its name."""
        small = np.asarray(cv2.cvtColor(cv2.resize(seen, size), cv2.COLOR_GRAY2RGB), np.uint8)
        for track, mask, colour in zip(tracks, status.masks, MASK_COLOURS, strict=False):
            leds = track.spots.xy[track.identities >= 0] * size[0] / seen.shape[1]
            for x, y in np.rint(16 * leds).astype(int).tolist():
                cv2.circle(small, (x, y), 20, colour, cv2.FILLED, cv2.LINE_AA, shift=4)
            if len(leds):
                at = round(leds[:, 0].mean()) - 3 * len(mask.name), round(leds[:, 1].max()) + 16
                self._write(small, mask.name, at, colour, 12)
        return small

    def _show_cue(self, picture: Image, status: Status) -> None:
        panel = _part(picture, self._layout.text)
        cv2.rectangle(panel, (0, 0), SIZE, PANEL, cv2.FILLED)
        name = next((cue.name for cue in status.show.cues if cue.cue == status.last), "")[:80]
        looks = [_look_words(mask) for mask in status.masks]
        if len(looks) == 1:
            self._write(panel, f"Cue {status.last}   {name}" if status.last else "Standing by", (16, 38), BRIGHT, 20)
            self._write(panel, looks[0], (16, 68))
            return
        self._write(panel, f"Cue {status.last}" if status.last else "Standing by", (16, 34), BRIGHT, 20)
        for row, (mask, look, colour) in enumerate(zip(status.masks, looks, MASK_COLOURS, strict=False)):
            self._write(panel, mask.name[:8], (16, 68 + 28 * row), colour)
            self._write(panel, look if mask.tracking == "tracked" else mask.tracking, (92, 68 + 28 * row))
        house = _part(picture, self._layout.house)
        width = cv2.getTextSize(SIZE, name, (0, 0), self._font, CAPTION_SIZE, FONT_WEIGHT)[2] if name else 0
        self._write(house, name, (max((house.shape[1] - width) // 2, 16), len(house) - 26), BRIGHT, CAPTION_SIZE)

    def _write(self, on: Image, text: str, at: tuple[int, int], colour: tuple[int, ...] = DIM, size: int = 15) -> None:
        cv2.putText(on, text[:80], at, colour, self._font, size, FONT_WEIGHT)


def _look_words(mask: MaskStatus) -> str:
    """With the character that is drawn, which the look may know only as `default`."""
    faces = mask.picture.visage.faces
    face = max(faces, key=faces.__getitem__, default=mask.look.face)
    return "blackout" if mask.blackout else f"{face}, {mask.look.leading_expression}"


def _tiles(room: Box, count: int) -> list[Box]:
    """In rows of two."""
    left, top, width, height = room
    width //= min(count, 2)
    height //= math.ceil(count / 2)
    return [(left + index % 2 * width, top + index // 2 * height, width, height) for index in range(count)]


def _part(picture: Image, box: Box) -> Image:
    left, top, width, height = box
    return picture[top : top + height, left : left + width]


def _fitted(size: tuple[int, int], room: tuple[int, int]) -> tuple[int, int]:
    scale = min(room[0] / size[0], room[1] / size[1])
    return round(size[0] * scale), round(size[1] * scale)


def _centre(picture: Image, room: Image) -> None:
    top, left = (room.shape[0] - picture.shape[0]) // 2, (room.shape[1] - picture.shape[1]) // 2
    room[top : top + picture.shape[0], left : left + picture.shape[1]] = picture

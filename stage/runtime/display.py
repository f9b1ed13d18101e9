"""The two passes of a frame, from the engine's picture to an output."""

from collections.abc import Iterator

import numpy as np

from stage.engine import Picture, Production
from stage.face import Repertoire, Visage
from stage.face.baking import BakedCharacter
from stage.geometry import Image
from stage.production.calibration.surface import Surface
from stage.projection.outputs import Output, read_box
from stage.projection.painter import Painter
from stage.puppet.regions import Shapes
from stage.vocabulary import TARGETS_FACE

VIEW_MARGIN = 1.12


class FaceView:
    """The mask's part of the projector's frame, in BGR. Reading it back takes time, so it is done only on request."""

    def __init__(self) -> None:
        self.wanted = False
        self.picture: Image | None = None

    def request(self) -> None:
        """From any thread. `picture` is new after the next frame."""
        self.wanted = True

    def deliver(self, picture: Image) -> None:
        self.picture = picture
        self.wanted = False


class Display:
    """For the drawing thread only. A frame is `poll`, `draw_face` or `keep_face`, and then `draw_mask`."""

    def __init__(self, production: Production, surface: Surface, output: Output) -> None:
        self.face_view = FaceView()
        self.detail = 1.0  # of the faces that are drawn from now on
        self.has_face = False  # the last face is still in its texture
        self._output = output
        self._lens = production.rig.projector
        self._painter = Painter(
            production.repertoire, surface, production.mask.anchors, self._lens, production.settings.projector
        )
        self._face_pass = self._painter.face_pass
        self._repertoire = production.repertoire
        self._visage: Visage | None = None
        low, high = surface.vertices.min(0), surface.vertices.max(0)
        self._middle = (low + high) / 2
        self._height_mm = high[1] - low[1]

    @property
    def paint_width(self) -> int:
        return self._face_pass.paint_width

    def save_time_in_software(self, *, take_turns: bool = True) -> None:
        self._face_pass.save_time_in_software(take_turns=take_turns)

    def prepare(self, character: BakedCharacter) -> Iterator[None]:
        """Loads a new face, a little at each step."""
        return self._face_pass.prepare(character)

    def poll(self) -> None:
        self._output.poll()

    def draw_face(self, visage: Visage, repertoire: Repertoire) -> None:
        """All that can be drawn before the pose is known."""
        self._visage = visage
        self._repertoire = repertoire
        self._face_pass.set_characters(repertoire.characters)
        self._painter.paint_face(visage, self.detail)
        self.has_face = True
        self._output.begin()

    def keep_face(self) -> None:
        """Only if it `has_face`."""
        self._output.begin()

    def draw_mask(self, picture: Picture) -> None:
        """Returns when the frame has left."""
        self._painter.paint_mask(picture.aim, picture.brightness)
        if self.face_view.wanted:
            self.face_view.deliver(self._read_face(picture))
        self._output.present()

    def draw_black(self) -> None:
        self._output.begin()
        self._output.present()

    def portrait(self, shapes: Shapes) -> Image | None:
        """Between two frames: the face on stage with these shapes, in RGB."""
        faces = self._visage.faces if self._visage else {}
        if len(faces) != 1:  # a cross-fade may keep one frame's drawing for the next
            return None
        if TARGETS_FACE in faces:
            faces = {self._repertoire.default: 1.0}
        self.has_face = False
        return self._face_pass.draw(Visage(shapes, faces), self.detail).read()

    def _read_face(self, picture: Picture) -> Image:
        if picture.aim is None:
            return np.zeros((8, 8, 3), np.uint8)
        lens = self._lens.resized(self._output.size)
        middle = picture.aim.pose.apply(self._middle)
        side = int(np.clip(VIEW_MARGIN * self._height_mm / lens.millimetres_per_pixel(middle), 8, min(lens.size)))
        left, top = np.clip(lens.pixels(middle) - side / 2, 0, np.array(lens.size) - side).astype(int).tolist()
        return read_box((left, top, side, side), lens.size[1])

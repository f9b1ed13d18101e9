"""The two passes of a frame, from the engine's pictures to the projectors' outputs."""

from collections.abc import Iterator, Sequence

import numpy as np

from stage.engine import Picture, Production
from stage.face import Repertoire, Visage
from stage.face.baking import BakedCharacter
from stage.geometry import Image
from stage.production.calibration.surface import Surface
from stage.projection.outputs import Output, read_box
from stage.projection.painter import FacePainter, PaintedFace
from stage.projection.projector_view import ProjectorView
from stage.puppet.regions import Shapes
from stage.tracking import Aim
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
    """For the drawing thread only. A frame is `poll`, `draw_faces` or `keep_faces`, and then `draw_masks`."""

    def __init__(self, production: Production, surfaces: Sequence[Surface], outputs: Sequence[Output]) -> None:
        """There is a surface for each mask, and an output for each projector."""
        projectors = production.rig.projectors
        settings = [production.projector_settings(index) for index in range(len(projectors))]
        anchors = [mask.anchors for mask in production.masks]
        self.face_views = tuple(FaceView() for _ in surfaces)
        self.detail = 1.0  # of the faces that are drawn from now on
        self.has_faces = False  # the last faces are still in their textures
        self._outputs = outputs
        self._lenses = [projector.lens for projector in projectors]
        self._delays_s = [(projector.latency_ms - production.rig.latency_ms) / 1000 for projector in projectors]
        self._painters = [FacePainter(production.repertoire, self._lenses, settings) for _ in surfaces]
        self._views = [ProjectorView(surfaces, anchors, *each) for each in zip(self._lenses, settings, strict=True)]
        self._repertoire = production.repertoire
        self._visages: Sequence[Visage] = ()
        self._faces: Sequence[PaintedFace] = ()
        self._bounds = [(surface.vertices.min(0), surface.vertices.max(0)) for surface in surfaces]

    @property
    def paint_width(self) -> int:
        return self._painters[0].face_pass.paint_width

    def save_time_in_software(self, *, take_turns: bool = True) -> None:
        for painter in self._painters:
            painter.face_pass.save_time_in_software(take_turns=take_turns)

    def prepare(self, character: BakedCharacter) -> Iterator[None]:
        """Loads a new face, a little at each step."""
        for painter in self._painters:
            yield from painter.face_pass.prepare(character)

    def poll(self) -> None:
        for output in self._outputs:
            output.poll()

    def draw_faces(self, visages: Sequence[Visage], repertoire: Repertoire) -> None:
        """All that can be drawn before the poses are known."""
        self._visages = visages
        self._repertoire = repertoire
        for painter in self._painters:
            painter.face_pass.set_characters(repertoire.characters)
        self._faces = [painter.paint(each, self.detail) for painter, each in zip(self._painters, visages, strict=True)]
        self.has_faces = True
        self._outputs[0].begin()

    def keep_faces(self) -> None:
        """Only if it `has_faces`."""
        self._outputs[0].begin()

    def draw_masks(self, pictures: Sequence[Picture]) -> None:
        """`pictures` are for the first projector's light. Returns when the frames have left."""
        brightness = [picture.brightness for picture in pictures]
        aims = [picture.aim for picture in pictures]
        for projector, (view, output) in enumerate(zip(self._views, self._outputs, strict=True)):
            if projector:
                output.begin()
                delay_s = self._delays_s[projector]
                aims = [each.track.aim(each.t_light + delay_s) if each.track else None for each in pictures]
            view.draw(self._faces, aims, brightness)
            for mask, face_view in enumerate(self.face_views):
                if face_view.wanted:
                    face_view.deliver(self._read_face(mask, aims[mask]))
            output.present()
        for painter, picture in zip(self._painters, pictures, strict=True):
            if picture.aim:
                painter.suit_detail(picture.aim.pose.position)

    def draw_black(self) -> None:
        for output in self._outputs:
            output.begin()
            output.present()

    def portrait(self, shapes: Shapes, mask: int = 0) -> Image | None:
        """Between two frames: the face that the mask wears, with these shapes, in RGB."""
        faces = self._visages[mask].faces if self._visages else {}
        if len(faces) != 1:  # a cross-fade may keep one frame's drawing for the next
            return None
        if TARGETS_FACE in faces:
            faces = {self._repertoire.default: 1.0}
        self.has_faces = False
        return self._painters[mask].face_pass.draw(Visage(shapes, faces), self.detail).read()

    def _read_face(self, mask: int, aim: Aim | None) -> Image:
        if aim is None:
            return np.zeros((8, 8, 3), np.uint8)
        lens = self._lenses[0].resized(self._outputs[0].size)
        low, high = self._bounds[mask]
        middle = aim.pose.apply((low + high) / 2)
        side = int(np.clip(VIEW_MARGIN * (high[1] - low[1]) / lens.millimetres_per_pixel(middle), 8, min(lens.size)))
        left, top = np.clip(lens.pixels(middle) - side / 2, 0, np.array(lens.size) - side).astype(int).tolist()
        return read_box((left, top, side, side), lens.size[1])

"""The two passes of a frame, from the engine's pictures to the projectors' outputs."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext

import numpy as np

from stage.engine import Picture, Production
from stage.face import Repertoire, Visage
from stage.face.baking import BakedCharacter
from stage.geometry import Image
from stage.production.calibration.surface import Surface
from stage.projection.front_view import VIEW_MARGIN, FrontView
from stage.projection.further_window import FurtherWindow
from stage.projection.outputs import Output, read_box
from stage.projection.painter import FacePainter, PaintedFace
from stage.projection.projector_view import FrameContent, ProjectorView
from stage.puppet.regions import Shapes
from stage.runtime.further_projectors import FurtherProjector, Handover, LiveTracks, later_aims
from stage.runtime.lost_heads import LostHeads
from stage.runtime.pacing import LivePacer
from stage.tracking import Aim
from stage.vocabulary import TARGETS_FACE

RETURNING_S = 1.0


class FaceView:
    """A mask's part of the projector's frame, or with several projectors its `FrontView`, in BGR.

    Reading it back takes time, so it is done only on request.
    """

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
        lenses = [projector.lens for projector in projectors]
        self.face_views = tuple(FaceView() for _ in surfaces)
        self.detail = 1.0  # of the faces that are drawn from now on
        self.has_faces = False  # the last faces are still in their textures
        self.further: dict[str, FurtherProjector] = {}  # by name: those that draw on threads of their own
        self._outputs = outputs
        self._lens = lenses[0]
        self._repertoire = production.repertoire
        self._painters = [FacePainter(production.repertoire, lenses, settings) for _ in surfaces]
        self._visages: Sequence[Visage] = ()
        self._faces: Sequence[PaintedFace] = ()
        self._handover = Handover()
        self._views: list[tuple[ProjectorView, Output, float]] = []  # of this thread, each with its light's delay
        for index, (projector, output) in enumerate(zip(projectors, outputs, strict=True)):
            with output.current() if isinstance(output, FurtherWindow) else nullcontext():
                view = ProjectorView(surfaces, anchors, lenses, index, settings[index])
                view.warm_up(output)
            delay_s = (projector.latency_ms - production.rig.latency_ms) / 1000
            if isinstance(output, FurtherWindow):
                pacer = LivePacer(settings[index].fps, projector.latency_ms, output, zero=0)
                self.further[projector.name] = FurtherProjector(output, view, self._handover, pacer, delay_s)
            else:
                self._views.append((view, output, delay_s))
        self._lost_heads = LostHeads(view.head_shapes, [camera.lens for camera in production.rig.cameras])
        self._presence = [float(output.showing) for output in outputs]
        self._presence_step = 1 / (RETURNING_S * settings[0].fps)
        self._bounds = [(surface.vertices.min(0), surface.vertices.max(0)) for surface in surfaces]
        masks = zip(surfaces, anchors, strict=True)
        self._front_views = [FrontView(*mask, settings[0]) for mask in masks] if len(outputs) > 1 else []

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

    def aim_live(self, tracks: LiveTracks) -> None:
        """From now on, a projector with a thread of its own reads the newest poses just before each of its frames."""
        self._handover.live = tracks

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
        if self.further:
            self._handover.copy_faces(self._faces)
        self._outputs[0].begin()

    def keep_faces(self) -> None:
        """Only if it `has_faces`."""
        self._outputs[0].begin()

    def draw_masks(self, pictures: Sequence[Picture]) -> None:
        """`pictures` are for the first projector's light. Returns when this thread's frames have left."""
        brightness = [picture.brightness for picture in pictures]
        content = FrameContent(self._faces, brightness, self._lost_heads.update(pictures), self._next_presence())
        if self.further:
            self._handover.give(content, pictures)
        (view, output, _), *others = self._views
        view.draw(content, [picture.aim for picture in pictures])
        if not self._front_views:
            self._deliver_previews(pictures)
        output.present()
        for view, output, delay_s in others:
            output.begin()
            view.draw(content, later_aims(pictures, delay_s))
            output.present()
        if self._front_views:
            self._deliver_previews(pictures)
        for painter, picture in zip(self._painters, pictures, strict=True):
            if picture.aim:
                painter.suit_detail(picture.aim.pose.position)

    def draw_black(self) -> None:
        self._handover.give_black()
        for _, output, _ in self._views:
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

    def _next_presence(self) -> list[float]:
        """The others fill in at once for a projector that has gone, and hand back gradually when it returns."""
        self._presence = [
            min(before + self._presence_step, 1.0) if output.showing else 0.0
            for before, output in zip(self._presence, self._outputs, strict=True)
        ]
        return self._presence

    def _deliver_previews(self, pictures: Sequence[Picture]) -> None:
        for mask, (face_view, picture) in enumerate(zip(self.face_views, pictures, strict=True)):
            if face_view.wanted and self._front_views:
                face_view.deliver(self._front_views[mask].picture(self._faces[mask], picture.aim, picture.brightness))
            elif face_view.wanted:
                face_view.deliver(self._read_face(mask, picture.aim))

    def _read_face(self, mask: int, aim: Aim | None) -> Image:
        if aim is None:
            return np.zeros((8, 8, 3), np.uint8)
        lens = self._lens.resized(self._outputs[0].size)
        low, high = self._bounds[mask]
        middle = aim.pose.apply((low + high) / 2)
        side = int(np.clip(VIEW_MARGIN * (high[1] - low[1]) / lens.millimetres_per_pixel(middle), 8, min(lens.size)))
        left, top = np.clip(lens.pixels(middle) - side / 2, 0, np.array(lens.size) - side).astype(int).tolist()
        return read_box((left, top, side, side), lens.size[1])

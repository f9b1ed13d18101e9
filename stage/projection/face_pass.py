"""The first pass: the animated face, from the front, into a texture."""

from stage.face import Repertoire, Visage
from stage.face.shapes import INDEX
from stage.projection.gpu import Canvas, Program, screen_quad
from stage.vocabulary import TARGETS_FACE


class FacePass:
    def __init__(self, repertoire: Repertoire, size: tuple[int, int]) -> None:
        self._canvas, self._quad, self._program = Canvas(size), screen_quad(), Program("face_quad", "face_plain")

    def draw(self, visage: Visage) -> Canvas:
        self._canvas.begin()
        self._program.use()
        blink, jaw = visage.shapes[[INDEX["eyeBlinkLeft"], INDEX["jawOpen"]]]
        self._program.set(pose=(blink, jaw, 1 - visage.faces.get(TARGETS_FACE, 0)))
        self._quad.draw()
        return self._canvas

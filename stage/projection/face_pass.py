"""The first pass: the animated face, from the front, into a texture."""

from collections.abc import Iterator, Mapping

import numpy as np

from stage.face import FACE_BOUNDS, Repertoire, Visage
from stage.face.baking import BakedCharacter
from stage.production.faces.character import Character
from stage.projection.baked_faces import baked_face
from stage.projection.bindings import gl
from stage.projection.character_buffers import CharacterBuffers, Programs
from stage.projection.gpu import Canvas, Program, in_software, screen_quad
from stage.projection.kept_skin import KeptSkin
from stage.vocabulary import SHAPES, TARGETS_FACE

# Paint finer than the canvas stays sharp as the skin slides, but would shimmer beyond 1.5 times, and it costs start-up.
OVERSAMPLING, OVERSAMPLED_UP_TO, WIDEST_PAINT = 1.5, 384, 1280
DETAILS = (1.0, 0.7, 0.5)  # shares of the width. Each has canvases of its own, so a change costs nothing
MOST_FACES_AT_ONCE = 3
SPARE_HEADS = 4  # kept on the graphics card after they go out of use, for a replay that seeks back


class FacePass:
    def __init__(self, repertoire: Repertoire, size: tuple[int, int]) -> None:
        self.paint_width = int(min(max(min(OVERSAMPLING * size[0], OVERSAMPLED_UP_TO), size[0]), WIDEST_PAINT))
        self.takes_turns = False
        self._kept: dict[Canvas, KeptSkin] = {}
        self._canvases: dict[float, list[Canvas]] = {}  # one for the blend, and then one for each of its faces
        for detail in DETAILS:
            reduced = round(detail * size[0]), round(detail * size[1])
            self._canvases[detail] = [Canvas(reduced, with_depth=False) for _ in range(1 + MOST_FACES_AT_ONCE)]
        self._detail = 0.0
        self._held: dict[CharacterBuffers, Canvas] = {}  # the layers of the frame before, stalest first
        self._quad = screen_quad()
        self._dissolve = Program("face_quad", "face_dissolve")
        names = ("skin", "smooth_skin", "part", "eye", "mouth")
        self._programs = Programs(*(Program("face_vertex", f"face_{name}") for name in names))
        low, high = np.reshape(FACE_BOUNDS, (2, 2))
        for program in vars(self._programs).values():
            program.use()
            program.set(view=[*2 / (high - low), *(low + high) / (low - high)])
        self._uploaded: dict[Character, CharacterBuffers] = {}
        self._characters: Mapping[str, Character] | None = None
        self.set_characters(repertoire.characters)
        # A driver compiles at the first draw, which must not be the show's first cross-fade.
        for name in self._heads:
            self.draw(Visage(np.full(len(SHAPES), 0.5, np.float32), {name: 0.5, TARGETS_FACE: 0.5}))

    def save_time_in_software(self, *, take_turns: bool = True) -> None:
        """Without a graphics card, keep the skin; and with `take_turns`, redraw one face of a cross-fade a frame."""
        if in_software():
            self.takes_turns = take_turns
            self.keep_skin()

    def keep_skin(self) -> None:
        """From now on, skin that has hardly moved is not drawn again. So a frame depends a little on those before."""
        self._kept = {layer: KeptSkin(layer.size) for _, *layers in self._canvases.values() for layer in layers}

    def prepare(self, baked: BakedCharacter) -> Iterator[None]:
        """Uploads a character in pieces. Advance it once a frame, so that `set_characters` need not stall a frame."""
        if baked.character not in self._uploaded:
            head = CharacterBuffers(baked, self._programs)
            yield from head.upload()
            self._uploaded[baked.character] = head

    def set_characters(self, characters: Mapping[str, Character]) -> None:
        """The faces that a visage may name from now on."""
        if characters is self._characters:
            return
        for character in characters.values():
            if character not in self._uploaded:
                list(self.prepare(baked_face(character, self.paint_width)))
        self._characters = characters
        self._heads = {name: self._uploaded[each] for name, each in characters.items()}
        unused = [character for character, head in self._uploaded.items() if head not in self._heads.values()]
        for character in unused[:-SPARE_HEADS]:
            self._uploaded.pop(character).delete()

    def draw(self, visage: Visage, detail: float = 1.0) -> Canvas:
        """The front view of FACE_BOUNDS in sRGB, at one of the DETAILS.

        `targets` is black here: the mask pass draws its discs.
        """
        if detail != self._detail:
            self._change_detail(detail)
        weights: dict[CharacterBuffers, float] = {}
        for name in sorted(visage.faces.keys() & self._heads.keys(), key=lambda name: (-visage.faces[name], name)):
            weights[self._heads[name]] = weights.get(self._heads[name], 0) + visage.faces[name]
        black = sum(weight for name, weight in visage.faces.items() if name not in self._heads)
        heads = list(weights)[:MOST_FACES_AT_ONCE]
        layers = self._draw_layers(heads, visage)
        if len(heads) == 1 and not black:
            return layers[0]
        self._canvas.begin()
        if heads:
            spare = MOST_FACES_AT_ONCE - len(heads)
            shares = np.pad([weights[head] for head in heads], (0, spare))
            first, second, third = (layer.texture for layer in [*layers, *layers[:1] * spare])
            self._dissolve.use()
            self._dissolve.set(shares=shares / (shares.sum() + black))
            self._dissolve.set_textures(first=first, second=second, third=third)
            self._quad.draw()
        return self._canvas

    def _change_detail(self, detail: float) -> None:
        self._canvas, *self._layers = self._canvases[detail]
        self._detail = detail
        self._held = {}
        low, high = np.reshape(FACE_BOUNDS, (2, 2))
        self._pixel_mm = (high - low) / self._canvas.size
        for program in vars(self._programs).values():
            program.use()
            program.set(pixel=self._pixel_mm)

    def _draw_layers(self, heads: list[CharacterBuffers], visage: Visage) -> list[Canvas]:
        """With `takes_turns`, only the faces that have just appeared are drawn; if there are none, the stalest is."""
        self._held = {head: layer for head, layer in self._held.items() if head in heads and self.takes_turns}
        new_heads = [head for head in heads if head not in self._held]
        for head in new_heads or list(self._held)[:1]:
            layer = self._held.pop(head, None) or next(each for each in self._layers if each not in self._held.values())
            head.draw(layer, visage.shapes, self._pixel_mm[0], self._kept.get(layer))
            self._held[head] = layer
        gl.glDisable(gl.GL_BLEND)
        return [self._held[head] for head in heads]

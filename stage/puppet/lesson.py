"""The faces that a puppeteer is prompted to copy, and the samples that are kept of each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from stage.errors import UserError
from stage.geometry import Floats, Image
from stage.production.calibration.puppeteer import STRENGTHS, PuppeteerProfile, Strength, TaughtViews
from stage.puppet import interpreter
from stage.puppet.feelings import LEVELS
from stage.puppet.head import HeadFollower, Plane, face_to_picture, standard_face
from stage.puppet.regions import Shapes
from stage.vocabulary import EMOTIONS, NEUTRAL, SHAPES

if TYPE_CHECKING:
    from stage.puppet.views import ViewReader

READY_S, HOLD_S = 2.5, 1.5
FEWEST_SAMPLES, MOST_SAMPLES = 5, 2000
LEAST_DETAIL = 0.02  # of a standard face; a lens cap or a bare wall has less
UNCLEAR_MISS = 0.3  # of the size of the prompt's shapes
Sample = NDArray[np.float32]  # a reading of shapes, or a standard face
Expressions = Mapping[str, Shapes]  # the production's expressions and action units, by name


@dataclass(frozen=True, eq=False)
class Prompt:
    words: str
    shapes: Shapes  # shown on the character
    hold_s: float = HOLD_S
    example: tuple[str, Strength] | None = None


def prompts_for(kind: str, expressions: Expressions, feelings: Sequence[str] = EMOTIONS) -> list[Prompt]:
    """Raises ValueError for an unknown kind of lesson."""

    def prompt(words: str, *names: str, level: float = 1, hold_s: float = HOLD_S) -> Prompt:
        shapes = sum((expressions[name] for name in names), np.zeros(len(SHAPES), np.float32))
        return Prompt(words, np.asarray(level * np.minimum(shapes, 1), np.float32), hold_s)

    rest = prompt("Rest your face, and look ahead", NEUTRAL)
    movements = [
        prompt("Shut both eyes, and count to four", "43", hold_s=0.8),
        prompt("Raise your brows, with your eyes wide", "1", "2", "5"),
        prompt("Frown", "4"),
        prompt("Smile with your lips together", "smile"),
        prompt("Open your mouth wide", "27"),
        prompt("Pucker your lips", "18"),
    ]
    emotions = [prompt(f"Show {feeling}", feeling) for feeling in EMOTIONS]
    match kind:
        case "neutral":
            return [rest]
        case "range":
            return [rest, *movements, *emotions, prompt("Pull every face that you can", "9", "20", "2L", hold_s=6)]
        case "feelings":
            words = {"little": "A little {}", "normal": "Plain {}", "very": "As much {} as you ever show"}
            graded = [
                Prompt(
                    words[strength].format(feeling),
                    LEVELS[strength] * expressions[feeling],
                    example=(feeling, strength),
                )
                for feeling in feelings
                for strength in STRENGTHS
            ]
            return [rest, *graded]
        case "views":
            return [
                prompt("Rest your face, with your eyes in the rings", NEUTRAL),
                prompt("Keep your face at rest, and slowly turn and nod a little", NEUTRAL, hold_s=4),
                *movements,
                prompt("Half open your mouth", "27", level=0.4),
                prompt("Let your eyelids droop half way", "43", level=0.5),
                prompt("Wink your left eye", "46L"),
                prompt("Wink your right eye", "46R"),
                prompt("Look to your left, with your eyes alone", "61", level=0.8),
                prompt("Look to your right, with your eyes alone", "62", level=0.8),
                *emotions,
                rest,
            ]
    raise ValueError(kind)


@dataclass(eq=False)
class Lesson:
    """Its clock advances only when a sample arrives, so it waits while the face cannot be seen."""

    prompts: Sequence[Prompt]
    kept: list[list[Sample]] = field(default_factory=lambda: [[]])
    seconds: float = 0.0  # into the current prompt
    done: bool = False
    of_pictures: bool = False  # its samples are standard faces, and not readings
    _last_t: float | None = None

    @property
    def number(self) -> int:
        return len(self.kept) - 1

    @property
    def holding(self) -> bool:
        return self.seconds >= READY_S

    def add(self, t: float, sample: Sample) -> None:
        self.seconds += min(t - self._last_t, READY_S / 10) if self._last_t is not None else 0
        self._last_t = t
        if self.done or not self.holding:
            return
        if len(self.kept[-1]) < MOST_SAMPLES:
            self.kept[-1].append(sample)
        if self.seconds >= READY_S + self.prompts[self.number].hold_s and len(self.kept[-1]) >= FEWEST_SAMPLES:
            self.done = len(self.kept) == len(self.prompts)
            if not self.done:
                self.seconds = 0.0
                self.kept.append([])

    def taught(self, profile: PuppeteerProfile) -> PuppeteerProfile:
        """The profile, updated by a finished lesson on readings. The first prompt is always the face at rest."""
        rest, *others = map(np.array, self.kept)
        profile = interpreter.with_neutral(profile, rest)
        for prompt, readings in zip(self.prompts[1:], others, strict=True):
            if prompt.example:
                profile = interpreter.with_example(profile, *prompt.example, readings)
        if others and not self.prompts[1].example:
            profile = interpreter.with_reach(profile, np.vstack(others))
        return profile


class WebcamLesson:
    """A lesson for the webcam's views. `eyes` is where the right and left eye are, in widths of the picture."""

    def __init__(self, lesson: Lesson, eyes: Floats) -> None:
        self.lesson = lesson
        self._eyes = eyes
        lesson.of_pictures = True
        self.head: HeadFollower | None = None

    def add(self, t: float, picture: Image) -> bool:
        """Whether the face was seen in this grey picture."""
        face: Plane | None = standard_face(picture, face_to_picture(self._eyes * picture.shape[1]))
        if self.head is None and self.lesson.holding and face is not None:
            if face.std() < LEAST_DETAIL:
                raise UserError("there is no face under the marks; put them on the eyes, and light the face")
            self.head = HeadFollower(face[None], self._eyes, learning=True)
        if self.head:
            face = self.head.follow(picture)
        if face is not None:
            self.lesson.add(t, face)
        return face is not None

    def views(self) -> TaughtViews:
        from stage.puppet.views import learn_views

        assert self.head
        examples = [(prompt.shapes, faces) for prompt, faces in zip(self.lesson.prompts, self.lesson.kept, strict=True)]
        # Nobody can hold exactly half of an expression, so its average with the face at rest is used.
        rest = np.median(self.lesson.kept[0], axis=0)
        for shapes, faces in [example for example in examples if example[0].any()]:
            examples.append((np.asarray(shapes / 2, np.float32), [(face + rest) / 2 for face in faces]))
        return learn_views(self.head, examples)

    def unclear(self, reader: "ViewReader") -> list[str]:
        """The words of each prompt that is read back wrongly, because the face looked as it did for another."""
        found = []
        for prompt, faces in zip(self.lesson.prompts, self.lesson.kept, strict=True):
            miss = np.linalg.norm(reader.shapes(np.median(faces, axis=0)) - prompt.shapes)
            if prompt.shapes.any() and miss > UNCLEAR_MISS * np.linalg.norm(prompt.shapes):
                found.append(prompt.words.lower())
        return found

"""Individual models, with and without adaptation: python -m tools.puppet.feelings LIVE_LINK_CSV

The puppeteers are synthetic. The real capture gives only their face at rest, and the jitter on each example.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from stage.face.repertoire import build_repertoire
from stage.geometry import Floats
from stage.production.calibration.puppeteer import STRENGTHS, PuppeteerProfile
from stage.production.faces.capture import read_capture
from stage.production.faces.folder import read_face_files
from stage.production.settings.face import FaceSettings
from stage.puppet.feelings import LEVELS, strength_of
from stage.puppet.interpreter import Interpreter, with_example, with_neutral, with_reach
from stage.puppet.regions import MIRRORED, Shapes
from stage.vocabulary import EMOTIONS, SHAPES

PUPPETEERS, TRIES = 14, 10  # the paper had 14 students
RESERVE = (0.3, 1.0)  # a puppeteer's largest movement, as a share of the general expression
HABIT_SPREAD = 0.5  # of the logarithm of each shape's gain
BORROWED = 0.5  # at most this much of another feeling creeps into each
EFFORT_SPREAD, SHAPE_SPREAD = 0.1, 0.2  # between two tries at one example
JITTER_FRAMES = 6


@dataclass(frozen=True)
class SyntheticPuppeteer:
    rest: Floats
    examples: Floats  # (feeling, strength, shape)
    jitter: Shapes

    @staticmethod
    def made_up(random: np.random.Generator, general: Shapes, rest: Shapes, jitter: Shapes) -> "SyntheticPuppeteer":
        def paired(values: Floats) -> Floats:
            return np.asarray((values + values[..., MIRRORED]) / np.sqrt(2))

        habits = np.exp(HABIT_SPREAD * paired(random.normal(size=general.shape)))
        own = habits * (general + random.uniform(0, BORROWED, (len(general), 1)) * random.permutation(general))
        curves = np.exp(0.4 * paired(random.normal(size=general.shape)))  # some shapes come early, and some late
        levels = np.array(list(LEVELS.values()))[None, :, None] ** curves[:, None]
        examples = random.uniform(*RESERVE) * np.minimum(own, 1)[:, None] * levels
        return SyntheticPuppeteer(rest * random.uniform(0.3, 1.5, len(SHAPES)), examples, jitter)

    def tries(self, random: np.random.Generator, example: Floats, frames: int = 1) -> Shapes:
        effort = random.normal(1, EFFORT_SPREAD) * random.normal(1, SHAPE_SPREAD, len(SHAPES))
        readings = self.rest + (1 - self.rest) * example * effort + random.choice(self.jitter, frames)
        return np.asarray(np.clip(readings, 0, 1), np.float32)


def scores(puppeteer: SyntheticPuppeteer, general: Shapes, random: np.random.Generator) -> dict[str, list[float]]:
    """For each kind of adaptation: the shares of feelings, of feelings with strengths, and of rests read rightly."""
    still = np.zeros(len(SHAPES))
    rested = normal = full = with_neutral(PuppeteerProfile(), puppeteer.tries(random, still, 45))
    ranged = with_reach(
        rested, np.vstack([puppeteer.tries(random, example, 45) for example in puppeteer.examples[:, -1]])
    )
    for feeling, examples in zip(EMOTIONS, puppeteer.examples, strict=True):
        for strength, example in zip(STRENGTHS, examples, strict=True):
            full = with_example(full, feeling, strength, example := puppeteer.tries(random, example, 45))
            normal = with_example(normal, feeling, strength, example) if strength == "normal" else normal
    tries = [
        (f, s, puppeteer.tries(random, puppeteer.examples[f, s])[0]) for f, s in np.ndindex(6, 3) for _ in range(TRIES)
    ]
    rests = [puppeteer.tries(random, still)[0] for _ in range(3 * TRIES)]
    kinds = {"none": PuppeteerProfile(), "neutral": rested, "neutral and range": ranged, "one example": normal}
    found = {}
    for name, profile in (kinds | {"three strengths": full}).items():
        read = list(map(Interpreter(profile, general).recognise, [*(reading for *_, reading in tries), *rests]))
        right = [
            (got == f, strength_of(level) == STRENGTHS[s]) for (f, s, _), (got, level) in zip(tries, read, strict=False)
        ]
        at_rest = [got is None for got, _ in read[len(tries) :]]
        found[name] = [float(np.mean(each)) for each in (np.array(right)[:, 0], np.all(right, axis=1), at_rest)]
    return found


def main(csv: Path) -> None:
    captured = read_capture(csv).shapes
    onsets = build_repertoire(read_face_files(Path(__file__).parent), FaceSettings()).onsets
    general = np.array([onsets[name].shapes for name in EMOTIONS])
    random = np.random.default_rng(1)
    jitter = captured[JITTER_FRAMES:] - captured[:-JITTER_FRAMES]
    sizes = np.linalg.norm(jitter, axis=1)
    jitter = jitter[sizes < np.median(sizes)]  # the larger half are changes of expression
    puppeteers = [
        SyntheticPuppeteer.made_up(random, general, np.median(captured, axis=0), jitter) for _ in range(PUPPETEERS)
    ]
    found = [scores(puppeteer, general, random) for puppeteer in puppeteers]
    print(f"{'Adaptation':18} feeling  and strength  rest")
    for name in found[0]:
        print("{:18} {:7.0%} {:13.0%} {:5.0%}".format(name, *np.mean([each[name] for each in found], axis=0)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))

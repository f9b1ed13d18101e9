"""Feeling from the voice, by linear discriminant analysis, as in Morishima's report.

The fit is six lines of numpy, which is too little to depend on scikit-learn for.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stage.errors import UserError
from stage.geometry import Floats
from stage.production.calibration.voice_feelings import LEAST_ACCURACY, SPOKEN_FEELINGS, Discriminant, VoiceFeelings
from stage.puppet.prosody import FRAME_S, LEAST_VOICED_FRAMES, VOICED_CLARITY, Framer, Prosody
from stage.puppet.pull import Pull
from stage.vocabulary import EMOTIONS, SHAPES

JUDGED_EVERY_FRAMES = 10
LEAST_LINES = 3  # of each feeling
LEAST_RECALL = 0.5
CHANCE_OF_LUCK = 0.01
SHRINKAGE = 0.3  # a few lines cannot show how twelve features vary together
MARGIN_DB = 12  # below the soft syllables of the softest feeling
FAINTEST_VOICE_DB = -70
SURE, BELIEF_LAG_S, SHORTEST_FEELING_S = 0.7, 0.5, 1.2
LEVEL_LAG_S, LIPS_REST_S = 0.2, 0.4
SILENCE_S = 1.5  # after this much silence the script sets the expression again, and the next line is judged afresh


@dataclass(frozen=True, eq=False)
class FeelingsEnrolment:
    profile: VoiceFeelings
    confusion: Floats  # for each of SPOKEN_FEELINGS, the shares in which it was heard as each
    flaw: str | None  # why it is too poor to use
    unused: list[str]  # the lines that had too little voice in them


def enrol(lines: Sequence[tuple[str, str, NDArray[np.float32], int]]) -> FeelingsEnrolment:
    """Each line's feeling, name, mono samples and rate. Every line is judged by a fit that never heard it."""
    heard = [(feeling, name, Framer(rate).frames(samples)) for feeling, name, samples, rate in lines]
    quietest_db = min(filter(None, (_soft_level(frames) for *_, frames in heard)), default=0) - MARGIN_DB
    described = [(feeling, name, _described(frames, quietest_db)) for feeling, name, frames in heard]
    unused = [name for _, name, features in described if not len(features)]
    examples = [(SPOKEN_FEELINGS.index(feeling), features) for feeling, _, features in described if len(features)]
    for number, feeling in enumerate(SPOKEN_FEELINGS):
        count = sum(each == number for each, _ in examples)
        if count < LEAST_LINES:
            silent = f". There is too little voice in {', '.join(unused[:4])}" if unused else ""
            cure = f"give at least {LEAST_LINES} of each feeling, of two seconds or more"
            raise UserError(f"there are {count} lines of {feeling}; {cure}{silent}")
    confusion = np.zeros((len(SPOKEN_FEELINGS),) * 2)
    right = 0
    for left_out, (number, features) in enumerate(examples):
        weights, biases = _fit(examples[:left_out] + examples[left_out + 1 :])
        votes = np.bincount((features @ weights.T + biases).argmax(1), minlength=len(biases))
        confusion[number] += votes / votes.sum()
        right += int(votes.argmax() == number)
    confusion /= confusion.sum(1, keepdims=True)
    fitted = {
        feeling: Discriminant(weights=tuple(weights.tolist()), bias=bias)
        for feeling, weights, bias in zip(SPOKEN_FEELINGS, *_fit(examples), strict=True)
    }
    accuracy = round(float(confusion.diagonal().mean()), 3)
    profile = VoiceFeelings(accuracy=accuracy, quietest_db=round(quietest_db, 1), feelings=fitted)
    return FeelingsEnrolment(profile, confusion, _flaw(confusion, right, len(examples)), unused)


def _soft_level(frames: Sequence[Floats]) -> float | None:
    levels = [frame[0] for frame in frames if frame[1] > VOICED_CLARITY and frame[0] > FAINTEST_VOICE_DB]
    if len(levels) < LEAST_VOICED_FRAMES:
        return None
    return float(np.percentile(levels, 90)) - MARGIN_DB  # from the loud end, which a humming room cannot reach


def _described(frames: Sequence[Floats], quietest_db: float) -> Floats:
    prosody = Prosody(quietest_db)
    rows = []
    for count, frame in enumerate(frames, 1):
        prosody.add(frame)
        if count % JUDGED_EVERY_FRAMES == 0 and _speaking(prosody):
            features = prosody.features()
            if features is not None:
                rows.append(features)
    return np.array(rows)


def _speaking(prosody: Prosody) -> bool:
    return prosody.silent_frames < JUDGED_EVERY_FRAMES


def _fit(examples: Sequence[tuple[int, Floats]]) -> tuple[Floats, Floats]:
    groups = [np.vstack([rows for number, rows in examples if number == n]) for n in range(len(SPOKEN_FEELINGS))]
    means = np.array([group.mean(0) for group in groups])
    scatter = np.mean([np.cov(group.T, bias=True) for group in groups], axis=0)
    scatter = (1 - SHRINKAGE) * scatter + np.diag(SHRINKAGE * scatter.diagonal() + 1e-3 * means.var(0) + 1e-6)
    weights = np.linalg.solve(scatter, means.T).T
    return weights, -(weights * means).sum(1) / 2


def _flaw(confusion: Floats, right: int, count: int) -> str | None:
    worst = int(confusion.diagonal().argmin())
    guess = 1 / len(confusion)
    luck = sum(math.comb(count, n) * guess**n * (1 - guess) ** (count - n) for n in range(right, count + 1))
    if confusion.diagonal().mean() >= LEAST_ACCURACY and confusion[worst, worst] >= LEAST_RECALL:
        return None if luck < CHANCE_OF_LUCK else "so few lines could have been told apart by luck"
    rival = int(np.argmax(np.where(np.arange(len(confusion)) == worst, -1, confusion[worst])))
    return f"{SPOKEN_FEELINGS[worst]} is often heard as {SPOKEN_FEELINGS[rival]}"


class VoiceEmotion:
    """Listens to a show. A feeling takes over only when it is sure, and then stays for a while."""

    def __init__(self, rate: int, profile: VoiceFeelings) -> None:
        self._framer = Framer(rate)
        self._prosody = Prosody(profile.quietest_db)
        self._weights = np.array([profile.feelings[feeling].weights for feeling in SPOKEN_FEELINGS])
        self._biases = np.array([profile.feelings[feeling].bias for feeling in SPOKEN_FEELINGS])
        self._belief = np.zeros(len(SPOKEN_FEELINGS))
        self._levels = np.zeros(len(EMOTIONS))
        self._frames = self._changed = 0
        self._lips_moved_at = -math.inf
        self._last: Pull | None = None
        self.feeling: str | None = None

    def hear(self, t: float, mono: NDArray[np.float32], lips_move: bool = True) -> Pull | None:
        """`t` is the time of the last sample. None where there is nothing new to ask of the face.

        A band has a pitch too, so sound counts as the voice only if the lips have moved within LIPS_REST_S.
        """
        frames = self._framer.frames(mono)
        if lips_move:
            self._lips_moved_at = t
        for frame in frames:
            frame[1] *= t - self._lips_moved_at < LIPS_REST_S
            self._prosody.add(frame)
            self._frames += 1
            if self._prosody.silent_frames * FRAME_S > SILENCE_S:
                self._prosody.forget()
                self.feeling = None
                self._belief[:] = 0
            elif self._frames % JUDGED_EVERY_FRAMES == 0 and _speaking(self._prosody):
                self._judge()
            if self.feeling or not (self._last and self._last.presence(t)):
                wanted = np.array([feeling == self.feeling for feeling in EMOTIONS])
                self._levels += (wanted - self._levels) * FRAME_S / LEVEL_LAG_S
        if not frames or self.feeling is None:
            return None
        self._last = Pull.after(self._last, t, np.zeros(len(SHAPES)), self._levels)
        return self._last

    def _judge(self) -> None:
        features = self._prosody.features()
        if features is None:
            return
        scores = self._weights @ features + self._biases
        odds = np.exp(scores - scores.max())
        self._belief += (odds / odds.sum() - self._belief) * JUDGED_EVERY_FRAMES * FRAME_S / BELIEF_LAG_S
        leader = SPOKEN_FEELINGS[int(self._belief.argmax())]
        settled = self.feeling is None or (self._frames - self._changed) * FRAME_S >= SHORTEST_FEELING_S
        if leader != self.feeling and self._belief.max() > SURE and settled:
            self.feeling = leader
            self._changed = self._frames

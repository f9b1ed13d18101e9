"""What a live show gives up when the computer cannot keep up, so that the mask pass still makes every frame.

A late pose puts light beside the mask; a face that is softer, or moves at half the rate, is hardly noticed.
"""

import logging
import math
from collections import Counter, deque
from dataclasses import dataclass
from statistics import median

from stage.devices.worker import Health
from stage.runtime.pacing import LivePacer

log = logging.getLogger(__name__)

FASTEST_SCREEN_HZ = 500  # a higher `fps` asks for frames flat out, and no computer keeps up with that
OVERLOADED = 0.9  # of a frame's time
RELAXED = 0.7
JUDGED_S = 2.0
OVERLOADS_FOR_PREVIEWS = 3  # frames within JUDGED_S
OVERLOAD_SHARE_FOR_FACE = 0.1
BUSY_SHARE_OF_FACES = 0.25  # well above none, because other programs make some frames slow at any detail
FIRST_CALM_S = 4.0  # before a step is taken back. It doubles for that step whenever it proves too soon
LONGEST_CALM_S = 256.0
TOO_SOON_S = 30.0
LONGEST_KEPT_S = 0.06  # a face that is older is drawn whatever it costs, or the lips would miss syllables


@dataclass(frozen=True)
class Economy:
    given_up: str
    detail: float = 1.0  # one of the face pass's DETAILS
    face_every: int = 1  # frames


STEPS = (
    Economy(""),
    Economy("the previews are slowed"),
    Economy("the previews are slowed, and the face has less detail", 0.7),
    Economy("the previews are slowed, and the face has half its detail", 0.5),
    Economy("the previews are slowed, and the face has half its detail and rate", 0.5, 2),
    Economy("the previews are slowed, and the face has half its detail and a third of its rate", 0.5, 3),
)
ADVICE = "close other programs, or plug the laptop in"


class LoadShedder:
    """Each frame calls `face_detail`, `face_drawn` if it drew one, and `frame_done`. Any thread may read the rest."""

    def __init__(self, pacer: LivePacer) -> None:
        self.step = 0  # of STEPS
        self._pacer = pacer
        self._overloads: deque[float] = deque()  # their times, within JUDGED_S
        self._taken_back_t = [-math.inf] * len(STEPS)
        self._calm_s = [FIRST_CALM_S] * len(STEPS)
        self._calm_since = pacer.now()
        self._busy_frames = 0
        self._face_began = 0.0
        self._face_t = -math.inf  # when the face on the mask was begun
        self._face_times: deque[float] = deque(maxlen=9)
        self._frames_kept = 0
        self._no_time_for_face = False
        self._counts: Counter[str] = Counter()

    @property
    def previews_slowed(self) -> bool:
        return self.step > 0

    def face_detail(self) -> float | None:
        """The detail to draw this frame's face at; None to keep the last face."""
        economy = STEPS[self.step]
        self._face_began = self._pacer.now()
        due = self._frames_kept + 1 >= economy.face_every
        fits = median(self._face_times or [0.0]) <= self._pacer.timing.spare_s(self._face_began)
        self._no_time_for_face = due and not fits
        if (due and fits) or self._face_began - self._face_t >= LONGEST_KEPT_S:
            return economy.detail
        self._frames_kept += 1
        return None

    def face_drawn(self) -> None:
        self._face_times.append(self._pacer.now() - self._face_began)
        self._face_t = self._face_began
        self._frames_kept = 0

    def frame_done(self) -> None:
        self._count()
        timing = self._pacer.timing
        if timing.period * FASTEST_SCREEN_HZ < 1:
            return
        now = self._pacer.now()
        load = self._pacer.busy_s / timing.period
        if load > OVERLOADED or timing.missed or self._no_time_for_face:
            self._overloads.append(now)
        while self._overloads and self._overloads[0] < now - JUDGED_S:
            self._overloads.popleft()
        if len(self._overloads) >= self._overloads_for(self.step + 1):
            self._give_up_more(now)
        elif self.step:
            self._busy_frames += load > RELAXED or timing.missed
            self._recover(now)

    def health(self) -> Health:
        """The frame rate, with what has been given up for it."""
        rate = self._pacer.health()
        if not self.step:
            return rate
        given_up = STEPS[self.step].given_up
        if rate.level == "good":
            return Health("warning", f"to keep {rate.message}, {given_up}; {ADVICE}")
        return Health(rate.level, f"{given_up}, and still only {rate.message}")

    def summary(self) -> str:
        shares = {name: count / self._counts["frames"] for name, count in self._counts.items()}
        return (
            f"of {self._counts['frames']} frames, {shares.get('previews', 0):.1%} had slowed previews, "
            f"{shares.get('detail', 0):.1%} less detail, and {shares.get('kept', 0):.1%} kept the last face"
        )

    def _count(self) -> None:
        counts = self._counts
        counts["frames"] += 1
        counts["previews"] += self.previews_slowed
        counts["detail"] += STEPS[self.step].detail < 1
        counts["kept"] += self._frames_kept > 0

    def _overloads_for(self, step: int) -> float:
        """How many within JUDGED_S bring that step."""
        for_face = OVERLOAD_SHARE_FOR_FACE * JUDGED_S / self._pacer.timing.period
        return max(for_face if step > 1 else 0, OVERLOADS_FOR_PREVIEWS)

    def _give_up_more(self, now: float) -> None:
        self._start_calm(now)
        if self.step == len(STEPS) - 1:
            return
        step = self.step + 1
        too_soon = now - self._taken_back_t[step] < TOO_SOON_S
        self._calm_s[step] = min(2 * self._calm_s[step], LONGEST_CALM_S) if too_soon else FIRST_CALM_S
        self._change(now, step)
        log.warning("projector: the computer cannot keep up, so %s", STEPS[self.step].given_up)

    def _recover(self, now: float) -> None:
        """After a calm stretch, in which the usual frame with a new face came nowhere near an overload."""
        calm_s = self._calm_s[self.step]
        faces = calm_s / self._pacer.timing.period / STEPS[self.step].face_every
        if self._busy_frames > BUSY_SHARE_OF_FACES * faces:
            self._start_calm(now)
        elif now - self._calm_since >= calm_s and len(self._overloads) < self._overloads_for(self.step) / 2:
            self._taken_back_t[self.step] = now
            self._change(now, self.step - 1)
            log.info("projector: there is time again; %s", STEPS[self.step].given_up or "nothing is given up")

    def _change(self, now: float, step: int) -> None:
        self.step = step
        self._overloads.clear()
        self._face_times.clear()
        self._start_calm(now)

    def _start_calm(self, now: float) -> None:
        self._calm_since = now
        self._busy_frames = 0

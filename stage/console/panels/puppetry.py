"""Who drives each part of the face, and the puppeteers' lessons."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from typing import Any

import numpy as np
from aiohttp import web

from stage.console.link import jpeg
from stage.console.panels import SOURCE
from stage.cues import Command, Verb
from stage.errors import UserError
from stage.face import Repertoire
from stage.geometry import Floats, Image
from stage.production.calibration.voice_feelings import VoiceFeelings
from stage.production.show.puppet_parts import AUTO, FEELING, NOBODY
from stage.projection.face_portraits import on_mask
from stage.puppet import Pull
from stage.puppet.feelings import strength_of
from stage.puppet.lesson import READY_S, Lesson, Prompt
from stage.puppet.pull import STEPS
from stage.puppet.regions import GAZES, IN_REGION, Shapes
from stage.runtime.puppeteers import Puppeteer, WebcamPuppeteer
from stage.runtime.status import Status
from stage.vocabulary import EMOTIONS, NEUTRAL, REGIONS

EYE_GAPS = (0.04, 0.45)  # of the picture's width
DRAWING_WAIT_S = 1.0


class PuppetPanel:
    name = "puppet"
    moves = True

    def __init__(
        self,
        puppeteers: Sequence[Puppeteer],
        voice: VoiceFeelings | None,
        *,
        post: Callable[[str, Command], None],
        status: Callable[[], Status | None],
        pulls: Callable[[], Mapping[str, Pull]],
        repertoire: Callable[[], Repertoire],
        portrait: Callable[[Shapes], Future[Image | None]],
        mask: str = "",
    ) -> None:
        """`mask` is the name of one among several."""
        self._mask = mask
        self._puppeteers = {each.source: each for each in puppeteers}
        self._voice = voice
        self._post = post
        self._status = status
        self._pulls = pulls
        self._repertoire = repertoire
        self._portrait = portrait
        self._drawn: tuple[Prompt, Image] | None = None
        folder = f"/mask/{mask}/puppet" if mask else "/puppet"
        self.routes = [web.get(f"{folder}/webcam.jpg", self._webcam), web.get(f"{folder}/pose.jpg", self._prompt)]

    def state(self) -> dict[str, Any]:
        status = self._status()
        assert status  # the page is told nothing before the first frame
        own = next((each for each in status.masks if each.name == self._mask), status.first)
        now = own.picture.t
        drivers = [name for source in self._puppeteers for name in (source, source + FEELING)]
        if self._voice:
            drivers.append("voice")
        return {
            "drivers": [NOBODY, AUTO, *drivers],
            "parts": {region: own.look.puppet.get(region, NOBODY) for region in REGIONS},
            "sources": {source: self._describe(each, now) for source, each in self._puppeteers.items()},
            "voice": self._voice and {"feeling": self._spoken_feeling(now), "accuracy": self._voice.accuracy},
            "emotions": EMOTIONS,
        }

    def obey(self, request: dict[str, Any]) -> None:
        match request:
            case {"parts": str(parts)}:
                self._post(SOURCE, Command(Verb.PUPPET, parts[:200], mask=self._mask))
            case {"source": str(source), "lesson": None} if source in self._puppeteers:
                self._puppeteers[source].lesson = None
            case {"source": str(source), "lesson": str(kind)} if source in self._puppeteers:
                self._teach(self._puppeteers[source], kind, request)
            case _:
                raise ValueError(request)

    def _teach(self, puppeteer: Puppeteer, kind: str, request: dict[str, Any]) -> None:
        only = request.get("feeling")
        eyes = _eyes(request.get("eyes")) if kind == "views" else None
        puppeteer.teach(kind, self._repertoire(), [only] if only in EMOTIONS else EMOTIONS, eyes)
        for other in self._puppeteers.values():
            if other is not puppeteer:
                other.lesson = None

    def _describe(self, puppeteer: Puppeteer, now: float) -> dict[str, Any]:
        profile = puppeteer.interpreter.profile
        feeling, level = puppeteer.interpreter.feeling
        pull = self._pulls().get(puppeteer.source)
        moving = pull.presence(now) * pull.shapes * ~GAZES / STEPS if pull else 0
        lesson = puppeteer.lesson
        state: dict[str, Any] = {
            "seen": puppeteer.seen,
            "levels": (IN_REGION * moving).max(1).round(2).tolist(),
            "feeling": NEUTRAL if feeling is None else f"{EMOTIONS[feeling]} ({strength_of(level)})",
            "knows": {"neutral": bool(profile.neutral), "range": bool(profile.reach)},
            "examples": list(profile.feelings),
            "outcome": vars(puppeteer.outcome),
            "lesson": _describe_lesson(lesson) if lesson else None,
        }
        if isinstance(puppeteer, WebcamPuppeteer):
            eyes = puppeteer.eyes
            state["eyes"] = None if eyes is None else eyes.round(3).tolist()
            if not puppeteer.model:
                state["knows"]["views"] = puppeteer.views is not None
        return state

    def _spoken_feeling(self, now: float) -> str | None:
        pull = self._pulls().get("voice")
        if pull is None or not pull.presence(now):
            return None
        return EMOTIONS[int(pull.feelings.argmax())] if pull.feelings.max() > STEPS / 2 else NEUTRAL

    async def _webcam(self, request: web.Request) -> web.Response:
        webcam = self._puppeteers.get("webcam")
        if not isinstance(webcam, WebcamPuppeteer) or webcam.picture is None or not webcam.filming:
            return web.Response(status=204)
        return jpeg(webcam.picture)

    async def _prompt(self, request: web.Request) -> web.Response:
        """The character with the expression that is to be copied. It is drawn once, between two frames."""
        lesson = next(filter(None, (each.lesson for each in self._puppeteers.values())), None)
        if lesson is None:
            return web.Response(status=204)
        prompt = lesson.prompts[lesson.number]
        if not (self._drawn and self._drawn[0] is prompt):
            drawing = self._portrait(prompt.shapes)
            await asyncio.wait([asyncio.wrap_future(drawing)], timeout=DRAWING_WAIT_S)
            portrait = drawing.result() if drawing.done() else None
            if portrait is None:
                return web.Response(status=204)
            self._drawn = prompt, on_mask(portrait)
        return jpeg(self._drawn[1][..., ::-1])


def _describe_lesson(lesson: Lesson) -> dict[str, Any]:
    prompt = lesson.prompts[lesson.number]
    progress = (lesson.seconds - READY_S) / prompt.hold_s if lesson.holding else lesson.seconds / READY_S
    return {
        "number": lesson.number + 1,
        "of": len(lesson.prompts),
        "words": prompt.words,
        "holding": lesson.holding,
        "progress": min(progress, 1),
    }


def _eyes(marks: Any) -> Floats:
    try:
        eyes = np.array(marks, np.float64).reshape(2, 2)
    except (TypeError, OverflowError):
        raise ValueError(marks) from None
    eyes = eyes[np.argsort(eyes[:, 0])]
    across, down = eyes[1] - eyes[0]
    if not (EYE_GAPS[0] < across < EYE_GAPS[1] and abs(down) < across and (eyes >= 0).all() and (eyes < 2).all()):
        raise UserError("put one mark on each of the puppeteer's eyes, and have them sit nearer if the face is small")
    return eyes

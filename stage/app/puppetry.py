"""The puppeteers of a live show, and their part of the console."""

import asyncio
from concurrent.futures import Future
from pathlib import Path
from typing import Any

import numpy as np
from aiohttp import web

from stage.app.puppeteers import PhonePuppeteer, Puppeteer, WebcamPuppeteer, puppeteers
from stage.app.venue import Venue
from stage.console.link import jpeg
from stage.console.operator import SOURCE
from stage.cues import Command, Verb
from stage.devices.worker import Health
from stage.errors import UserError
from stage.face import Visage
from stage.geometry import Floats, Image
from stage.production.calibration.voice_feelings import LEAST_ACCURACY
from stage.production.show.puppet_parts import AUTO, FEELING, NOBODY
from stage.projection.face_portraits import on_mask
from stage.puppet.feelings import strength_of
from stage.puppet.lesson import READY_S, Lesson, Prompt, WebcamLesson, prompts_for
from stage.puppet.pull import STEPS
from stage.puppet.regions import GAZES, IN_REGION
from stage.runtime.frame_loop import FrameLoop
from stage.takes.production_copy import PUPPETEER_PROFILE
from stage.vocabulary import EMOTIONS, NEUTRAL, REGIONS, TARGETS_FACE

EYE_GAPS = (0.04, 0.45)  # of the picture's width
DRAWING_WAIT_S = 1.0


class Puppetry:
    """The console's `puppet` panel. Making it starts the devices."""

    name = "puppet"

    def __init__(self, venue: Venue, loop: FrameLoop, simulated: bool) -> None:
        self._engine, self._board, self._loop = venue.engine, venue.board, loop
        self._cast = {each.source: each for each in puppeteers(venue.engine, venue.board, simulated)}
        self._drawn: tuple[Prompt, Image] | None = None
        self.routes = [web.get("/puppet/webcam.jpg", self._webcam), web.get("/puppet/pose.jpg", self._pose)]
        for puppeteer in self._cast.values():
            puppeteer.on_saved.append(self._keep_in_take)
            venue.start(puppeteer.worker)
            if isinstance(puppeteer, PhonePuppeteer):
                puppeteer.worker.tried.wait(5)
                host = venue.production.settings.puppet.host
                venue.other_addresses += [f"{name} {host}:{port}" for name, port in puppeteer.worker.ports.items()]
        self._voice = venue.production.voice_feelings
        if self._voice and self._voice.accuracy < LEAST_ACCURACY:
            poor = Health("warning", f"enrolment was right {self._voice.accuracy:.0%} of the time; enrol again")
            venue.board.gauges["voice feelings"] = lambda: poor

    def state(self) -> dict[str, Any]:
        drivers = [name for source in self._cast for name in (source, source + FEELING)]
        sources = {source: self._describe(each) for source, each in self._cast.items()}
        return {
            "drivers": [NOBODY, AUTO, *drivers, *["voice"] * bool(self._voice)],
            "parts": {region: self._engine.director.look.puppet.get(region, NOBODY) for region in REGIONS},
            "sources": sources,
            "voice": self._voice and {"feeling": self._spoken_feeling(), "accuracy": self._voice.accuracy},
            "emotions": EMOTIONS,
        }

    def obey(self, request: dict[str, Any]) -> None:
        match request:
            case {"parts": str(parts)}:
                self._board.post(SOURCE, Command(Verb.PUPPET, parts[:200]))
            case {"source": str(source), "lesson": None} if source in self._cast:
                self._cast[source].lesson = None
            case {"source": str(source), "lesson": str(kind)} if source in self._cast:
                self._teach(self._cast[source], kind, request)
            case _:
                raise ValueError(request)

    def _teach(self, puppeteer: Puppeteer, kind: str, request: dict[str, Any]) -> None:
        repertoire, only = self._engine.production.repertoire, request.get("feeling")
        looks = {name: onset.shapes for name, onset in repertoire.onsets.items()} | dict(repertoire.units)
        lesson = Lesson(prompts_for(kind, looks, [only] if only in EMOTIONS else EMOTIONS))
        if kind == "views":
            if not isinstance(puppeteer, WebcamPuppeteer) or puppeteer.model:
                raise ValueError(kind)
            puppeteer.sitting = WebcamLesson(lesson, _eyes(request.get("eyes")))
        for other in self._cast.values():
            other.lesson = None
        puppeteer.outcome, puppeteer.lesson = Health("good", ""), lesson

    def _describe(self, puppeteer: Puppeteer) -> dict[str, Any]:
        performer, (feeling, level) = puppeteer.interpreter.profile, puppeteer.interpreter.feeling
        pull = self._engine.pulls.get(puppeteer.source)
        moving = pull.presence(self._engine.now) * pull.shapes * ~GAZES / STEPS if pull else 0
        state: dict[str, Any] = {
            "seen": puppeteer.seen,
            "levels": (IN_REGION * moving).max(1).round(2).tolist(),
            "feeling": NEUTRAL if feeling is None else f"{EMOTIONS[feeling]} ({strength_of(level)})",
            "knows": {"neutral": bool(performer.neutral), "range": bool(performer.reach)},
            "examples": list(performer.feelings),
            "outcome": vars(puppeteer.outcome),
            "lesson": None,
        }
        if lesson := puppeteer.lesson:
            pose, seconds = lesson.prompts[lesson.number], lesson.seconds
            progress = (seconds - READY_S) / pose.hold_s if lesson.holding else seconds / READY_S
            step = {"number": lesson.number + 1, "of": len(lesson.prompts), "words": pose.words}
            state["lesson"] = step | {"holding": lesson.holding, "progress": min(progress, 1)}
        if isinstance(puppeteer, WebcamPuppeteer):
            state["eyes"] = None if (eyes := puppeteer.eyes) is None else eyes.round(3).tolist()
            state["knows"] |= {} if puppeteer.model else {"views": puppeteer.views is not None}
        return state

    def _spoken_feeling(self) -> str | None:
        pull = self._engine.pulls.get("voice")
        if pull is None or not pull.presence(self._engine.now):
            return None
        return EMOTIONS[int(pull.feelings.argmax())] if pull.feelings.max() > STEPS / 2 else NEUTRAL

    def _keep_in_take(self, path: Path) -> None:
        files = {(PUPPETEER_PROFILE / path.name).as_posix(): path.read_bytes()}

        def keep() -> None:
            for recorder in self._loop.recorders:
                recorder.adopted(self._engine.now, files)

        self._loop.chores.append(keep)

    async def _webcam(self, request: web.Request) -> web.Response:
        webcam = self._cast.get("webcam")
        if not isinstance(webcam, WebcamPuppeteer) or webcam.picture is None or not webcam.filming:
            return web.Response(status=204)
        return jpeg(webcam.picture)

    async def _pose(self, request: web.Request) -> web.Response:
        """The character in the pose that is to be copied. It is drawn once, between two frames."""
        lesson = next(filter(None, (each.lesson for each in self._cast.values())), None)
        if lesson is None:
            return web.Response(status=204)
        pose = lesson.prompts[lesson.number]
        if not (self._drawn and self._drawn[0] is pose):
            drawing: Future[Image | None] = Future()
            self._loop.chores.append(lambda: drawing.set_result(self._draw(pose)))
            await asyncio.wait([asyncio.wrap_future(drawing)], timeout=DRAWING_WAIT_S)
            if not drawing.done() or (portrait := drawing.result()) is None:
                return web.Response(status=204)
            self._drawn = pose, on_mask(portrait)
        return jpeg(self._drawn[1][..., ::-1])

    def _draw(self, pose: Prompt) -> Image | None:
        faces = self._board.status.picture.visage.faces if self._board.status else {}
        if len(faces) != 1:  # a cross-fade may keep one frame's drawing for the next
            return None
        faces = {self._engine.production.repertoire.default: 1.0} if TARGETS_FACE in faces else faces
        return self._loop.face_pass.draw(Visage(pose.shapes, faces)).read()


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

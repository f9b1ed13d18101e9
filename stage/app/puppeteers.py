"""Between a device and the engine: one performer's profile, and the lessons that change it."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from stage.devices.capture.phone import Phone
from stage.devices.capture.webcam import Webcam
from stage.devices.video.camera import grey
from stage.devices.worker import Health, Worker
from stage.engine import Engine
from stage.errors import FileError, UserError
from stage.geometry import Floats, Image
from stage.production.calibration import puppeteer as files
from stage.puppet.interpreter import Interpreter, as_sent, unclear_examples
from stage.puppet.lesson import Lesson, WebcamLesson
from stage.puppet.regions import Shapes
from stage.runtime.switchboard import Switchboard

if TYPE_CHECKING:
    from stage.puppet.views import ViewReader

TEACH_IT = "teach it, under Puppeteers in the console, or set puppet.landmarker"
LOST_S = 1.0


class Puppeteer:
    """The device's thread calls `read`. The console's may set `lesson`; the face is not driven during one."""

    worker: Worker

    def __init__(self, source: str, engine: Engine, board: Switchboard) -> None:
        self.source, self._engine, self._board = source, engine, board
        self._settings = settings = engine.production.settings.puppet
        self._path = files.puppeteer_path(settings, source)
        performer = files.read_puppeteer(self._path)
        self.interpreter = Interpreter(performer, engine.emotions, settings.mirror, steadied=source == "webcam")
        self.lesson: Lesson | None = None
        self.outcome = Health("good", "")  # of the last lesson
        self.on_saved: list[Callable[[Path], None]] = []
        self._seen_at = -np.inf

    @property
    def seen(self) -> bool:
        return self._board.clock() - self._seen_at < LOST_S

    def read(self, reading: Shapes) -> None:
        self._seen_at = t = self._board.clock()
        if (lesson := self.lesson) is None or lesson.of_pictures:
            self._engine.pull(self.source, self.interpreter.pull(t, reading))
            return
        lesson.add(t, reading)
        if lesson.done:
            self._conclude(lambda: self._learn_readings(lesson))

    def _learn_readings(self, lesson: Lesson) -> Health:
        performer = lesson.taught(self.interpreter.profile)
        self.interpreter.set_profile(performer)  # first, so that a full disk does not cost tonight's show the lesson
        files.write_puppeteer(self._path, performer)
        saved = self._saved(self._path)
        if any(pose.example for pose in lesson.prompts) and (found := unclear_examples(performer)):
            return Health("warning", f"{saved.message}, but {'; '.join(found[:4])}. Give those examples again")
        return saved

    def _saved(self, path: Path) -> Health:
        for listener in self.on_saved:
            listener(path)
        return Health("good", f"Saved {path}")

    def _conclude(self, learn: Callable[[], Health]) -> None:
        try:
            self.outcome = learn()
        except UserError as error:
            self.outcome = Health("fault", str(error))
        finally:
            self.lesson = None


class PhonePuppeteer(Puppeteer):
    worker: Phone

    def __init__(self, engine: Engine, board: Switchboard) -> None:
        super().__init__("phone", engine, board)
        self.worker = Phone(
            self._settings,
            engine.emotions,
            lambda reading: self.read(as_sent(reading, self._settings)),
            lambda text: board.notify("phone", text),
        )


class WebcamPuppeteer(Puppeteer):
    """Reads with the landmark model if there is one, and otherwise with the views that it was taught."""

    def __init__(self, engine: Engine, board: Switchboard, simulated: bool) -> None:
        super().__init__("webcam", engine, board)
        self.picture: Image | None = None
        self._filmed_at = -np.inf
        self.sitting: WebcamLesson | None = None
        self.views: ViewReader | None = None
        self.model, self._views_path = None, self._settings.performer / files.VIEWS_FILE
        self._untaught = Health("warning", f"does not know this face; {TEACH_IT}")
        if self._settings.landmarker:
            from stage.devices.capture.face_model import FaceModel

            self.model = FaceModel(self._settings.landmarker)
        elif self._views_path.exists():
            try:
                self.views = self._reader(files.read_views(self._views_path))
            except FileError as error:  # its cure is in the console, so the show must start
                self._untaught = Health("fault", str(error))
        camera = engine.production.settings.camera
        self.worker = Webcam(self._settings, None if simulated or camera.video else camera.device, self.look)

    @property
    def filming(self) -> bool:
        return time.monotonic() - self._filmed_at < LOST_S

    @property
    def eyes(self) -> Floats | None:
        """Where the followed face's right and left eye are, in widths of the picture."""
        follower = self.sitting if self.sitting and self.sitting.lesson is self.lesson else self.views
        pixels = self.model.eyes if self.model else follower.head.seen_eyes if follower and follower.head else None
        return None if pixels is None or self.picture is None else pixels / self.picture.shape[1]

    def look(self, picture: Image) -> Health:
        self.picture, self._filmed_at = picture, time.monotonic()
        if (sitting := self.sitting) and sitting.lesson is self.lesson:
            self._sit(sitting, grey(picture))
            return Health("good", "being taught")
        if self.model:
            reading = self.model.read(np.ascontiguousarray(picture[..., ::-1]))
        elif self.views:
            reading = self.views.read(grey(picture))
        else:
            return self._untaught
        if reading is not None:
            self.read(reading)
        if self.seen:
            return Health("good", "following a face")
        return Health("warning", "sees no face; face the webcam" + ", or teach it again" * (self.model is None))

    def _sit(self, sitting: WebcamLesson, picture: Image) -> None:
        t = self._board.clock()
        try:
            if sitting.add(t, picture):
                self._seen_at = t
        except UserError as error:
            self.lesson, self.outcome = None, Health("fault", str(error))
        if sitting.lesson.done:
            self._conclude(lambda: self._learn_views(sitting))
            sitting.lesson.kept = [[]]  # a thousand pictures

    def _learn_views(self, sitting: WebcamLesson) -> Health:
        views = sitting.views()
        self.views = self._reader(views)
        files.write_views(self._views_path, views)
        saved = self._saved(self._views_path)
        if unclear := sitting.unclear(self.views):
            return Health("warning", f"{saved.message}, but these read as other poses: {'; '.join(unclear[:4])}")
        return saved

    def _reader(self, views: files.TaughtViews) -> "ViewReader":
        from stage.puppet.views import ViewReader

        try:
            return ViewReader(views)
        except (ValueError, np.linalg.LinAlgError):
            raise files.damaged_views(self._views_path) from None


def puppeteers(engine: Engine, board: Switchboard, simulated: bool) -> list[Puppeteer]:
    """Those that the settings ask for. Whoever holds them starts their workers."""
    settings, found = engine.production.settings.puppet, list[Puppeteer]()
    if settings.has_phone:
        found.append(PhonePuppeteer(engine, board))
    if settings.has_webcam:
        found.append(WebcamPuppeteer(engine, board, simulated))
    return found

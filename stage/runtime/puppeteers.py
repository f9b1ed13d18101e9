"""Between a device and the engine: one puppeteer's profile, and the lessons that change it."""

import importlib
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from stage.devices.capture.phone import Phone
from stage.devices.capture.webcam import Webcam
from stage.devices.video.camera import grey
from stage.devices.worker import Health, Worker
from stage.engine import Performer
from stage.errors import FileError, UserError
from stage.face import Repertoire
from stage.geometry import Floats, Image
from stage.production.calibration import puppeteer as files
from stage.production.settings import Settings
from stage.production.settings.puppet import PuppetSettings
from stage.puppet.interpreter import Interpreter, as_sent, unclear_examples
from stage.puppet.lesson import Lesson, WebcamLesson, prompts_for
from stage.puppet.regions import Shapes
from stage.runtime.health import light_name

if TYPE_CHECKING:
    from stage.puppet.views import ViewReader

TEACH_IT = "teach it, under Puppeteers in the console, or set puppet.landmarker"
LOST_S = 1.0
PORT_WAIT_S = 5


class Puppeteer:
    """The device's thread calls `read`. The console's may set `lesson`; the face is not driven during one."""

    worker: Worker

    def __init__(
        self,
        source: str,
        settings: PuppetSettings,
        performer: Performer,
        clock: Callable[[], float],
        saved: Callable[[Path], None],
    ) -> None:
        """`saved` is told of each file that a lesson writes."""
        self.source = source
        self.mask = performer.index
        self._settings = settings
        self._performer = performer
        self._clock = clock
        self._tell_saved = saved
        self._path = files.puppeteer_path(settings, source)
        profile = files.read_puppeteer(self._path)
        self.interpreter = Interpreter(profile, performer.emotions, settings.mirror, steadied=source == "webcam")
        self.lesson: Lesson | None = None
        self.outcome = Health("good", "")  # of the last lesson
        self._seen_at = -np.inf

    @property
    def addresses(self) -> list[str]:
        """Where its device listens, for the `ready` line."""
        return []

    def wait_until_listening(self) -> None:
        """Returns when `addresses` is known."""

    def teach(self, kind: str, repertoire: Repertoire, emotions: Sequence[str], eyes: Floats | None = None) -> None:
        """Start a lesson. Raises ValueError for a kind that this puppeteer does not have."""
        examples = {name: onset.shapes for name, onset in repertoire.onsets.items()} | dict(repertoire.units)
        lesson = Lesson(prompts_for(kind, examples, emotions))
        if kind == "views":
            self._teach_views(lesson, eyes)
        self.outcome = Health("good", "")
        self.lesson = lesson

    def _teach_views(self, lesson: Lesson, eyes: Floats | None) -> None:
        raise ValueError(f"the {self.source} gives no pictures")

    @property
    def seen(self) -> bool:
        return self._clock() - self._seen_at < LOST_S

    def read(self, reading: Shapes) -> None:
        self._seen_at = t = self._clock()
        lesson = self.lesson
        if lesson is None or lesson.of_pictures:
            self._performer.pull(self.source, self.interpreter.pull(t, reading))
            return
        lesson.add(t, reading)
        if lesson.done:
            self._conclude(lambda: self._learn_readings(lesson))

    def _learn_readings(self, lesson: Lesson) -> Health:
        profile = lesson.taught(self.interpreter.profile)
        self.interpreter.set_profile(profile)  # first, so that a full disk does not cost tonight's show the lesson
        files.write_puppeteer(self._path, profile)
        saved = self._saved(self._path)
        found = unclear_examples(profile) if any(prompt.example for prompt in lesson.prompts) else []
        if found:
            return Health("warning", f"{saved.message}, but {'; '.join(found[:4])}. Give those examples again")
        return saved

    def _saved(self, path: Path) -> Health:
        self._tell_saved(path)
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

    def __init__(
        self,
        settings: PuppetSettings,
        performer: Performer,
        clock: Callable[[], float],
        saved: Callable[[Path], None],
        complain: Callable[[str], None],
    ) -> None:
        super().__init__("phone", settings, performer, clock, saved)
        self.worker = Phone(
            settings, performer.emotions, lambda reading: self.read(as_sent(reading, settings)), complain
        )

    @property
    def addresses(self) -> list[str]:
        owner = self.worker.name.removeprefix(self.source)
        return [f"{name}{owner} {self._settings.host}:{port}" for name, port in self.worker.ports.items()]

    def wait_until_listening(self) -> None:
        self.worker.tried.wait(PORT_WAIT_S)


class WebcamPuppeteer(Puppeteer):
    """Reads with the landmark model if there is one, and otherwise with the views that it was taught."""

    def __init__(
        self,
        settings: PuppetSettings,
        performer: Performer,
        clock: Callable[[], float],
        saved: Callable[[Path], None],
        tracking_camera: str | None,
    ) -> None:
        """`tracking_camera` is the device that it must leave alone."""
        super().__init__("webcam", settings, performer, clock, saved)
        self.picture: Image | None = None
        self._filmed_at = -np.inf
        self.picture_lesson: WebcamLesson | None = None
        self.views: ViewReader | None = None
        self.model = None
        self._views_path = self._settings.performer / files.VIEWS_FILE
        self._untaught = Health("warning", f"does not know this face; {TEACH_IT}")
        if self._settings.landmarker:
            from stage.devices.capture.face_model import FaceModel

            self.model = FaceModel(self._settings.landmarker)
        elif self._views_path.exists():
            try:
                self.views = self._reader(files.read_views(self._views_path))
            except FileError as error:  # its advice is in the console, so the show must start
                self._untaught = Health("fault", str(error))
        self.worker = Webcam(self._settings, tracking_camera, self.look)

    @property
    def filming(self) -> bool:
        return time.monotonic() - self._filmed_at < LOST_S

    @property
    def eyes(self) -> Floats | None:
        """Where the followed face's right and left eye are, in widths of the picture."""
        follower = (
            self.picture_lesson if self.picture_lesson and self.picture_lesson.lesson is self.lesson else self.views
        )
        pixels = None
        if self.model:
            pixels = self.model.eyes
        elif follower and follower.head:
            pixels = follower.head.seen_eyes
        return None if pixels is None or self.picture is None else pixels / self.picture.shape[1]

    def look(self, picture: Image) -> Health:
        self.picture = picture
        self._filmed_at = time.monotonic()
        picture_lesson = self.picture_lesson
        if picture_lesson and picture_lesson.lesson is self.lesson:
            self._add_to_lesson(picture_lesson, grey(picture))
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

    def _teach_views(self, lesson: Lesson, eyes: Floats | None) -> None:
        if self.model or eyes is None:
            raise ValueError("views are taught with marked eyes, and only where there is no landmark model")
        self.picture_lesson = WebcamLesson(lesson, eyes)

    def _add_to_lesson(self, picture_lesson: WebcamLesson, picture: Image) -> None:
        t = self._clock()
        try:
            if picture_lesson.add(t, picture):
                self._seen_at = t
        except UserError as error:
            self.lesson = None
            self.outcome = Health("fault", str(error))
        if picture_lesson.lesson.done:
            self._conclude(lambda: self._learn_views(picture_lesson))
            picture_lesson.lesson.kept = [[]]  # frees about a thousand pictures

    def _learn_views(self, picture_lesson: WebcamLesson) -> Health:
        views = picture_lesson.views()
        self.views = self._reader(views)
        files.write_views(self._views_path, views)
        saved = self._saved(self._views_path)
        if unclear := picture_lesson.unclear(self.views):
            return Health(
                "warning", f"{saved.message}, but these are read as other expressions: {'; '.join(unclear[:4])}"
            )
        return saved

    def _reader(self, views: files.TaughtViews) -> "ViewReader":
        from stage.puppet.views import ViewReader

        try:
            return ViewReader(views)
        except (ValueError, np.linalg.LinAlgError):
            raise files.damaged_views(self._views_path) from None


def puppeteers(
    settings: Settings,
    performer: Performer,
    *,
    clock: Callable[[], float],
    simulated: bool,
    notify: Callable[[str, str], None] = lambda source, text: None,
    saved: Callable[[Path], None] = lambda path: None,
) -> list[Puppeteer]:
    """Those that the settings ask for, for that performer. The caller starts their workers."""
    puppet = (settings.for_mask(performer.name) if performer.index else settings).puppet
    phone = light_name("phone", performer.name, len(settings.masks))
    found: list[Puppeteer] = []
    if puppet.has_phone:
        found.append(PhonePuppeteer(puppet, performer, clock, saved, lambda text: notify(phone, text)))
    if puppet.has_webcam:
        importlib.import_module("stage.puppet.views")  # it brings in scipy, which must not wait for a lesson mid-show
        tracking_camera = None if simulated or settings.camera.video else settings.camera.device
        found.append(WebcamPuppeteer(puppet, performer, clock, saved, tracking_camera))
    for each in found:
        each.worker.name = light_name(each.source, performer.name, len(settings.masks))
    return found

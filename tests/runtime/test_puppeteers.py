import io
import zipfile
from itertools import count

import cv2
import numpy as np
import pytest

from stage.devices.capture.webcam import Webcam
from stage.devices.worker import Health
from stage.engine import Engine
from stage.errors import FileError
from stage.production.calibration.puppeteer import read_puppeteer, read_views
from stage.production.settings.puppet import PuppetSettings
from stage.puppet.lesson import Lesson, Prompt, WebcamLesson
from stage.runtime.puppeteers import puppeteers
from stage.vocabulary import SHAPES
from tests.live import until
from tests.puppet.drawn_face import EYES, picture, shapes
from tests.takes.takes import production_in

FOLDER = "calibration/performers/puppeteer"


def cast(folder, *changes):
    """Its clock moves on by a tenth of a second whenever it is read."""
    engine, ticks = Engine(production_in(folder, changes=changes)), count(1)
    return engine, puppeteers(
        engine.production.settings, engine.performers[0], clock=lambda: next(ticks) / 10, simulated=True
    )[0]


def colour(weights):
    return cv2.cvtColor(picture(weights), cv2.COLOR_GRAY2BGR)


def test_a_taught_webcam_drives_the_next_nights_show(tmp_path):
    (tmp_path / FOLDER).mkdir(parents=True)
    (tmp_path / FOLDER / "views.npz").write_text("rubbish")
    engine, webcam = cast(tmp_path, "puppet.webcam=7")
    assert "is damaged; teach" in webcam.look(colour(shapes())).message
    lesson = webcam.lesson = Lesson([Prompt("rest", shapes()), Prompt("gape", shapes(jawOpen=1))])
    webcam.picture_lesson = WebcamLesson(lesson, EYES)
    while webcam.lesson:
        webcam.look(colour(lesson.prompts[lesson.number].shapes))
    engine.advance(0)
    assert webcam.outcome.level == "good" and not engine.pulls, "a lesson's faces must not reach the mask"

    engine, webcam = cast(tmp_path, "puppet.webcam=7")
    assert webcam.look(colour(shapes(jawOpen=1))).level == "good"
    engine.advance(0.35)
    assert engine.visage().shapes[SHAPES.index("jawOpen")] > 0.9


def test_a_lesson_that_cannot_be_saved_still_holds_tonight(tmp_path):
    engine, phone = cast(tmp_path, "puppet.vmc_port=0")
    (tmp_path / "calibration/performers").write_text("a file in the folder's way")
    phone.lesson = Lesson([Prompt("rest", shapes())])
    for _ in range(60):
        phone.read(shapes(mouthFrown=0.3))
    engine.advance(0)
    assert "cannot be written" in phone.outcome.message and not engine.pulls["phone"].shapes.any()


def test_bad_profiles_are_refused_by_name(tmp_path):
    (path := tmp_path / "phone.yaml").write_text("neutral:\n  jawOpen: 0.1\n  jawOpn: 0.2\n")
    with pytest.raises(FileError, match=r"phone.yaml:3: .*did you mean jawOpen"):
        read_puppeteer(path)
    for arrays, words in (({"format": 2}, "upgrade"), ({"format": 1}, "damaged"), ({"format": [None]}, "damaged")):
        np.savez(file := io.BytesIO(), **arrays)
        path.write_bytes(file.getvalue())
        with pytest.raises(FileError, match=words):
            read_views(path)
    zipfile.ZipFile(tmp_path / "empty.task", "w").close()
    with pytest.raises(FileError, match=r"empty\.task"):
        cast(tmp_path, "puppet.webcam=7", "puppet.landmarker=empty.task")
    with pytest.raises(FileError, match="enroll-voice"):
        cast(tmp_path, "puppet.voice=true")


def test_the_webcam_plays_a_video_and_leaves_the_tracking_camera_alone(tmp_path):
    writer, seen = cv2.VideoWriter(str(tmp_path / "w.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 50, (1280, 720)), set()
    for level in (0, 200):
        writer.write(np.full((720, 1280, 3), level, np.uint8))
    writer.release()

    def look(picture):
        seen.add((picture.shape, picture.mean() > 100))
        return Health("good", "looking")

    with Webcam(PuppetSettings(video=tmp_path / "w.avi"), "0", look) as webcam:
        until(lambda: len(seen) == 2 and webcam.health.message == "looking")
    assert {shape for shape, _ in seen} == {(540, 960, 3)}
    with Webcam(PuppetSettings(webcam="/dev/video97"), "97", look) as webcam:
        assert "tracks the mask" in until(lambda: webcam.health.level == "fault" and webcam.health.message)

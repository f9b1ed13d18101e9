from dataclasses import replace

import numpy as np
import pytest

from stage.errors import UserError
from stage.production.calibration.puppeteer import read_views, write_views
from stage.puppet.lesson import Lesson, Prompt, WebcamLesson
from stage.puppet.views import ViewReader
from stage.vocabulary import SHAPES
from tests.puppet.drawn_face import EYES, picture, shapes

PROMPTS = [
    {},
    {"eyeBlink": 1},
    {"browInnerUp": 1, "browOuterUp": 1},
    {"browDown": 1},
    {"mouthSmile": 1},
    {"jawOpen": 1},
]
PROMPTS += [{"jawOpen": 0.4}]  # as in the console's lesson
UNSEEN = {"cheekPuff": 1}  # the drawn face has no cheeks


@pytest.fixture(scope="module")
def webcam_lesson():
    webcam_lesson = WebcamLesson(Lesson([Prompt(str(prompt), shapes(**prompt)) for prompt in [*PROMPTS, UNSEEN]]), EYES)
    frame = 0
    while not webcam_lesson.lesson.done:
        frame += 1
        blink = shapes(eyeBlink=webcam_lesson.lesson.number > 0 and frame % 7 == 0)
        face = np.maximum(webcam_lesson.lesson.prompts[webcam_lesson.lesson.number].shapes, blink)
        webcam_lesson.add(frame / 5, picture(face, (np.sin(frame), 0), seed=frame))
    return webcam_lesson


@pytest.fixture(scope="module")
def views(webcam_lesson, tmp_path_factory):
    write_views(path := tmp_path_factory.mktemp("views") / "views.npz", webcam_lesson.views())
    return read_views(path)


@pytest.mark.parametrize(
    "seat",
    [{}, {"shift": (40, -15)}, {"degrees": 12, "light": 0.5}, {"scale": 1.2, "shift": (-20, 10)}],
    ids=["as taught", "aside", "tilted and dim", "nearer"],
)
def test_regions_are_read_apart_in_faces_that_were_never_taught(views, seat):
    reader = ViewReader(views)
    for _ in range(15):
        reader.read(picture(shapes(), **seat))
    for face in (
        {},
        {"eyeBlinkLeft": 1, "mouthSmile": 1},
        {"eyeBlinkRight": 1, "jawOpen": 1},
        {"browDown": 1, "jawOpen": 1},
    ):
        miss = reader.read(picture(shapes(**face), **seat)) - shapes(**face)
        assert np.abs(np.delete(miss, SHAPES.index("cheekPuff"))).max() < 0.35, face


def test_a_mouth_opens_by_degrees(views):
    reader = ViewReader(views)
    jaws = [reader.read(picture(shapes(jawOpen=level)))[SHAPES.index("jawOpen")] for level in (0, 0.3, 0.6, 1)]
    assert jaws == sorted(jaws)
    assert jaws == pytest.approx([0, 0.3, 0.6, 1], abs=0.2)


def test_a_head_that_leaves_is_lost_and_is_found_again(views):
    reader = ViewReader(views)
    noise = np.random.default_rng(1).integers(0, 256, (240, 320), np.uint8)
    assert reader.read(picture(shapes())) is not None
    assert [reader.read(each) for each in (noise, 0 * noise, noise[:9, :9], picture(shapes(), (400, 0)))] == [None] * 4
    assert any(reader.read(picture(shapes(), (-60, 20))) is not None for _ in range(15))
    assert reader.head.seen_eyes == pytest.approx(320 * EYES + (-60, 20), abs=1.5)


def test_a_prompt_that_did_not_show_is_named(webcam_lesson, views):
    assert webcam_lesson.unclear(ViewReader(views)) == [str(UNSEEN).lower()]


def test_a_lesson_needs_a_face_and_waits_for_it():
    def sit(pictures):
        webcam_lesson = WebcamLesson(Lesson([Prompt("rest", shapes())]), EYES)
        for number, each in enumerate(pictures):
            webcam_lesson.add(number / 5, each)
        return webcam_lesson.lesson.done

    face = picture(shapes())
    dark = np.zeros((240, 320), np.uint8)
    with pytest.raises(UserError, match="no face under the marks"):
        sit([dark] * 20)
    assert not sit([face] * 16 + [dark] * 20 + [face])
    assert sit([face] * 16 + [dark] * 20 + [face] * 8)


def test_views_that_do_not_fit_together_are_refused(views):
    for change in ({"views": {}}, {"eyes": 0 * views.eyes}, {"scores": {n: a[:, :1] for n, a in views.scores.items()}}):
        with pytest.raises(ValueError):
            ViewReader(replace(views, **change))


def test_a_real_face_is_read_in_the_seconds_that_were_not_taught(shared_data):
    from tools.puppet.webcam import read_film, trial

    faces = shared_data / "faces"
    film = read_film(faces / "performance/expressions.mp4", faces / "face_landmarker.task", every=4)
    smile = SHAPES.index("mouthSmileLeft")
    blink = SHAPES.index("eyeBlinkRight")
    # She weeps with her eyes shut at 3 s, stares at 7.5 s, and beams at 13.5 s.
    assert film.truth[18, blink] > 0.5 > film.truth[45, blink]
    assert film.truth[81, smile] > 0.5 > film.truth[45, smile]
    taught = np.arange(len(film.truth)) // 6 % 2 == 0
    read, misses, _ = trial(film, taught)
    seen = np.isfinite(misses)
    assert seen.mean() > 0.7 and np.median(misses[seen]) < 0.08
    for shape in (smile, blink):
        assert np.corrcoef(read[seen, shape], film.truth[~taught][seen, shape])[0, 1] > 0.8

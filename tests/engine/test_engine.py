import copy
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest

from stage.cues import parse_text
from stage.engine import Engine
from stage.puppet import Pull
from stage.simulator.simulated_stage import SimulatedStage
from stage.tracking import SpotFinder, Tracker
from stage.vocabulary import SHAPES, VISEMES, Lips
from tests.takes.takes import production_in

JAW = SHAPES.index("jawOpen")
OPEN_MOUTH = Lips(np.eye(len(VISEMES), dtype=np.float32)[VISEMES.index("aa")], 1.0)


@pytest.fixture(scope="module")
def production(tmp_path_factory):
    return production_in(tmp_path_factory.mktemp("engine"))


@pytest.fixture
def engine(production):
    return Engine(production)


def obey(engine, t, *texts):
    for text in texts:
        engine.obey(t, "test", parse_text(text))


def film(engine, frames):
    camera = SimulatedStage(engine.production).camera
    finder = SpotFinder(engine.production.settings.tracking, None)
    for frame in frames:
        t = frame / 60
        engine.see(t, finder.find(camera.expose(t), engine.window(t)))


def shown(engine):
    picture = engine.picture(engine.visage(), engine.now)
    place = engine.director.place(engine.now)
    return picture.t, picture.visage.shapes.tolist(), picture.visage.faces, picture.brightness, picture.track, place


def play_on(engine):
    obey(engine, 1.2, "/go", "/face/noh", "/gesture/wink", "/puppet/brows/webcam", "/brightness 0.3")
    engine.mouth(1.3, Lips.at_rest())
    engine.pull("phone", None)
    engine.advance(1.4)
    return shown(engine)


def start_fading(engine):
    """Leaves the engine with something under way in each of its parts."""
    film(engine, range(5))
    obey(engine, 0.9, "/go", "/face/old", "/expression/anger", "/gesture/wink", "/blackout 1")
    engine.mouth(1, OPEN_MOUTH)
    engine.pull("phone", Pull.after(None, 0.9, np.full(len(SHAPES), 0.4), np.zeros(6)))
    engine.advance(1)


def test_a_snapshot_can_be_restored_again_and_again(engine):
    start_fading(engine)
    snapshot = engine.snapshot()
    before = shown(engine)
    after = play_on(engine)
    assert after != before
    for _ in range(3):
        film(engine, [5])
        engine.restore(snapshot)
        assert shown(engine) == before
        assert play_on(engine) == after
    with pytest.raises(FrozenInstanceError):
        snapshot.now = 0


def test_another_engine_goes_on_from_a_snapshot_by_itself(engine, production):
    start_fading(engine)
    before = shown(engine)
    other = Engine(production)
    other.restore(engine.snapshot())
    after = play_on(other)
    assert shown(engine) == before
    assert play_on(engine) == after


def test_a_restored_engine_forgets_a_later_edit_of_an_expression(engine):
    snapshot = engine.snapshot()
    repertoire = engine.production.repertoire
    edited = replace(repertoire, onsets={**repertoire.onsets, "anger": repertoire.onsets["surprise"]})
    obey(engine, 0, "/expression/anger")
    engine.advance(5)
    angry = engine.visage().shapes
    engine.adopt(5, edited)
    engine.advance(10)
    assert engine.visage().shapes[JAW] > angry[JAW] + 0.1
    engine.restore(snapshot)
    obey(engine, 0, "/expression/anger")
    engine.advance(5)
    assert np.array_equal(engine.visage().shapes, angry)


def test_copying_cues_keeps_the_engines_own_track_and_lips(engine, production):
    start_fading(engine)
    other = Engine(production)
    other.copy_cues(engine)
    assert (other.now, other.director.look.face) == (1, "old")
    assert other.track is None and not other.pulls
    assert other.visage().shapes[JAW] < 0.1 < engine.visage().shapes[JAW]


def test_a_shallow_copy_with_copied_cues_is_unaffected_by_later_play(engine):
    start_fading(engine)
    twin = copy.copy(engine)
    twin.copy_cues(engine)
    before = shown(twin)
    play_on(engine)
    assert shown(twin) == before


def test_restarted_tracking_searches_the_whole_picture_and_keeps_the_light_on(engine):
    film(engine, range(10))
    last = engine.track
    assert last.state == "tracked" and engine.window(10 / 60) is not None
    engine.restart_tracking()
    assert engine.window(10 / 60) is None and engine.track is last
    film(engine, range(10, 15))
    assert engine.track.state == "tracked"


def test_assigning_a_tracker_or_a_track_reaches_the_first_performer(engine, production):
    film(engine, range(3))
    tracker = Tracker(production.mask, production.rig, production.settings.tracking)
    engine.tracker = tracker
    engine.track = None
    assert engine.ensemble.first is tracker
    assert engine.picture(engine.visage(), 0.1).aim is None


def test_a_late_command_is_carried_out_now(engine):
    engine.advance(5)
    happenings = engine.obey(3, "test", parse_text("/expression/fear"))
    assert {each.t for each in happenings} == {5}


def test_the_mouth_closes_when_sound_stops_arriving(engine):
    engine.mouth(1, OPEN_MOUTH)
    jaws = []
    for t in (1.1, 1.2, 1.3):
        engine.advance(t)
        jaws.append(engine.visage().shapes[JAW])
    assert jaws[0] > jaws[1] > 0.1 > jaws[2]


def test_the_microphone_may_change_its_rate_and_channels(engine):
    assert engine.voice_level_db is None
    for t, rate, channels, peak in ((1, 16_000, 1, 0.5), (2, 48_000, 2, 0.05)):
        tone = peak * np.sin(2 * np.pi * 500 * np.arange(rate // 2) / rate, dtype=np.float32)
        assert engine.hear(t, np.tile(tone[:, None], channels), rate) is not None
        engine.advance(t)
        assert engine.voice_level_db == pytest.approx(20 * np.log10(peak / np.sqrt(2)), abs=3)
    engine.advance(3.5)
    assert engine.voice_level_db is None

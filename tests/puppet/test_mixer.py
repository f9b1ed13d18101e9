import csv
import shutil
from dataclasses import replace

import numpy as np
import pytest

from stage.app.resuming import ResumeState
from stage.cues import Refused, parse_text
from stage.engine import Engine
from stage.errors import UserError
from stage.production.show.cue_words import actions
from stage.production.template import make_production
from stage.puppet import Pull
from stage.vocabulary import EMOTIONS, SHAPES, VISEMES, Lips
from tests.puppet.conftest import STILL
from tests.puppet.drawn_face import shapes
from tests.takes.takes import production_in

GRIN = shapes(browInnerUp=0.8, eyeWide=0.6, jawOpen=0.4)
SCOWL = shapes(browDown=0.6, eyeSquint=0.8, mouthPucker=0.2)
ANGRY = np.eye(6)[EMOTIONS.index("anger")]


class EngineDriver:
    def __init__(self, production):
        self.engine = Engine(production)
        self.t = 0.0

    def obey(self, *texts):
        return [each for text in texts for each in self.engine.obey(self.t, "test", parse_text(text))]

    def play(self, seconds, **sources):
        """The face in each frame. A source gives 52 shapes, or six feelings."""
        frames = []
        for _ in range(round(seconds * 50)):
            self.t += 0.02
            for source, asked in sources.items():
                parts = (asked, np.zeros(6)) if len(asked) == len(SHAPES) else (np.zeros(len(SHAPES)), asked)
                self.engine.pull(source, Pull.after(self.engine.pulls.get(source), self.t, *parts))
            self.engine.advance(self.t)
            frames.append(self.engine.visage().shapes)
        return np.array(frames)


def near(wanted):
    return pytest.approx(wanted, abs=0.005)


def with_files(folder, files, changes=STILL):
    make_production(folder)
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return production_in(folder, changes=changes)


def test_a_phone_takes_the_face_and_gives_it_back_without_a_jump(still_production):
    driver = EngineDriver(still_production)
    driver.obey("/expression/sadness")
    scripted = driver.play(1)[-1]
    parts = [
        driver.play(1, phone=GRIN),
        driver.play(0.24),
        driver.play(0.4),
        driver.play(0.5, phone=GRIN),
        driver.play(1.1),
    ]
    assert parts[0][-1] == near(GRIN)
    assert parts[1][-1] == near(GRIN), "a short stall of the network shows"
    assert parts[2][-1] != near(GRIN)
    assert parts[-1][-1] == near(scripted)
    assert np.abs(np.diff(np.vstack([scripted, *parts]), axis=0)).max() < 0.16


def test_each_region_has_its_own_puppeteer(still_production):
    driver = EngineDriver(still_production)
    driver.obey("/puppet/none", "/puppet/brows/phone", "/puppet/Eyes/Webcam", "/au/12 0.5")
    assert driver.play(1, phone=GRIN, webcam=SCOWL)[-1] == near(shapes(browInnerUp=0.8, eyeSquint=0.8, mouthSmile=0.5))


def test_auto_falls_back_from_the_phone_to_the_webcam_to_the_voice(still_production, emotions):
    driver = EngineDriver(still_production)
    assert driver.play(1, phone=GRIN, webcam=SCOWL, voice=ANGRY)[-1] == near(GRIN)
    assert driver.play(1.1, webcam=SCOWL, voice=ANGRY)[-1] == near(SCOWL)
    assert driver.play(1.1, voice=ANGRY)[-1] == near(ANGRY @ emotions)
    driver.obey("/puppet/phone-feeling")
    assert driver.play(1, phone=0.6 * ANGRY, webcam=SCOWL)[-1] == near(0.6 * ANGRY @ emotions)


def test_the_microphone_keeps_the_lips_and_a_gesture_still_plays(still_production):
    driver = EngineDriver(still_production)
    driver.play(1, phone=GRIN)
    driver.engine.mouth(driver.t + 1, Lips(np.eye(len(VISEMES), dtype=np.float32)[VISEMES.index("PP")], 0))
    driver.obey("/gesture/wink")
    face = dict(zip(SHAPES, driver.play(0.2, phone=GRIN)[-1], strict=True))
    assert (face["jawOpen"], face["browInnerUp"], face["eyeBlinkLeft"]) == near((0, 0.8, 1))


def test_the_eyes_blink_by_themselves_only_while_nobody_has_them(tmp_path):
    driver = EngineDriver(production_in(tmp_path))
    blink = SHAPES.index("eyeBlinkLeft")
    assert driver.play(15, phone=GRIN)[20:, blink].max() == 0
    driver.obey("/puppet/eyes/none")
    assert driver.play(15, phone=GRIN)[:, blink].max() > 0.9


def test_cues_switch_it_and_the_operator_overrules_them_until_they_name_it(tmp_path):
    sheet = "cue,puppet,fade\n1,brows=phone,0\n2,,\n3,Phone,0\n4,none,0\n"
    with_files(tmp_path, {"show.csv": sheet})
    driver = EngineDriver(production_in(tmp_path, "show.csv", STILL))
    assert actions(driver.engine.programme.show.cues[0])[0] == "puppet brows=phone"
    for commands, wanted in [
        (["/go"], shapes(browInnerUp=0.8)),
        (["/puppet/none", "/go"], 0 * GRIN),
        (["/go"], GRIN),
        (["/go"], 0 * GRIN),
        (["/back"], GRIN),
    ]:
        driver.obey(*commands)
        assert driver.play(0.5, phone=GRIN)[-1] == near(wanted), commands


def test_a_resumed_show_has_the_same_puppeteers(still_production):
    before = EngineDriver(still_production)
    after = EngineDriver(still_production)
    before.obey("/puppet/none", "/puppet/mouth/phone")
    place = ResumeState.model_validate_json(
        ResumeState(show=None, place=before.engine.director.place(0)).model_dump_json()
    ).place
    after.engine.take_up(0, place)
    assert after.play(0.5, phone=GRIN)[-1] == near(shapes(jawOpen=0.4))
    with pytest.raises(UserError, match="puppeteer"):
        after.engine.take_up(1, replace(place, look=replace(place.look, puppet={"mouth": "ghost"})))


def test_a_wrong_name_is_refused_with_the_cure(still_production, tmp_path):
    refusals = EngineDriver(still_production).obey("/puppet/phones", "/puppet/brow/phone")
    assert [each.reason.split(": ")[1] for each in refusals if isinstance(each, Refused)] == [
        "did you mean phone?",
        "did you mean brows?",
    ]
    with pytest.raises(UserError, match=r"example.yaml:3: .*did you mean webcam"):
        with_files(tmp_path, {"shows/example.yaml": "cues:\n - cue: 1\n   puppet: {eyes: webcan}\n"})


def test_a_capture_moves_only_its_own_columns_and_stop_ends_it(tmp_path):
    driver = EngineDriver(with_files(tmp_path, {"gestures/Gape.csv": "Seconds,JawOpen\n0,0\n2,1\n60,1\n"}))
    driver.play(0.5, phone=GRIN)
    driver.obey("/gesture/gape")
    assert driver.play(1.5, phone=GRIN)[-1] == near(shapes(browInnerUp=0.8, eyeWide=0.6, jawOpen=0.75))
    driver.obey("/stop")
    assert driver.play(0.4, phone=GRIN)[-1] == near(GRIN)


def test_the_real_capture_plays_as_a_gesture(shared_data, tmp_path):
    source = shared_data / "faces/performance/live_link_face.csv"
    (tmp_path / "gestures").mkdir()
    shutil.copy(source, tmp_path / "gestures/real.csv")
    engine = Engine(production_in(tmp_path))
    engine.obey(0, "test", parse_text("/gesture/real"))
    rows = list(csv.DictReader(source.read_text().splitlines()))
    times = [np.dot([float(part) for part in row["Timecode"].split(":")], [3600, 60, 1, 1 / 60]) for row in rows]
    for row, t in list(zip(rows, times, strict=True))[10::20]:
        engine.advance(t - times[0])
        assert engine.visage().shapes == near([float(row[shape[0].upper() + shape[1:]]) for shape in SHAPES])
    engine.advance(times[-1] - times[0] + 1)
    assert engine.visage().shapes[SHAPES.index("mouthFunnel")] == 0


def test_a_character_has_its_own_gain_for_each_action_unit(tmp_path):
    driver = EngineDriver(with_files(tmp_path, {"faces/stoic/face.yaml": "gains: {AU1: 0.5, 5L: 1.5, 27: 0}"}))
    assert driver.play(0.5, phone=GRIN)[-1] == near(GRIN)
    driver.obey("/face/stoic")
    assert driver.play(1, phone=GRIN)[-1] == near(shapes(browInnerUp=0.4, eyeWideLeft=0.9, eyeWideRight=0.6))
    for text, words in (("gains:\n  99: 1", "face.yaml:2: gains: unknown action unit"), ("gains: {1: 9}", "0 to 3")):
        (tmp_path / "faces/stoic/face.yaml").write_text(text)
        with pytest.raises(UserError, match=words):
            production_in(tmp_path)


def test_what_is_not_a_number_never_reaches_the_face(still_production):
    face = EngineDriver(still_production).play(0.5, phone=shapes(jawOpen=np.nan, browInnerUp=np.inf, eyeWide=-3))[-1]
    assert face == near(shapes(browInnerUp=1))

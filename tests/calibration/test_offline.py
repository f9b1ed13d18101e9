import cv2
import numpy as np
import pytest
from typer.testing import CliRunner

from stage.calibration.wizard.calibration_stage import Instruction
from stage.calibration.wizard.simulated_performer import SimulatedPerformer
from stage.calibration.wizard.steps.marking_places import PLANS
from stage.cli import app
from stage.errors import UserError
from stage.production.calibration.mask import ANCHORS, read_mask, write_mask
from stage.production.calibration.rig import read_rig
from stage.production.template import make_production
from stage.simulator.film import LedCamera, StrayLight
from tests.calibration.scenes import MASK, Scene, pixels

FPS = 12


def test_footage_and_marks_give_a_calibration_and_a_bad_mark_is_named(tmp_path, monkeypatch):
    scene, performer = Scene(2, readout_ms=25), SimulatedPerformer(MASK.anchors.mean(0))
    make_production(tmp_path)
    write_mask(tmp_path / "calibration/mask.yaml", scene.ruler())
    camera = LedCamera(MASK, scene.rig.camera, performer, 1, strays=[StrayLight(200, 150)])
    video = cv2.VideoWriter(str(tmp_path / "a.avi"), cv2.VideoWriter.fourcc(*"Y800"), FPS, (640, 480), False)
    frame, rows = 0, ["frame,anchor,u,v"]
    for instruction, seconds in [
        (Instruction("wave"), 15),
        *((Instruction("stand", place), 2) for place in PLANS["full"][:6]),
    ]:
        performer.obey(frame / FPS, instruction, scene.rig)
        for number in range(frame, frame := frame + seconds * FPS):
            video.write(camera.expose(number / FPS))
        hits = pixels(scene.rig.projector, performer((frame - 3) / FPS).apply(MASK.anchors))
        for anchor in instruction.place.anchors if instruction.place else ():
            u, v = hits[anchor] + scene.random.normal(0, 0.7, 2) + 30 * (len(rows) == 4)
            rows.append(f"{frame - 3},{ANCHORS[anchor]},{u},{v}")
    video.release()
    (tmp_path / "marks.csv").write_text("\n".join(rows))

    words = "calibrate", "--video=a.avi", "--marks=marks.csv", "--projector=1280x720", "--latency=55"
    monkeypatch.chdir(tmp_path)
    done = CliRunner().invoke(app, words, catch_exceptions=False)
    assert done.exit_code == 0 and "marks.csv:5: left out" in done.stdout, done.output
    rig, mask = read_rig(tmp_path / "calibration/rig.yaml"), read_mask(tmp_path / "calibration/mask.yaml")
    assert scene.error_mm(mask, rig) < 1.2 and rig.latency_ms == 55
    assert rig.camera.scan_ms == pytest.approx(25, abs=2) and "from top to bottom in 2" in done.stdout
    assert np.abs(mask.anchors - MASK.anchors).max() < 1.5


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (["--video=a.mkv", "--marks=m.csv", "--projector=wide"], "such as 1280x720"),
        (["--simulate", "--latency=nan"], "from 0 to 500"),
        ([], "hypermask init"),
    ],
)
def test_a_mistake_gets_advice(tmp_path, monkeypatch, words, advice):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(UserError, match=advice):
        CliRunner().invoke(app, ["calibrate", *words], catch_exceptions=False)

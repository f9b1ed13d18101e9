"""Adding one mask, camera or projector to a calibrated production, or measuring one again."""

from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from stage.calibration.solvers.camera_placement import CameraPlacement, place_camera
from stage.calibration.solvers.camera_solution import CameraSolution
from stage.calibration.solvers.dot_fit import DotFit
from stage.calibration.wizard.ensemble.opening import open_job
from stage.calibration.wizard.ensemble.subject import Subject
from stage.calibration.wizard.simulated_performer import HOME, as_pose
from stage.calibration.wizard.steps.marking_places import PLANS
from stage.cli import app
from stage.errors import UserError
from stage.geometry import Pose
from stage.production.calibration.mask import read_mask, write_mask
from stage.production.calibration.rig import RigCamera, RigProjector, load_rig, read_rig, write_rig
from stage.production.calibration.variants import variant_mask
from stage.production.settings import read_settings
from stage.production.template import make_production
from stage.simulator.kits import looking_at
from tests.calibration.scenes import MASK, Scene

RIG = Scene().rig
ASIDE = looking_at((950, -200, 350), HOME[3:])  # from the first camera's frame, 40 degrees round the performer
SIDE_CAMERA = RigCamera("side", replace(Scene(2).rig.camera, camera_to_lens=ASIDE), delay_ms=23)
SIDE_PROJECTOR = RigProjector("side", replace(RIG.projector, camera_to_lens=RIG.projector.camera_to_lens @ ASIDE), 71)
ENSEMBLE = replace(RIG, other_cameras=(SIDE_CAMERA,), other_projectors=(SIDE_PROJECTOR,))


@pytest.fixture
def config(tmp_path):
    make_production(tmp_path)
    write_rig(tmp_path / "calibration/rig.yaml", RIG)
    return tmp_path / "config.yaml"


def opened(config, *subject, **how):
    return open_job(read_settings(config), config, Subject(*subject, **how) if subject else None)


def scene_of(rig, mask=MASK):
    scene = Scene(mask=mask)
    scene.rig = rig
    return scene


def same(a, b):
    return np.allclose(a.camera_to_lens.matrix, b.camera_to_lens.matrix, atol=1e-3) and np.allclose(a.matrix, b.matrix)


def carried(t):
    return as_pose(
        HOME + np.sin(t * np.array([1.3, 0.9, 0.7, 1.9, 1.1, 1.5])) * [9, 9, 5, 200, 150, 200] - 20 * np.eye(6)[0]
    )


def placed(motion, known_to_camera=ASIDE, delay_s=0.0371):
    known, other = Scene(1, readout_ms=15), Scene(2, readout_ms=-28)
    frames = other.frames(lambda t: known_to_camera @ motion(t + 0.013), seconds=3, fps=17)
    frames = [(t + 0.013 + delay_s, spots) for t, spots in frames]
    return place_camera(frames, other.rig.camera, known.frames(motion, seconds=3, fps=22), known.rig.camera, MASK)


def test_a_cameras_place_and_delay_come_from_frames_at_other_rates_and_phases():
    found = placed(carried)
    places = np.array([carried(t).position for t in range(9)])
    assert np.linalg.norm(found.known_to_camera.apply(places) - ASIDE.apply(places), axis=1).max() < 1
    assert found.delay_ms == pytest.approx(37.1, abs=1) and found.verdict.grade == "good"


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        ((lambda t: carried(0),), "stayed in one place"),
        ((carried, Pose()), "come from one camera"),
        ((carried, ASIDE, 9), "hardly saw the mask at the same time"),
    ],
)
def test_footage_that_cannot_place_a_camera_is_refused(how, cause):
    with pytest.raises(UserError, match=cause):
        placed(*how)


def test_a_projector_is_added_by_hand_and_nothing_changes_until_it_is_saved(config):
    folder = config.parent / "calibration"
    before = {path: path.read_bytes() for path in (config, folder / "mask.yaml", folder / "rig.yaml")}
    scene = scene_of(ENSEMBLE.pair(0, 1))
    job = opened(config, "projector", "side", add=True)
    assert "front has this screen" in job.clash()
    job.choose("projector.screen", "3")
    job.set_marks(tuple(scene.marks(PLANS["full"][:5])))
    job.change(latency_ms=71.0)
    assert all(path.read_bytes() == content for path, content in before.items())

    job = opened(config, "projector", "Side", add=True)
    job.save(force=False)
    settings = read_settings(config)
    rig = load_rig(settings)
    assert scene.error_mm(MASK, rig.pair(0, 1)) < 1.5
    assert [each.latency_ms for each in rig.projectors] == [RIG.latency_ms, 71] and same(rig.projector, RIG.projector)
    assert [each.screen for each in settings.projectors.values()] == ["auto", "3"]
    assert settings.mask.read_bytes() == before[settings.mask]
    assert all((job.kept_in / path.name).read_bytes() == content for path, content in before.items())


def test_a_mask_is_added_at_the_stages_scale_and_the_rig_stays(config):
    write_mask(config.parent / "printed.yaml", variant_mask(2))
    rig_file = (config.parent / "calibration/rig.yaml").read_bytes()
    scene = Scene(mask=variant_mask(2))
    job = opened(config, "mask", "ben", add=True, mask_file=config.parent / "printed.yaml")
    misread = replace(scene.mask, leds=1.015 * scene.mask.leds + [1, -1, 0])
    job.set_camera_solution(CameraSolution(misread, RIG.camera, ruler_mm=2))
    with pytest.raises(UserError, match="features have not been found"):
        job.save(force=True)
    job.set_marks(tuple(scene.marks(PLANS["full"][:4])))
    job.save(force=False)
    settings = read_settings(config)
    assert [each.mask.name for each in settings.masks.values()] == ["mask.yaml", "mask_ben.yaml"]
    assert scene.error_mm(read_mask(settings.masks["ben"].mask), RIG) < 1 < 2 < scene.error_mm(misread, RIG)
    assert settings.rig.read_bytes() == rig_file and np.array_equal(read_mask(settings.mask).leds, MASK.leds)


def test_the_first_camera_is_measured_again_and_the_others_stay_together(config):
    write_rig(config.parent / "calibration/rig.yaml", ENSEMBLE)
    knock = Pose.from_vectors((0.02, -0.05, 0.01), (30, 0, -10))
    job = opened(config, "camera", "front")
    job.set_placement(CameraPlacement(knock @ ASIDE.inverse(), -18, 0.1, 0.2))
    opened(config, "camera", "front").save(force=False)
    rig = read_rig(job.settings.rig)
    for projector in (0, 1):
        new, old = rig.pair(1, projector), ENSEMBLE.pair(1, projector)
        assert same(new.projector, old.projector) and new.latency_ms == old.latency_ms
    assert np.allclose((rig.projector.camera_to_lens @ knock).matrix, RIG.projector.camera_to_lens.matrix, atol=1e-3)
    assert rig.latency_ms == RIG.latency_ms + 5


def test_calibrating_the_first_of_each_keeps_the_others_and_their_settings(config):
    write_rig(config.parent / "calibration/rig.yaml", ENSEMBLE)
    config.write_text("cameras:\n  side: {device: 1}\n")
    job, scene = opened(config), Scene()
    job.choose("camera.device", "4")
    job.set_camera_solution(scene.camera_solution())
    job.set_marks(tuple(scene.marks(PLANS["full"][:5])))
    job.set_dot_fit(DotFit(job.result.fit, job.marks, 500, True, 0, 0, 0, False), gamma=2.5)
    job.save(force=True)
    settings = read_settings(config)
    rig = load_rig(settings)
    assert same(rig.cameras[1].lens, SIDE_CAMERA.lens) and same(rig.projectors[1].lens, SIDE_PROJECTOR.lens)
    assert [each.device for each in settings.cameras.values()] == ["4", "1"]
    assert [each.gamma for each in settings.projectors.values()] == [2.5, 2.2]
    assert "--camera side, --projector side" in job.about_others


def test_the_wizard_places_a_camera_on_the_practice_stage(config, opengl, monkeypatch):
    from stage.calibration.wizard.launch import WizardOptions
    from stage.calibration.wizard.unattended import Unattended, open_unattended

    monkeypatch.setattr("stage.calibration.wizard.steps.placing.ENOUGH_S", 5)
    options = WizardOptions(simulate=True, headless=True, subject=Subject("camera", "side"))
    with ExitStack() as stack:
        wizard = open_unattended(stack, read_settings(config, ["camera.fps=12"]), config, options)
        page = Unattended(wizard)
        wizard.job.set_camera_solution(CameraSolution(MASK, wizard.stage._rig.camera, readout_measured=True))
        page.place()
        page.press("go", step="check")
        truth = page.press("save")["truth"]
        assert page.press("next")["finished"]
    opengl.switch_to()
    saved = load_rig(read_settings(config.parent / "calibration/practice/ensemble-1/config.yaml"))
    assert truth["error_mm"] < 1 and saved.cameras[1].delay_ms == pytest.approx(truth["delay_ms"], abs=2)
    assert not read_rig(config.parent / "calibration/rig.yaml").other_cameras


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("--camera frnt", "give --add to add it, or did you mean front"),
        ("--add --mask all", "another meaning"),
        ("--add --camera ../x", "cannot be a name"),
        ("--add --projector side --with wing", "no other calibrated"),
        ("--camera side --projector side", "one mask, camera or projector at a time"),
        ("--add --projector 1280x720", "--add and --with go with"),
        ("--mask first --from config.yaml", "already has"),
    ],
)
def test_a_mistake_gets_advice_and_writes_nothing(config, monkeypatch, words, advice):
    monkeypatch.chdir(config.parent)
    before = sorted(config.parent.rglob("*"))
    with pytest.raises(UserError, match=advice):
        CliRunner().invoke(app, f"calibrate --headless {words}", catch_exceptions=False)
    assert sorted(config.parent.rglob("*")) == before

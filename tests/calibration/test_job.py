from dataclasses import replace

import numpy as np
import pytest

from stage.calibration.wizard import saving
from stage.calibration.wizard.job import CalibrationJob
from stage.calibration.wizard.steps.marking_places import PLANS
from stage.errors import FileError, Problem, UserError
from stage.production.calibration.mask import Nudge, read_mask
from stage.production.calibration.rig import Rig, load_rig, read_rig, write_rig
from stage.production.settings import read_settings
from stage.production.template import make_production
from tests.calibration.scenes import MASK, Scene


@pytest.fixture
def config(tmp_path):
    make_production(tmp_path)
    return tmp_path / "config.yaml"


def opened(config):
    return CalibrationJob(read_settings(config), config)


def marked(config, scene, **how):
    job = opened(config)
    job.set_camera_solution(scene.camera_solution())
    job.set_marks(tuple(scene.marks(**how)))
    return job


def files(config):
    return {name: (config.parent / "calibration" / name).read_bytes() for name in ("mask.yaml", "rig.yaml")}


def test_an_interrupted_run_goes_on_and_saves_what_it_would_have(config):
    scene = Scene()
    first = marked(config, scene)
    first.marks[0].mask_view.pixels[2] = np.nan
    first.change(step="latency", latency_ms=57.0, nudge=Nudge(y=2), marks=first.draft.marks)
    assert not first.settings.rig.exists()
    job = opened(config)
    assert job.draft.step == "latency"
    job.save(force=False)
    rig, mask = load_rig(read_settings(config)), read_mask(job.settings.mask)
    assert np.allclose(rig.projector.matrix, first.result.rig.projector.matrix, atol=0.01)
    assert scene.error_mm(mask, rig) < 1 and (rig.latency_ms, mask.nudge.y) == (57, 2)
    assert "# " in (job.kept_in / "mask.yaml").read_text() and not opened(config).draft.unsaved


def test_progress_is_dropped_when_it_is_broken_or_the_mask_has_been_edited(config):
    job = marked(config, Scene())
    job.settings.mask.write_text(job.settings.mask.read_text() + "\n# moved an LED\n")
    with pytest.raises(UserError, match="changed by something else"):
        job.save(force=False)
    assert not opened(config).marks
    job.settings.rig.with_name("wizard.yaml").write_text("marks: [")
    assert opened(config).draft.step == "devices"


def test_waving_again_keeps_the_marks_unless_an_led_has_moved(config):
    scene = Scene()
    job = marked(config, scene)
    assert job.set_camera_solution(scene.camera_solution()) == 0 and job.result.verdict.grade == "good"
    leds = MASK.leds.copy()
    leds[0] += (8, 8, 0)
    assert job.set_camera_solution(Scene(mask=replace(MASK, leds=leds)).camera_solution()) == 12 and not job.marks


def test_starting_over_asks_for_every_step_and_keeps_the_saved_files(config):
    marked(config, Scene()).save(force=False)
    good, job = files(config), opened(config)
    job.start_over()
    assert not (job.draft.done or job.marks or job.draft.camera_solution) and files(config) == good


def test_a_refused_or_failed_save_changes_nothing(config, monkeypatch):
    scene = Scene(7)
    marked(config, scene).save(force=False)
    good = files(config)
    with pytest.raises(UserError, match="one place"):
        marked(config, scene, places=PLANS["full"][:1] * 6).save(force=True)
    worse = marked(config, scene, aim_px=2)
    with pytest.raises(UserError, match="saved calibration is better"):
        worse.save(force=False)

    def full_disk(path, *_):
        raise FileError(Problem(path, None, "cannot be written"))

    with monkeypatch.context() as patch:
        patch.setattr(saving, "write_mask", full_disk)
        with pytest.raises(FileError):
            worse.save(force=True)
    assert files(config) == good
    worse.save(force=True)
    assert files(config) != good and {name: (worse.kept_in / name).read_bytes() for name in good} == good


def test_the_readout_outlasts_a_break_and_a_draft_without_one_still_opens(config):
    marked(config, Scene(readout_ms=-21.5))
    job = opened(config)
    assert job.camera_solution.readout_measured and job.result.rig.camera.scan_ms == -21.5
    draft = job.settings.rig.with_name("wizard.yaml")
    draft.write_text(draft.read_text().replace("  readout_ms: -21.5\n", ""))
    old = opened(config)
    assert len(old.marks) == 12 and not old.camera_solution.readout_measured and old.result.rig.camera.scan_ms == 0
    job.save(force=False)
    assert read_rig(job.settings.rig).camera.scan_ms == -21.5


def test_every_way_of_saving_keeps_the_readout_the_scanout_and_the_names(config):
    scene = Scene(readout_ms=18)
    config.write_text("format: 2\nmasks: {anna: {mask: anna.yaml}}\ncameras: {side: {device: 1}}\n")
    (config.parent / "calibration/mask.yaml").rename(config.parent / "anna.yaml")
    rig = Rig(scene.rig.camera, replace(scene.rig.projector, scan_ms=-16), 40, "side", "ceiling")
    write_rig(config.parent / "calibration/rig.yaml", rig)

    def save_and_check(job):
        job.save(force=True)
        saved = load_rig(read_settings(config))
        assert (saved.camera.scan_ms, saved.projector.scan_ms) == (18, -16)
        assert (saved.camera_name, saved.projector_name) == ("side", "ceiling")

    job = opened(config)
    job.change(latency_ms=66.0, unsaved=True)
    save_and_check(job)
    for method in ("touch_up", "quick"):
        job.change(method=method)
        job.set_marks(tuple(scene.marks(PLANS[method])))
        save_and_check(job)
    job.settings.rig.with_name("wizard.yaml").unlink()
    save_and_check(job := opened(config))

    job.start_over()
    job.change(board=replace(scene.rig.camera, scan_ms=0))
    job.set_camera_solution(replace(Scene().camera_solution(), readout_measured=False))
    job.set_marks(tuple(scene.marks()))
    save_and_check(job)
    assert not (config.parent / "calibration/mask.yaml").exists()

    job.set_camera_solution(Scene().camera_solution())  # a camera with a global shutter has taken its place
    job.save(force=True)
    assert read_rig(job.settings.rig).camera.scan_ms == 0


def test_a_first_calibration_takes_the_names_in_the_configuration(config):
    config.write_text("cameras: {side: {device: 1}}\nprojectors: {top: {screen: 2}}\n")
    marked(config, Scene()).save(force=False)
    rig = load_rig(read_settings(config))
    assert (rig.camera_name, rig.projector_name) == ("side", "top")


def test_the_quick_method_sets_its_tracking_method_and_survives_a_new_latency(config):
    job = opened(config)
    job.change(method="quick")
    job.set_marks(tuple(Scene().marks(PLANS["quick"])))
    job.save(force=False)
    before = load_rig(settings := read_settings(config))
    assert settings.tracking.method == "homography"
    settings.rig.with_name("wizard.yaml").unlink()
    job = opened(config)
    job.change(latency_ms=66.0, unsaved=True)
    job.save(force=False)
    after = load_rig(settings)
    assert after.latency_ms == 66 and np.allclose(after.projector.matrix, before.projector.matrix, atol=0.1)
    job = opened(config)
    job.change(method="full")
    marked(config, Scene()).save(force=False)
    assert read_settings(config).tracking.method == "calibrated" and read_rig(settings.rig).latency_ms == 66

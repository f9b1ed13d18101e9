import numpy as np
import soundfile

from stage.app import screens
from stage.app.doctor import Doctor
from stage.production.settings import read_settings
from stage.projection.screens import Screen
from tests.ensembles import ensemble_in
from tests.rigs import rig_round


def settings_in(folder, config):
    (folder / "config.yaml").write_text(f"format: 2\n{config}\n")
    return read_settings(folder / "config.yaml")


def test_every_masks_and_cameras_files_are_read(tmp_path):
    ensemble_in(tmp_path)
    for name in ("voice_ben.yaml", "stray_lights_side.yaml"):
        (tmp_path / "calibration" / name).write_text("[")
    config = "masks: {anna: , ben: , cleo: {mask: none.yaml, face: yung}}\ncameras: {front: , side: }"
    found = dict(Doctor(settings_in(tmp_path, config), tmp_path, None, simulate=True).files())
    faults = [name for name, health in found.items() if health.level == "fault"]
    assert faults == ["mask cleo", "stray lights side", "voice profile ben", "faces"]
    assert "anna and ben have the same layout" in found["layouts"].message
    assert "masks.cleo.face" in found["faces"].message


def test_every_masks_channel_and_puppeteer_is_tried(tmp_path, monkeypatch):
    monkeypatch.setattr("stage.app.doctor.LEAST_WATCH_S", 0.5)
    monkeypatch.setattr(Doctor, "_graphics", lambda _: [])
    soundfile.write(tmp_path / "mono.wav", np.full(16_000, 0.1), 16_000)
    quiet = "osc: {enabled: false}\nconsole: {enabled: false}\nvoice: {file: mono.wav, speakers: none}"
    production = ensemble_in(tmp_path, config=f"masks: {{anna: , ben: {{puppet: {{vmc_port: 0}}}}}}\n{quiet}")
    found = dict(Doctor(production.settings, tmp_path, None, simulate=True).devices())
    assert {"voice anna", "voice ben", "phone ben"} <= set(found)


def test_each_projector_needs_a_screen_of_its_own(tmp_path, monkeypatch):
    rig = rig_round({"front": 0}, {"front": 0, "side": 40})
    attached = [
        Screen(name="eDP-1", box=(0, 0, 1920, 1080), ids=frozenset("a"), built_in=True, number=1),
        Screen(name="HDMI-1", box=(1920, 0, 1024, 768), ids=frozenset("b"), number=2),
    ]
    monkeypatch.setattr(screens, "list_screens", lambda: attached)
    monkeypatch.setattr(screens, "_show_numbers", lambda: None)
    settings = settings_in(tmp_path, "projector: {fullscreen: true}\nprojectors: {front: {screen: 2}, side: }")
    found = dict(screens.check_allocation(settings, rig))
    assert found["projector front"].message == "1024x768, on screen 2"
    assert found["projector side"].level == "fault" and "projectors.side.screen" in found["projector side"].message

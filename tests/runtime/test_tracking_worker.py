import numpy as np

from stage.app.loading import load_production
from stage.engine import Engine
from stage.production.settings import Settings
from stage.runtime.tracking_health import TrackingMonitor
from stage.runtime.tracking_worker import TrackingSetup, TrackingWorker
from stage.simulator.film import LedCamera
from tests.tracking.scenes import still


def test_the_tracking_light_says_when_lamps_are_why_the_mask_is_lost(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    production, _ = load_production(Settings(), tmp_path.relative_to(tmp_path), None, simulated=True)
    lens, mask = production.rig.camera, production.mask
    monitor, camera = TrackingMonitor(production), LedCamera(mask, lens, still, 1)
    worker = TrackingWorker(TrackingSetup.of(production, Engine(production), [monitor]))
    x, y = lens.pixels(still(0).apply(mask.leds)).mean(0)
    rows, columns = np.indices(lens.size[::-1])
    glow = 255 * (np.hypot(columns - x, rows - y) < lens.size[1] / 6).astype(np.uint8)
    for t in np.arange(41) / 20:
        worker.track(t, np.maximum(camera.expose(t), glow * (t > 0.4)))
    health = monitor.health(2.0, worker.health)
    assert health.level == "fault" and health.message.startswith("lost: lamps are drowning the LEDs; dim the")

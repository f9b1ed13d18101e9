import numpy as np

from stage.cues import parse_text
from stage.engine import Engine
from stage.puppet import Pull
from stage.takes.play_along import PlayAlong
from stage.takes.recorder import Recorder
from stage.takes.streams import LAYOUTS
from tests.live import until
from tests.takes.takes import playing, production_in

FPS = 30
SENDING = {"phone": (0.5, 1.5), "webcam": (0, 2), "voice": (1, 4)}  # seconds


def test_replay_shows_exactly_what_each_live_frame_showed(tmp_path):
    production, random = production_in(tmp_path, changes=["puppet.vmc_port=0"]), np.random.default_rng(1)
    production.settings.puppet.performer.mkdir(parents=True)
    (production.settings.puppet.performer / "phone.yaml").write_text("neutral: {jawOpen: 0.1}")
    engine, live = Engine(production), []
    with Recorder(tmp_path / "take", production, simulated=True) as recorder:
        recorder.begin(0, engine.director.place(0))
        for t in np.arange(1, 5 * FPS) / FPS:
            for source, (start, end) in SENDING.items():
                if start < t < end and random.random() < 0.7:
                    heard = t - random.uniform(0, 0.03)
                    engine.pull(
                        source, Pull.after(engine.pulls.get(source), heard, random.random(52), random.random(6))
                    )
            if t == 1:
                engine.obey(t, "osc", command := parse_text("/puppet/brows/webcam_feeling"))
                recorder.obeyed(t, "osc", command)
            engine.advance(t)
            recorder.pulled(t, engine.pulls)
            recorder.drew(t, t)
            live.append((t, engine.visage().shapes))
    assert (tmp_path / "take/production/calibration/performers/puppeteer/phone.yaml").is_file()
    assert (tmp_path / "take/puppet_phone.bin").stat().st_size < 82 * FPS, "a pull is kept once, not in each frame"

    with playing(tmp_path / "take") as player:
        list(player.read_through())
        for t, shapes in reversed(live):
            player.seek(t)
            assert np.array_equal(player.engine.visage().shapes, shapes)

        rehearsal, now = Engine(production), [100.0]
        with PlayAlong(
            player.take,
            rehearsal.performers,
            production.settings,
            clock=lambda: now[0],
            post=lambda *_: None,
            begin=lambda: now.insert(0, 101.2),
        ):
            until(lambda: rehearsal.advance(101.2) or "voice" in rehearsal.pulls)
        assert rehearsal.pulls["webcam"].presence(101.2) == 1
        assert "phone" not in rehearsal.pulls, "the phone that is here has the face"

    records = np.fromfile(tmp_path / "take/puppet_webcam.bin", LAYOUTS["puppet_webcam"])
    records["since"] = np.nan
    records.tofile(tmp_path / "take/puppet_webcam.bin")
    with playing(tmp_path / "take") as player:
        player.seek(0.4)
        assert not player.engine.pulls and np.isfinite(player.engine.visage().shapes).all()

import pytest

from stage.runtime import pacing


class Clock:
    t = 100.0

    def perf_counter(self):
        return self.t

    def sleep(self, seconds):
        self.t += seconds


@pytest.mark.parametrize("vsync", [False, True])
@pytest.mark.parametrize("drawing_s", [0.002, 0.007])
def test_the_loop_learns_its_own_delay_and_misses_no_frame(monkeypatch, vsync, drawing_s):
    monkeypatch.setattr(pacing, "time", clock := Clock())
    pacer, screen_period = pacing.LivePacer(60, latency_ms=47, vsync=vsync), 1 / 60.05
    for _ in range(600):
        clock.sleep(0.004)
        expected = pacer.wait()
        clock.sleep(drawing_s)
        clock.sleep(-clock.t % screen_period if vsync else 0)
        light = pacer.swapped()
    assert light == pytest.approx(clock.t - 100 + 0.030)
    assert expected == pytest.approx(light, abs=1e-4)
    assert clock.t - 100 == pytest.approx(10, abs=0.04)
    assert pacer.health().message == "60 fps"

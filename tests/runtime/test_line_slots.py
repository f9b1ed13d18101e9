import numpy as np
import pytest

from stage.devices.audio.mix import SOUND_RATE, Mix
from stage.formats.sound import Sound
from stage.runtime.line_slots import LineSlots

LOW, HIGH = (Sound(np.full((4 * SOUND_RATE, 1), level, np.float32), SOUND_RATE) for level in (0.1, 0.3))


@pytest.mark.parametrize(
    ("changes", "levels"),
    [
        pytest.param([(0, 0, LOW), (1, 1, HIGH), (2, 0, None)], [0.1, 0.4, 0.3], id="two lines overlap"),
        pytest.param([(0, 0, LOW), (1, 0, HIGH), (2, 0, None)], [0.1, 0.3, 0], id="a mask has one line"),
        pytest.param([(0, 0, LOW), (0, 1, LOW), (1, 0, HIGH), (2, 1, None)], [0.1, 0.4, 0.3], id="a chorus goes on"),
        pytest.param([(0, 0, LOW), (0, 1, LOW), (1, 0, LOW), (1, 1, LOW)], [0.1, 0.1, 0.1], id="a chorus restarts"),
        pytest.param([(0, 0, LOW), (1, 1, LOW)], [0.1, 0.2, 0.2], id="an echo is no chorus"),
    ],
)
def test_each_line_sounds_once_while_any_mask_speaks_it(changes, levels):
    mix = Mix()
    slots = LineSlots(mix.play)
    for t, mask, sound in changes:
        slots.change(t, mask, sound, 0)
    assert [mix.read(round(t * SOUND_RATE), 1)[0] for t in (0.5, 1.5, 2.5)] == pytest.approx(levels, abs=1e-4)

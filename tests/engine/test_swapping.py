"""The operator's swap reaches the tracker."""

import numpy as np

from stage.cues import parse_text
from stage.engine import Engine
from stage.tracking import Spots
from tests.ensembles import ensemble_in
from tests.tracking.scenes import facing


def test_a_swap_takes_effect_at_the_next_frame_which_says_so(tmp_path):
    production = ensemble_in(tmp_path)
    engine = Engine(production)
    leds = np.vstack([facing(at=(x, 0, 1500)).apply(production.mask.leds) for x in (-200, 200)])
    spots = Spots(production.rig.camera.pixels(leds))

    def film(frames):
        seen = [engine.see_frame(0, frame / 60, spots) for frame in frames]
        return [frame.swaps for frame in seen], [round(each.track.pose.position[0]) for each in engine.performers]

    swaps, before = film(range(12))
    assert not any(swaps) and sorted(before) == [-200, 200]
    engine.obey(0.2, "test", parse_text("/swap"))
    assert film(range(12, 16)) == ([((0, 1),), (), (), ()], before[::-1])

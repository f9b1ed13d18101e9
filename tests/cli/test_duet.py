import numpy as np
import pytest
from typer.testing import CliRunner

from stage.app.loading import ShowLoader, load_production
from stage.cli import app
from stage.cli.demo import demo_scene
from stage.cues.cuelist import running_time
from stage.production.template import make_production
from stage.simulator.simulated_stage import SimulatedStage


def test_the_duets_two_masks_take_turns_to_speak_and_change_places():
    scene = demo_scene("duet", None, [])
    production, _ = load_production(scene.settings, scene.folder, None, simulated=True)
    programme = ShowLoader(scene.show, production.settings, production.names, listens=False).load()
    assert not np.array_equal(*(mask.leds for mask in production.masks))
    assert 25 < running_time(programme.show.cues) < 40
    spoken = [
        (cue.at, cue.at + programme.lines[key].sound.seconds) for cue in programme.show.cues for key in cue.lines()
    ]
    assert len(spoken) == 12 and (np.diff(np.ravel(spoken)) > 0).all()
    ida, otto = SimulatedStage(production, scene.blocking).actors
    apart = np.array([otto.motion(t).position - ida.motion(t).position for t in np.arange(0, 38, 0.1)])
    assert apart[0, 0] > 300 and apart[-1, 0] < -300 and np.linalg.norm(apart, axis=1).min() > 230
    assert not scene.settings.record.folder.is_absolute()


@pytest.mark.parametrize(("words", "advice"), [(["duett"], "duet"), (["duet", "--config=config.yaml"], "--set")])
def test_a_demo_that_cannot_be_played_is_refused_with_advice(words, advice):
    done = CliRunner().invoke(app, ["demo", *words])
    assert done.exit_code and advice in done.output + str(done.exception)


def test_a_new_production_has_no_duet_in_it(tmp_path):
    make_production(tmp_path)
    assert not [path for path in tmp_path.rglob("*") if "duet" in path.name or "otto" in path.name]

"""What `--resume` keeps of several masks and cameras."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from stage.app.last_good import LastGood
from stage.app.loading import ShowLoader, load_production
from stage.app.mask_positions import MaskPositions
from stage.app.resuming import ResumeWriter, read_saved
from stage.cues import parse_text
from stage.engine import Engine
from stage.geometry import Pose
from stage.production.calibration.mask import write_mask
from stage.production.settings import read_settings
from stage.takes.player import take_up
from tests.ensembles import ensemble_in
from tests.takes.duets import duet_in


@pytest.fixture(scope="module")
def duet(tmp_path_factory):
    return duet_in(tmp_path_factory.mktemp("resuming") / "production")


def status_at(t, handled=0, **xs):
    """Each mask is tracked at that x, or lost."""

    def mask(name, x):
        aim = x is not None and SimpleNamespace(pose=Pose.from_vectors([0, 0, 0], [x, 0, 2000]))
        return SimpleNamespace(name=name, tracking="tracked" if aim else "lost", picture=SimpleNamespace(t=t, aim=aim))

    masks = [mask(*each) for each in xs.items()]
    return SimpleNamespace(masks=masks, first=masks[0], handled=handled)


def test_each_masks_look_line_and_position_are_saved_and_taken_up(duet):
    engine = Engine(duet)
    positions = MaskPositions(duet, {}, print)
    with ResumeWriter(duet.folder, None, lambda: engine.director.place(engine.now), positions=positions) as writer:
        for t, command, xs in ((0, "/go", (0, 900)), (0.2, "/mask/ben/face/clown", (0, 900)), (1, "/swap", (900, 0))):
            engine.obey(t, "test", parse_text(command))
            writer.watch(status_at(t, anna=xs[0], ben=xs[1]), t)
    saved = read_saved(duet.folder)
    assert saved.positions == {"anna": (900, 0, 2000), "ben": (0, 0, 2000)}
    again = Engine(duet)
    take_up(again, 0, saved.place, pytest.fail)
    anna, ben = again.director.masks
    assert (anna.look.gaze, ben.look.face, ben.look.blend) == ("ben", "clown", {"fear": 1})
    assert [again.director.line(0, mask) for mask in (0, 1)] == [None, ("1/ben", 1)]

    masks = saved.place.masks | {"ben": replace(saved.place.masks["ben"], look=replace(ben.look, face="gone"))}
    complaints = []
    take_up(again, 0, replace(saved.place, masks=masks), complaints.append)
    assert (anna.look.gaze, ben.look.face, ben.look.blend, len(complaints)) == ("ben", "default", {"fear": 1}, 1)


@pytest.mark.parametrize(
    ("saved", "found"),
    [
        ({"a": 0, "b": 700, "c": 1400}, {"a": 100, "b": 800, "c": 1300}),
        ({"b": 0, "c": 700, "a": 1400}, {"a": 100, "b": 800, "c": 1300}),
        ({"c": 700, "a": 1400}, {"a": 600, "b": None, "c": None}),
    ],
    ids=["as they were", "all crossed", "the others off stage"],
)
def test_masks_of_one_layout_get_their_faces_back(tmp_path_factory, saved, found):
    production = ensemble_in(tmp_path_factory.mktemp("trio"), config="masks: {a: , b: , c: }")
    swaps = []
    positions = MaskPositions(
        production, {name: (x, 0, 2000) for name, x in saved.items()}, lambda _, c: swaps.append(c)
    )
    for t in (0.1, 0.4, 0.7):
        positions.watch(status_at(t, **found))
    now = dict(found)
    for swap in swaps:
        now[swap.mask], now[swap.name] = now[swap.name], now[swap.mask]
    assert all(abs(x - saved[name]) <= 100 for name, x in now.items() if x is not None)


def test_the_last_good_copy_stands_in_for_every_masks_and_cameras_files(tmp_path):
    folder = tmp_path / "production"
    first = duet_in(folder)
    config = folder / "config.yaml"
    config.write_text(config.read_text().replace("{face: old}", "{face: old, mask: ben.yaml}"))
    write_mask(folder / "ben.yaml", replace(first.mask, leds=first.mask.leds + 1))
    (folder / "calibration/stray_lights_side.yaml").write_text("# the side camera's")
    production = load_production(read_settings(config), folder, folder / "show.yaml")[0]
    (folder / "calibration/voice_ben.yaml").write_text("# ben's")
    last_good = LastGood(folder)
    last_good.draft(config, production)
    last_good.commit()
    last_good.keep_show(folder / "show.yaml", production.programme)
    for name in ("../rig.yaml", "ben.yaml", "show.yaml", "shows/lines/welcome.ogg", "calibration/voice_ben.yaml"):
        (folder / name).write_text("[")

    settings = last_good.settings(config, [])
    assert settings.for_mask("ben").voice.profile.read_text() == "# ben's"
    settings.for_mask("ben").voice.profile.unlink()
    resumed = load_production(settings, folder, None)[0]
    assert (resumed.masks[1].leds - resumed.mask.leds).mean() == pytest.approx(1)
    assert [resumed.camera_settings(camera).camera.fps for camera in (0, 1)] == [30, 25]
    assert [resumed.projector_settings(projector).brightness for projector in (0, 1)] == [1, 0.5]
    assert resumed.camera_settings(1).tracking.stray_lights.read_text() == "# the side camera's"
    assert list(ShowLoader(last_good.show(folder / "show.yaml"), settings, resumed.names).load().lines) == ["1/ben"]

from itertools import combinations

import numpy as np
import pytest

from stage.geometry import Pose
from stage.production.calibration.surface import load_surface
from stage.simulator.film import LedCamera
from stage.simulator.kits import find_kit
from stage.simulator.simulated_stage import SimulatedStage
from tests.ensembles import ensemble_in
from tests.tracking.scenes import MASK, facing

RIG = find_kit("ideal").rig(1500)


@pytest.mark.parametrize(
    ("near_at", "hidden"), [((0, 0, 1500), "all"), ((105, 0, 1500), "some"), ((400, 0, 1500), "none")]
)
def test_a_head_hides_the_leds_behind_it(near_at, hidden):
    far, near = facing(at=(0, 0, 2000)), facing(at=near_at)
    camera = LedCamera(MASK, RIG.camera, lambda t: far, 1, others=[(MASK, lambda t: near)])
    seen = camera.levels(0) > 0
    assert hidden == ("none" if seen.all() else "some" if seen.any() else "all")
    assert seen[MASK.leds[:, 0] < -40].all() or hidden == "all"
    assert (camera.levels(0, mask=1) > 0).all()


@pytest.fixture(scope="module")
def stage(tmp_path_factory):
    config = "masks: {a: , b: , c: , d: }\ncameras: {front: , side: {fps: 25}}\nprojectors: {front: , side: }"
    return SimulatedStage(ensemble_in(tmp_path_factory.mktemp("four"), config=config))


def test_four_performers_start_in_order_and_cross_without_meeting_in_the_lent_rigs_view(stage):
    places = np.array([[actor.motion(t).position for actor in stage.actors] for t in np.arange(0, 200, 0.2)])
    orders = [tuple(order) for order in places[..., 0].argsort(1).tolist()]
    assert orders[0] == (0, 1, 2, 3) and len(set(orders)) > 5
    assert min(np.linalg.norm(places[:, a] - places[:, b], axis=1).min() for a, b in combinations(range(4), 2)) > 230
    for device in (*stage.rig.cameras, stage.rig.projectors[0]):
        pixels = device.lens.pixels(places)
        assert ((pixels > 0) & (pixels < device.lens.size)).all(-1).mean() > 0.97


def test_each_camera_films_from_its_own_place_at_its_own_rate_phase_and_delay(stage):
    filmed = [each for frame in range(13) for each in stage.film_until(frame / 60)]
    stamps = np.array([stamp for camera, stamp, _ in filmed if camera])
    assert np.diff(stamps) == pytest.approx([0.04] * 4)
    side = stage.rig.cameras[1]
    exposed = stamps[-1] - side.delay_ms / 1000
    assert side.delay_ms > 0 and 0.1 < exposed * 25 % 1 < 0.9
    picture = [picture for camera, _, picture in filmed if camera][-1]
    leds = side.lens.pixels(stage.actors[2].motion(exposed).apply(MASK.leds))
    assert sum(picture[round(y), round(x)] > 80 for x, y in leds) >= 5


def test_the_audience_sees_the_sum_of_the_projectors_light_and_a_heads_shadow(opengl, stage):
    from stage.projection.gpu import Texture
    from stage.simulator.audience import AudienceView, StageLight

    opengl.switch_to()
    lenses = [each.lens.resized((320, 180)) for each in stage.rig.projectors]
    house = AudienceView([load_surface(MASK)] * 2, lenses, (120, 120))
    far = facing(at=(0, 0, stage.distance_mm))
    on_the_way = far.position + 0.3 * (lenses[1].camera_to_lens.inverse().position - far.position)
    house.view([StageLight(Texture((4, 4)), [far, far])] * 2)  # this centres the view, which then stays

    def light(front, side, near=None):
        frames = [Texture((4, 4), np.full((4, 4, 3), level, np.uint8)) for level in (front, side)]
        view = house.view([StageLight(frame, [far, near]) for frame in frames], dark=[1])
        return (view[42:54, 56:62, 1].astype(float) ** 2).mean()

    dark = light(0, 0)
    front, side = light(150, 0) - dark, light(0, 150) - dark
    assert min(front, side) > 3 * dark
    assert light(150, 150) - dark == pytest.approx(front + side, rel=0.02)
    assert light(150, 150, Pose(far.rotation, on_the_way)) - dark == pytest.approx(front, rel=0.02)

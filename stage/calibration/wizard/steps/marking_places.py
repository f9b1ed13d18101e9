"""Where the performer stands for the marks of each method, and how to tell them."""

from stage.calibration.wizard.calibration_stage import MaskPlace
from stage.calibration.wizard.draft import Method

LEFT_EYE, RIGHT_EYE, NOSE, MOUTH = range(4)
NEAR, FAR = 0.8, 1.22
# Opposite corners at each distance fix the lens. The turns fix how deep the features lie among the LEDs.
PLANS: dict[Method, tuple[MaskPlace, ...]] = {
    "full": (
        MaskPlace(0.2, 0.3, NEAR, turn=30, tilt=0, anchors=(NOSE, RIGHT_EYE)),
        MaskPlace(0.8, 0.7, NEAR, turn=-30, tilt=0, anchors=(MOUTH, LEFT_EYE)),
        MaskPlace(0.85, 0.22, FAR, turn=25, tilt=0, anchors=(RIGHT_EYE, MOUTH)),
        MaskPlace(0.15, 0.78, FAR, turn=-25, tilt=0, anchors=(LEFT_EYE, NOSE)),
        MaskPlace(0.25, 0.7, NEAR, turn=0, tilt=20, anchors=(NOSE, LEFT_EYE)),
        MaskPlace(0.75, 0.3, NEAR, turn=0, tilt=-20, anchors=(MOUTH, RIGHT_EYE)),
        MaskPlace(0.15, 0.22, FAR, turn=-25, tilt=0, anchors=(LEFT_EYE, MOUTH)),
        MaskPlace(0.85, 0.78, FAR, turn=25, tilt=0, anchors=(RIGHT_EYE, NOSE)),
    ),
    "touch_up": (
        MaskPlace(0.2, 0.3, NEAR, turn=0, tilt=0, anchors=(NOSE,)),
        MaskPlace(0.8, 0.7, NEAR, turn=0, tilt=0, anchors=(NOSE,)),
        MaskPlace(0.85, 0.22, FAR, turn=0, tilt=0, anchors=(NOSE,)),
        MaskPlace(0.15, 0.78, FAR, turn=0, tilt=0, anchors=(NOSE,)),
    ),
    "quick": tuple(
        MaskPlace(x, y, 1, turn=0, tilt=0, anchors=(NOSE,))
        for x, y in ((0.2, 0.25), (0.8, 0.25), (0.8, 0.75), (0.2, 0.75))
    ),
}


def in_words(place: MaskPlace, aside: bool = False) -> list[str]:
    """`aside` if the projector may stand far from the camera."""
    depth = "at the usual distance"
    if place.depth != 1:
        depth = "a step nearer" if place.depth < 1 else "a step farther back"
    facing = "facing the projector"
    if place.turn:
        facing = f"turned a little to their {'left' if place.turn > 0 else 'right'}"
    elif place.tilt:
        facing = "chin up" if place.tilt > 0 else "chin down"
    if aside:
        between = "facing between the camera and the projector"
        facing = f"{between}, and then {facing}" if place.turn or place.tilt else between
    return ["in the amber ring", depth, facing]

"""Leads the mask round the beam while dots are collected; then has it put down, and the filter put back."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stage.calibration.solvers.coverage import turns
from stage.calibration.solvers.filter_shift import MOVED, FilterShift, solve_filter_shift
from stage.calibration.wizard.automatic.following import DotFollower
from stage.calibration.wizard.automatic.session import Part, PhasePrompt, Session
from stage.calibration.wizard.calibration_stage import Instruction, MaskPlace
from stage.errors import UserError
from stage.geometry import Floats, unit

NEAR, FAR = 0.8, 1.2


def _places(*rows: tuple[float, float, float]) -> tuple[MaskPlace, ...]:
    return tuple(MaskPlace(x, y, depth, turn=0, tilt=0, anchors=()) for x, y, depth in rows)


# Round the beam nearer, and round it again farther back.
ROUTE = _places(
    *((x, y, NEAR) for x, y in ((0.25, 0.33), (0.25, 0.67), (0.75, 0.67), (0.75, 0.33))),
    *((x, y, FAR) for x, y in ((0.82, 0.25), (0.82, 0.75), (0.18, 0.75), (0.18, 0.25))),
)
TOUCH_UP_ROUTE = _places((0.25, 0.33, NEAR), (0.75, 0.67, NEAR), (0.82, 0.25, FAR), (0.18, 0.75, FAR))
REACHED = 0.1  # of the picture
DEPTH_REACHED = 0.6  # of the way from the first distance
DWELL_S = 0.8
GIVE_UP_S = 20.0  # on one place: the camera may not see it
NO_DOTS_S = 1.0
TURN_DEGREES = 14.0  # each way
RESTING_MM, RESTING_S = 0.9, 1.0  # no hand is this steady
RESTING_PX = 0.3  # but far away, the tracker itself is not
LET_GO = "stand the mask in the beam, facing the camera, and let go of it"
PUT_DOWN = Instruction("put_down", filter_off=True)
FILTER_ON = Instruction("put_down")


def carry(session: Session, follower: DotFollower, route: Sequence[MaskPlace]) -> Part[None]:
    stage = session.stage
    first = session.middle
    yaws = [0.0]
    reached = 0
    for number, place in enumerate(route):
        asked_t = stage.now()
        dwelt_s = 0.0
        session.go_on = False
        while dwelt_s < DWELL_S and not session.go_on and stage.now() < asked_t + GIVE_UP_S:
            x, y = (follower.rough.lens.pixels(session.middle) / stage.projector_size).tolist()
            along_beam = unit(first - follower.rough.lens.camera_to_lens.inverse().position)
            depth = 1 + float((session.middle - first) @ along_beam / first[2])
            request = _request(place, x, y, depth)
            if session.unseen_s > NO_DOTS_S:
                request = "show the mask to the camera"
            elif stage.now() - max(follower.matched_t, asked_t) > NO_DOTS_S + (session.delay_s or 0):
                request = "go back until the dots are on the mask, and move more slowly"
            elif not request and number == len(route) - 1 and np.ptp(yaws) < 2 * TURN_DEGREES:
                request = "turn the mask to its left, and to its right"
            before = stage.now()
            frames = yield PhasePrompt(
                phase="dots",
                text=request or "stay there, and keep turning it gently",
                progress=(number + dwelt_s / DWELL_S) / len(route),
                code=follower.code(eye_holes=number > 0),  # until the first place, a gap in the dots can lose them
                instruction=Instruction("carry", place, filter_off=True),
                at=(x, y, depth),
            )
            follower.record(frames)
            yaws.append(float(turns(session.pose.rotation, session.middle)[0]))
            dwelt_s += (stage.now() - before) * (not request)
        reached += dwelt_s >= DWELL_S
        if stage.now() - follower.matched_t > 2 * GIVE_UP_S and not reached and number:
            raise UserError("the dots are not seen on the mask; dim the room, and focus the projector on the mask")


def _request(place: MaskPlace, x: float, y: float, depth: float) -> str:
    """What is still to do to reach the place, or nothing."""
    ways = []
    if max(abs(x - place.x), abs(y - place.y)) > REACHED:
        ways.append("carry the mask slowly into the ring")
    if (depth - 1) / (place.depth - 1) < DEPTH_REACHED:
        ways.append("bring it nearer" if place.depth < 1 else "take it farther back")
    return ", and ".join(ways)


def put_filter_back(session: Session, follower: DotFollower) -> Part[FilterShift]:
    """The technician says when it is back, since an arm in the beam hides the dots as well as the filter does."""
    unlit = "the camera sees no dots; the filter must be off, and the mask in the beam"
    while True:
        without = yield from _lying_still(session, follower, unlit)
        session.go_on = False
        text = "put the filter back, without touching the mask"
        while True:
            while not session.go_on:
                yield PhasePrompt("filter", text, 0.5, follower.code(eye_holes=False), FILTER_ON)
            with_filter, lit = yield from _leds(
                session, follower, PhasePrompt("shift", "checking…", 1, instruction=FILTER_ON)
            )
            session.go_on = False
            if with_filter is not None and not lit:
                break
            text = "the camera still sees the dots; put the filter back" if lit else "the camera cannot see the mask"
        try:
            if not _is_resting(session):
                raise UserError(MOVED)
            return solve_filter_shift(session.camera, without, with_filter, session.middle[2])
        except UserError as error:
            unlit = f"{error}; take the filter off again, and leave the mask standing"


def _lying_still(session: Session, follower: DotFollower, unlit: str) -> Part[Floats]:
    """The LEDs' pixels, once the mask is at rest with the dots on it. `unlit` is said while it has none."""
    words = unlit if _is_resting(session) else LET_GO
    while True:
        pixels, lit = yield from _leds(session, follower, PhasePrompt("rest", words, instruction=PUT_DOWN))
        still = _is_resting(session)
        if pixels is not None and still and lit:
            return pixels
        words = unlit if still else LET_GO


def _is_resting(session: Session) -> bool:
    noise_mm = RESTING_PX * float(session.camera.millimetres_per_pixel(session.middle))
    return session.travel_mm(RESTING_S) < max(RESTING_MM, noise_mm)


def _leds(session: Session, follower: DotFollower, prompt: PhasePrompt) -> Part[tuple[Floats | None, bool]]:
    """The LEDs' mean pixels over a moment, and whether most of its pictures showed dots."""
    until = session.stage.now() + RESTING_S
    pixels, lit = [], []
    while session.stage.now() < until:
        frames = yield replace(prompt, code=follower.code(eye_holes=False))
        for frame in frames:
            if view := frame.mask_view:
                pixels.append(view.pixels)
                lit.append(len(follower.recognise(frame.track.t, frame.picture, view.pose)[0]) > 0)
    if len(pixels) < RESTING_S * session.camera_fps / 4:
        return None, False
    return np.ma.masked_invalid(pixels).mean(0).filled(np.nan), bool(np.mean(lit) > 0.5)

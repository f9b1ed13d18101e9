"""While the mask is held still: how bright the beam is, the flashes, the stripes and the greys."""

from dataclasses import dataclass, replace

import numpy as np

from stage.calibration.solvers.codes import Code, decode_stripes, flash_times, stripe_codes
from stage.calibration.solvers.gamma import gamma_codes, solve_gamma
from stage.calibration.solvers.rough_projector import RoughProjector
from stage.calibration.solvers.timing import FilmedFlashes
from stage.calibration.wizard.automatic.session import LOST_S, Part, PhasePrompt, Session
from stage.errors import UserError
from stage.geometry import Floats

HELD_MM = 12.0  # in half a second
USUAL_GAMMA = 2.2
FIRST_LEVEL = 0.4  # of the ceiling
MOST_TRIES = 5
# Grey levels.
BRIGHTEST_ROOM = 90.0
BRIGHTEST_ROOM_IN_FLASHES = 175.0
BRIGHTEST_READ = 235.0
NO_LIGHT, LEAST_LIGHT = 5.0, 35.0
FLASH_LIGHT, STRIPE_LIGHT, GREY_LIGHT = 60.0, 90.0, 160.0

FLASHES_S = 5.5
SETTLE_S = 0.4  # a camera takes a few frames to change its exposure
LONGEST_EXPOSURE = 0.92  # of the camera's frame
STILL = "hold the mask still"
TOO_BRIGHT = "the room is too bright without the filter; switch off the working lights, and shut out the daylight"
NOT_SEEN = (
    "the camera does not see the projector's light on the mask; see that its filter is off and the mask is in the "
    "beam. If the filter is fixed, calibrate by hand"
)


@dataclass(frozen=True)
class Beam:
    """How the mask looks to the camera, at the exposure that suits the LEDs."""

    dark: float  # its grey level in the room's light
    level: float
    light: float  # the grey levels which that level adds
    ceiling: float

    def level_for(self, light: float) -> float:
        return min(self.level * float((light / self.light) ** (1 / USUAL_GAMMA)), self.ceiling)


def find_beam(session: Session) -> Part[Beam]:
    """Waits until the mask is held still, and then tries levels, starting dim."""
    start = session.stage.now()
    while session.stage.now() < start + 1 or session.travel_mm() > HELD_MM:
        lost = session.unseen_s > 0.5
        frames = yield PhasePrompt("light", "show the mask to the camera" if lost else STILL)
        if frames and session.stage.now() > start + LOST_S and session.unseen_s > LOST_S / 2:
            bright = np.percentile(frames[-1].picture, 99.5) > BRIGHTEST_ROOM
            raise UserError(
                TOO_BRIGHT if bright else "the camera cannot see the mask; switch it on, and face the camera"
            )

    level = FIRST_LEVEL * session.ceiling
    light = 0.0
    for attempt in range(MOST_TRIES):
        prompt = PhasePrompt("light", STILL, (attempt + 1) / MOST_TRIES)
        readings = yield from session.read([Code(), Code(level)], session.clear_points(8), prompt)
        dark = float(np.percentile(readings[Code()], 75))
        light = float(np.percentile(readings[Code(level)] - readings[Code()], 75))
        if dark > BRIGHTEST_ROOM:
            raise UserError(TOO_BRIGHT)
        beam = Beam(dark, level, max(light, 1), session.ceiling)
        if dark + light > BRIGHTEST_READ:
            level /= 2
        elif light >= LEAST_LIGHT:
            return beam
        else:
            level = min(beam.level_for(STRIPE_LIGHT), 2 * level)
    if light < NO_LIGHT:
        raise UserError(NOT_SEEN)
    if light < LEAST_LIGHT:
        raise UserError("the projector's light is too faint; lengthen the exposure in step 1, or move the mask nearer")
    raise UserError("the projector's light blinds the camera; shorten the exposure in step 1")


def film_flashes(session: Session, beam: Beam) -> Part[FilmedFlashes]:
    """The exposure is lengthened to nearly a frame, so that pictures catch the changes whatever their phase."""
    stage = session.stage
    usual_ms = stage.exposure_ms
    points = session.clear_points(10)
    prompt = PhasePrompt("delay", STILL)
    try:
        if usual_ms:
            yield from _lengthen_exposure(session, beam, usual_ms, points)
        exposure_ms = stage.exposure_ms
        flash = Code(beam.level_for(FLASH_LIGHT * (usual_ms / exposure_ms if usual_ms and exposure_ms else 1)))
        changes = flash_times(FLASHES_S)
        start = stage.now()
        stamps, places, levels = [], [], []
        while (elapsed := stage.now() - start) < FLASHES_S:
            lit = np.searchsorted(changes, elapsed) % 2
            frames = yield replace(prompt, code=flash if lit else Code(), progress=elapsed / FLASHES_S)
            for frame in frames:  # tracked or not: the long exposure may hide the LEDs, and the mask is held still
                stamps.append(frame.track.t)
                places.append(session.pose.apply(points))
                levels.append(session.levels(frame.picture, points))
    finally:
        if usual_ms:
            stage.ask_exposure(usual_ms)
    swaps = np.array(session.shown.swaps)
    lit_after = np.array([code == flash for code in session.shown.codes], float)
    arrays = np.array(stamps), np.array(places), np.array(levels)
    return FilmedFlashes(swaps, lit_after, *arrays, exposure_ms, session.frame_ms)


def _lengthen_exposure(session: Session, beam: Beam, usual_ms: float, points: Floats) -> Part[None]:
    """As far as the room's light allows."""
    longest_ms = min(session.frame_ms, LONGEST_EXPOSURE * 1000 / session.camera_fps)
    for _ in range(3):
        session.stage.ask_exposure(max(longest_ms, usual_ms))
        until = session.stage.now() + SETTLE_S
        dark = beam.dark
        while session.stage.now() < until:
            if frames := (yield PhasePrompt("delay", STILL)):
                dark = float(np.median(session.levels(frames[-1].picture, points)))
        if dark < BRIGHTEST_ROOM_IN_FLASHES or longest_ms <= usual_ms:
            return
        longest_ms *= 0.8 * BRIGHTEST_ROOM_IN_FLASHES / dark


def read_stripes(session: Session, beam: Beam) -> Part[RoughProjector]:
    """At fixed places in the picture: a point that swayed with the mask would take each bit from another pixel."""
    prompt = PhasePrompt("stripes", STILL)
    yield from session.wait(SETTLE_S, prompt)
    size = session.stage.projector_size
    points, pose = session.clear_points(5), session.pose
    readings = yield from session.read(stripe_codes(size, beam.level_for(STRIPE_LIGHT)), points, prompt, pose)
    pixels, contrasts = decode_stripes(readings)
    lit = contrasts > max(0.4 * contrasts.max(), NO_LIGHT)
    return RoughProjector(pose.apply(points[lit]), pixels[lit], size, session.mask)


def read_gamma(session: Session, beam: Beam) -> Part[float | None]:
    codes = gamma_codes(beam.level_for(min(GREY_LIGHT, BRIGHTEST_READ - 30 - beam.dark)))
    return solve_gamma((yield from session.read(codes, session.clear_points(5), PhasePrompt("gamma", STILL))))

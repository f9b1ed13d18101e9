"""The two things that the technician can start: measuring the whole rig, and measuring its delay again."""

from dataclasses import dataclass

from stage.calibration.solvers.camera_solution import CameraSolution
from stage.calibration.solvers.dot_fit import DotFit, fit_dots
from stage.calibration.solvers.known import Known
from stage.calibration.solvers.timing import Timing, first_light_s, solve_timing
from stage.calibration.wizard.automatic.carrying import ROUTE, TOUCH_UP_ROUTE, carry, put_filter_back
from stage.calibration.wizard.automatic.following import DotFollower
from stage.calibration.wizard.automatic.holding import film_flashes, find_beam, read_gamma, read_stripes
from stage.calibration.wizard.automatic.session import Part, PhasePrompt, Session
from stage.calibration.wizard.calibration_stage import Instruction
from stage.geometry import Lens


@dataclass(frozen=True, eq=False)
class Findings:
    timing: Timing
    dot_fit: DotFit | None = None
    gamma: float | None = None


def measure_rig(session: Session, solved: CameraSolution, bumped: Lens | None, known: Known) -> Part[Findings]:
    """With a `bumped` projector it is a touch-up, which keeps that lens, the LEDs and the gamma."""
    beam = yield from find_beam(session)
    flashes = yield from film_flashes(session, beam)
    timing = yield from session.solve(
        lambda: solve_timing(flashes, session.camera), PhasePrompt("delay", "keep holding", 1)
    )
    session.delay_s = first_light_s(timing, session.frame_ms)
    rough = yield from read_stripes(session, beam)
    short = bool(bumped or known.projector)
    gamma = None if short else (yield from read_gamma(session, beam))
    follower = DotFollower(session, beam, rough)
    yield from carry(session, follower, TOUCH_UP_ROUTE if short else ROUTE)
    shift = yield from put_filter_back(session, follower)

    def solve() -> Findings:
        found = fit_dots(follower.film, solved, session.heights, shift, bumped or rough.lens, bool(bumped), known)
        return Findings(solve_timing(flashes, session.camera, found.fit.projector), found, gamma)

    return (yield from session.solve(solve, PhasePrompt("solve", "solving…", 1, instruction=Instruction())))


def measure_delay(session: Session, projector: Lens) -> Part[Findings]:
    beam = yield from find_beam(session)
    flashes = yield from film_flashes(session, beam)
    prompt = PhasePrompt("delay", "solving…", 1)
    return Findings((yield from session.solve(lambda: solve_timing(flashes, session.camera, projector), prompt)))

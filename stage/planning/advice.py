"""What to change first: each likely change is tried, and they are ranked by what they gain."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from stage.planning.probe import OFF_THE_FACE_MM, Probe
from stage.planning.proposal import NEAREST_MM, Proposal
from stage.planning.survey import AreaSurvey, read_along, spread
from stage.simulator.kits import BEST, USUAL, find_kit

WHOLE = 0.995  # of the area
LEAST_GAIN = 0.07  # of the mean miss; a smaller gain may be chance
VIEWS_DEGREES = range(15, 105, 5)
THROW_RATIOS = [tenths / 10 for tenths in range(30, 3, -1)]
MOVE_STEP_MM, FARTHEST_MM = 250, 15_000


@dataclass(frozen=True)
class Suggestion:
    what: str
    share: float  # of the area in which the face would be on the mask
    error_mm: float


def advise(now: AreaSurvey, probe: Probe) -> list[Suggestion]:
    """The best first. A change that would gain little is left out."""
    changes = []
    for what, proposal in _candidates(now.proposal):
        # Where the mask is tracked everywhere and will look no smaller, one reading in the middle shows the gain.
        brief = all(reading.tracks for reading in now.readings) and _far_pixels(proposal) >= _far_pixels(now.proposal)
        before = _estimate(now.proposal, probe, brief)
        after = _estimate(proposal, probe, brief)
        share = after.share
        error_mm = after.error_mm
        if now.share and before.error_mm > 0:  # scaled, since an estimate has fewer readings than the survey
            share = min(share * now.share / before.share, float(after.covered.mean()))
            error_mm *= now.error_mm / before.error_mm
        changes.append(Suggestion(what, share, error_mm))
    worthwhile = [change for change in changes if mean_miss_mm(change) < (1 - LEAST_GAIN) * mean_miss_mm(now)]
    return sorted(worthwhile, key=mean_miss_mm)


def mean_miss_mm(outcome: AreaSurvey | Suggestion) -> float:
    """Over the whole area. Where the face is not on the mask, the light counts as just off the face."""
    return (outcome.share * outcome.error_mm if outcome.share else 0) + (1 - outcome.share) * OFF_THE_FACE_MM


def _estimate(proposal: Proposal, probe: Probe, brief: bool) -> AreaSurvey:
    return spread(
        proposal, [probe.read(proposal, 0, proposal.area.distance_mm)] if brief else read_along(proposal, probe)
    )


def _far_pixels(proposal: Proposal) -> int:
    return round(proposal.pixels(proposal.area.back_mm).across_face)


def _coarser(proposal: Proposal) -> str:
    """Words for what a wider beam costs: fewer projector pixels on the face."""
    return f" ({proposal.pixels(proposal.area.back_mm).projector_across_face:.0f} pixels across the farthest face)"


def _candidates(now: Proposal) -> Iterator[tuple[str, Proposal]]:
    yield from _lenses(now)
    yield from _moves(now)
    camera = now.kit.camera
    best = find_kit(BEST)
    usual = find_kit(USUAL)
    if now.kit.projector.lag_ms > best.projector.lag_ms + 2:
        lag_ms = best.projector.lag_ms
        yield f"Use a projector with {lag_ms:g} ms of lag (try its game mode)", now.with_projector(lag_ms=lag_ms)
    for kit, what, wanted in (
        (usual, "a 60 fps webcam", camera.fps < usual.camera.fps),
        (best, "a global-shutter camera", camera.readout_ms or camera.fps < best.camera.fps),
    ):
        if wanted:
            other = kit.camera.model_dump() | {"view_degrees": camera.view_degrees}
            other["size"] = max(camera.size, kit.camera.size)
            yield f"Use {what} with the same view", now.with_camera(**other)
    if now.surroundings.lamps:
        dark = replace(now.surroundings, lamps=0)
        yield "Light the performer with LED lamps, in place of tungsten", replace(now, surroundings=dark)


def _lenses(now: Proposal) -> Iterator[tuple[str, Proposal]]:
    """The narrowest camera and projector lenses that cover the whole area."""
    seen, reached = now.shares()
    camera = _first((now.with_camera(view_degrees=view) for view in VIEWS_DEGREES), lambda it: it.shares()[0] >= WHOLE)
    view = camera.kit.camera.view_degrees if camera else math.inf
    if camera and (seen < WHOLE or view < 0.8 * now.kit.camera.view_degrees):
        yield f"Give the camera a lens that sees {view:g} degrees across", camera
    if reached < WHOLE:
        throws = (now.with_projector(throw_ratio=ratio) for ratio in THROW_RATIOS)
        if projector := _first(throws, lambda it: it.shares()[1] >= WHOLE):
            what = f"Use a projector with a throw ratio of {projector.kit.projector.throw_ratio:g}"
            yield what + _coarser(projector), projector
            if camera and seen < WHOLE:
                yield f"{what}, and a camera that sees {view:g} degrees", projector.with_camera(view_degrees=view)


def _moves(now: Proposal) -> Iterator[tuple[str, Proposal]]:
    """Moving the rig to the nearest distance from which both lenses cover the whole area."""
    nearest = math.ceil((NEAREST_MM + now.area.depth_mm / 2) / MOVE_STEP_MM) * MOVE_STEP_MM
    places = (now.at_distance(mm) for mm in range(nearest, FARTHEST_MM, MOVE_STEP_MM))
    moved = _first(places, lambda it: min(it.shares()) >= WHOLE)
    if moved is None:
        return
    step_mm = moved.area.distance_mm - now.area.distance_mm
    if abs(step_mm) >= MOVE_STEP_MM / 2:
        way = "back" if step_mm > 0 else "forward"
        yield f"Move the camera and projector {way}, to {moved.area.distance_mm / 1000:g} m{_coarser(moved)}", moved


def _first(proposals: Iterable[Proposal], good: Callable[[Proposal], bool]) -> Proposal | None:
    return next(filter(good, proposals), None)

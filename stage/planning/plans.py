"""Makes the plan that suits a production: of one camera and one projector, or of several."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from stage.app.loading import simulated_mask
from stage.planning import answer, coverage_answer, coverage_picture, picture
from stage.planning.advice import advise
from stage.planning.coverage import cover
from stage.planning.probe import Probe
from stage.planning.request import PlanRequest, propose
from stage.planning.survey import survey
from stage.planning.workload import Workload
from stage.production.calibration.rig import load_rig
from stage.production.settings import Settings
from stage.simulator.simulated_stage import chosen_acting

ONLY_THE_FIRST = "This is for the first camera and projector. To plan for all of them, give no figures for the gear."


@dataclass(frozen=True)
class Plan:
    words: str
    figures: dict[str, Any]
    picture: bytes


def make_plan(request: PlanRequest, settings: Settings, folder: Path, file_format: str) -> Plan:
    proposal = propose(request, settings, folder)
    probe = Probe(chosen_acting(settings, proposal.kit), proposal.mask.anchors, settings.seed)
    rig = load_rig(settings) if proposal.measured_camera or proposal.measured_projector else None
    several = rig is not None and bool(rig.other_cameras or rig.other_projectors)
    if rig and several and not request.changes_gear:
        masks = {name: simulated_mask(settings.for_mask(name), folder) for name in settings.masks or [""]}
        centred = request.distance_mm is None and settings.simulator.distance_mm is None
        coverage = cover(proposal, rig, settings, masks, probe, centred)
        workload = Workload.of(rig, settings)
        return Plan(
            f"{coverage_answer.in_words(coverage)}\n\n{workload.in_words()}",
            coverage_answer.as_json(coverage) | {"computer": asdict(workload)},
            coverage_picture.draw(coverage, workload, file_format),
        )
    found = survey(proposal, probe)
    advice = advise(found, probe)
    paragraphs = [answer.in_words(found, advice)]
    figures = answer.as_json(found, advice)
    if len(settings.masks) > 1:
        workload = Workload.of(proposal.rig, settings, proposal.kit.camera.fps)
        paragraphs.append(workload.in_words())
        figures["computer"] = asdict(workload)
    if several:
        paragraphs.append(ONLY_THE_FIRST)
    return Plan("\n\n".join(paragraphs), figures, picture.draw(found, advice, file_format))

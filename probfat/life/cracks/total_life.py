"""Total life: first cracking, then growth, inspection and fracture."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from probfat import progress
from probfat.formatting import number
from probfat.life.cracks.crack_model import CrackModel
from probfat.life.cracks.cracked_part import CrackedPart
from probfat.life.cracks.damage_tolerance import damage_tolerance_curve
from probfat.life.cracks.initiation_stage import InitiationStage
from probfat.life.curve import LifeCurve
from probfat.life.initiation.first_crack import initiation
from probfat.life.inspection.inspections import Schedule
from probfat.life.question import Question
from probfat.numerics.arrays import CREDIBLE_ENDS, weighted_quantile
from probfat.settings import median_of

_GROWN_PARTS = 4096
_FINDING_LINES = 256
_MOST_LISTED = 40
_CARRYING = 0.9


def total_life_curve(
    stage: InitiationStage, part: CrackedPart, schedules: Sequence[Schedule], question: Question
) -> LifeCurve:
    first = initiation(stage.model, replace(question.aside, survived=0.0))
    curve = damage_tolerance_curve(part, schedules, question, stage)
    curve.variants["initiation"], curve.spots = first, first.spots
    with progress.step("Computing what the inspections find"):
        findings = {} if question.survey else _findings(curve, question.life or curve.median_life)
    of_initiation = {key: value for key, value in first.details.items() if key != "lumping"}
    curve.details = of_initiation | curve.details | findings | _growth_lives(part)
    curve.details["median_initiation_life"] = first.median_life
    curve.details["initiation_probability"] = question.life and first.predictive_probability(question.life)
    stages = "The first crack is the one that grows and is looked for, under the remote stress; later ones are ignored."
    curve.assumptions = list(dict.fromkeys([*first.assumptions, stages, *curve.assumptions]))
    curve.warnings = list(dict.fromkeys([*first.warnings, *_size_warnings(part, first), *curve.warnings]))
    return curve


def _growth_lives(part: CrackedPart) -> dict[str, Any]:
    """Of parts drawn evenly from all scatter and all that is not known."""
    point, draws = part.inputs.bulk(part.seed, _GROWN_PARTS)
    log_lives = np.broadcast_to(part.grow(point, 0.15)[0], len(draws))
    median, *ends = np.exp(weighted_quantile(log_lives, draws.weights, [0.5, *CREDIBLE_ENDS]))
    return {"median_growth_life": median, "growth_life_range": ends}


def _findings(curve: LifeCurve, life: float) -> dict[str, Any]:
    """The chance that one part's crack is found by `life`, and at each inspection."""
    model, sample = curve.model, curve.integral.sample
    assert isinstance(model, CrackModel)
    if not model.schedules or not np.isfinite(life):
        return {"detection_probability": None}
    lasting = sample.weights[0] @ curve.integral.chances(sample.lines).lasting
    carried = sample.weights[0] * model.found_by(sample.lines, life)
    times = np.unique(np.concatenate([schedule.times(life) for schedule in model.schedules]))
    times = times[times > model.survived * (1 + 1e-9)]
    found: dict[str, Any] = {"detection_probability": carried.sum() / lasting}
    if 0 < len(times) <= _MOST_LISTED:
        few = sample.thinned([carried], _FINDING_LINES)
        so_far = np.maximum.accumulate([few.weights[0] @ model.found_by(few.lines, time) for time in times])
        shares = np.diff(so_far, prepend=0) / max(so_far[-1], 1e-300)
        found["detection_by_inspection"] = {"life": times, "probability": shares * found["detection_probability"]}
    return found


def _size_warnings(part: CrackedPart, first: LifeCurve) -> list[str]:
    if "depth" not in first.spots:
        return []
    carrying = np.cumsum(first.spots["share"]) - first.spots["share"] < _CARRYING
    deepest, size = first.spots["depth"][carrying].max(), median_of(part.initial_size)
    warning = (
        f"The initial crack, {number(size)} mm, is smaller than the notches that carry the risk, which are up to "
        f"{number(deepest)} mm deep. It has not left its notch, and grows faster than computed. Start it larger."
    )
    return [warning] * bool(size < deepest)

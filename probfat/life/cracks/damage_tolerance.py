"""Damage tolerance: failure probability against life for a part that may hold a crack, with its inspections."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from probfat import progress
from probfat.life.cracks.crack_findings import TypicalCrack, assumptions, warnings
from probfat.life.cracks.crack_model import CrackModel
from probfat.life.cracks.cracked_part import CrackedPart
from probfat.life.cracks.initiation_stage import InitiationStage
from probfat.life.cracks.plans import Plans, risk_of_other_intervals, with_latest_start, with_longest_interval
from probfat.life.curve import LifeCurve
from probfat.life.inputs import Point
from probfat.life.inspection.inspections import Schedule
from probfat.life.question import Question

_SEVERE_SCORE = 3.0
_NO_START = (
    "No first inspection is early enough to meet the target at this interval: the plan starts after one interval."
)


def damage_tolerance_curve(
    part: CrackedPart, schedules: Sequence[Schedule], question: Question, initiation: InitiationStage | None = None
) -> LifeCurve:
    """With `initiation`, the latest first inspection is given even where the plan does not ask for it."""
    model = CrackModel(part, tuple(schedules), question.survived, initiation)
    found: dict[str, Any] = {"inspection_interval": None}
    notes: list[str] = []
    with progress.step("Growing cracks" + " and following the inspections" * bool(schedules)):
        typical = TypicalCrack.of(part)
        if not schedules:
            curve = bare = question.curve(model, part.seed)
        else:
            if any(schedule.inspection.is_automatic for schedule in schedules):
                plans, found, notes = with_longest_interval(model, question, typical.life)
            else:
                plans = Plans.of(model, question)
                found |= {} if question.survey else risk_of_other_intervals(plans)
            applied = any(schedule.inspection.starts_automatically for schedule in schedules)
            if applied or (initiation and not question.survived and not question.survey):
                started, first = with_latest_start(plans, applied)
                plans = started if applied else plans
                if first and first != question.life and not applied:  # until then the part is uninspected
                    first = min(first, plans.bare.predictive_life(question.probability or 0))
                found["latest_first_inspection"] = first
                notes += [_NO_START] * (applied and first is None and found.get("inspection_needed") is None)
            curve, bare = plans.curve, plans.bare
            curve.variants["uninspected"] = bare
            curve.median_life = bare.median_life  # with cracked parts taken out, half may never break
    curve.details = found | {
        "uninspected_probability": question.life and bare.predictive_probability(question.life),
        "anomaly_probability": -math.expm1(-question.count * part.anomalies.expected) if part.anomalies else None,
        "deterministic_intervals": typical.deterministic_intervals(schedules, question.probability),
        "lumping": part.binning.to_dict(),
        **typical.details(),
    }
    curve.assumptions = assumptions(model)
    curve.warnings = list(dict.fromkeys([*curve.warnings, *notes, *warnings(model, typical, _severe_part(bare))]))
    return curve


def _severe_part(curve: LifeCurve) -> Point | None:
    """Three standard deviations of scatter towards failure."""
    space, direction = curve.integral.space, curve.integral.proposal.direction
    if not (towards := direction * space.is_scatter).any():
        return None
    scores = _SEVERE_SCORE * towards / np.linalg.norm(towards)
    return Point().with_scores(dict(zip(space.distributions.values(), scores, strict=True)))

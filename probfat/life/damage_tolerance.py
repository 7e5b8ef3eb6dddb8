"""Damage tolerance: failure probability against life for a part that may hold a crack, with its inspections."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from probfat import formatting, progress
from probfat.life.crack_findings import TypicalCrack, assumptions, warnings
from probfat.life.crack_model import CrackModel, UnseenScores
from probfat.life.cracked_part import CrackedPart
from probfat.life.curve import LifeCurve
from probfat.life.first_inspection import latest_start
from probfat.life.inspections import Schedule
from probfat.life.intervals import MOST_INSPECTIONS, IntervalSearch
from probfat.life.knowledge import Knowledge
from probfat.life.propagation import Propagation
from probfat.life.question import Question

_SCOUTING_DRAWS = 24
_NO_START = (
    "No first inspection is early enough to meet the target at this interval: the plan starts after one interval."
)


def damage_tolerance_curve(
    part: CrackedPart, schedules: Sequence[Schedule], question: Question, with_latest_start: bool = False
) -> LifeCurve:
    """`with_latest_start` reports the latest first inspection even where the plan does not ask for it."""
    model = CrackModel(part, tuple(schedules), question.survived)
    with progress.step("Growing cracks (the first run also compiles)"):
        typical = TypicalCrack.of(part)
        curve = bare = question.curve(Propagation.of(model.uninspected(), part.seed))
    found: dict[str, Any] = {"inspection_interval": None}
    notes: list[str] = []
    if schedules:
        with progress.step("Following the inspections"):
            if any(own.inspection.is_automatic for own in schedules):
                curve, found, notes = _with_longest_interval(model, question, typical.life)
            else:
                focus = question.life or bare.predictive_life(0.5 * min(model.presence * question.count, 1))
                curve = question.curve(Propagation.of(model.focused(focus) if focus else model, part.seed))
                found |= _risk_of_other_intervals(curve, question)
            applied = any(own.inspection.starts_automatically for own in schedules)
            if applied or (with_latest_start and not question.survived):
                curve, first = _with_latest_start(curve, question, applied)
                if first and first != question.life and not applied:  # until then the part is uninspected
                    first = min(first, bare.predictive_life(question.probability or 0))
                found["latest_first_inspection"] = first
                notes += [_NO_START] * (applied and first is None and found.get("inspection_needed") is None)
        curve.variants["uninspected"] = bare
        curve.median_life = bare.median_life  # with cracked parts taken out, half may never break
    curve.details = found | {
        "uninspected_probability": question.life and float(bare.probability_with_band(question.life)),
        "anomaly_probability": -math.expm1(-question.count * part.anomalies.expected) if part.anomalies else None,
        "deterministic_intervals": typical.deterministic_intervals(schedules, question.probability),
        "lumping": part.lumping.to_dict(),
        **typical.details(),
    }
    curve.assumptions = assumptions(model)
    curve.warnings = list(dict.fromkeys([*curve.warnings, *notes, *warnings(model, typical)]))
    return curve


def _replanned(propagation: Propagation, model: CrackModel, question: Question) -> LifeCurve:
    """The same cracks under another plan."""
    assert isinstance(propagation.scores, UnseenScores)
    return question.curve(replace(propagation, model=model, scores=propagation.scores.under(model)))


def _with_latest_start(curve: LifeCurve, question: Question, applied: bool) -> tuple[LifeCurve, float | None]:
    """The search is repeated with the draws and lines gathered where parts fail under the start that it found."""
    model, life, target = curve.model, question.life, question.probability
    assert isinstance(model, CrackModel)
    if not (life and target and model.movable):
        return curve, None

    def under(propagation: Propagation, first: float) -> LifeCurve:
        assert isinstance(propagation.model, CrackModel)
        return _replanned(propagation, propagation.model.starting(first), question)

    def search(propagation: Propagation) -> float | None:
        return latest_start(
            lambda first: float(under(propagation, first).probability_with_band(life)),
            max(own.origin for own in model.movable),
            min(own.every for own in model.movable),
            life,
            target,
            12 if len(curve.weights) == 1 else 2,
        )

    first = search(curve.propagation)
    if first is None or (first == life and not applied):
        return curve, first
    final = Propagation.of(model.starting(first).focused(life), model.part.seed)
    refined = search(final)
    if not applied:
        return curve, refined or first
    return (under(final, refined), refined) if refined else (under(curve.propagation, first), first)


def _risk_of_other_intervals(curve: LifeCurve, question: Question) -> dict[str, Any]:
    """For the plot, where one stated interval could be another."""
    model = curve.model
    assert isinstance(model, CrackModel)
    periodic = [own for own in model.schedules if own.every]
    if len(periodic) != 1 or not question.life or question.survived:
        return {}
    intervals, risks = periodic[0].every * np.geomspace(0.4, 2.5, 61 if len(curve.weights) == 1 else 5), []
    for every in intervals:
        plan = tuple(replace(own, every=every) if own.every else own for own in model.schedules)
        risks.append(
            float(
                _replanned(curve.propagation, replace(model, schedules=plan), question).probability_with_band(
                    question.life
                )
            )
        )
    return {"risk_by_interval": {"interval": intervals, "probability": risks}}


def _with_longest_interval(
    model: CrackModel, question: Question, typical_life: float
) -> tuple[LifeCurve, dict[str, Any], list[str]]:
    """A search on a few draws finds the neighbourhood, and one on the final draws the answer."""
    life, target, seed = question.life or 0.0, question.probability or 0.0, model.part.seed
    origin = min(own.start for own in model.schedules if own.inspection.is_automatic)

    def under(propagation: Propagation, interval: float) -> LifeCurve:
        assert isinstance(propagation.model, CrackModel)
        return _replanned(propagation, propagation.model.every(interval), question)

    def search(propagation: Propagation) -> IntervalSearch:
        return IntervalSearch(
            lambda every: float(under(propagation, every).probability_with_band(life)), life - origin, target
        )

    pool = Knowledge.of(model.inputs, np.random.default_rng(seed))
    few = pool if len(pool) == 1 else pool.thinned(_SCOUTING_DRAWS, pool.weights, np.arange(len(pool)))
    scouting = search(Propagation(model, few, 1, model.failure_scores(few.point, len(few), 1)))
    near = scouting.longest(4) if life > origin else None
    propagation = Propagation.of(model.every(near or 0.0).focused(life), seed)
    without, wanted = under(propagation, 0.0), formatting.probability(target)
    if without.probability_with_band(life) <= target:
        return without, {"inspection_interval": None, "inspection_needed": False}, []
    final = search(propagation)
    # Where lives hardly scatter, risk also peaks when an inspection comes just after the fracture.
    suspects = 1.0001 * (typical_life - origin) / np.arange(1, 200 if len(pool) == 1 else 1)
    interval = final.longest(200 if len(pool) == 1 else 4, near, suspects.tolist()) if life > origin else None
    for share in np.geomspace(0.4, 2.5, 40 if len(pool) == 1 else 4):  # for the plot
        final.passes(min(share * (interval or life / 20), life))
    tried = dict(sorted(final.tried.items()))
    found = {
        "inspection_interval": interval,
        "inspection_needed": True,
        "risk_by_interval": {"interval": list(tried), "probability": list(tried.values())},
    }
    if interval is None:
        note = (
            f"No inspection interval meets the target of {wanted}, even with {MOST_INSPECTIONS:,} inspections: the "
            "result is without them. Use a better method, start earlier (first), or lower the stress."
        )
        return without, found, [note]
    note = (
        "Nothing in the crack's growth scatters, so this interval may rely on an inspection just before a fracture "
        "whose time is known exactly. Give growth.rate_factor a distribution, or use the deterministic interval."
    )
    return under(propagation, interval), found, [] if model.part.inputs.distributions else [note]

"""Total life: first cracking, then growth, inspection and fracture."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from probfat import progress
from probfat.formatting import number
from probfat.life.crack_model import CrackModel
from probfat.life.curve import LifeCurve
from probfat.life.damage_tolerance import damage_tolerance_curve
from probfat.life.initiated_part import InitiatedPart
from probfat.life.initiation import Initiation, initiation
from probfat.life.inputs import Point
from probfat.life.inspections import Schedule
from probfat.life.question import Question
from probfat.numerics.arrays import CREDIBLE_ENDS, stratified_choice
from probfat.numerics.quasi_random import sobol_points
from probfat.settings import median_of

_GROWN_PARTS = 4096
_FINDING_DRAWS = 48
_MOST_LISTED = 40
_CARRYING = 0.9


def total_life_curve(
    part: InitiatedPart, schedules: Sequence[Schedule], question: Question
) -> tuple[LifeCurve, Initiation]:
    first = initiation(part.initiation, replace(question, survived=0.0))
    curve = damage_tolerance_curve(part, schedules, question, with_latest_start=True)
    curve.variants["initiation"] = first.curve
    with progress.step("Computing what the inspections find"):
        findings = _findings(curve, question.life or curve.median_life)
    own = {key: value for key, value in first.curve.details.items() if key != "lumping"}
    curve.details = own | curve.details | findings | _growth_lives(part)
    curve.details["median_initiation_life"] = first.curve.median_life
    curve.details["initiation_probability"] = question.life and float(first.curve.probability_with_band(question.life))
    stages = "The first crack is the one that grows and is looked for, under the remote stress; later ones are ignored."
    curve.assumptions = list(dict.fromkeys([*first.curve.assumptions, stages, *curve.assumptions]))
    curve.warnings = list(dict.fromkeys([*first.curve.warnings, *_size_warnings(part, first), *curve.warnings]))
    return curve, first


def _growth_lives(part: InitiatedPart) -> dict[str, Any]:
    """Of parts drawn evenly from all scatter and all that is not known."""
    inputs, rng = part.growing.inputs, np.random.default_rng(part.seed)
    sources = list(inputs.distributions.values())
    cube = sobol_points(_GROWN_PARTS, len(sources), rng).T if sources else np.zeros(0)
    chosen = {fit: rng.permutation(stratified_choice(fit.draws.weights, _GROWN_PARTS)) for fit in inputs.fits.values()}
    point = Point({fit: {name: own[index] for name, own in fit.draws.values.items()} for fit, index in chosen.items()})
    log_lives = part.growing.grow(point.with_scores(dict(zip(sources, special.ndtri(cube), strict=True))), 0.15)[0]
    median, *ends = np.exp(np.quantile(log_lives, [0.5, *CREDIBLE_ENDS], method="nearest"))
    return {"median_growth_life": median, "growth_life_range": ends}


def _findings(curve: LifeCurve, life: float) -> dict[str, Any]:
    """The chance that one part's crack is found by `life`, and at each inspection."""
    model, knowledge = curve.model, curve.propagation.knowledge
    assert isinstance(model, CrackModel)
    if not model.schedules or not np.isfinite(life):
        return {"detection_probability": None}
    index, repeats = np.unique(stratified_choice(curve.weights, _FINDING_DRAWS), return_counts=True)
    level = 2 if len(index) > 1 else min(curve.propagation.level, 4)
    scores = replace(model, focus=None).failure_scores(knowledge.point.indexed(index), len(index), level)
    times = np.unique(np.concatenate([own.times(life) for own in model.schedules]))
    times = times[times > model.survived * (1 + 1e-9)]
    found: dict[str, Any] = {"detection_probability": np.average(scores.found_by(life), weights=repeats)}
    if 0 < len(times) <= _MOST_LISTED:
        so_far = np.maximum.accumulate([np.average(scores.found_by(time), weights=repeats) for time in times])
        found["detection_by_inspection"] = {"life": times, "probability": np.diff(so_far, prepend=0)}
    return found


def _size_warnings(part: InitiatedPart, first: Initiation) -> list[str]:
    if "depth" not in first.spots:
        return []
    carrying = np.cumsum(first.spots["share"]) - first.spots["share"] < _CARRYING
    deepest, size = first.spots["depth"][carrying].max(), median_of(part.initial_size)
    warning = (
        f"The initial crack, {number(size)} mm, is smaller than the notches that carry the risk, which are up to "
        f"{number(deepest)} mm deep. It has not left its notch, and grows faster than computed. Start it larger."
    )
    return [warning] * bool(size < deepest)

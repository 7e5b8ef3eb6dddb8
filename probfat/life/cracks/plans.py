"""One part under many inspection plans, and the search among them for one that meets the target."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from probfat import formatting
from probfat.life.cracks.crack_model import CrackModel
from probfat.life.curve import LifeCurve
from probfat.life.inspection.first_inspection import latest_start
from probfat.life.inspection.intervals import MOST_INSPECTIONS, IntervalSearch, Risk
from probfat.life.model import NamedModel
from probfat.life.question import Question
from probfat.uncertainty.accuracy import MET, SPAN

# The lines of each screen, and the factor within which it is trusted.
_SCREENS = ((48, 4.0), (256, 1.3), (2048, 1.05))
_MOST_AIMS = 4

# From one number, such as an interval, to the model with that plan.
Family = Callable[[float], CrackModel]


@dataclass(frozen=True, eq=False)
class Plans:
    """The `curve` of one plan, and the `bare` one without further inspections, on the same parts and draws."""

    question: Question
    curve: LifeCurve
    bare: LifeCurve

    @classmethod
    def of(cls, model: CrackModel, question: Question) -> "Plans":
        return cls(question, *question.curves([model, model.uninspected()], model.part.seed))

    @property
    def model(self) -> CrackModel:
        assert isinstance(self.curve.model, CrackModel)
        return self.curve.model

    @property
    def life(self) -> float:
        return self.question.life or 0.0

    def under(self, model: CrackModel) -> "Plans":
        return replace(self, curve=self.curve.under(model))

    def risk(self, family: Family) -> Risk:
        return cache(lambda value: self.curve.under(family(value)).predictive_probability(self.life))

    def rough_risk(self, family: Family, lines: int) -> Risk:
        """On a few of the lines, scaled so that it is right for this plan."""
        integral, log_life = self.curve.integral, float(np.log(self.life))
        if len(integral.sample.lines) <= lines:
            return self.risk(family)
        few = integral.thinned(log_life, [self.bare.integral], lines)
        scale = self.curve.predictive_probability(self.life) / max(few.probability(log_life), 1e-300)
        scale = scale if few.probability(log_life) > 0 else self.question.count
        survived = self.question.survived
        return cache(lambda value: min(scale * few.under(NamedModel(family(value), survived)).probability(log_life), 1))

    def searched(
        self, family: Family, find: Callable[[Risk, float, list[tuple[Risk, float]]], float | None], may_resample: bool
    ) -> tuple["Plans", float | None]:
        """`find` gives the best number for a risk, its target and its screens.

        It aims at the target less the error, so that the verdict on its plan is "met".
        """
        target, size = self.question.probability or 0.0, len(self.curve.integral.sample.lines)
        risk, accuracy = self.risk(family), self.curve.accuracy_at(self.life)
        screens = [(self.rough_risk(family, lines), factor) for lines, factor in _SCREENS if 4 * lines <= size]
        error = accuracy.of_probability if 0.3 < accuracy.probability / target < 3 else 0.0
        for _ in range(_MOST_AIMS):
            if (value := find(risk, target / (1 + SPAN * 1.05 * error), screens)) is None:
                return self, None
            found = self.under(family(value))
            accuracy = found.curve.accuracy_at(self.life)
            tolerance, before = 1.5 * self.question.goal.tolerance, self.curve.accuracy_at(self.life).from_integration
            if may_resample and accuracy.from_integration > max(tolerance, 1.5 * before):  # the lines suit another plan
                return Plans.of(family(value), self.question).searched(family, find, False)
            # Where no failure is found, only the search's bound is in the way, and no lower aim moves that.
            if accuracy.verdict(target) == MET or not accuracy.probability:
                break
            error = max(
                1.1 * accuracy.of_probability, 1.3 * error, (accuracy.highest / accuracy.probability - 1) / SPAN
            )
        return found, value


def with_longest_interval(
    model: CrackModel, question: Question, typical_life: float
) -> tuple[Plans, dict[str, Any], list[str]]:
    """With the details that say what was found, and notes. A rough search first finds the neighbourhood."""
    life, target = question.life or 0.0, question.probability or 0.0
    origin = min(schedule.start for schedule in model.schedules if schedule.inspection.is_automatic)
    span, near = life - origin, None
    if span > 0:
        guesses = [model.every(span / count) for count in (8, 64)] + [model.uninspected()]
        *_, bare = rough = replace(question, count=1).curves(
            guesses, model.part.seed, replace(question.rough_goal, count=1)
        )
        near = IntervalSearch(Plans(question, rough[0], bare).risk(model.every), span, target / question.count).longest(
            4
        )
    plans = Plans.of(model.every(near or 0.0), question)
    without = plans.under(model.every(0.0))
    if without.curve.predictive_probability(life) <= target and without.curve.accuracy_at(life).verdict(target) == MET:
        return without, {"inspection_interval": None, "inspection_needed": False}, []
    # Where lives hardly scatter, risk also peaks when an inspection comes just after the fracture.
    is_one_line = len(plans.curve.integral.sample.lines) == 1
    suspects = (1.0001 * (typical_life - origin) / np.arange(1, 200 if is_one_line else 1)).tolist()

    def find(risk: Risk, aim: float, screens: list[tuple[Risk, float]]) -> float | None:
        return IntervalSearch(risk, span, aim, screens).longest(200, near, suspects) if span > 0 else None

    plans, interval = plans.searched(model.every, find, True)
    found = {"inspection_interval": interval, "inspection_needed": True}
    found |= {} if question.survey else _risk_by_interval(plans, model.every, interval or life / 20)
    if interval is None:
        note = (
            f"No inspection interval meets the target of {formatting.probability(target)}, even with "
            f"{MOST_INSPECTIONS:,} inspections: the result is without them. Use a better method, start earlier "
            "(first), or lower the stress."
        )
        return plans.under(model.every(0.0)), found, [note]
    note = (
        "Nothing in the crack's growth scatters, so this interval may rely on an inspection just before a fracture "
        "whose time is known exactly. Give growth.rate_factor a distribution, or use the deterministic interval."
    )
    return plans, found, [] if model.life_inputs.distributions else [note]


def with_latest_start(plans: Plans, is_applied: bool) -> tuple[Plans, float | None]:
    model, life = plans.model, plans.life
    if not (life and plans.question.probability and model.movable):
        return plans, None
    origin, every = max(plan.origin for plan in model.movable), min(plan.every for plan in model.movable)

    def find(risk: Risk, aim: float, screens: list[tuple[Risk, float]]) -> float | None:
        return latest_start(
            IntervalSearch(risk, life - origin, aim, screens), origin, every, life, 4 if screens else 12
        )

    return plans.searched(model.starting, find, is_applied)


def risk_of_other_intervals(plans: Plans) -> dict[str, Any]:
    """For the plot, where one stated interval could be another."""
    model = plans.model
    periodic = [schedule for schedule in model.schedules if schedule.every]
    if len(periodic) != 1 or not plans.life or plans.question.survived:
        return {}

    def family(every: float) -> CrackModel:
        return replace(model, schedules=tuple(replace(s, every=every) if s.every else s for s in model.schedules))

    return _risk_by_interval(plans, family, periodic[0].every)


def _risk_by_interval(plans: Plans, family: Family, interval: float) -> dict[str, Any]:
    count = 61 if len(plans.curve.integral.sample.lines) == 1 else 15
    intervals, risk = (
        np.unique(np.minimum(interval * np.geomspace(0.4, 2.5, count), max(plans.life, interval))),
        plans.rough_risk(family, 128),
    )
    return {"risk_by_interval": {"interval": intervals, "probability": [risk(every) for every in intervals]}}

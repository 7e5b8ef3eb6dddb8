"""A study's result: the curve, the answers to its targets, and what to beware of."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from probfat import formatting
from probfat.estimate import Estimate
from probfat.inference.fit import Fit
from probfat.life.curve import LifeCurve
from probfat.life.function_model import FunctionModel
from probfat.numerics.arrays import Floats
from probfat.option_names import as_keys
from probfat.studies.methods.study import Study
from probfat.studies.results.reported import FROM_PYTHON, TargetAnswers
from probfat.studies.study_file import flattened
from probfat.uncertainty.accuracy import NEGLIGIBLE, SPAN, UNDECIDED, Accuracy


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(TargetAnswers):
    """The result of a study that has a curve of failure probability against life.

    Attributes
    ----------
    curve : LifeCurve
        For further questions.
    fits : dict of Fit
        The fits behind it, by study key.
    inputs : dict
        The study's own keys.
    life_at_target, probability_at_target : Estimate or None
        The answers to `target.probability` and `target.life`. The life is in the curve's `life_unit`.
    verdict : str or None
        "met" or "missed", if that holds across the error of computation, or "undecided".
    meets_target : bool or None
        True only where the verdict is "met".
    converged : bool
        False if any fit must not be used.
    warnings : list of str
        What to beware of.

    Examples
    --------
    >>> result = probfat.assess({
    ...     "method": "safe-life",
    ...     "sn": {"model": "basquin", "unit": "MPa", "beta0": 66.3, "beta1": -8.5, "sigma": 0.2},
    ...     "loading": {"segments": [{"amplitude": "500 MPa"}]},
    ...     "target": {"probability": 1e-3, "life": 300_000},
    ... })
    >>> result.life_at_target, result.verdict
    (383,800, 'met')
    """

    curve: LifeCurve
    source: str = FROM_PYTHON

    @classmethod
    def of_study(cls, curve: LifeCurve, source: str = "the study") -> "Assessment":
        """For a curve whose inputs were a study's keys, as which its messages then name them."""
        curve.assumptions, curve.warnings = [*map(as_keys, curve.assumptions)], [*map(as_keys, curve.warnings)]
        return cls(curve, source)

    @property
    def study(self) -> Study | None:
        return self.curve.study

    @property
    def seed(self) -> int:
        return self.curve.integral.seed

    @cached_property
    def inputs(self) -> dict[str, Any]:
        if self.study:
            return flattened(self.study)
        model = self.curve.model
        return dict(model.life.numbers if isinstance(model, FunctionModel) else model.inputs.distributions)

    @cached_property
    def fits(self) -> dict[str, Fit]:
        return self.study.fits(self.seed) if self.study else dict(self.curve.model.inputs.fits)

    @property
    def life_unit(self) -> str:
        return self.curve.life_unit

    @property
    def median_life(self) -> float:
        return self.curve.median_life

    @property
    def assumptions(self) -> list[str]:
        return self.curve.assumptions

    @property
    def method(self) -> str:
        if self.study:
            return self.study.method
        return "function" if isinstance(self.curve.model, FunctionModel) else "safe-life"

    @property
    def target_probability(self) -> float | None:
        return self.study.target.probability if self.study else self.curve.integral.goal.probability

    @cached_property
    def target_life(self) -> float | None:
        return self.study.question.life if self.study else max(self.curve.integral.goal.lives, default=None)

    @cached_property
    def predictive_life(self) -> float | None:
        """At the target probability, without its band."""
        return self.curve.predictive_life(self.target_probability) if self.target_probability else None

    @cached_property
    def life_at_target(self) -> Estimate | None:
        return self.curve.life_with_band(self.target_probability) if self.target_probability else None

    @cached_property
    def probability_at_target(self) -> Estimate | None:
        return self.curve.probability_with_band(self.target_life) if self.target_life else None

    @property
    def verdict(self) -> str | None:
        """Either "met" or "missed", if that holds across the error of computation, or "undecided"."""
        if not (self.target_life and self.target_probability):
            return None
        return self.accuracy["probability_at_target"].verdict(self.target_probability)

    @cached_property
    def table(self) -> dict[str, Floats]:
        return self.curve.table(*self._asked_lives.values()).columns()

    @cached_property
    def accuracy(self) -> dict[str, Accuracy]:
        return {name: self.curve.accuracy_at(life, self.target_probability) for name, life in self._asked_lives.items()}

    @cached_property
    def variants(self) -> dict[str, dict[str, float | None]]:
        """The same answers under each of the curve's other assumptions."""
        return {
            name: {
                "median_life": curve.median_life,
                "life_at_target": self.target_probability and curve.predictive_life(self.target_probability),
                "probability_at_target": self.target_life and curve.predictive_probability(self.target_life),
            }
            for name, curve in self.curve.variants.items()
        }

    @cached_property
    def warnings(self) -> list[str]:
        found = [*self.curve.warnings]
        for name, accuracy in self.accuracy.items():
            found += accuracy.warnings(f"The {name.replace('_at_', ' at the ')}", name == "life_at_target")
        return found + self._verdict_warnings

    def _details(self) -> dict[str, Any]:
        curve = self.curve
        return curve.details | {
            "count": curve.count,
            "survived": curve.survived,
            "hazard": {
                name: {"per_life_unit": rate, "per_mission": rate * curve.model.clock.per_mission}
                for name, rate in self.hazards.items()
            },
            "accuracy": {name: accuracy.to_dict(name == "life_at_target") for name, accuracy in self.accuracy.items()},
            "variants": self.variants,
        }

    @cached_property
    def hazards(self) -> dict[str, float]:
        return {name: self.curve.hazard_at(life) for name, life in self._asked_lives.items() if life < float("inf")}

    def _sentences(self) -> list[str]:
        curve, life, chance = self.curve, self.life_at_target, self.probability_at_target
        unit, sentences = curve.life_unit, []
        if life is not None:
            target = formatting.probability(self.target_probability or 0)
            if life == float("inf"):
                is_sure = curve.accuracy_at(life, self.target_probability).is_resolved(of_life=True)
                sentences.append(
                    f"A failure probability of {target} {'is never' if is_sure else 'may never be'} reached."
                )
            else:
                sentences.append(f"The life at a failure probability of {target} is {life.text(unit)}.")
        if chance is not None:
            verdict = "" if self.verdict is None else f": the target is {self.verdict}"
            verdict = ": the verdict is undecided" if self.verdict == UNDECIDED else verdict
            by, accuracy = formatting.life(self.target_life or 0, unit), self.accuracy["probability_at_target"]
            text = chance.text("", formatting.probability)
            if chance < NEGLIGIBLE and accuracy.highest > 0:
                text = f"below {formatting.probability(min(max(accuracy.highest, NEGLIGIBLE), 1))}"
            sentences.append(f"By {by} the failure probability is {text}{verdict}.")
        if interval := curve.details.get("inspection_interval"):
            sentences = [f"Inspect every {formatting.life(interval, unit)}.", sentences[-1]]
        elif curve.details.get("inspection_needed") is not None:
            plan = (
                "No inspection interval serves."
                if curve.details["inspection_needed"]
                else "No further inspection is needed."
            )
            sentences.insert(0, plan)
        if (first := curve.details.get("latest_first_inspection")) and first != self.target_life:
            if any(schedule.inspection.starts_automatically for schedule in curve.model.schedules):  # type: ignore[attr-defined]
                sentences = [f"Inspect first by {formatting.life(first, unit)}.", *sentences[not interval :]]
        return sentences or [f"The median life is {formatting.life(curve.median_life, unit)}."]

    @property
    def _verdict_warnings(self) -> list[str]:
        if self.verdict != UNDECIDED:
            return []
        accuracy = self.accuracy["probability_at_target"]
        lowest, highest = accuracy.probability / (1 + SPAN * accuracy.of_probability), min(accuracy.highest, 1)
        return [
            f"The computation places the probability between {formatting.probability(lowest)} and "
            f"{formatting.probability(highest)}, on both sides of the target. Take the target as not met."
        ]

    @property
    def _asked_lives(self) -> dict[str, float]:
        lives = {"life_at_target": self.predictive_life, "probability_at_target": self.target_life}
        if self.curve.details.get("inspection_interval"):  # chosen to put both at the target life
            del lives["life_at_target"]
        return {name: float(life) for name, life in lives.items() if life is not None}

"""What a fit's parameters, and the study's answers, owe to the priors."""

import math
from dataclasses import dataclass

import numpy as np

from probfat.formatting import listed, number
from probfat.inference.fit import Fit
from probfat.inference.power_scaling import log_prior, reweighted, sensitivities
from probfat.life.curve import LifeCurve
from probfat.numerics.arrays import Floats, effective_count, weighted_quantile
from probfat.studies.results.assessment import Assessment

POWERS = {"weaker": 0.5, "stated": 1.0, "stronger": 2.0}
SENSITIVE = 0.05
ANSWER_NAMES = {
    "life_at_target": "life at the target",
    "probability_at_target": "probability at the target",
    "median_life": "median life",
}
_TELLING_FACTORS = {"life_at_target": 1.1, "probability_at_target": 1.5, "median_life": 1.1}
_LEAST_KEPT = 0.05  # of the draws' worth: below it, reweighting says little


@dataclass(frozen=True)
class PriorSensitivity:
    """For one fit. Medians and `answers` are by the names of POWERS, and NaN where the draws cannot tell."""

    key: str
    parameters: dict[str, dict[str, float | str]]
    answers: dict[str, dict[str, float]]

    @classmethod
    def of_fits(cls, assessment: Assessment) -> dict[str, "PriorSensitivity"]:
        curve = assessment.curve
        fits = {key: fit for key, fit in curve.model.inputs.fits.items() if fit.is_posterior}
        return {key: cls._of(key, fit, _answers(fit, assessment)) for key, fit in fits.items()}

    @classmethod
    def _of(cls, key: str, fit: Fit, answers: dict[str, dict[str, float]]) -> "PriorSensitivity":
        weights = _by_power(fit.draws.weights, log_prior(fit))
        parameters: dict[str, dict[str, float | str]] = {}
        for name, sensitivity in sensitivities(fit).items():
            medians = {
                power: math.nan if each is None else float(weighted_quantile(fit.draws.values[name], each, 0.5))
                for power, each in weights.items()
            }
            parameters[name] = {
                **sensitivity,
                "diagnosis": _diagnosis(sensitivity["prior"], sensitivity["likelihood"]),
                **medians,
            }
        return cls(key, parameters, answers)

    @property
    def warnings(self) -> list[str]:
        found = []
        if leading := [name for name, row in self.parameters.items() if row["diagnosis"] == "prior leads"]:
            found.append(f"In the {self.key} fit, the prior and not the tests decides {listed(leading)}.")
        if pulling := [name for name, row in self.parameters.items() if row["diagnosis"] == "prior pulls"]:
            found.append(
                f"In the {self.key} fit, both the priors and the tests move {listed(pulling)}: they disagree, or the "
                "tests are few. Check that the priors suit this material."
            )
        for name, by_power in self.answers.items():
            ends = [by_power["weaker"], by_power["stronger"]]
            if any(map(math.isnan, ends)):
                found.append(
                    f"The priors of the {self.key} fit weigh so much that its draws cannot show the "
                    f"{ANSWER_NAMES[name]} under others. Fit again with other priors, and compare."
                )
            elif max(*ends, by_power["stated"]) > _TELLING_FACTORS[name] * min(*ends, by_power["stated"]):
                found.append(
                    f"The {ANSWER_NAMES[name]} rests on the priors of the {self.key} fit: "
                    f"{number(by_power['stated'], 3)} becomes {number(ends[0], 3)} with priors half as strong, and "
                    f"{number(ends[1], 3)} with priors twice as strong. Justify them, or add tests."
                )
        return found


def _diagnosis(prior: float, likelihood: float) -> str:
    if prior <= SENSITIVE:
        return "tests lead"
    return "prior pulls" if likelihood > SENSITIVE else "prior leads"


def _by_power(weights: Floats, log_priors: Floats) -> dict[str, Floats | None]:
    each = {name: reweighted(weights, log_priors, power) for name, power in POWERS.items()}
    least = _LEAST_KEPT * effective_count(weights)
    return {name: scaled if effective_count(scaled) >= least else None for name, scaled in each.items()}


def _answers(fit: Fit, assessment: Assessment) -> dict[str, dict[str, float]]:
    """The curve's own draws, reweighted. An inspection plan that the study found stays as it is."""
    curve, probability, life = assessment.curve, assessment.target_probability, assessment.target_life
    if curve.details.get("inspection_interval"):  # chosen to put the risk at the target, where the curve is flat
        probability = None
    draws = curve.integral.space.draws
    found: dict[str, dict[str, float]] = {}
    for power, weights in _by_power(draws.weights, log_prior(fit, curve.model.inputs.point(draws.values)[fit])).items():
        other = curve
        if weights is not None and POWERS[power] != 1:
            other = LifeCurve(curve.model, curve.integral.reweighted(weights / np.maximum(draws.weights, 1e-300)))
        answers = {"life_at_target": other.predictive_life(probability)} if probability else {}
        answers |= {"probability_at_target": other.predictive_probability(life)} if life else {}
        for name, value in (answers or {"median_life": other.predictive_life(0.5)}).items():
            found.setdefault(name, {})[power] = np.nan if weights is None else value
    return found

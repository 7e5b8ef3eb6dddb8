"""Combine parts within each common draw, one part at a time, so that memory does not grow with their draws."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from probfat.estimate import Estimate
from probfat.numerics.arrays import CREDIBLE_ENDS, Floats, effective_count, weighted_quantile
from probfat.studies.fleet.common_draws import CommonDraws
from probfat.studies.fleet.part_risk import PartRisk
from probfat.uncertainty.integrator.integral import scaled_to

_LEAST_CHANCE_OF_THE_RECORD = 1e-3
_FEWEST_DRAWS = 30
_SAME = 1e-9
_REACH = 30.0  # ln of the most by which a part's hazards are scaled


@dataclass(frozen=True)
class Service:
    """The evidence in the whole fleet's service without failure. It is used only if `log_evidence` holds it."""

    chance: float
    is_used: bool
    log_evidence: Floats

    @classmethod
    def of(cls, risks: Iterable[PartRisk], draws: CommonDraws) -> "Service":
        total = np.zeros(len(draws))
        for risk in risks:
            total += risk.log_evidence if draws.covers(risk.unknowns) else 0
        chance = float(draws.weights @ np.exp(total))
        is_used = chance >= _LEAST_CHANCE_OF_THE_RECORD and effective_count(draws.weights_after(total)) >= _FEWEST_DRAWS
        return cls(chance, is_used, total * is_used)

    @property
    def is_unlikely(self) -> bool:
        return self.chance < _LEAST_CHANCE_OF_THE_RECORD


class Totals:
    """`expected` sums the parts' probabilities, and `expected_alone` those that each part's own service gives."""

    def __init__(self, draws: CommonDraws, service: Service) -> None:
        self._draws, self._service = draws, service
        self._weights = draws.weights_after(service.log_evidence)
        self.parts, self.expected, self.expected_alone, self._absolute_error, self._largest = 0, 0.0, 0.0, 0.0, 0.0
        # Each as computed, for the bands; and scaled to the parts' own probabilities, for the mean.
        self._sums, self._hazards = np.zeros((2, len(draws))), np.zeros((2, len(draws)))

    def add(self, risk: PartRisk) -> tuple[Estimate, float]:
        """The part's probability given the fleet's service, and its relative error."""
        draws, evidence = self._draws, self._service.log_evidence
        each, log_evidence = (np.broadcast_to(values, len(draws)) for values in (risk.by_draw, risk.log_evidence))
        probability, error, weights = risk.probability, risk.error, draws.weights_after(log_evidence)
        is_pooled = len(risk.by_draw) > 1 and self._service.is_used and draws.covers(risk.unknowns)
        level = _ratio(risk.probability, risk.rough)
        if is_pooled and np.ptp(evidence - log_evidence) > _SAME:
            pooled, pooling = draws.average(each, evidence)
            probability, error = min(pooled * level, 1), float(np.hypot(error, pooling))
        if level != 1:
            each = scaled_to(each, weights, min(level * float(weights @ each), 1), _REACH)
        band = weighted_quantile(each, self._weights if is_pooled else weights, CREDIBLE_ENDS)
        chance, scaled = Estimate(probability, *band), each
        if len(risk.by_draw) > 1 and not is_pooled:  # its draws here may not reach the tail that its probability holds
            scaled = scaled_to(each, self._weights, probability, _REACH)
            if not np.isclose(self._weights @ scaled, probability, rtol=1e-4, atol=0):
                scaled = np.full(len(draws), probability)
        self.parts += 1
        self.expected += chance
        self.expected_alone += risk.probability
        self._absolute_error += chance * error
        self._largest = max(self._largest, float(chance))
        self._sums += each, scaled
        with np.errstate(divide="ignore"):
            self._hazards -= np.log1p([-each, -scaled])
        return chance, error

    def expected_failures(self) -> tuple[Estimate, float]:
        """With its relative error. The parts' errors come from the same draws, so they add up and do not cancel."""
        return Estimate(self.expected, *self._band(self._sums[0])), _ratio(self._absolute_error, self.expected, 0.0)

    def any_failure(self) -> tuple[Estimate, float]:
        """With its relative error.

        Where second failures are rare, it is the expected number less those, which keeps that number's accuracy.
        """
        plain, each = -np.expm1(-self._hazards)
        mean, error = self._draws.average(np.maximum(self._sums[1] - each, 0) / self.parts, self._service.log_evidence)
        if (further := mean * self.parts) < 0.25 * self.expected:
            value = self.expected - further
            error = np.hypot(self._absolute_error, further * error) / value
        else:
            value, error = self._draws.average(each, self._service.log_evidence)
            error = np.hypot(error, self.expected_failures()[1] * (1 - value))
        # Every part's probability is short of 1 unless it is 1, and so is the fleet's.
        value = float(np.clip(value, self._largest, max(min(self.expected, 1 - 1e-16), self._largest)))
        band = self._band(plain) if np.ptp(plain) else (value, value)
        return Estimate(value, *band), float(error)

    def _band(self, each: Floats) -> Floats:
        return weighted_quantile(each, self._weights, CREDIBLE_ENDS)


def _ratio(above: float, below: float, otherwise: float = 1.0) -> float:
    return above / below if above > 0 and below > 0 else otherwise

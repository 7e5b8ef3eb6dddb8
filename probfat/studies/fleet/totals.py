"""Combine parts within each common draw, one part at a time, so that memory does not grow with their draws."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from probfat.estimate import Estimate
from probfat.numerics.arrays import CREDIBLE_ENDS, Floats, effective_count, weighted_quantile
from probfat.numerics.roots import solve_increasing
from probfat.studies.fleet.common_draws import CommonDraws
from probfat.studies.fleet.part_risk import PartRisk

_LEAST_CHANCE_OF_THE_RECORD = 1e-3
_FEWEST_DRAWS = 30
_SAME = 1e-9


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
        draws, evidence, alone = self._draws, self._service.log_evidence, risk.answers
        each, log_evidence = (np.broadcast_to(values, len(draws)) for values in (risk.by_draw, risk.log_evidence))
        chance, error = Estimate(alone.probability, alone.lower, alone.upper), alone.error
        with np.errstate(divide="ignore"):
            hazard = scaled = -np.log1p(-each)
        if len(risk.by_draw) > 1 and self._service.is_used and draws.covers(risk.unknowns):
            if np.ptp(evidence - log_evidence) > _SAME:
                (pooled, pooling), (here, _) = (
                    draws.average(each, evidence),
                    draws.average(each, log_evidence, risk.unknowns),
                )
                chance = Estimate(min(pooled * _ratio(alone.probability, here), 1), *self._band(each))
                error = float(np.hypot(error, pooling))
        elif len(risk.by_draw) > 1:
            scaled = self._scaled_to(hazard, alone.probability)
        self.parts += 1
        self.expected += chance
        self.expected_alone += alone.probability
        self._absolute_error += chance * error
        self._largest = max(self._largest, float(chance))
        self._sums += each, -np.expm1(-scaled)
        self._hazards += hazard, scaled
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

    def _scaled_to(self, hazard: Floats, probability: float) -> Floats:
        """For a part whose draws here do not reach the tail that its own probability holds."""

        def excess(log_factor: Floats) -> Floats:
            return np.log(max(self._weights @ -np.expm1(-hazard * np.exp(log_factor)), 1e-320) / probability)

        log_factor = solve_increasing(excess, -30.0, 30.0) if 0 < probability < 1 else np.inf
        with np.errstate(divide="ignore"):
            return (
                hazard * np.exp(log_factor)
                if np.isfinite(log_factor)
                else np.full(len(hazard), -np.log1p(-probability))
            )


def _ratio(above: float, below: float, otherwise: float = 1.0) -> float:
    return above / below if above > 0 and below > 0 else otherwise

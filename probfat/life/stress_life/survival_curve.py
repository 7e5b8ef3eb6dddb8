"""The curve that 98% of parts outlast, from quantile curves, a fit or written parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import Chebyshev
from scipy import special

from probfat.calibration.sn.curves import Curves
from probfat.calibration.sn.fit import SNFit
from probfat.errors import InputError
from probfat.io.sn_tests import SNTests
from probfat.life.inputs import Point
from probfat.life.stress_life.quantile_curves import QuantileCurves, share
from probfat.life.stress_life.sn_basis import SNBasis, SNCurve, condition_of, life_range
from probfat.mechanics.mean_stress import TestCondition, equivalent_amplitude
from probfat.numerics.arrays import Floats
from probfat.numerics.families import score_at_error
from probfat.numerics.roots import solve_increasing
from probfat.uncertainty.draws import Draws
from probfat.units import scale

SURVIVAL = 0.98
_DEGREE = 14  # of ln strength in ln life; it holds lives to 0.01%

Strength = Callable[[Floats], Floats]


@dataclass(frozen=True)
class CurveRange:
    """What is known of a curve before any fitting: the maximum stress in MPa at its top, and its tests' mean stress.

    `tests` is None where that is unknown.
    """

    highest: float
    tests: TestCondition | None

    @classmethod
    def of_tests(cls, tests: SNTests) -> "CurveRange":
        condition = condition_of(tests)
        _require_tension(condition, scale(tests.unit, "stress") * tests.amplitude.min())
        return cls(float(_peak(scale(tests.unit, "stress") * tests.amplitude.max(), condition)), condition)

    def stress_on_curve(self, stress: float, ratio: float | None) -> float:
        """The tests' maximum stress that is as damaging as this one at `ratio`, by Smith, Watson and Topper's rule."""
        if ratio is None or self.tests is None:
            return stress
        amplitude, mean = np.asarray(stress * (1 - ratio) / 2), np.asarray(stress * (1 + ratio) / 2)
        return float(_peak(equivalent_amplitude(amplitude, mean, "swt", tests=self.tests), self.tests))


@dataclass(frozen=True, eq=False)
class SurvivalCurve:
    """`strength` and `median` give the maximum stress in MPa at ln cycles, from `shortest` to `longest` cycles.

    `level` is the stress at which the curve levels off, or 0; it is a fatigue limit only with `true_limit`.
    """

    strength: Strength
    median: Strength | None
    shortest: float
    longest: float
    level: float
    true_limit: bool
    tests: TestCondition | None
    lowest_tested: float | None = None
    survival: float = SURVIVAL

    @classmethod
    def of_quantiles(cls, source: QuantileCurves) -> "SurvivalCurve":
        least, most = source.survivals
        if most < SURVIVAL:
            raise InputError(
                f"holds only {source.describe()}, and a plan needs one for {share(SURVIVAL)} or more. "
                "Add that curve, or fit tests."
            )
        curve, median = source.at(SURVIVAL), source.at(0.5)
        return cls(
            lambda log_life: curve.strength(np.exp(log_life)),
            (lambda log_life: median.strength(np.exp(log_life))) if least <= 0.5 else None,
            source.shortest_life,
            source.longest_life,
            max(curve.g2, 0.0),
            source.true_fatigue_limit,
            None if source.ratio is None else TestCondition.at_ratio(source.ratio),
            survival=max(least, SURVIVAL),
        )

    @classmethod
    def of_model(cls, source: SNFit | SNCurve, true_limit: bool, seed: int) -> "SurvivalCurve":
        """The predictive curve, which allows both for scatter and for what the tests leave unknown."""
        basis = SNBasis.of(source)
        point, bulk = basis.inputs.bulk(seed)
        draws = _Predictive(basis.curves(point), bulk)
        lowest = None
        if isinstance(source, SNFit) and basis.tested:
            longest, lowest = float(source.tests.cycles.max()), float(_peak(basis.tested[0], basis.tests))
            shortest = min(float(np.exp(draws.log_life(basis.tested[1]))), longest / 2)
        elif isinstance(source, SNCurve):
            shortest, longest = life_range(source.shortest_life, source.longest_life)
        log_strength = Chebyshev.interpolate(
            lambda log_lives: np.array([draws.log_strength(x) for x in log_lives]), _DEGREE, np.log([shortest, longest])
        )
        _require_tension(basis.tests, np.exp(log_strength(np.log(longest))))
        typical, limit = basis.curves(Point()), draws.limit()
        return cls(
            lambda log_life: _peak(np.exp(log_strength(log_life)), basis.tests),
            lambda log_life: _peak(typical.strength_quantile(log_life, 0.5), basis.tests),
            shortest,
            longest,
            float(_peak(limit, basis.tests)) if limit > 0 else 0.0,
            true_limit,
            basis.tests,
            lowest,
        )

    @cached_property
    def range(self) -> CurveRange:
        return CurveRange(float(self.strength(np.log(self.shortest))), self.tests)

    @cached_property
    def lowest(self) -> float:
        """The stress at the longest life."""
        return float(self.strength(np.log(self.longest)))

    def life(self, stress: Floats) -> Floats:
        """Cycles at stresses up to the curve's top, capped at `longest`."""
        ends = np.log([self.shortest, self.longest])
        log_life = solve_increasing(lambda x: np.log(stress / self.strength(x)), ends[0], ends[1], 1e-11)
        return np.clip(np.exp(log_life), self.shortest, self.longest)


@dataclass(frozen=True)
class _Predictive:
    """Weighted draws of a curve, asked for the share that does not survive. Stresses are amplitudes."""

    curves: Curves
    draws: Draws

    def log_strength(self, log_life: float) -> float:
        each = (np.log(np.clip(self.curves.strength(log_life, z, z), 1e-300, 1e300)) for z in (-3.0, 0.0))
        return self._root(lambda x: self.curves.log_failed(np.exp(x), log_life), *each)

    def log_life(self, amplitude: float) -> float:
        each = (np.clip(self.curves.log_life(amplitude, z, z), -200, 200) for z in (-3.0, 0.0))
        return self._root(lambda x: self.curves.log_failed(amplitude, x), *each)

    def limit(self) -> float:
        mu, sigma = self.curves["mu_gamma"], self.curves["sigma_gamma"]
        if np.isinf(mu).all():
            return 0.0
        if not sigma.any():
            return float(np.exp(self.draws.quantile(mu, 1 - SURVIVAL)))
        each = (np.log(np.maximum(self.curves.limit(z), 1e-300)) for z in (-3.0, 0.0))
        family = self.curves.families[1]
        return float(np.exp(self._root(lambda x: special.log_ndtr(score_at_error((x - mu) / sigma, family)), *each)))

    def _root(self, log_failed: Callable[[Floats], Floats], early: Floats, median: Floats) -> float:
        """Under 1% have failed at the draws' 0.5% point of `early`, and over 10% at the middle of `median`."""
        low, high = self.draws.quantile(early, 0.005) - 1e-6, self.draws.quantile(median, 0.5) + 1e-6
        return float(np.clip(self.draws.solve(log_failed, 1 - SURVIVAL, low, high), low, high))


def _peak(amplitude: Floats | float, tests: TestCondition) -> Floats:
    return amplitude + tests.mean_at(np.asarray(amplitude))


def _require_tension(tests: TestCondition, lowest_amplitude: float) -> None:
    if _peak(lowest_amplitude, tests) <= 0:
        raise InputError("the curve is for compression, and a plan reads it at a tensile stress. Give another curve.")

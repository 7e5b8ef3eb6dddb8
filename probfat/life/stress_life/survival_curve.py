"""The curve that 98% of parts outlast, from quantile curves, a fit or written parameters."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import Chebyshev

from probfat.calibration.sn.quantiles import Quantiles
from probfat.errors import InputError
from probfat.io.sn_tests import SNTests
from probfat.life.inputs import Point
from probfat.life.stress_life.quantile_curves import QuantileCurves, share
from probfat.life.stress_life.sn_curve import SNCurve, condition_of
from probfat.mechanics.mean_stress import TestCondition, equivalent_amplitude
from probfat.numerics.arrays import Floats
from probfat.numerics.roots import solve_increasing
from probfat.units import scale

SURVIVAL = 0.98
_DEGREES = (14, 56, 224)  # of ln strength in ln life; the first holds lives to 0.01%, unless the curve has a corner
_SMOOTH = 1e-5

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
    def of_model(cls, sn: SNCurve, true_limit: bool, seed: int) -> "SurvivalCurve":
        """The predictive curve, which allows both for scatter and for what the tests leave unknown."""
        (point, draws), tests, lowest = sn.inputs.bulk(seed), sn.condition, None
        strengths, lives = (Quantiles(sn.curves(point), draws, 1 - SURVIVAL, of_life) for of_life in (False, True))
        shortest, longest = sn.lives
        if sn.fitted and (tested := sn.tested):
            longest, lowest = float(sn.fitted.tests.cycles.max()), float(_peak(tested[0], tests))
            shortest = min(math.exp(np.clip(lives.solved(math.log(tested[1])), -200, 200)), longest / 2)
        for degree in _DEGREES:
            log_strength = Chebyshev.interpolate(
                np.vectorize(strengths.solved, [float]), degree, np.log([shortest, longest])
            )
            if np.abs(log_strength.coef[-4:]).max() < _SMOOTH or len(sn.shape.scatters) > 1:
                break
        _require_tension(tests, np.exp(log_strength(np.log(longest))))
        return cls(
            lambda log_life: _peak(np.exp(log_strength(log_life)), tests),
            lambda log_life: _peak(sn.curves(Point()).strength_quantile(log_life, 0.5), tests),
            shortest,
            longest,
            float(_peak(math.exp(strengths.solved(math.inf)), tests)) if sn.has_limit else 0.0,
            true_limit,
            tests,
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


def _peak(amplitude: Floats | float, tests: TestCondition) -> Floats:
    return amplitude + tests.mean_at(np.asarray(amplitude))


def _require_tension(tests: TestCondition, lowest_amplitude: float) -> None:
    if _peak(lowest_amplitude, tests) <= 0:
        raise InputError("the curve is for compression, and a plan reads it at a tensile stress. Give another curve.")

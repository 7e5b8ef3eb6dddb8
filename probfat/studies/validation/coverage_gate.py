"""Do the tests fall where the predicted distributions say?

The probability integral transform turns each test into the predicted probability of failing by its life.
These probabilities are uniform if the predictions are right. A run-out's lies anywhere above that of its stop.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from probfat.errors import InputError, require_probability
from probfat.formatting import counted, number, percent
from probfat.numerics.arrays import Flags, Floats
from probfat.studies.validation.verdict import Check, Verdict

_CHECKS = 3
_FEWEST, _FEW = 3, 20
_STEP = 1e-12


@dataclass(frozen=True)
class CoverageGate:
    """Right predictions pass with at least the probability `confidence`, which the three checks share."""

    name: ClassVar[str] = "coverage"

    interval: float = 0.9
    confidence: float = 0.95

    def __post_init__(self) -> None:
        require_probability("`interval`", self.interval)
        require_probability("`confidence`", self.confidence)

    @property
    def tail(self) -> float:
        return (1 - self.interval) / 2

    @property
    def significance(self) -> float:
        return (1 - self.confidence) / _CHECKS

    def describe(self) -> str:
        return (
            f"the tests follow the predicted distributions, and their {100 * self.interval:g}% intervals cover as "
            f"stated, at {100 * self.confidence:g}% confidence"
        )

    def agrees(self, probabilities: Floats, runout: Flags) -> Flags:
        return (runout | (probabilities >= self.tail)) & (probabilities <= 1 - self.tail)

    def informative(self, probabilities: Floats, runout: Flags) -> Flags:
        """A run-out that stopped before its interval says next to nothing, and would only dilute the others."""
        return ~runout | (probabilities >= self.tail)

    def judge(self, probabilities: Floats, runout: Flags) -> Verdict:
        from scipy import stats

        keep = self.informative(probabilities, runout)
        shares, stopped, count = probabilities[keep], runout[keep], int(keep.sum())
        if count < _FEWEST:
            raise InputError(
                f"only {counted(count, 'test')} failed or reached the predicted interval, and coverage takes at least "
                f"{_FEWEST}. Add tests."
            )
        early = int((shares < self.tail).sum())
        inside = round(count * float(empirical_cdf(np.array([1 - self.tail]), shares, stopped)[0])) - early
        binomial, level = stats.binomtest(inside, count, self.interval), f"{100 * self.interval:g}%"
        levels = np.clip(np.r_[shares, shares - _STEP], 0, 1 - _STEP)
        distance = float(np.abs(empirical_cdf(levels, shares, stopped) - levels).max())
        p = {
            "early": float(stats.binom.sf(early - 1, count, self.tail)),
            "coverage": float(binomial.pvalue),
            "uniform": float(stats.kstwo.sf(distance, count)),
        }
        typical = "shorter" if empirical_cdf(np.array([0.5]), shares, stopped)[0] > 0.5 else "longer"
        faults = {
            "early": f"{early:,} of {count:,} failed before their {level} interval, which is unsafe",
            "coverage": f"the {level} intervals hold {inside:,} of {count:,} tests",
            "uniform": f"the tests do not follow the predicted distributions, and most are {typical} than the median",
        }
        checks = [
            Check(k, p_value >= self.significance, f"{faults[k]} (p = {number(p_value, 2)})")
            for k, p_value in p.items()
        ]
        low, high = binomial.proportion_ci(self.confidence)
        coverage = {"estimate": inside / count, "lower": low, "upper": high}
        counts = {"judged": count, "early": early, "inside": inside, "late": count - early - inside}
        warnings = []
        if count < len(keep):
            warnings.append(f"{counted(len(keep) - count, 'run-out')} stopped before the interval, and did not count.")
        if all(check.passed for check in checks) and (failures := int((~stopped).sum())) < _FEW:
            warnings.append(
                f"With {counted(failures, 'failure')} a pass is weak evidence: the true coverage could be as low as "
                f"{percent(low)}."
            )
        figures = {"coverage": coverage, **counts, "distance": distance, "p_values": p}
        return Verdict(len(keep), int(runout.sum()), checks, figures, warnings)


def empirical_cdf(levels: Floats, probabilities: Floats, runout: Flags) -> Floats:
    """The tests' distribution, with each run-out spread evenly over what lies above its stop."""
    stops = np.sort(np.minimum(probabilities[runout], 1 - 1e-9))
    passed = np.searchsorted(stops, levels, side="right")
    rise, offset = (np.r_[0, np.cumsum(count / (1 - stops))][passed] for count in (1, stops))
    failed = np.searchsorted(np.sort(probabilities[~runout]), levels, side="right")
    return (failed + levels * rise - offset) / len(probabilities)

"""The criterion of the equivalent stress riser method: test life over predicted median life lies within bounds."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from probfat.errors import InputError, require_probability
from probfat.formatting import counted, number, percent
from probfat.numerics.arrays import Flags, Floats
from probfat.studies.validation.censored_normal import intervals
from probfat.studies.validation.verdict import Check, Verdict

_ROUNDING = 1e-9
_FEWEST_FOR_SHAPE = 8


@dataclass(frozen=True)
class RatioGate:
    """The prediction interval of the ratio lies between `lower` and `upper`, and no failure lies below `lower`."""

    name: ClassVar[str] = "ratio"

    lower: float = 1.0
    upper: float = 4.0
    confidence: float = 0.95

    def __post_init__(self) -> None:
        require_probability("`confidence`", self.confidence)
        if not 0 < self.lower < self.upper:
            raise InputError(
                f"`lower` is {self.lower:g} and `upper` is {self.upper:g}. Give 0 < lower < upper, such as 0.5 and 2."
            )

    def describe(self) -> str:
        return (
            f"test life over predicted median life lies between {number(self.lower)} and {number(self.upper)} with "
            f"{100 * self.confidence:g}% confidence, and is never below {number(self.lower)}"
        )

    def agrees(self, ratios: Floats, runout: Flags) -> Flags:
        """A run-out's ratio is only a lower bound, so it cannot be too low."""
        return (runout | (ratios >= self.lower * (1 - _ROUNDING))) & (ratios <= self.upper * (1 + _ROUNDING))

    def judge(self, ratios: Floats, runout: Flags) -> Verdict:
        failed = ratios[~runout]
        if len(failed) < 2:
            raise InputError(
                f"{counted(len(failed), 'test')} ended in failure, and the scatter of the ratio takes at least two. "
                'Add tests, or use `gate="coverage"`.'
            )
        found = intervals(np.log(failed), np.log(ratios[runout]), self.confidence)
        with np.errstate(over="ignore"):
            (low, high), of_median = np.exp(found.prediction).tolist(), np.exp(found.of_mean).tolist()
        short, level = int((failed < self.lower * (1 - _ROUNDING)).sum()), f"{100 * self.confidence:g}%"
        lower, upper = number(self.lower), number(self.upper)
        checks = [
            Check(
                "no_ratio_below",
                not short,
                f"{counted(short, 'failure')} came before {lower} times the prediction, the earliest at "
                f"{number(failed.min(), 3)}",
            ),
            Check(
                "interval_above_lower",
                low >= self.lower * (1 - _ROUNDING),
                f"the {level} prediction interval reaches down to {number(low, 3)}, below {lower}",
            ),
            Check(
                "interval_below_upper",
                high <= self.upper * (1 + _ROUNDING),
                f"the {level} prediction interval reaches up to {number(high, 3)}, above {upper}",
            ),
        ]
        figures = {
            "median_ratio": {"estimate": math.exp(found.mean), "lower": of_median[0], "upper": of_median[1]},
            "prediction_interval": {"lower": low, "upper": high},
            "log_sd": found.sd,
            "lowest_ratio": float(failed.min()),
            "highest_ratio": float(ratios.max()),
        }
        return Verdict(len(ratios), int(runout.sum()), checks, figures, self._warnings(ratios, runout))

    def _warnings(self, ratios: Floats, runout: Flags) -> list[str]:
        from scipy import stats

        logs, found = np.log(ratios[~runout]), []
        if np.ptp(logs) < 1e-9:
            return ["Every failure has the same ratio, which real tests never do. Check the columns."]
        if early := int((runout & (ratios < self.lower)).sum()):
            found.append(
                f"{counted(early, 'run-out')} stopped before {number(self.lower)} times the prediction, and cannot "
                "show that it is safe."
            )
        if runout.mean() > 0.5:
            found.append(f"{percent(runout.mean())} of the tests ran out, so the interval rests on a lognormal shape.")
        if _FEWEST_FOR_SHAPE <= len(logs) <= 5000 and not runout.any() and stats.shapiro(logs).pvalue < 0.01:
            found.append(
                "The ratios are not lognormal (Shapiro-Wilk, p < 0.01), as the interval assumes. See the plot."
            )
        return found

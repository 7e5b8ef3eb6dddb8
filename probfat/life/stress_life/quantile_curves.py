"""S-N curves that are known only at a few levels of survival, as handbooks print them."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from pydantic import Field
from scipy import special

from probfat.errors import InputError, require_probability
from probfat.formatting import listed, number
from probfat.life.stress_life.strength_curve import StrengthCurve
from probfat.settings import FixedReal, KeyedError

# The range of a curve whose source states none, in cycles.
SHORTEST_LIFE, LONGEST_LIFE = 1e3, 1e7
WHAT_WOULD_SERVE = "Fit tests of the material (data or fit under [sn]), or write out a curve with its scatter (sigma)."


class Quantile(StrengthCurve):
    survival: FixedReal = Field(description="The share of parts that outlasts this curve.")

    def prepare(self) -> None:
        super().prepare()
        require_probability("survival", self.survival)


def quantiles_from(values: Any) -> list[Quantile]:
    """Curves written in either form, by rising survival."""
    if not isinstance(values, list) or not values or not all(isinstance(keys, dict) for keys in values):
        raise InputError('must be a list such as [{ survival = 0.98, g0 = "1548 MPa", g1 = -0.216, g2 = "38 MPa" }].')
    return sorted(map(_quantile, values), key=lambda curve: curve.survival)


def _quantile(keys: dict[str, Any]) -> Quantile:
    if not keys.keys() & {"beta0", "beta1"}:
        return Quantile(**keys)
    numbers = [keys.get("beta0"), keys.get("beta1"), keys.get("gamma", 0)]
    if not all(isinstance(n, int | float) for n in numbers) or "unit" not in keys or keys.keys() & {"g0", "g1", "g2"}:
        raise InputError("a curve in its life form has the numbers beta0, beta1 and gamma, and their unit.")
    return Quantile.from_life_form(**keys)


@dataclass(frozen=True, eq=False)
class QuantileCurves:
    """Maximum stress against life, by rising survival, between two lives. `ratio` is None where it is unknown."""

    curves: list[Quantile]
    ratio: float | None
    shortest_life: float
    longest_life: float
    true_fatigue_limit: bool

    def __post_init__(self) -> None:
        if self.ratio is not None and not -10 <= self.ratio < 1:
            raise KeyedError(("ratio", "must lie below 1. Give minimum over maximum, such as -1 or 0.1."))
        lives = np.geomspace(self.shortest_life, self.longest_life, 4000)
        for upper, lower in pairwise(self.curves):
            if upper.survival == lower.survival:
                raise KeyedError(("quantiles", f"has two curves for {share(lower.survival)} survival. Keep one."))
            if len(crossed := lives[lower.strength(lives) >= upper.strength(lives)]):
                cause = (
                    f"the {share(lower.survival)} curve is not below the {share(upper.survival)} curve from "
                    f"{number(crossed[0], 3)} to {number(crossed[-1], 3)} cycles. Check both, or end the range before "
                    "they cross, with shortest_life or longest_life."
                )
                raise KeyedError(("quantiles", cause))
        if self.curves[-1].strength(self.longest_life) <= 0:
            raise KeyedError(("quantiles", "fall to a stress of 0 within their range. Give a shorter longest_life."))

    @property
    def survivals(self) -> tuple[float, float]:
        """The least and the most that the curves cover."""
        return self.curves[0].survival, self.curves[-1].survival

    def describe(self) -> str:
        levels = listed([share(curve.survival) for curve in self.curves])
        return f"{'curves' if len(self.curves) > 1 else 'a curve'} for {levels} survival"

    def at(self, survival: float) -> StrengthCurve:
        """A stated curve, or one between two: ln g0, g1 and g2 run straight in the normal score of the survival.

        Outside `survivals` it is the nearest stated curve.
        """
        scores = special.ndtri([curve.survival for curve in self.curves])
        columns = zip(*((np.log(curve.g0), curve.g1, curve.g2) for curve in self.curves), strict=True)
        log_g0, g1, g2 = (float(np.interp(special.ndtri(survival), scores, column)) for column in columns)
        return StrengthCurve.model_construct(g0=float(np.exp(log_g0)), g1=g1, g2=g2)


def share(fraction: float) -> str:
    return f"{100 * fraction:.6g}%"

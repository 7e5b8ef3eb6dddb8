"""The longest inspection interval that meets a target."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from probfat.numerics.arrays import Floats
from probfat.numerics.roots import solve_increasing

MOST_INSPECTIONS = 1024
_FAR_BELOW, _CALM_PEAKS = 0.02, 4

Risk = Callable[[float], float]


@dataclass
class IntervalSearch:
    """`risk` gives the failure probability at the target life for an interval; `span` is the life to be divided.

    Risk does not rise steadily with the interval. It has a peak wherever a whole number of intervals fills the
    span, since the last inspection then comes too late to help.

    `screens` are quicker, rougher risks, each with the factor within which it is right. They settle the clear cases.
    """

    risk: Risk
    span: float
    target: float
    screens: Sequence[tuple[Risk, float]] = ()

    def longest(self, budget: int, near: float | None = None, suspects: Sequence[float] = ()) -> float | None:
        """The longest interval that passes with all shorter ones; None if even the shortest fails.

        Up to `budget` shorter intervals are checked, down to a third of the answer or until the risk has stayed far
        below the target over several peaks, and so are the `suspects`.
        `near` is an earlier answer.
        """
        count = max(math.ceil(self.span / near), 1) if near else self._first_passing_peak()
        while True:
            while count <= MOST_INSPECTIONS and not self.passes(self.span / count):
                count += 1 + count // 16
            if count > MOST_INSPECTIONS:
                return None
            teeth = min(2 * count + 2, budget // 2)
            looks, passing = min(budget // teeth, 24), self.span / count
            shorter, calm = [interval for interval in suspects if passing / 3 < interval < passing], 0
            for k in range(count, count + teeth):
                tooth = [self.span / (k + i / looks) for i in range(1, looks + 1)]
                shorter += tooth
                calm = calm + 1 if all(self._screened(interval) < _FAR_BELOW * self.target for interval in tooth) else 0
                if calm == _CALM_PEAKS:
                    break
            failing = [interval for interval in shorter if not self.passes(interval)]
            if not failing:
                break
            count = math.floor(self.span / min(failing) + 1e-9) + 1
        longer = [self.span * looks / step for step in range(looks, count * looks)]
        for interval in sorted([*longer, *(suspect for suspect in suspects if passing < suspect < self.span)]):
            if not self.passes(interval):
                return self.edge(passing, interval)
            passing = interval
        return passing

    def edge(self, passing: float, failing: float) -> float:
        """Rounded down to four digits, so that the printed interval is the one that was checked."""
        edge = solve_increasing(
            lambda x: np.log(max(self._screened(float(x)), 1e-300) / self.target), passing, failing, 1e-4 * passing
        )
        unit = 10.0 ** (math.floor(math.log10(passing)) - 3)
        rounded = (math.floor(float(np.clip(edge, passing, failing)) / unit) - np.arange(4)) * unit
        return next(
            (float(f"{candidate:.4g}") for candidate in rounded if self.passes(float(f"{candidate:.4g}"))), passing
        )

    def _first_passing_peak(self) -> int:
        low, high = 0, 1
        while high <= MOST_INSPECTIONS and not self.passes(self.span / high):
            low, high = high, 2 * high
        while high - low > 1 and high <= MOST_INSPECTIONS:
            middle = (low + high) // 2
            low, high = (low, middle) if self.passes(self.span / middle) else (middle, high)
        return high

    def _screened(self, interval: float) -> float:
        for screen, factor in self.screens:
            if not self.target / factor < (rough := screen(interval)) < self.target * factor:
                return rough
        return self.risk(interval)

    def passes(self, interval: float) -> bool:
        return self._screened(interval) <= self.target


def deterministic_interval(
    life: float, miss_at: Callable[[Floats], Floats], target: float, weights: Floats | None = None
) -> float | None:
    """The longest equal division of one crack's life at which the product of its misses meets the target.

    `miss_at` gives the chance of a miss at each time; with `weights`, one row for each kind of flaw.
    """
    for count in range(2, MOST_INSPECTIONS + 1):
        products = np.prod(np.atleast_2d(miss_at(life * np.arange(1, count) / count)), axis=1)
        if np.average(products, weights=weights) <= target:
            return life / count
    return None

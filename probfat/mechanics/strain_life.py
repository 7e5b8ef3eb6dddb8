"""The Coffin-Manson-Basquin lines, strain = sigma_f / E (2N)^b + epsilon_f (2N)^c, and their cyclic curve.

Stresses are in MPa, strains are plain amplitudes, and every number may be an array.
"""

import math
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from probfat.numerics.arrays import Floats, rows
from probfat.numerics.compiled import in_parallel, kernel

_TINY = 1e-300


@kernel
def two_line_root(first: float, first_slope: float, second: float, second_slope: float) -> tuple[float, float]:
    """The t at which exp(first + first_slope t) + exp(second + second_slope t) is 1, and the first term there.

    The slopes share a sign. The logarithm of the sum is convex, so Newton's method cannot miss.
    """
    alone = -first / first_slope, -second / second_slope
    t, share = min(alone) if first_slope > 0 else max(alone), 1.0
    for _ in range(50):
        one, other = math.exp(first + first_slope * t), math.exp(second + second_slope * t)
        share = one / (one + other)
        step = math.log(one + other) / (share * first_slope + (1 - share) * second_slope)
        t -= step
        if abs(step) < 1e-7:
            break
    return t, share


@kernel
def _each_root(table: Floats) -> Floats:
    roots = np.empty(len(table))
    for i in range(len(table)):
        roots[i] = two_line_root(table[i, 0], table[i, 1], table[i, 2], table[i, 3])[0]
    return roots


def _roots(*lines: ArrayLike) -> Floats:
    shape, table = rows(*lines)
    return in_parallel(lambda part: _each_root(table[part]), len(table), 20_000).reshape(shape)


@dataclass(frozen=True)
class StrainLines:
    """`plastic` holds (epsilon_f, c) of one line or more, of which the lowest counts.

    `cyclic` is Ramberg and Osgood's (K', n'); without it the cyclic curve follows from the lines.
    """

    modulus: Any
    sigma_f: Any
    b: Any
    plastic: list[tuple[Any, Any]]
    cyclic: tuple[Any, Any] | None = None

    def strain(self, log_reversals: Floats) -> Floats:
        plastic = reduce(np.minimum, [ductility * np.exp(c * log_reversals) for ductility, c in self.plastic])
        return self.sigma_f / self.modulus * np.exp(self.b * log_reversals) + plastic

    def log_reversals(self, strain: Floats) -> Floats:
        return self._log_reversals(np.log(np.maximum(strain, _TINY)), 0.0)

    def equivalent_strain(self, peak_stress: Floats, strain: Floats) -> Floats:
        """The fully reversed amplitude with the same peak stress times strain (Smith, Watson and Topper)."""
        level = np.log(np.maximum(peak_stress * strain / self.sigma_f, _TINY))
        return np.where(peak_stress * strain > 0, self.strain(self._log_reversals(level, self.b)), 0.0)

    def notch_stress(self, elastic: Floats) -> Floats:
        """Neuber's rule: the stress on the cyclic curve where stress times strain is elastic^2 / E."""
        log_elastic = np.log(np.maximum(np.abs(elastic), 1e-100))
        curves = [self.cyclic] if self.cyclic else self.cyclic_curves()
        level = np.log(self.modulus) - log_elastic
        shares = [_roots(0.0, 2.0, level + (log_elastic - np.log(k)) / n, 1 + 1 / n) for k, n in curves]
        return elastic * np.exp(reduce(np.maximum, shares))

    def cyclic_curves(self) -> list[tuple[Any, Any]]:
        """(K', n') of each plastic line."""
        return [(self.sigma_f / ductility ** (self.b / c), self.b / c) for ductility, c in self.plastic]

    def _log_reversals(self, level: Floats, tilt: Any) -> Floats:
        elastic = np.log(self.sigma_f / self.modulus) - level, self.b + tilt
        return reduce(
            np.minimum, [_roots(*elastic, np.log(coefficient) - level, c + tilt) for coefficient, c in self.plastic]
        )

"""The NASGRO equation: C (U dK)^n (1 - dKth / dK)^p / (1 - Kmax / Kc)^q.

U is Newman's closure, and the threshold is that of version 4 on. dK is the full range, compression included.
"""

from typing import Any, ClassVar

import numpy as np

from probfat.mechanics.laws.equation import Equation, Law, Terms
from probfat.numerics.arrays import Floats


def opening_ratio(ratio: Any, constraint: Any, stress_to_flow: Any) -> Floats:
    """Newman's closure function f, the opening K over Kmax."""
    a0 = (0.825 - 0.34 * constraint + 0.05 * constraint**2) * np.cos(np.pi * stress_to_flow / 2) ** (1 / constraint)
    a1 = (0.415 - 0.071 * constraint) * stress_to_flow
    a3 = 2 * a0 + a1 - 1
    in_tension = np.maximum(ratio, a0 + ratio * (a1 + ratio * (1 - a0 - a1 - a3 + ratio * a3)))
    return np.where(ratio < 0, a0 + a1 * np.maximum(ratio, -2.0), in_tension)


class Nasgro(Equation):
    name, parameters, options = "nasgro", ("C", "n", "p", "q", "constraint", "stress_to_flow"), ("threshold",)
    limits: ClassVar = {"p": (0, 10), "q": (0, 10), "constraint": (1, 3), "stress_to_flow": (0, 0.99)}
    threshold_table, microseconds = True, 6.0
    C: Any
    n: Any
    p: Any
    q: Any
    constraint: Any
    stress_to_flow: Any
    threshold_constraint, threshold_stress_to_flow = 2.0, 0.3
    threshold_positive = threshold_negative = threshold_intrinsic_size = 0.0

    @property
    def needs_toughness(self) -> str | None:
        return "q" if self.q > 0 else None

    def long_crack_threshold(self, dk1: Any, ratio: Any) -> Floats:
        closure = self.threshold_constraint, self.threshold_stress_to_flow
        open_share, at_zero = (1 - opening_ratio(ratio, *closure)) / (1 - ratio), 1 - opening_ratio(0.0, *closure)
        fanning = ratio * np.where(ratio >= 0, self.threshold_positive, self.threshold_negative)
        return dk1 * open_share ** -(1 + fanning) / at_zero ** (self.threshold_positive - fanning)

    def terms(self, delta_k: Floats, ratio: Floats, law: Law) -> Terms:
        opening = opening_ratio(ratio, self.constraint, np.minimum(self.stress_to_flow, 0.99))
        log_rate = np.log(self.C) + self.n * np.log(delta_k * (1 - opening) / (1 - ratio))
        threshold = self.long_crack_threshold(law.threshold, ratio) if np.any(law.threshold) else 0.0
        p, q = np.maximum(self.p, 0), np.maximum(self.q, 0)
        return Terms(log_rate, delta_k, threshold, self.n, p, q, self.threshold_intrinsic_size)

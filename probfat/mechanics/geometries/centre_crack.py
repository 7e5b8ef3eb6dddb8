"""A through crack in the middle of a plate, by the secant formula."""

import math
from typing import Any

from probfat.mechanics.geometries.solution import Body, Solution
from probfat.numerics.arrays import Floats
from probfat.numerics.compiled import inner_kernel


@inner_kernel
def secant(angle: float) -> float:
    return 1 / math.cos(min(max(angle, 0.0), math.pi / 2 - 1e-6))


@inner_kernel
def _factors(body: Body, a: float, c: float, table: Floats) -> tuple[float, float]:
    return 0.0, math.sqrt(secant(math.pi * c / body.width))


class CentreCrack(Solution):
    name, spellings = "centre-crack", ("center-crack", "centre", "center")
    parameters, optional = ("width",), ("thickness",)
    factors, tips = _factors, 2

    def longest_crack(self) -> Any:
        return self.width / 2

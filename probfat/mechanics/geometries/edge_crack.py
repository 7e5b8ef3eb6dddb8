"""A through crack from one edge of a plate, by Tada's formula."""

import math
from typing import Any

from probfat.mechanics.geometries.solution import Body, Solution
from probfat.numerics.arrays import Floats
from probfat.numerics.compiled import inner_kernel


@inner_kernel
def _factors(body: Body, a: float, c: float, table: Floats) -> tuple[float, float]:
    v = min(max(c / body.width, 1e-12), 1 - 1e-6)
    w = math.pi / 2 * v
    return 0.0, math.sqrt(math.tan(w) / w) * (0.752 + 2.02 * v + 0.37 * (1 - math.sin(w)) ** 3) / math.cos(w)


class EdgeCrack(Solution):
    name, spellings = "edge-crack", ("edge",)
    parameters, optional = ("width",), ("thickness",)
    factors, tips = _factors, 1

    def longest_crack(self) -> Any:
        return self.width

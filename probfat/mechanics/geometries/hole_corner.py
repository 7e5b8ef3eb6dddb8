"""One or two quarter-elliptical cracks at the corner of a hole, by Newman and Raju."""

import math
from typing import Any

from probfat.mechanics.geometries.hole_through import bowie
from probfat.mechanics.geometries.newman_raju import PartThroughAtHole, at_hole, front, near_hole, on_ellipse
from probfat.mechanics.geometries.solution import Body
from probfat.numerics.arrays import Floats
from probfat.numerics.compiled import inner_kernel


@inner_kernel
def _factors(body: Body, a: float, c: float, table: Floats) -> tuple[float, float]:
    if a >= body.depth:
        return bowie(body, a, c, table)
    x, u, z = a / c, a / body.depth, c / body.radius
    m, g = front(x, u)
    m *= (1 + 0.04 * x if x <= 1 else 1.13 - 0.09 / x) * (0.85 + 0.15 * u**0.25)
    if x <= 1:
        m *= 1 - 0.7 * (1 - u) * (x - 0.2) * (1 - x)
    deep = 1.1 * near_hole(z * math.cos(0.85 * math.pi / 2), 0.13)
    return on_ellipse(x, m * at_hole(body, c, u), deep, g * near_hole(z, 0.13))


class HoleCorner(PartThroughAtHole):
    name, factors = "hole-corner", _factors

    def through_depth(self) -> Any:
        return self.thickness

    @classmethod
    def measure(cls, against: str) -> tuple[float, float, str]:
        return super().measure(against) if against == "depth" else (1, 1, "the longer of a and c")

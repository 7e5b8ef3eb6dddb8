"""One or two semi-elliptical cracks in the middle of a hole's bore, by Newman and Raju."""

import math
from typing import Any

from probfat.mechanics.geometries.hole_through import bowie
from probfat.mechanics.geometries.newman_raju import PartThroughAtHole, at_hole, near_hole, on_ellipse
from probfat.mechanics.geometries.solution import Body
from probfat.numerics.arrays import Floats
from probfat.numerics.compiled import inner_kernel


@inner_kernel
def _factors(body: Body, a: float, c: float, table: Floats) -> tuple[float, float]:
    if a >= body.depth:
        return bowie(body, a, c, table)
    x, u, z = a / c, a / body.depth, c / body.radius
    power = x * math.sqrt(x)
    m = min(1.0, 1 / math.sqrt(x)) + 0.05 / (0.11 + power) * u**2 + 0.29 / (0.23 + power) * u**4
    bore = near_hole(z * math.cos(0.9 * math.pi / 2), 0.08) * (1 + 0.1 * (1 - u) ** 10)
    deepest = near_hole(z, 0.08) * (1 - u**4 * math.sqrt(2.6 - 2 * u) / (1 + 4 * x))
    return on_ellipse(x, m * at_hole(body, c, u), bore, deepest)


class HoleSurface(PartThroughAtHole):
    name, factors, tips_on_surface = "hole-surface", _factors, (True, False)

    def through_depth(self) -> Any:
        return self.thickness / 2

    @classmethod
    def measure(cls, against: str) -> tuple[float, float, str]:
        if against == "surface-length":
            return 2, 1, "the length 2a in the bore, or c once longer"
        return super().measure(against) if against == "depth" else (1, 0.5, "the half-length a in the bore")

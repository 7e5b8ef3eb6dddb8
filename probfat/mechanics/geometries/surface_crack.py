"""A semi-elliptical crack in the face of a plate in tension and bending, by Newman and Raju."""

import math
from typing import Any

from probfat.mechanics.geometries.centre_crack import secant
from probfat.mechanics.geometries.newman_raju import front, on_ellipse
from probfat.mechanics.geometries.solution import Body, Solution
from probfat.numerics.arrays import Flags, Floats
from probfat.numerics.compiled import inner_kernel


@inner_kernel
def _factors(body: Body, a: float, c: float, table: Floats) -> tuple[float, float]:
    x, u = a / c, min(a / body.depth, 1.0)
    for_width = math.sqrt(secant(math.pi * c * math.sqrt(u) / body.width))
    if a >= body.depth:
        return 0.0, for_width
    m, g = front(x, u)
    if body.bending == 0:
        deep = surface = 1.0
    elif x <= 1:
        surface = 1 - 0.34 * u - 0.11 * x * u
        deep = 1 - (1.22 + 0.12 * x) * u + (0.55 - 1.05 * x**0.75 + 0.47 * x**1.5) * u**2
    else:
        y = 1 / x
        surface = 1 - (0.04 + 0.41 * y) * u + (0.55 - 1.93 * y**0.75 + 1.38 * y**1.5) * u**2
        deep = 1 + (-2.11 + 0.77 * y) * u + (0.55 - 0.72 * y**0.75 + 0.14 * y**1.5) * u**2
    # Past the neutral axis the deep tip is opened by the other half of a reversed cycle.
    return on_ellipse(x, m * for_width, abs(1 + body.bending * (deep - 1)), g * (1 + body.bending * (surface - 1)))


class SurfaceCrack(Solution):
    name, spellings = "surface-crack", ("surface",)
    parameters, optional = ("thickness",), ("width", "bending")
    factors, tips, is_part_through, tips_on_surface = _factors, 2, True, (False, True)

    def longest_crack(self) -> Any:
        return self.width / 2

    def through_depth(self) -> Any:
        return self.thickness

    def outside_range(self, a: Floats, c: Floats) -> dict[str, Flags]:
        inside = a < self.thickness
        return {
            "depth over half-length up to 2": inside & (a > 2 * c),
            "depth up to 0.8 of the thickness": inside & (a > 0.8 * self.thickness),
            "length up to half the width": inside & (c > self.width / 4),
        }

    @classmethod
    def measure(cls, against: str) -> tuple[float, float, str]:
        return (1, 0, "the depth a") if against == "depth" else super().measure(against)

"""What Newman and Raju's part-through cracks share (NASA TM-85793). x is a/c, and u is a over the depth."""

import math

from probfat.mechanics.geometries.hole_through import HoleThrough, hole_width
from probfat.mechanics.geometries.solution import Body
from probfat.numerics.arrays import Flags, Floats
from probfat.numerics.compiled import inner_kernel


@inner_kernel
def on_ellipse(x: float, scale: float, deep: float, surface: float) -> tuple[float, float]:
    """Y at both tips, with the ellipse's shape factor and its angle function at the two ends."""
    scale /= math.sqrt(1 + 1.464 * min(x, 1 / x) ** 1.65)
    return scale * deep * min(1.0, 1 / math.sqrt(x)), scale * surface * min(math.sqrt(x), 1.0)


@inner_kernel
def front(x: float, u: float) -> tuple[float, float]:
    """M1 + M2 u^2 + M3 u^4, and g at the free surface, of a surface or corner crack."""
    if x <= 1:
        m1, m2, m3 = 1.13 - 0.09 * x, -0.54 + 0.89 / (0.2 + x), 0.5 - 1 / (0.65 + x) + 14 * (1 - x) ** 24
    else:
        m1, m2, m3 = (1 + 0.04 / x) / math.sqrt(x), 0.2 / x**4, -0.11 / x**4
    return m1 + m2 * u**2 + m3 * u**4, 1.1 + 0.35 * u**2 * min(1.0, 1 / x)


@inner_kernel
def near_hole(reach: float, damping: float) -> float:
    s = 1 / (1 + reach)
    return (1 + s * (0.358 + s * (1.425 + s * (-1.578 + 2.156 * s)))) / (1 + damping * s * s)


@inner_kernel
def at_hole(body: Body, c: float, u: float) -> float:
    """The factors for the plate's width, and for one crack in place of two."""
    alone = (4 / math.pi + u * c / (2 * body.radius)) / (4 / math.pi + u * c / body.radius) if body.tips == 1 else 1.0
    return hole_width(body, c, u) * math.sqrt(alone)


class PartThroughAtHole(HoleThrough):
    parameters, optional = ("hole_diameter", "thickness"), ("width", "cracks")
    is_part_through = True

    def outside_range(self, a: Floats, c: Floats) -> dict[str, Flags]:
        depth = self.through_depth()
        inside, least = a < depth, depth / self.thickness
        return {
            "a/c from 0.2 to 2": inside & ((a < 0.2 * c) | (a > 2 * c)),
            f"hole diameter from {least:g} to {4 * least:g} times the thickness": inside
            & (not 1 <= self.hole_diameter / depth <= 4),
        } | super().outside_range(a, c)

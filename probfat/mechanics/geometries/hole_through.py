"""One or two through cracks at a hole, by fits to Bowie's solution."""

import math
from typing import Any, ClassVar

from probfat.mechanics.formula import Names
from probfat.mechanics.geometries.centre_crack import secant
from probfat.mechanics.geometries.solution import Body, Solution
from probfat.numerics.arrays import Flags, Floats
from probfat.numerics.compiled import inner_kernel


@inner_kernel
def hole_width(body: Body, c: float, u: float) -> float:
    """The factor for a plate's width, with the crack a share `u` of the way through."""
    if body.width == math.inf:
        return 1.0
    b, n = body.width / 2, body.tips
    reach = (2 * body.radius + n * c) / max(4 * (b - c) + 2 * n * c, 1e-12)
    return math.sqrt(secant(math.pi / 2 * body.radius / b) * secant(math.pi * reach * math.sqrt(u)))


@inner_kernel
def bowie(body: Body, a: float, c: float, table: Floats) -> tuple[float, float]:
    z = c / body.radius
    factor = 0.6762 + 0.8734 / (0.3246 + z) if body.tips == 1 else 0.9439 + 0.6865 / (0.2772 + z)
    return 0.0, factor * hole_width(body, c, 1.0)


class HoleThrough(Solution):
    name = "hole-through"
    parameters: ClassVar[Names] = ("hole_diameter",)
    optional: ClassVar[Names] = "width", "thickness", "cracks"
    factors, tips = bowie, 1
    hole_diameter: Any
    cracks = 1

    def longest_crack(self) -> Any:
        return (self.width - self.hole_diameter) / 2

    def outside_range(self, a: Floats, c: Floats) -> dict[str, Flags]:
        beyond = self.hole_diameter / 2 + c > self.width / 4
        return {"the tip within half way from the hole's centre to the edge": beyond}

    def body(self) -> Body:
        return super().body()._replace(radius=self.hole_diameter / 2, tips=self.cracks)

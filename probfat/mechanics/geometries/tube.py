"""A through crack round a tube in tension and bending, by Zahoor. The stress is that at the mean radius."""

import math
from typing import Any

from probfat.mechanics.geometries.solution import Body, Solution
from probfat.numerics.arrays import Flags, Floats
from probfat.numerics.compiled import inner_kernel


@inner_kernel
def _factors(body: Body, a: float, c: float, table: Floats) -> tuple[float, float]:
    slender, e = max(body.radius / body.thickness, 5.0), c / (math.pi * body.radius)
    scale = (0.125 * slender - 0.25 if slender <= 10 else 0.4 * slender - 3) ** 0.25
    tension, bending = 5.3303 * e**1.5 + 18.773 * e**4.24, 4.5967 * e**1.5 + 2.6422 * e**4.24
    return 0.0, 1 + scale * (tension + body.bending * (bending - tension))


@inner_kernel
def _section(body: Body, a: float, c: float, table: Floats) -> float:
    angle = min(c / body.radius, math.pi - 1e-6)
    left = math.pi - angle - 2 * math.sin(angle) ** 2 / (math.pi - angle) - math.sin(2 * angle) / 2
    return math.pi / max(left, 1e-9)


class Tube(Solution):
    name, parameters, optional = "tube", ("outer_diameter", "thickness"), ("bending",)
    factors, section, tips = _factors, _section, 2
    outer_diameter: Any

    @property
    def radius(self) -> Any:
        return (self.outer_diameter - self.thickness) / 2

    def longest_crack(self) -> Any:
        return math.pi * self.radius

    def leaves_a_part(self) -> bool:
        return bool(2 * self.radius > self.thickness)

    def outside_range(self, a: Floats, c: Floats) -> dict[str, Flags]:
        return {
            "mean radius from 5 to 20 times the wall": (c > 0) & (not 5 <= self.radius / self.thickness <= 20),
            "a crack round up to 55% of the tube": c > 0.55 * self.longest_crack(),
        }

    def body(self) -> Body:
        return super().body()._replace(radius=self.radius)

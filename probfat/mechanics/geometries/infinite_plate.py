"""A through crack in a plate without edges."""

from probfat.mechanics.geometries.solution import Body, Solution
from probfat.numerics.arrays import Floats
from probfat.numerics.compiled import inner_kernel


@inner_kernel
def _factors(body: Body, a: float, c: float, table: Floats) -> tuple[float, float]:
    return 0.0, 1.0


class InfinitePlate(Solution):
    name, optional = "infinite-plate", ("thickness",)
    factors, tips, is_unbounded = _factors, 2, True

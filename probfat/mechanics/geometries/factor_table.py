"""A through crack whose Y is straight between the rows of a table, and constant beyond them."""

from probfat.mechanics.geometries.solution import Body, Solution, Solved
from probfat.numerics.arrays import Flags, Floats
from probfat.numerics.compiled import inner_kernel
from probfat.numerics.interpolation import panel_of


@inner_kernel
def _factors(body: Body, a: float, c: float, table: Floats) -> tuple[float, float]:
    j = panel_of(table[0], c) + 1
    share = min(max((c - table[0, j - 1]) / (table[0, j] - table[0, j - 1]), 0.0), 1.0)
    return 0.0, table[1, j - 1] + share * (table[1, j] - table[1, j - 1])


class FactorTable(Solution):
    name, parameters = "table", ("table",)
    factors, tips, knows_section = _factors, 2, False
    table: Floats  # sizes over Y

    def outside_range(self, a: Floats, c: Floats) -> dict[str, Flags]:
        first, last = self.table[0, [0, -1]]
        return {f"sizes from {first:g} to {last:g} mm": (c < first * (1 - 1e-9)) | (c > last * (1 + 1e-9))}

    def solved(self) -> Solved:
        return Solved(self.body(), self.table)

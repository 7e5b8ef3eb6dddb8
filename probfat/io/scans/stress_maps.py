"""The stress of one load case over a surface, as points from a finite-element model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from probfat import units
from probfat.errors import InputError
from probfat.io import limits
from probfat.io.measurements import require_roles
from probfat.io.scans.notch_lists import read_places
from probfat.io.tables import roles
from probfat.io.tables import surface_roles as named
from probfat.io.tables.reader import ReadOptions, opened_table
from probfat.io.tables.table import Reading
from probfat.numerics.arrays import Floats

_STRESS = roles.Role("stress", r"stress|sigma|s|s ?(1|11|22|xx|yy|x|y)", r"stress|spannung|contrainte|\bsigma\b")


@dataclass(frozen=True, eq=False)
class StressMap:
    """`places` are x, y or both, in mm. `values` are stresses in MPa, or else Kg itself."""

    places: dict[str, Floats]
    values: Floats
    is_factor: bool
    reading: Reading


def read_stress_map(source: Any, options: ReadOptions) -> StressMap:
    with opened_table(
        source,
        (named.X, named.Y, named.KG, _STRESS),
        options,
        lambda t: "x" in t or "y" in t,
        "points",
        10 * limits.TESTS,
    ) as table:
        role = "kg" if "kg" in table and "stress" not in table.chosen else "stress"
        require_roles(table, role, "y" if "y" in table else "x", wanted="x and y, with stress or kg")
        values, unit = table.numbers(role), None if role == "kg" else table.unit(role)
        if role == "stress" and unit is None:
            table.assume("The stress has no unit, and was taken to be in MPa (`unit` overrides).")
        places = {axis: places for axis, places in read_places(table).items() if np.ptp(places) > 0}
        if not places:
            raise InputError("a map needs points at more than one place. Add points.")
        return StressMap(places, values * units.scale(unit or "MPa", "stress"), role == "kg", table.reading)

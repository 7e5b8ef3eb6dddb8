"""Tests that show a notch factor: by Kf itself, or by a life at a known stress."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from probfat import units
from probfat.errors import InputError
from probfat.io import limits
from probfat.io.measurements import require_roles
from probfat.io.sn_tests import OUTCOME_ROLES, read_lives, runout_limit
from probfat.io.tables import roles
from probfat.io.tables import surface_roles as named
from probfat.io.tables.cycle_columns import CYCLE_ROLES, read_cycle_columns, size_role
from probfat.io.tables.reader import ReadOptions, read_table
from probfat.io.tables.runouts import find_runouts, flagged_runouts
from probfat.io.tables.table import Table
from probfat.numerics.arrays import Floats

_ROLES = (named.KF, roles.CYCLES, *CYCLE_ROLES, roles.LOAD, *OUTCOME_ROLES)
FEWEST_TESTS = 3


def read_test_table(source: Any, more_roles: Sequence[roles.Role], options: ReadOptions) -> Table:
    table = read_table(source, (*more_roles, *_ROLES), options, lambda t: "kf" in t or "q" in t or has_lives(t))
    limits.require_within(len(table), limits.TESTS, "tests")
    if "ratio" in table and "radius" not in table and "cycles" not in table and named.RADIUS in more_roles:
        table.columns["radius"] = table.columns.pop("ratio")  # without lives, R is no stress ratio
    return table


def has_lives(table: Table) -> bool:
    return "cycles" in table and size_role(table) is not None


def read_outcomes(
    table: Table, prefer_lives: bool, ratio: float | None, runout_at: float | str | None
) -> dict[str, Floats]:
    """row and runout, with kf, or q, or else cycles and the stress's amplitude and mean in MPa."""
    columns = {"row": table.row_numbers}
    stated = [role for role in ("kf", "q") if role in table and (role == "q" or "kt" in table or "q" not in table)]
    stated.sort(key=lambda role: (role not in table.chosen, role != "q"))
    if stated and not (prefer_lives and has_lives(table)):
        role = stated[0]
        columns[role] = values = table.positive(role)
        return columns | {"runout": flagged_runouts(table, 1 / values)}
    if not has_lives(table):
        require_roles(table, "stress" if "cycles" in table else "kf", wanted="kf, or cycles with a stress")
    table.given_units = {role: unit for role, unit in table.given_units.items() if role}  # that one is for lengths
    load = read_cycle_columns(table, ratio)
    if load.is_strain or load.is_force:
        raise InputError("the load is not a stress. Give each test's nominal stress.")
    table.refuse(size_role(table) or "", load.amplitude <= 0, "gives no amplitude", "Correct or remove the row.")
    if load.unit is None:
        table.warn('The stress has no unit, and was taken to be in MPa (`unit={"stress": "UNIT"}` overrides).')
    if load.mean is None:
        table.assume("No stress ratio is given, so the tests were taken as fully reversed, R = -1 (`ratio` overrides).")
    scale, cycles = units.scale(load.unit or "MPa", "stress"), read_lives(table)
    return columns | {
        "amplitude": scale * load.amplitude,
        "mean": scale * (np.zeros(len(table)) if load.mean is None else load.mean),
        "cycles": cycles,
        "runout": find_runouts(table, cycles, runout_limit(runout_at)),
    }

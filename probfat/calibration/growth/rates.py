"""Growth tests as rates against the range of K, whichever way they were recorded."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from probfat import units
from probfat.errors import InputError, located
from probfat.formatting import counted, number
from probfat.io.growth_tests import GrowthRecords, read_growth_records
from probfat.io.tables.reader import ReadOptions
from probfat.io.tables.table import Reading
from probfat.mechanics.geometries import centre_crack, edge_crack, infinite_plate
from probfat.mechanics.stress_intensity import compact_intensity, geometry_factors
from probfat.numerics.arrays import Floats, Integers
from probfat.settings import FixedReal, Settings, fixed_in, one_of

_STRETCHES = 8
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_PLATES = {kind.name: kind for kind in (infinite_plate.InfinitePlate, centre_crack.CentreCrack, edge_crack.EdgeCrack)}
_Length = Annotated[float | None, fixed_in("length", positive=True)]


class Specimen(Settings):
    """How the tests were run. Sizes against cycles need a geometry and a load; rates need only the ratio."""

    geometry: Annotated[str | None, one_of("specimen", [*_PLATES, "compact"])] = Field(
        default=None, description="The specimen's shape."
    )
    width: _Length = Field(default=None, description="The whole width; for a compact specimen, from the load line.")
    thickness: _Length = Field(default=None, description="Of a compact specimen.")
    stress_range: Annotated[float | None, fixed_in("stress", positive=True)] = Field(
        default=None, description="The remote stress range, unless the file has a column of it."
    )
    force_range: Annotated[float | None, fixed_in("force", positive=True)] = Field(
        default=None, description="On a compact specimen."
    )
    ratio: FixedReal | None = Field(default=None, description="The tests' stress ratio, if the file has none.")

    def delta_k(self, size: Floats, stress_range: float | None) -> Floats:
        """In MPa sqrt(m), for sizes in mm."""
        needs = {"geometry": self.geometry, "width": self.width or self.geometry in (None, "infinite-plate")}
        if self.geometry == "compact":
            needs |= {"thickness": self.thickness, "force_range": self.force_range}
        else:
            needs["stress_range"] = self.stress_range or stress_range
        if missing := [f"`{key}`" for key, value in needs.items() if not value]:
            raise InputError(
                f"sizes against cycles need the specimen's {' and '.join(missing)} (in a study, under specimen), "
                'such as `geometry="centre-crack"`, `width="150 mm"` and `stress_range="50 MPa"`.'
            )
        width = self.width or math.inf
        if size.max() >= (width / 2 if self.geometry == "centre-crack" else width):
            raise InputError(
                f"a crack of {number(size.max())} mm does not fit the width. A centre crack's size is its half-length."
            )
        if self.geometry == "compact":
            return (self.force_range or 0) * compact_intensity(size, width, self.thickness or 0)
        factor = geometry_factors(_PLATES[self.geometry or ""](width=width), size, size)[1]
        return (self.stress_range or stress_range or 0) * factor * np.sqrt(np.pi * size / 1000)


@dataclass(frozen=True, eq=False)
class GrowthTests:
    """`rate` in `rate_unit` a cycle against `delta_k` in `k_unit`; a unit is None if the file states none."""

    delta_k: Floats
    rate: Floats
    specimen: Integers
    rate_unit: str | None
    k_unit: str | None
    ratio: float | None
    tested: tuple[float, float]
    rows: int
    reading: Reading

    def describe(self) -> str:
        ratio = "" if self.ratio is None else f", R = {number(self.ratio)}"
        span = f"{number(self.tested[0])} to {number(self.tested[1])} {self.k_unit or ''}".strip()
        return f"{counted(self.rows, 'reading')} of {counted(self.specimen.max() + 1, 'specimen')}, dK {span}{ratio}"


def read_growth(
    source: Any,
    *,
    column: Mapping[str, str | int] | None = None,
    unit: str | Mapping[str, str] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    **specimen: Any,
) -> GrowthTests:
    """Read crack-growth tests: crack size against cycles, or rate against the range of K.

    Parameters
    ----------
    source : path, DataFrame or dict of columns
        One row for each reading, and a column that names the specimen if there are several.
    column, unit, sheet, decimal, encoding : optional
        As in `read_sn`. The roles are size and cycles, or delta_k and rate; and specimen.
    **specimen
        Sizes need `geometry` ("centre-crack", "edge-crack", "infinite-plate" or "compact"), `width`, and
        `stress_range`; a compact specimen has `force_range` and `thickness` instead of that. Give each with its unit,
        such as "150 mm". `ratio` is the tests' stress ratio.

    Returns
    -------
    GrowthTests
        For `ParisGrowth.fit`. Sizes become mean rates over up to eight stretches of each record, against dK in
        MPa m^0.5.

    Examples
    --------
    >>> record = {"size [mm]": [2, 3, 5, 9, 20], "cycles": [0, 46_000, 92_000, 133_000, 172_000]}
    >>> probfat.read_growth(record, geometry="infinite-plate", stress_range="100 MPa", ratio=0.1).describe()
    '5 readings of 1 specimen, dK 7.927 to 25.07 MPa m^0.5, R = 0.1'
    """
    setup = Specimen(**specimen)
    records = read_growth_records(source, ReadOptions(column or {}, unit, sheet, decimal, encoding))
    ratio = records.ratio if setup.ratio is None else setup.ratio
    with located(records.reading.source):
        if ratio is not None and ratio >= 1:
            raise InputError(f"a stress ratio of {ratio:g} grows no crack. Give minimum over maximum, such as 0.1.")
        if "rate" in records.columns:
            delta_k, rate, which = records.columns["delta_k"], records.columns["rate"], records.specimen
            tested = float(delta_k.min()), float(delta_k.max())
        else:
            delta_k, rate, which, tested = _secant_rates(records, setup)
        if len(rate) < 4 or tested[1] < 1.05 * tested[0]:
            raise InputError("a growth law needs at least four rates, over a range of K. Add readings.")
        if np.polyfit(np.log(delta_k), np.log(rate), 1)[0] <= 0.2:
            raise InputError("growth does not speed up as K rises. Check the columns and their units.")
    if not (records.length_unit and records.k_unit):
        records.reading.warnings.append("The rate or delta_k has no unit, so C has none; a study must then give them.")
    which = np.unique(which, return_inverse=True)[1]
    return GrowthTests(
        delta_k, rate, which, records.length_unit, records.k_unit, ratio, tested, len(records.specimen), records.reading
    )


def _secant_rates(records: GrowthRecords, setup: Specimen) -> tuple[Floats, Floats, Integers, tuple[float, float]]:
    """Mean rates over a few long stretches of each record.

    Rates between neighbouring readings are mostly the error of measuring, and far from independent. Each stretch
    gets the one K at which the law gives its mean rate, so long stretches bring no bias.
    """
    sizes, cycles, ranges = (records.columns.get(name) for name in ("size", "cycles", "stress_range"))
    assert sizes is not None and cycles is not None
    nodes, rates, which, ends = [], [], [], []
    for specimen in np.unique(records.specimen):
        rows = np.flatnonzero(records.specimen == specimen)
        rows = rows[np.argsort(cycles[rows], kind="stable")]
        if ranges is not None and np.ptp(ranges[rows]) > 0.02 * ranges[rows].max():
            raise InputError("the stress range changes within a specimen. Give each range a specimen name of its own.")
        load = None if ranges is None else float(ranges[rows].mean())
        reached = np.maximum.accumulate(sizes[rows])
        k = setup.delta_k(reached, load)
        effort = np.r_[0, np.cumsum(np.diff(reached) * ((k[1:] + k[:-1]) / 2) ** -2.0)]  # between size and life
        edges = rows[np.unique(np.abs(effort[:, None] - np.linspace(0, effort[-1], _STRETCHES + 1)).argmin(axis=0))]
        growth, taken = np.diff(sizes[edges]), np.diff(cycles[edges])
        if len(growth) == 0 or (growth <= 0).any() or (taken <= 0).any():
            raise InputError(
                f"the crack of specimen number {specimen + 1} does not grow as its cycles rise. Check or remove it."
            )
        nodes.append(setup.delta_k(sizes[edges][:-1, None] + growth[:, None] * (_NODES + 1) / 2, load))
        rates.append(growth / taken / units.scale(records.length_unit or "mm", "length"))
        which.append(np.full(len(growth), specimen))
        ends += [k[0], k[-1]]
    along, rate, m = np.concatenate(nodes), np.concatenate(rates), 3.0
    for _ in range(4):
        delta_k = (along**-m @ _WEIGHTS / 2) ** (-1 / m)
        m = float(np.clip(np.polyfit(np.log(delta_k), np.log(rate), 1)[0], 0.5, 15)) if len(rate) > 3 else m
    return delta_k, rate, np.concatenate(which), (float(min(ends)), float(max(ends)))

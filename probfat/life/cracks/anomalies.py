"""Rare initial cracks, given by how many exceed each size."""

import math
import re
from dataclasses import dataclass

import numpy as np
from scipy import special

from probfat import units
from probfat.errors import InputError, located
from probfat.io.curve_tables import read_curve
from probfat.io.tables import roles
from probfat.io.tables.table import Reading
from probfat.life.cracks.crack import AC_ANOMALIES, Crack
from probfat.numerics.arrays import Floats
from probfat.settings import median_of, source_path
from probfat.uncertainty.distributions import Distribution

_INCH = 25.4
_EXCEEDANCE = roles.Role("exceedance", r"exceedances?|count|number", r"exceed|anomalies")


class Exceedance(Distribution):
    """The size in mm of a feature's largest anomaly, given that it has one.

    Their expected number above each size is straight between the given points on a log axis, and beyond both ends.
    """

    def __init__(self, sizes: Floats, counts: Floats) -> None:
        super().__init__("weibull", scale=1, shape=1)
        logs = np.log(counts)
        first, last = (np.diff(logs)[i] / np.diff(sizes)[i] for i in (0, -1))
        self.total = float(np.exp(logs[0] - first * sizes[0]))
        self._sizes = np.r_[0, sizes, sizes[-1] - 200 / last]
        self._falls = math.log(self.total) - np.r_[math.log(self.total), logs, logs[-1] - 200]

    def _quantile(self, z: Floats) -> Floats:
        exceeding = -np.log1p(special.ndtr(-z) * math.expm1(-self.total) * (1 - 1e-16))
        with np.errstate(divide="ignore"):
            return np.maximum(np.interp(math.log(self.total) - np.log(exceeding), self._falls, self._sizes), 1e-5)


@dataclass(frozen=True)
class Anomalies:
    """`expected` is their number in one feature, and `size` the size of the largest, given that there is one."""

    size: Distribution
    expected: float
    readings: list[Reading]

    @property
    def presence(self) -> float:
        return -math.expm1(-self.expected)

    @classmethod
    def of(cls, crack: Crack, area: float | None) -> "Anomalies":
        """`area` is a feature's surface in mm^2; a hole's is its bore by default."""
        diameter, length = median_of(crack.hole_diameter or 0.0), median_of(crack.thickness or 0.0)
        area = area or math.pi * diameter * length
        readings = []
        with located("crack.anomalies"):
            if isinstance(crack.anomalies, str) and crack.anomalies.lower().replace(" ", "-") == AC_ANOMALIES:
                if not diameter * length:
                    raise InputError("AC 33.70-2 is for holes. Give a hole's geometry, with its thickness.")
                sizes = np.array([0.0, _INCH])
                counts = hole_frequency(length / diameter) * 5.42e-6 * np.exp(-61.546 * sizes / _INCH) * area / _INCH**2
            else:
                sizes, counts, reading = _from_table(crack, area)
                readings.append(reading)
            size = Exceedance(sizes, counts / crack.credit)
        return cls(size, size.total, readings)


def hole_frequency(length_over_diameter: float) -> float:
    """The circular's factor v: short holes have fewer anomalies."""
    return min(0.04 * math.exp(10.7296 * float(np.clip(length_over_diameter - 1, 0, 0.31))), 1.0)


def _from_table(crack: Crack, area: float) -> tuple[Floats, Floats, Reading]:
    if (
        isinstance(crack.anomalies, str)
        and crack.anomalies.lower().startswith("ac")
        and not source_path(crack.anomalies).exists()
    ):
        raise InputError(f'"{crack.anomalies}" is neither a file nor "{AC_ANOMALIES}". Correct it.')
    # "Per area" is no unit of a quantity, so it is taken from the column's name below.
    curve = read_curve(
        source_path(crack.anomalies), roles.SIZE, _EXCEEDANCE, crack.read_options, halve=True, with_y_unit=False
    )
    if (np.diff(curve.y) >= 0).any() or curve.y[-1] == 0:
        raise InputError("the exceedances must fall as the size rises, and stay above 0.")
    name, per = curve.reading.columns["exceedance"].lower().replace("_", " "), crack.exceedance_per
    named = re.search(r"(?:\bper\b|/) *([^\])]+)|(\w+)\^?-2", name)
    if per is None and named:
        unit = named[1].strip() if named[1] else f"{named[2]}^2"
        if units.kind_of(unit) != "area" and unit not in ("hole", "part", "feature"):
            raise InputError(f'"{unit}" is not a known area. Give, say, exceedance_per = "1 in^2".')
        per = units.scale(unit, "area") if units.kind_of(unit) else None
    if per is None and not named:
        curve.reading.warnings.append(
            "The exceedances name no area, and were taken to be for one feature (exceedance_per)."
        )
    elif per and not area:
        raise InputError("the table counts anomalies in an area. Give part.area.")
    return curve.sizes(), curve.y * (area / per if per else 1), curve.reading

"""The [growth] table's law: its keys, and its numbers in mm and MPa sqrt(m)."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PrivateAttr, StrictBool, field_validator

from probfat import units
from probfat.calibration.growth.fit import GrowthFit
from probfat.errors import InputError
from probfat.io.curve_tables import read_curve
from probfat.io.tables import roles
from probfat.io.tables.table import Reading
from probfat.life.inputs import Point
from probfat.mechanics.growth_laws import NASGRO, NO_RATES, POWER, TABULATED, Law
from probfat.numerics.arrays import Floats
from probfat.read_settings import ReadSettings
from probfat.settings import (
    FixedReal,
    KeyedError,
    Length,
    Positive,
    Real,
    Settings,
    Source,
    Takes,
    is_uncertain,
    keyed,
    median_of,
    one_of,
    plain_or,
)
from probfat.uncertainty.distributions import Distribution

# A fitted law's scatter between specimens, as standard normal scores.
LEVEL_ERROR = Distribution("normal", mean=0, sd=1)
SLOPE_ERROR = Distribution("normal", mean=0, sd=1)

# What each law needs, and what it may also have.
_KEYS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "paris": (("C", "m"), ("threshold", "compression", "ratio")),
    "walker": (("C", "m", "gamma"), ("threshold", "compression", "ratio")),
    "nasgro": (("C", "n", "p", "q", "constraint", "stress_to_flow"), ("threshold",)),
    "table": (("table",), ("threshold", "compression", "ratio", "gamma")),
    "a fit": ((), ("threshold", "compression", "gamma")),
}
LAW_KEYS = tuple(dict.fromkeys(key for needed, allowed in _KEYS.values() for key in needed + allowed))


class Threshold(Settings):
    dk1: Positive = Field(description="The threshold as R nears 1, in `k_unit`.")
    positive: Real = Field(default=0.0, description="Cth for R of 0 and above.")
    negative: Real = Field(default=0.0, description="Cth for R below 0.")
    constraint: Positive = Field(
        default=2.0, description="The constraint factor alpha of the threshold's own closure function."
    )
    stress_to_flow: Positive = Field(default=0.3, description="Maximum stress over flow stress, in that function.")
    intrinsic_size: Length = Field(
        default=0.0381, description="El Haddad's length, below which a crack's threshold falls away."
    )


class Growth(ReadSettings):
    law: Annotated[str | None, one_of("growth law", list(_KEYS)[:4])] = Field(
        default=None, description="Of a written law. A fit is `paris`."
    )
    rate_unit: str | None = Field(default=None, description='The length that `C` gives for each cycle, such as `"m"`.')
    k_unit: str | None = Field(default=None, description='The unit of K that `C` was fitted in, such as `"MPa m^0.5"`.')
    C: Positive | None = Field(default=None, description="The coefficient of `paris`, `walker` and `nasgro`.")
    m: Positive | None = Field(default=None, description="The exponent of `paris` and `walker`.")
    gamma: Real | None = Field(
        default=None, description="Walker's exponent, from 0 to 1. It also carries a table or a fit to other ratios."
    )
    ratio: FixedReal | None = Field(
        default=None, description="The stress ratio at which `C` or the table holds; 0 unless it or the table says."
    )
    compression: Annotated[str | None, one_of("convention", ("full", "ignored"))] = Field(
        default=None,
        description="Whether the part of a cycle below 0 counts in ΔK. Unless given, it does, with a warning. Not "
        "for `nasgro`.",
    )
    n: Positive | None = Field(default=None, description="The exponent of `nasgro`.")
    p: Real | None = Field(default=None, description="Its exponent on the threshold term.")
    q: Real | None = Field(default=None, description="Its exponent on the fracture term.")
    constraint: Positive | None = Field(
        default=None, description="The constraint factor alpha of its closure function, from 1 to 3."
    )
    stress_to_flow: Positive | None = Field(
        default=None, description="Maximum stress over flow stress, in that function."
    )
    threshold: Annotated[Any, Takes("stress intensity ~, or a table", Threshold)] = Field(
        default=None,
        description="A ΔK below which nothing grows, with its unit or in `k_unit`. For `nasgro` it is this table.",
    )
    table: Source = Field(default=None, description="For the law `table`: columns `delta_k` and `rate`.")
    rate_factor: Positive = Field(default=1.0, description="Multiplies any law's rate.")
    surface_factor: StrictBool = Field(
        default=False, description="Whether to apply NASGRO's factor on ΔK at a free surface."
    )
    integration: Annotated[str, one_of("way to grow", ("size", "cycles"))] = Field(
        default="size",
        description="Over crack size with the mission's summed rate, or cycle by cycle, which is much slower.",
    )
    order: Annotated[str, one_of("order", ("given", "shuffled"))] = Field(
        default="given", description="Of the cycles, when they are taken one by one."
    )

    _rates: Floats = PrivateAttr(default_factory=lambda: NO_RATES)
    _table_ratio: float | None = PrivateAttr(default=None)
    _readings: list[Reading] = PrivateAttr(default_factory=list)

    @field_validator("threshold")
    @classmethod
    def _threshold(cls, value: Any) -> Any:
        if isinstance(value, int | float) and value == 0:
            return None
        if isinstance(value, dict) and not is_uncertain(value):
            return Threshold(**value)
        return value if isinstance(value, Threshold) else plain_or("stress intensity", value)

    @property
    def rates(self) -> Floats:
        return self._rates

    @property
    def readings(self) -> list[Reading]:
        return self._readings

    def check_law(self, fitted_units: tuple[str | None, str | None] | None = None) -> None:
        """`fitted_units` are those of the tests, if the law is fitted."""
        if fitted_units is None and self.law is None:
            raise KeyedError(("law", "is missing. Give paris, walker, nasgro or table; or data, or a fit."))
        name = "a fit" if fitted_units else self.law or ""
        needed, allowed = _KEYS[name]
        given = self.given(*LAW_KEYS)
        entries = [(key, f"is missing, and {name} needs it.") for key in needed if key not in given]
        entries += [(key, f"is not part of {name}. Leave it out.") for key in given if key not in needed + allowed]
        if fitted_units and self.law not in (None, "paris"):
            entries.append(("law", "of a fit is paris. For Walker's effect of the ratio, add gamma."))
        if self.threshold is not None and isinstance(self.threshold, Threshold) != (name == "nasgro"):
            entries.append(("threshold", "is a table with dk1 for nasgro, and one value for other laws."))
        limits = {
            "gamma": (0, 1),
            "p": (0, 10),
            "q": (0, 10),
            "constraint": (1, 3),
            "stress_to_flow": (0, 0.99),
            "ratio": (-10, 0.99),
        }
        for key in self.given(*limits):
            if not limits[key][0] <= median_of(getattr(self, key)) <= limits[key][1]:
                entries.append((key, f"must lie from {limits[key][0]} to {limits[key][1]}."))
        stated = fitted_units or (None, None)
        if name == "table" and self.table is not None:
            curve = read_curve(self.table, roles.DELTA_K, roles.RATE, self.read_options, with_ratio=True)
            if curve.x[0] == 0 or curve.y[0] == 0 or (np.diff(curve.y) < 0).any():
                entries.append(
                    ("table", "must have rates above 0 that rise with delta_k. For a rate of 0, use threshold.")
                )
            if curve.ratio is not None and self.ratio is not None and abs(curve.ratio - self.ratio) > 0.03:
                entries.append(("ratio", f"differs from the table's own, {curve.ratio:g}. Leave it out."))
            self._table_ratio = curve.ratio
            stated, self._readings = (curve.y_unit, curve.x_unit), [curve.reading]
        entries += self._unit_problems(stated)
        if entries:
            raise KeyedError(*entries)
        if name == "table":
            self._rates = np.log([curve.x * self._scales[1], curve.y * self._scales[0]])

    _scales: tuple[float, float] = PrivateAttr(default=(1.0, 1.0))

    @property
    def k_scale(self) -> float:
        return self._scales[1]

    def _unit_problems(self, stated: tuple[str | None, str | None]) -> list[tuple[str, str]]:
        entries, scales = [], []
        for key, kind, file_unit in zip(("rate_unit", "k_unit"), ("length", "stress intensity"), stated, strict=True):
            unit = getattr(self, key) or file_unit
            try:
                if unit is None:
                    raise InputError(
                        f'is missing, and C means nothing without it. Give, say, "{units.INTERNAL_UNITS[kind]}".'
                    )
                scales.append(units.scale(unit, kind))
                if file_unit and not math.isclose(units.scale(file_unit, kind), scales[-1]):
                    raise InputError(f"differs from the file's own, {file_unit}. Leave it out.")
            except InputError as error:
                entries += keyed(key, error)
        if not entries:
            self._scales = scales[0], scales[1]
        return entries

    def law_at(self, point: Point, fit: GrowthFit | None) -> Law:
        log_c, m = np.log(point[self.C or 1.0]), point[self.m or self.n or 0.0]
        if fit is not None:
            log_c, m = fit.specimen_law(point[fit], point[LEVEL_ERROR], point[SLOPE_ERROR])
        if self.table is None:
            log_c = log_c + math.log(self._scales[0]) - m * math.log(self.k_scale)
        numbers: dict[str, Any] = {
            "m": m,
            "gamma": point[1.0 if self.gamma is None else self.gamma],
            "ratio": self.own_ratio(fit) or 0.0,
            "ignore_compression": self.compression == "ignored",
            "surface_factor": self.surface_factor,
        }
        if self.law == "nasgro":
            numbers |= {key: np.maximum(point[getattr(self, key)], 0) for key in ("p", "q", "constraint")}
            numbers["stress_to_flow"] = np.minimum(point[self.stress_to_flow or 0.0], 0.99)
        if isinstance(threshold := self.threshold, Threshold):
            numbers |= {key: point[getattr(threshold, key)] for key in ("positive", "negative", "intrinsic_size")}
            numbers |= {f"threshold_{key}": point[getattr(threshold, key)] for key in ("constraint", "stress_to_flow")}
            numbers["threshold"] = point[threshold.dk1] * self.k_scale
        elif threshold is not None:
            numbers["threshold"] = point[threshold.value] * (1 if threshold.has_unit else self.k_scale)
        kind = {"nasgro": NASGRO, "table": TABULATED}.get(self.law or "", POWER)
        numbers["log_c"] = log_c + np.log(point[self.rate_factor])
        return Law(kind, **numbers)

    def own_ratio(self, fit: GrowthFit | None) -> float | None:
        ratio = fit.tests.ratio if fit else self._table_ratio if self.ratio is None else self.ratio
        return max(ratio, 0.0) if ratio and self.compression == "ignored" else ratio

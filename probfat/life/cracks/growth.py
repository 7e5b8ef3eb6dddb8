"""The [growth] table's law: its keys, and its numbers in mm and MPa sqrt(m)."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator, PrivateAttr, StrictBool, field_validator

from probfat import units
from probfat.calibration.growth.fit import GrowthFit
from probfat.errors import InputError
from probfat.io.curve_tables import read_curve
from probfat.io.tables import roles
from probfat.life.cracks.formula_table import Finder, FormulaTable
from probfat.life.inputs import Inputs, Point
from probfat.mechanics.laws.equation import Equation, Law
from probfat.mechanics.laws.paris import Paris
from probfat.mechanics.laws.user_law import GrowthEquation, equation_of
from probfat.mechanics.laws.walker import Fitted
from probfat.numerics.arrays import Floats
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

_MOST_CUT_OFF = 1e-3  # of a user's parameter; a smaller share gets a warning

_find = Finder(Equation, "growth law", equation_of)


def fitted_inputs(fit: GrowthFit | None) -> Inputs:
    """What a fitted law adds to the distributions that its table states."""
    errors = {"growth.specimen_rate": LEVEL_ERROR, "growth.specimen_slope": SLOPE_ERROR}
    return Inputs(errors, {"growth": fit}) if fit else Inputs({}, {})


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


class Growth(FormulaTable):
    law: Annotated[Any, PlainValidator(_find.checked), Takes(_find.names)] = Field(
        default=None,
        description="Of a written law. A fit is `paris`. In Python, also a registered name, or a function that gives "
        "the rate in `rate_unit` of ΔK in `k_unit` and R.",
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

    formula_key = "law"
    formula_keys = (
        *("C", "m", "gamma", "ratio", "compression", "n", "p", "q", "constraint", "stress_to_flow"),
        *("threshold", "table"),
    )
    find = _find

    _equation: type[Equation] = PrivateAttr()
    _scales: tuple[float, float] = PrivateAttr()
    _table_ratio: float | None = PrivateAttr(default=None)

    @field_validator("threshold")
    @classmethod
    def _threshold(cls, value: Any) -> Any:
        if isinstance(value, int | float) and value == 0:
            return None
        if isinstance(value, dict) and not is_uncertain(value):
            return Threshold(**value)
        return value if isinstance(value, Threshold) else plain_or("stress intensity", value)

    @property
    def is_users_law(self) -> bool:
        """Whether a user wrote it, so that it may have none of the usual keys."""
        return vars(self).get("law") is not None and issubclass(_find(self.law), GrowthEquation)

    @property
    def k_scale(self) -> float:
        return self._scales[1]

    @property
    def typical(self) -> Equation:
        """With its written numbers at their medians."""
        return self.law_at(Point(), None).equation

    @property
    def has_uncertain_parameters(self) -> bool:
        return bool(self.uncertain("").keys() - {".rate_factor", ".threshold.value"})

    def prepare(self) -> None:
        self.check_law()

    def check_law(self, fitted_units: tuple[str | None, str | None] | None = None) -> None:
        """`fitted_units` are those of the tests, if the law is fitted."""
        if fitted_units is None and self.law is None:
            raise KeyedError(("law", f"is missing. Give one of {', '.join(Equation.registered)}; or data, or a fit."))
        equation = self._equation = Fitted if fitted_units else _find(self.law)
        entries = self.key_problems(equation, *equation.options)
        if fitted_units and self.law not in (None, Paris.name):
            entries.append(("law", "of a fit is paris. For Walker's effect of the ratio, add gamma."))
        if self.threshold is not None and isinstance(self.threshold, Threshold) != equation.threshold_table:
            entries.append(("threshold", "is a table with dk1 for nasgro, and one value for other laws."))
        for key in self.given(*equation.limits):
            low, high = equation.limits[key]
            if not low <= median_of(getattr(self, key)) <= high:
                entries.append((key, f"must lie from {low} to {high}."))
        for key in self.given(*self.formula_keys) if issubclass(equation, GrowthEquation) else ():
            if getattr(getattr(self, key), "share_cut_off", 0) > _MOST_CUT_OFF:
                entries.append((key, "may fall below 0, which a key of this name cannot. Rename the parameter."))
        stated = fitted_units or (None, None)
        if "table" in equation.parameters and self.table is not None:
            curve = read_curve(self.table, roles.DELTA_K, roles.RATE, self.read_options, with_ratio=True)
            if curve.x[0] == 0 or curve.y[0] == 0 or (np.diff(curve.y) < 0).any():
                entries.append(
                    ("table", "must have rates above 0 that rise with delta_k. For a rate of 0, use threshold.")
                )
            if curve.ratio is not None and self.ratio is not None and abs(curve.ratio - self.ratio) > 0.03:
                entries.append(("ratio", f"differs from the table's own, {curve.ratio:g}. Leave it out."))
            self._table, self._table_ratio = {"table": np.array([curve.x, curve.y])}, curve.ratio
            stated, self._readings = (curve.y_unit, curve.x_unit), [curve.reading]
        entries += self._unit_problems(stated)
        if entries:
            raise KeyedError(*entries)

    def _unit_problems(self, stated: tuple[str | None, str | None]) -> list[tuple[str, str]]:
        entries, scales = [], []
        for key, kind, file_unit in zip(("rate_unit", "k_unit"), ("length", "stress intensity"), stated, strict=True):
            unit = getattr(self, key) or file_unit
            try:
                if unit is None:
                    raise InputError(
                        f'is missing, and the rate means nothing without it. Give, say, "{units.INTERNAL_UNITS[kind]}".'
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
        equation, log_factor = self._equation, np.log(point[self.rate_factor])
        numbers = self.numbers(equation, point, self.k_scale)
        if fit is not None:
            log_c, m = fit.specimen_law(point[fit], point[LEVEL_ERROR], point[SLOPE_ERROR])
            numbers, log_factor = numbers | {"C": 1.0, "m": m}, log_factor + log_c
        if (ratio := self.own_ratio(fit)) is not None:
            numbers["ratio"] = ratio
        threshold: Any = 0.0
        if isinstance(given := self.threshold, Threshold):
            numbers |= {f"threshold_{key}": point[getattr(given, key)] for key in Threshold.model_fields}
            threshold = numbers.pop("threshold_dk1")
        elif given is not None:
            threshold = point[given.value] / (self.k_scale if given.has_unit else 1)
        if self.given("threshold") and "threshold" in equation.parameters + equation.optional:
            numbers["threshold"] = threshold
        flags = self.compression == "ignored", self.surface_factor
        return Law(equation(**numbers), log_factor, threshold, *self._scales, *flags)

    def tested(self, fit: GrowthFit | None) -> Floats | None:
        """The ends of the range of delta K behind a fit or a table, in MPa sqrt(m)."""
        if fit is not None:
            return np.array(fit.tests.tested) * self.k_scale
        return self._table["table"][0, [0, -1]] * self.k_scale if self._table else None

    def own_ratio(self, fit: GrowthFit | None) -> float | None:
        ratio = fit.tests.ratio if fit else self._table_ratio if self.ratio is None else self.ratio
        return max(ratio, 0.0) if ratio and self.compression == "ignored" else ratio

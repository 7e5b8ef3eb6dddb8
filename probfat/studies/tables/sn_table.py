"""The [sn] table."""

from typing import Annotated, Any

from pydantic import Field, PlainValidator, PrivateAttr, StrictBool

from probfat.calibration.sn.fit import SNFit
from probfat.calibration.sn.shapes import DEFAULT_SHAPE, SNShape, sn_shape
from probfat.errors import InputError, located
from probfat.io.sn_tests import SNTests, read_sn
from probfat.life.stress_life.quantile_curves import WHAT_WOULD_SERVE, Quantile, QuantileCurves, quantiles_from
from probfat.life.stress_life.sn_curve import (
    Family,
    ModelName,
    SNCurve,
    WrittenKeys,
    all_parameters,
    condition_of,
    require_stress,
)
from probfat.mechanics.mean_stress import TestCondition
from probfat.read_settings import READ_KEYS
from probfat.settings import FixedReal, RunoutAt, Takes
from probfat.studies.tables.model_table import ModelTable


class SNTable(WrittenKeys, ModelTable):
    fit_kind = SNFit
    library_table = "sn"
    test_keys = ("runout_at", *(key for key in READ_KEYS if key != "unit"))

    model: ModelName | None = Field(
        default=None,
        description="With `data`, `basquin` unless given. Written parameters need it. A registered shape's "
        "name serves too, and its parameters are then keys.",
    )
    scatter: Family | None = Field(default=None, description="The distribution of life; `lognormal` unless given.")
    limit_scatter: Family | None = Field(
        default=None, description="The distribution of the random limit of `rfl`; `lognormal` unless given."
    )
    ratio: FixedReal | None = Field(
        default=None, description="The tests' stress ratio. Unless it or the file says, -1; for `quantiles`, unknown."
    )
    runout_at: RunoutAt = None
    quantiles: Annotated[Any, PlainValidator(quantiles_from), Takes("list of tables", Quantile)] = Field(
        default=None,
        description="Curves of maximum stress against life, each for one share of survivors. In its life form, a "
        "curve has `beta0`, `beta1`, `gamma` and `unit` in place of `g0`, `g1` and `g2`.",
    )
    true_fatigue_limit: StrictBool = Field(
        default=False,
        description="For maintenance plans: whether the metal lasts for ever below the curve's limit, as steel "
        "and titanium do.",
    )

    _written: SNCurve = PrivateAttr()
    _quantile_curves: QuantileCurves | None = PrivateAttr(default=None)

    @property
    def written_keys(self) -> tuple[str, ...]:  # type: ignore[override]
        return (*all_parameters(), "quantiles")

    def prepare(self) -> None:
        super().prepare()
        if self.quantiles is not None:
            keys = "model", "unit", "scatter", "limit_scatter", *all_parameters()
            self.refuse("does not go with quantile curves. Leave it out.", *keys)
            self._quantile_curves = QuantileCurves(self.quantiles, self.ratio, *self.lives, self.true_fatigue_limit)
        elif self.tests is None:
            curve_keys = self.model_fields_set - {"library", "true_fatigue_limit", "coupon_area"}
            self._written = SNCurve(**{key: value for key, value in self if key in curve_keys})
        else:
            self.refuse("is fixed by the tests. Leave it out.", "shortest_life", "longest_life")
            if self.fit is not None:
                keys = "unit", "scatter", "limit_scatter", "ratio", *["model"] * (self.model != self._fit.model)
                self.refuse("is fixed by the saved fit. Leave it out, or fit again.", *keys)
            with located(self.tests.reading.source):
                require_stress(self.tests.unit)

    @property
    def quantile_curves(self) -> QuantileCurves | None:
        """The source, if it is a few quantile curves and not a whole distribution."""
        return self._quantile_curves

    @property
    def condition(self) -> TestCondition:
        if self._quantile_curves is not None:
            return TestCondition.at_ratio(-1.0 if self.ratio is None else self.ratio)
        return condition_of(self._written if self.tests is None else self.tests)

    def curve(self, seed: int) -> SNCurve:
        """The whole distribution of life, fitted now if need be."""
        if self._quantile_curves is not None:
            raise InputError(
                f"sn: {self.library or 'this table'} holds only {self._quantile_curves.describe()}, and this method "
                f"needs the whole scatter of life, with its tail. {WHAT_WOULD_SERVE}"
            )
        return SNCurve.of(self.fitted(seed) or self._written)

    def make_model(self) -> SNShape:
        return sn_shape(
            self.model or DEFAULT_SHAPE, self.priors, scatter=self.scatter, limit_scatter=self.limit_scatter
        )

    def read_tests(self) -> SNTests:
        return read_sn(self.data, runout_at=self.runout_at, ratio=self.ratio, **vars(self.read_options))

"""The [sn] table."""

from typing import Annotated, Any

from pydantic import Field, PlainValidator, PrivateAttr, StrictBool

from probfat.calibration.sn.fit import SNFit
from probfat.calibration.sn.likelihood import PARAMETERS
from probfat.calibration.sn.models import SNModel, sn_model
from probfat.errors import InputError, located
from probfat.io.sn_tests import SNTests, read_sn
from probfat.life.stress_life.quantile_curves import WHAT_WOULD_SERVE, Quantile, QuantileCurves, quantiles_from
from probfat.life.stress_life.sn_basis import Family, ModelName, SNCurve, condition_of, life_range, require_stress
from probfat.mechanics.mean_stress import TestCondition
from probfat.read_settings import READ_KEYS
from probfat.settings import FixedPositive, FixedReal, KeyedError, Real, RunoutAt, Takes
from probfat.studies.tables.library_table import LibraryTable

_RANGE_KEYS = ("shortest_life", "longest_life")


class SNTable(LibraryTable):
    fit_kind = SNFit
    library_table = "sn"
    written_keys = (*PARAMETERS, "quantiles")
    test_keys = ("runout_at", *(key for key in READ_KEYS if key != "unit"))

    model: ModelName | None = Field(
        default=None, description="With `data`, `basquin` unless given. Written parameters need it."
    )
    scatter: Family | None = Field(default=None, description="The distribution of life; `lognormal` unless given.")
    limit_scatter: Family | None = Field(
        default=None, description="The distribution of the random limit of `rfl`; `lognormal` unless given."
    )
    ratio: FixedReal | None = Field(
        default=None, description="The tests' stress ratio. Unless it or the file says, -1; for `quantiles`, unknown."
    )
    runout_at: RunoutAt = None
    beta0: Real | None = Field(
        default=None,
        description="In ln N = beta0 + beta1 ln(S - gamma) + sigma e, with S the amplitude in `unit` and N in cycles.",
    )
    beta1: Real | None = Field(default=None, description="The exponent, below 0: minus the slope k.")
    sigma: Real | None = Field(default=None, description="The scale of ln N; if lognormal, its standard deviation.")
    mu_gamma: Real | None = Field(
        default=None, description="For `stromeyer` and `rfl`: the location of ln gamma, the fatigue limit in `unit`."
    )
    sigma_gamma: Real | None = Field(default=None, description="For `rfl`: the scale of ln gamma between specimens.")
    quantiles: Annotated[Any, PlainValidator(quantiles_from), Takes("list of tables", Quantile)] = Field(
        default=None,
        description="Curves of maximum stress against life, each for one share of survivors. In its life form, a "
        "curve has `beta0`, `beta1`, `gamma` and `unit` in place of `g0`, `g1` and `g2`.",
    )
    shortest_life: FixedPositive | None = Field(
        default=None, description="Where a written curve's range starts, in cycles."
    )
    longest_life: FixedPositive | None = Field(
        default=None, description="The longest test behind a written curve, in cycles."
    )
    true_fatigue_limit: StrictBool = Field(
        default=False,
        description="For maintenance plans: whether the metal lasts for ever below the curve's limit, as steel "
        "and titanium do.",
    )

    _written: SNCurve = PrivateAttr()
    _quantile_curves: QuantileCurves | None = PrivateAttr(default=None)

    def prepare(self) -> None:
        super().prepare()
        if self.quantiles is not None:
            if stray := self.given("model", "unit", "scatter", "limit_scatter", *PARAMETERS):
                raise KeyedError(*((key, "does not go with quantile curves. Leave it out.") for key in stray))
            lives = life_range(self.shortest_life, self.longest_life)
            self._quantile_curves = QuantileCurves(self.quantiles, self.ratio, *lives, self.true_fatigue_limit)
            return
        if self.tests is None:
            curve_keys = self.model_fields_set - {"library", "true_fatigue_limit", "coupon_area"}
            self._written = SNCurve(**{key: getattr(self, key) for key in curve_keys})
            return
        if stray := self.given(*_RANGE_KEYS):
            raise KeyedError(*((key, "is fixed by the tests. Leave it out.") for key in stray))
        if self.fit is not None:
            stray = self.given("unit", "scatter", "limit_scatter", "ratio") + ["model"] * (
                self.model not in (None, self._fit.model)
            )
            if stray:
                raise KeyedError(*((key, "is fixed by the saved fit. Leave it out, or fit again.") for key in stray))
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

    def curve(self, seed: int) -> SNFit | SNCurve:
        """The whole distribution of life, fitted now if need be."""
        if self._quantile_curves is not None:
            raise InputError(
                f"sn: {self.library or 'this table'} holds only {self._quantile_curves.describe()}, and this method "
                f"needs the whole scatter of life, with its tail. {WHAT_WOULD_SERVE}"
            )
        return self.fitted(seed) or self._written

    def make_model(self) -> SNModel:
        return sn_model(self.model or "basquin", self.scatter, self.limit_scatter, self.priors)

    def read_tests(self) -> SNTests:
        return read_sn(self.data, runout_at=self.runout_at, ratio=self.ratio, **vars(self.read_options))

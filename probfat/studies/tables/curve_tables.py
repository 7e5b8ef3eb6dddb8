"""The curve of the plain material in a study of first cracking: [strain_life], or [sn]."""

from itertools import chain
from typing import Annotated, Any

from pydantic import Field, StrictBool

from probfat import units
from probfat.calibration.strain_life.model import StrainLife
from probfat.io.measurements import Measurements
from probfat.io.strain_tests import read_strain_life
from probfat.life.initiation.strain_response import LINKS, StrainResponse, require_strain_rule
from probfat.life.loads.loading import Loading
from probfat.life.parameters import Parameters
from probfat.life.part import Material, Part
from probfat.life.stress_life.response import StressResponse
from probfat.read_settings import READ_KEYS
from probfat.settings import (
    Converted,
    FixedReal,
    KeyedError,
    Positive,
    PositiveStress,
    Real,
    RunoutAt,
    fixed_in,
    median_of,
)
from probfat.studies.tables.calibration_table import CalibrationTable
from probfat.studies.tables.sn_table import SNTable

CouponArea = Annotated[
    float | None, fixed_in("area", positive=True), Field(description="The surface of one test coupon's gauge.")
]
_LINES = ("sigma_f", "b", "epsilon_f", "c", "sigma")
_PAIRS = (("epsilon_f2", "c2"), ("cyclic_k", "cyclic_n"), ("beta0", "beta1"), ("mu_gamma", "sigma_gamma"))


class CouponTable(SNTable):
    coupon_area: CouponArea = None

    def response(self, loading: Loading, material: Material, part: Part, seed: int) -> StressResponse:
        return StressResponse.of(self.curve(seed), loading, material, part)


class StrainLifeCurve(CalibrationTable):
    """The plain material's strain-life curve: the keys of `[strain_life]` in a study file.

    The strain amplitude is sigma_f / E (2N)^b + epsilon_f (2N)^c. It has one source: parameters, `data`, `fit` or
    `library`. Its numbers may be distributions.

    Parameters
    ----------
    modulus, sigma_f : stress
        Young's modulus E, and the elastic line's stress at one reversal.
    b, epsilon_f, c : float
        The elastic line's exponent, and the plastic line's strain at one reversal and exponent.
    sigma : float
        The standard deviation of ln N.
    epsilon_f2, c2, life_factor : float, optional
        A second plastic line, of which the lower counts; and a factor on the lines' life.
    cyclic_k, cyclic_n : stress and float, optional
        A cyclic curve other than the one that follows from the lines.
    mu_gamma, sigma_gamma, sharpness : float, optional
        The mean and standard deviation of ln gamma, a fatigue limit in strain, and how sharply life rises to it.
    beta0, beta1, sigma_long, sigma_gamma_by_mu, beta1_by_mu, beta0_by_beta1 : float, optional
        Instead of `sharpness`, a long-life curve of its own, and the ties between its uncertain parameters.
    coupon_area : area, optional
        The surface of one coupon's gauge, in which the part's `area` counts.
    data, limit, runout_at : optional
        Tests to fit, as a file or DataFrame; whether to fit a fatigue limit; and the cycles of a run-out.
    fit : Fit or file, optional
        A fit of such tests, or its saved file.
    priors, sampler, mle : optional
        With `data`: priors by parameter, the sampler's settings, or maximum likelihood instead.
    library : str, optional
        A library entry's name, or its file.
    column, unit, sheet, decimal, encoding : optional
        How to read the file, where the reader's guess is wrong.

    Examples
    --------
    >>> lines = {"sigma_f": "2.9 GPa", "b": -0.09, "epsilon_f": 0.45, "c": -0.68}
    >>> steel = probfat.StrainLifeCurve(modulus="200 GPa", sigma=0.3, **lines)
    >>> round(steel.sigma_f)  # in MPa
    2900
    """

    library_table = "strain_life"
    kinds = ("strain-life",)
    fixed_keys = ("modulus",)
    written_keys = (*_LINES, *chain(*_PAIRS), "sharpness", "sigma_long", "life_factor", *LINKS)
    test_keys = ("runout_at", "limit", *READ_KEYS)

    modulus: PositiveStress | None = Field(
        default=None, description="Young's modulus E. With `data`, the tests' stresses may give it."
    )
    sigma_f: PositiveStress | None = Field(
        default=None,
        description="In strain amplitude = sigma_f / E (2N)^b + epsilon_f (2N)^c: the elastic line's stress at "
        "one reversal.",
    )
    b: Real | None = Field(default=None, description="The elastic line's exponent, below 0.")
    epsilon_f: Positive | None = Field(default=None, description="The plastic line's strain at one reversal.")
    c: Real | None = Field(default=None, description="The plastic line's exponent, below `b`.")
    sigma: Real | None = Field(default=None, description="The standard deviation of ln N.")
    epsilon_f2: Positive | None = Field(
        default=None, description="With `c2`, a second plastic line; the lower one counts."
    )
    c2: Real | None = Field(default=None, description="The second plastic line's exponent.")
    cyclic_k: PositiveStress | None = Field(
        default=None,
        description="With `cyclic_n`, K' of a cyclic curve other than the one that follows from the lines.",
    )
    cyclic_n: Positive | None = Field(default=None, description="That cyclic curve's exponent n'.")
    life_factor: Positive | None = Field(default=None, description="Multiplies the lines' life.")
    mu_gamma: Real | None = Field(
        default=None,
        description="The mean of ln gamma, the fatigue limit as a strain amplitude. It needs `sigma_gamma`, and "
        "either `sharpness`, or `beta0` and `beta1`.",
    )
    sigma_gamma: Real | None = Field(default=None, description="The standard deviation of ln gamma between specimens.")
    sharpness: Positive | None = Field(
        default=None, description="The lines' life is divided by 1 - (gamma / strain)^sharpness."
    )
    beta0: Real | None = Field(
        default=None,
        description="Instead, a long-life curve of its own: ln N = beta0 + beta1 ln(strain - gamma), with N in cycles.",
    )
    beta1: Real | None = Field(default=None, description="That curve's exponent, below 0.")
    sigma_long: Real | None = Field(default=None, description="The standard deviation of ln N about that curve.")
    sigma_gamma_by_mu: FixedReal | None = Field(
        default=None,
        description="With `beta0`, ties uncertain parameters together: the shift of `sigma_gamma` for each unit "
        "that `mu_gamma` is off its median.",
    )
    beta1_by_mu: FixedReal | None = Field(
        default=None, description="The shift of `beta1` for each unit that `mu_gamma` is off its median."
    )
    beta0_by_beta1: FixedReal | None = Field(
        default=None, description="The shift of `beta0` for each unit that `beta1` is off its median."
    )
    coupon_area: Converted[CouponArea] = None
    limit: StrictBool | None = Field(
        default=None, description="With `data`: whether to fit a fatigue limit; unless given, if a long test ran out."
    )
    runout_at: RunoutAt = None

    def prepare(self) -> None:
        super().prepare()
        self.require("modulus", *_LINES)
        if self.tests is not None:
            return
        pairs = [*_PAIRS, *(pair[::-1] for pair in _PAIRS)]
        entries = [
            (key, f"is missing, and goes with {other}.") for key, other in pairs if self.given(key, other) == [other]
        ]
        entries += [
            (key, "goes with beta0 and beta1.") for key in self.given("sigma_long", *LINKS) if not self.given("beta0")
        ]
        if len(self.given("sharpness", "beta0")) != len(self.given("mu_gamma")):
            entries.append(("mu_gamma", "goes with either sharpness, or beta0 and beta1. Give it and one of them."))
        for keys, sign, cause in (
            (("b", "c", "c2", "beta1", "mu_gamma"), 1, "must be below 0."),
            (("sigma", "sigma_gamma", "sigma_long"), -1, "must not be negative."),
        ):
            values = {key: median_of(getattr(self, key)) for key in self.given(*keys)}
            entries += [(key, cause) for key, value in values.items() if sign * value > 0 or (sign > 0 and not value)]
        if not entries and median_of(self.c or 0) >= median_of(self.b or 0):
            entries.append(("c", "must be below b: the plastic line is the steeper one."))
        if not 1e-3 < median_of(self.sigma_f or 0) / median_of(self.modulus or 1) < 0.1:
            entries.append(("sigma_f", "is no metal's for this modulus. Check the units of both."))
        if entries:
            raise KeyedError(*entries)

    def make_model(self) -> StrainLife:
        return StrainLife(priors=self.priors, limit=self.limit)

    def read_tests(self) -> Measurements:
        modulus = self.modulus and f"{median_of(self.modulus)!r} MPa"
        return read_strain_life(self.data, modulus=modulus or None, runout_at=self.runout_at, **vars(self.read_options))

    def response(self, loading: Loading, material: Material, part: Part, seed: int) -> StrainResponse:
        require_strain_rule(loading)
        if (tests := self.tests) is None:
            return StrainResponse(self.parameters(seed, "modulus"), loading, part, loading.miner)
        scale, modulus = units.scale(tests.units["stress"], "stress"), tests.facts["modulus"]
        known: dict[str, Any] = {"modulus": scale * modulus} if modulus else {}
        parameters = Parameters(
            self.library_table, known, self.fitted(seed), dict.fromkeys(("sigma_f", "modulus", "cyclic_k"), scale)
        )
        return StrainResponse(
            parameters, loading, part, loading.miner, (tests["strain"].min(), tests["strain"].max(), "strain")
        )

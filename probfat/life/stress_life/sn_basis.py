"""The S-N curve of a life model: a fit, or parameters written out."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from probfat import units
from probfat.calibration.sn.curves import Curves
from probfat.calibration.sn.fit import SNFit
from probfat.calibration.sn.likelihood import PARAMETERS
from probfat.calibration.sn.models import SN_MODELS
from probfat.errors import InputError
from probfat.life.inputs import Inputs, Point
from probfat.life.stress_life.quantile_curves import LONGEST_LIFE, SHORTEST_LIFE
from probfat.life.stress_life.strength_curve import StrengthCurve
from probfat.mechanics.mean_stress import TestCondition
from probfat.numerics.families import FAMILIES, error_at_score
from probfat.settings import FixedPositive, FixedReal, KeyedError, Real, Settings, keyed, median_of, one_of

_LEAST_SIGMA = 1e-9

Family = Annotated[str, one_of("scatter", FAMILIES)]
ModelName = Annotated[str, one_of("S-N model", SN_MODELS)]


class SNCurve(Settings):
    """An S-N curve with known parameters: ln N = beta0 + beta1 ln(S - gamma) + sigma e, S the amplitude in `unit`.

    `model` is "basquin" (no limit), "stromeyer" (ln gamma = mu_gamma) or "rfl" (it scatters by `sigma_gamma`).
    """

    model: ModelName = Field(description="basquin, stromeyer or rfl.")
    unit: str = Field(description="The stress unit that the parameters were fitted in.")
    scatter: Family = Field(default="lognormal", description="The distribution of life: lognormal or weibull.")
    limit_scatter: Family = Field(default="lognormal", description="The distribution of the random limit.")
    ratio: FixedReal = Field(default=-1.0, description="The stress ratio at which the curve holds.")
    beta0: Real = Field(description="ln N where S - gamma is 1.")
    beta1: Real = Field(description="The exponent, below 0.")
    sigma: Real = Field(description="The scale of ln N.")
    mu_gamma: Real | None = Field(default=None, description="The location of ln gamma.")
    sigma_gamma: Real | None = Field(default=None, description="The scale of ln gamma.")
    shortest_life: FixedPositive | None = Field(default=None, description="Where the curve's range starts, in cycles.")
    longest_life: FixedPositive | None = Field(default=None, description="The longest test behind it, in cycles.")

    def prepare(self) -> None:
        needed, given = SN_MODELS[self.model].parameters, self.given(*PARAMETERS)
        entries = [(key, f"is missing, and the {self.model} model needs it.") for key in needed if key not in given]
        stray = [key for key in given if key not in needed] + self.given("limit_scatter") * (self.model != "rfl")
        entries += [
            (key, f"is not part of the {self.model} model. Leave it out, or change the model.") for key in stray
        ]
        if median_of(self.beta1) >= 0:
            entries.append(("beta1", "must be below 0, since life falls with stress. It is minus the slope k."))
        entries += [
            (k, "must not be negative.") for k in self.given("sigma", "sigma_gamma") if median_of(getattr(self, k)) < 0
        ]
        if self.mu_gamma is not None and median_of(self.mu_gamma) > 30:
            entries.append(("mu_gamma", "is the natural logarithm of the limit, and cannot be this large."))
        if self.ratio == 1:
            entries.append(("ratio", "of 1 is a steady load. Give minimum over maximum, such as -1 or 0.1."))
        try:
            units.scale(self.unit, "stress")
        except InputError as error:
            entries += keyed("unit", error)
        if entries:
            raise KeyedError(*entries)
        life_range(self.shortest_life, self.longest_life)

    def strength_form(self) -> StrengthCurve:
        """The curve of the specimen with the median life and the median limit, as S(n) = g2 + g0 n^g1."""
        curves = SNBasis.of(self).curves(Point())
        intercept = curves["beta0"] + curves["sigma"] * error_at_score(0.0, curves.families[0])
        return StrengthCurve.from_life_form(float(intercept), float(curves["beta1"]), float(curves.limit()), unit="MPa")


def life_range(shortest: float | None, longest: float | None) -> tuple[float, float]:
    """The cycles between which a curve holds, with the defaults for what is not stated."""
    shortest, longest = shortest or SHORTEST_LIFE, longest or LONGEST_LIFE
    if shortest >= longest:
        raise KeyedError(("longest_life", f"is {longest:g}, and must be above shortest_life, {shortest:g} cycles."))
    return shortest, longest


def require_stress(unit: str) -> None:
    if units.kind_of(unit) != "stress":
        raise InputError(f"the tests are in {unit}, and a safe life needs a curve in stress. Give tests in stress.")


def condition_of(source: Any) -> TestCondition:
    """The mean stress, in MPa, of tests or of a written curve."""
    if source.ratio is None:
        return TestCondition(source.mean * units.scale(source.unit, "stress"))
    return TestCondition.at_ratio(source.ratio)


@dataclass(frozen=True)
class SNBasis:
    """Either source behind one face. `scale` is the curve's stress unit in MPa."""

    source: SNFit | SNCurve
    model: str
    scale: float
    tests: TestCondition
    tested: tuple[float, float] | None
    inputs: Inputs

    @classmethod
    def of(cls, source: SNFit | SNCurve) -> "SNBasis":
        if isinstance(source, SNCurve):
            scale = units.scale(source.unit, "stress")
            basis = cls(source, source.model, scale, condition_of(source), None, Inputs(source.uncertain("sn"), {}))
            if not (source.shortest_life or source.longest_life):
                return basis
            high, low = basis.curves(Point()).strength(np.log(life_range(source.shortest_life, source.longest_life)))
            return replace(basis, tested=(float(low), float(high)))
        if not isinstance(source, SNFit):
            raise InputError("the S-N curve must be a fit of an S-N model, or an SNCurve.")
        tests = source.tests
        require_stress(tests.unit)
        scale = units.scale(tests.unit, "stress")
        tested = scale * float(tests.amplitude.min()), scale * float(tests.amplitude.max())
        return cls(source, source.model, scale, condition_of(tests), tested, Inputs({}, {"sn": source}))

    def curves(self, point: Point) -> Curves:
        """The curves at a point, for amplitudes in MPa."""
        if isinstance(self.source, SNFit):
            values, options = dict(point[self.source]), self.source.record["options"]
        else:
            values = {name: point[getattr(self.source, name)] for name in self.source.given(*PARAMETERS)}
            options = {"scatter": self.source.scatter, "limit_scatter": self.source.limit_scatter}
        values["beta0"] = values["beta0"] - values["beta1"] * np.log(self.scale)
        if "mu_gamma" in values:
            values["mu_gamma"] = values["mu_gamma"] + np.log(self.scale)
        values |= {name: np.maximum(values[name], _LEAST_SIGMA) for name in ("sigma", "sigma_gamma") if name in values}
        return Curves(values, **options)

    def best_estimate(self) -> Point:
        """The curve that a deterministic analysis would use: for a fit, the maximum-likelihood one."""
        if isinstance(self.source, SNCurve):
            return Point()
        return Point({self.source: {k: np.asarray(v) for k, v in self.source.record["maximum_likelihood"].items()}})

"""The S-N curve of a life model: parameters written out, or a fit that stands in for them."""

import math
from collections.abc import Collection, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import ConfigDict, Field, PrivateAttr

from probfat import units
from probfat.calibration.sn.curves import LEAST_SCATTER, Curves
from probfat.calibration.sn.fit import SNFit
from probfat.calibration.sn.power_curves import PowerCurves
from probfat.calibration.sn.shapes import SHAPES, SNShape, sn_shape
from probfat.errors import InputError
from probfat.life.inputs import Inputs, Point
from probfat.life.stress_life.quantile_curves import LONGEST_LIFE, SHORTEST_LIFE
from probfat.life.stress_life.strength_curve import StrengthCurve
from probfat.mechanics.mean_stress import TestCondition
from probfat.numerics.families import FAMILIES
from probfat.settings import FixedPositive, FixedReal, KeyedError, Real, Settings, as_number, keyed, median_of, one_of

Family = Annotated[str, one_of("scatter", FAMILIES)]
ModelName = Annotated[str, one_of("S-N model", SHAPES)]

_RANGE_KEYS = ("shortest_life", "longest_life")
_CHECKED_LIVES = np.log([1e3, 1e5, 1e7])


class WrittenKeys(Settings):
    """The keys that write a curve out. The parameters of every registered shape are among them."""

    model_config = ConfigDict(extra="allow")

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
    shortest_life: FixedPositive | None = Field(
        default=None, description="Where a written curve's range starts, in cycles."
    )
    longest_life: FixedPositive | None = Field(
        default=None, description="The longest test behind a written curve, in cycles."
    )

    @classmethod
    def known_keys(cls, values: Mapping[str, Any]) -> Collection[str]:
        return dict.fromkeys([*super().known_keys(values), *all_parameters()])

    @property
    def lives(self) -> tuple[float, float]:
        """The cycles between which the curve holds, with the defaults for what is not stated."""
        shortest, longest = self.shortest_life or SHORTEST_LIFE, self.longest_life or LONGEST_LIFE
        if shortest >= longest:
            raise KeyedError(("longest_life", f"is {longest:g}, and must be above shortest_life, {shortest:g} cycles."))
        return shortest, longest


class SNCurve(WrittenKeys):
    """An S-N curve with known parameters, such as ln N = beta0 + beta1 ln(S - gamma) + sigma e.

    N is in cycles and S is the amplitude. Any parameter may be a `Distribution`.

    Parameters
    ----------
    model : str
        "basquin" (no limit gamma), "stromeyer" (a fixed one), "rfl" (a random one), or the name of a registered
        `SNShape`, whose parameters are then keywords too.
    unit : str
        The unit of stress that the parameters were fitted in. A shape needs none if its stresses alone set its scale.
    beta0, beta1, sigma : float
        ln N where S - gamma is 1; the exponent, which is minus the slope k; and the scale of ln N.
    mu_gamma, sigma_gamma : float
        The location of ln gamma, and its scale between specimens.
    scatter, limit_scatter : {"lognormal", "weibull"}
        The distributions of life, or of strength, and of a random limit.
    ratio : float
        The stress ratio at which the curve holds; -1 unless given.
    shortest_life, longest_life : float, optional
        The range of the tests behind the curve, in cycles.

    Examples
    --------
    >>> sn = probfat.SNCurve(model="basquin", unit="MPa", beta0=66.292, beta1=-8.496, sigma=0.18)
    >>> round(float(sn.strength_form().strength(1e6)))
    481
    """

    model: ModelName
    unit: str | None = None
    scatter: Family = "lognormal"
    limit_scatter: Family = "lognormal"
    ratio: FixedReal = -1.0

    _shape: SNShape = PrivateAttr()
    _fit: SNFit | None = PrivateAttr(default=None)
    _scale: float = PrivateAttr(default=1.0)  # the parameters' unit of stress, in MPa

    @classmethod
    def of(cls, source: "SNFit | SNCurve") -> "SNCurve":
        if isinstance(source, SNCurve):
            return source
        if not isinstance(source, SNFit):
            raise InputError("the S-N curve must be a fit of an S-N model, or an SNCurve.")
        require_stress(source.tests.unit)
        curve = cls.model_construct(model=source.model, unit=source.tests.unit)
        curve._shape, curve._fit, curve._scale = source.maker, source, units.scale(source.tests.unit, "stress")
        return curve

    def prepare(self) -> None:
        self._shape = shape = sn_shape(self.model, scatter=self.scatter)
        given, extra = self.given(*all_parameters()), self.model_extra or {}
        needed = [key for key in shape.parameters if key not in given and key not in shape.defaults]
        entries = [(key, f"is missing, and the {self.model} model needs it.") for key in needed]
        stray = [key for key in given + self.given("limit_scatter") if key not in (*shape.parameters, *shape.options)]
        entries += [(k, f"is not part of the {self.model} model. Leave it out, or change the model.") for k in stray]
        for key in [key for key in given if key not in stray]:
            try:
                if key in extra:
                    kind = "stress" if key in shape.stresses else None
                    extra[key] = as_number(kind, key in shape.positive, extra[key])
                if key in shape.scatters and median_of(dict(self)[key]) < 0:
                    raise InputError("must not be negative.")
            except InputError as error:
                entries += keyed(key, error)
        if self.beta1 is not None and issubclass(shape.curves_class, PowerCurves) and median_of(self.beta1) >= 0:
            entries.append(("beta1", "must be below 0, since life falls with stress. It is minus the slope k."))
        if self.mu_gamma is not None and median_of(self.mu_gamma) > 30:
            entries.append(("mu_gamma", "is the natural logarithm of the limit, and cannot be this large."))
        if self.ratio == 1:
            entries.append(("ratio", "of 1 is a steady load. Give minimum over maximum, such as -1 or 0.1."))
        try:
            self._scale = units.scale(self.unit or "MPa", "stress")
        except InputError as error:
            entries += keyed("unit", error)
        if self.unit is None and not shape.stresses:
            entries.append(("unit", "is missing. Add it."))
        if entries:
            raise KeyedError(*entries)
        self._shape = sn_shape(self.model, **{option: getattr(self, option) for option in shape.options})
        self._check_curve()

    def _check_curve(self) -> None:
        typical, _ = self.curves(Point()), self.lives
        strengths = typical.strength(_CHECKED_LIVES)
        if (strengths[1:] > strengths[:-1]).any():
            raise InputError(f"the {self.model} curve rises with life. Check the signs of its parameters.")
        if self.unit is None:
            in_ksi = {
                name: value / 7 if name in self.shape.stresses else value for name, value in typical.values.items()
            }
            if not np.allclose(self.shape.curves(in_ksi, 7.0).strength(_CHECKED_LIVES), strengths, rtol=1e-6):
                raise KeyedError(("unit", "is missing, and some parameters depend on the unit of stress. Add it."))

    def strength_form(self) -> StrengthCurve:
        """The curve of the specimen with the median life and the median limit, as S(n) = g2 + g0 n^g1."""
        curves = self.curves(Point())
        if not isinstance(curves, PowerCurves):
            raise InputError(f"only a power law has the form S = g2 + g0 n^g1, and the {self.model} model is none.")
        beta0, beta1 = curves.classical["beta0"] + curves.life_error(0.0), curves.classical["beta1"]
        return StrengthCurve.from_life_form(float(beta0), float(beta1), float(curves.limit()), unit="MPa")

    @property
    def shape(self) -> SNShape:
        return self._shape

    @property
    def fitted(self) -> SNFit | None:
        return self._fit

    @property
    def inputs(self) -> Inputs:
        return Inputs({}, {"sn": self._fit}) if self._fit else Inputs.of_tables(sn=self)

    @property
    def condition(self) -> TestCondition:
        return condition_of(self._fit.tests if self._fit else self)

    @property
    def tested(self) -> tuple[float, float] | None:
        """The lowest and the highest amplitude behind the curve, in MPa, if they are known."""
        if self._fit:
            high, low = self._scale * np.sort(self._fit.tests.amplitude)[[-1, 0]]
        elif self.given(*_RANGE_KEYS):
            high, low = self.curves(Point()).strength(np.log(self.lives))
        else:
            return None
        return float(low), float(high)

    @property
    def has_limit(self) -> bool:
        return bool(self.curves(Point()).limit() > 0)

    @property
    def has_scatter(self) -> bool:
        return any(self.curves(Point()).values[name] >= 1e-6 for name in self.shape.scatters)

    @property
    def is_straight(self) -> bool:
        """On log axes."""
        short, middle, long = self.curves(Point()).strength(_CHECKED_LIVES * 2)
        return math.isclose(short * long, middle**2, rel_tol=1e-7)

    def curves(self, point: Point) -> Curves:
        """The curves at a point, for amplitudes in MPa."""
        shape = self._shape
        if self._fit:
            values: dict[str, Any] = dict(point[self._fit])
        else:
            written = {name: point[value] for name, value in self if name in shape.parameters and value is not None}
            values = shape.defaults | {k: v / self._scale if k in shape.stresses else v for k, v in written.items()}
        return shape.curves(values | {k: np.maximum(values[k], LEAST_SCATTER) for k in shape.scatters}, self._scale)

    def best_estimate(self) -> Point:
        """The curve that a deterministic analysis would use: for a fit, the maximum-likelihood one."""
        if self._fit is None:
            return Point()
        return Point({self._fit: {k: np.asarray(v) for k, v in self._fit.record["maximum_likelihood"].items()}})


def all_parameters() -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for shape in SHAPES.values() for name in shape.parameters))


def require_stress(unit: str) -> None:
    if units.kind_of(unit) != "stress":
        raise InputError(f"the tests are in {unit}, and a safe life needs a curve in stress. Give tests in stress.")


def condition_of(source: Any) -> TestCondition:
    """The mean stress, in MPa, of tests or of a written curve."""
    if source.ratio is None:
        return TestCondition(source.mean * units.scale(source.unit, "stress"))
    return TestCondition.at_ratio(source.ratio)

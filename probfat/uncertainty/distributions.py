"""Distributions as data, for uncertain inputs and for priors."""

import math
from collections.abc import Mapping
from copy import copy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from probfat import units
from probfat.errors import InputError, located, require_choice, suggest
from probfat.formatting import number
from probfat.numerics.arrays import Floats
from probfat.numerics.roots import solve_increasing

_FORMS = {
    "normal": [("mean", "sd"), ("mean", "cv")],
    "lognormal": [("median", "log_sd"), ("mean", "cv"), ("mean", "sd")],
    "weibull": [("scale", "shape"), ("mean", "cv"), ("mean", "sd")],
    "gumbel": [("location", "scale"), ("mean", "sd"), ("mean", "cv")],
    "uniform": [("lower", "upper")],
    "loguniform": [("lower", "upper")],
}
_ALIASES = {"min": "lower", "max": "upper", "low": "lower", "high": "upper", "loc": "location"}
_UNITLESS = {"cv", "log_sd", "shape"}
_SPREADS = _UNITLESS | {"sd", "scale"}


class Distribution:
    """An uncertain number, or a prior.

    | `distribution` | Parameters |
    |---|---|
    | normal | `mean` and `sd` or `cv` |
    | lognormal | `median` and `log_sd`; or `mean` and `cv` or `sd` |
    | weibull | `scale` and `shape`; or `mean` and `cv` or `sd` |
    | gumbel (largest value) | `location` and `scale`; or `mean` and `sd` or `cv` |
    | uniform, loguniform | `lower` and `upper` |

    Parameters
    ----------
    distribution : str
        A family of the table.
    kind : {"scatter", "knowledge"}
        Scatter is aleatory: parts differ, and each draws once. Knowledge is epistemic: all share one unknown value.
    **parameters : float, str, or a variable of a `Posterior`
        Those of one form in the table. One with a dimension is text with its unit.

    Examples
    --------
    >>> probfat.Distribution("lognormal", median="0.5 mm", log_sd=0.6)
    lognormal (median 0.5 mm, log_sd 0.6)
    """

    is_drawn = False  # only the variable of a posterior is

    def __init__(self, distribution: str, kind: str = "scatter", **parameters: "float | str | Distribution") -> None:
        require_choice("distribution", distribution, _FORMS)
        require_choice("kind of uncertainty", kind, ("scatter", "knowledge"))
        self.family, self.kind = distribution, kind
        self.parameters = {_ALIASES.get(key, key): value for key, value in parameters.items()}
        self._floor = -math.inf
        self._given: dict[str, Any] = {}  # in internal units
        self._pair: tuple[Any, Any] | None = None
        forms = _FORMS[distribution]
        known = list(dict.fromkeys(key for form in forms for key in form))
        for key in self.parameters:
            if key not in known:
                raise InputError(f'a {distribution} distribution has no "{key}". {suggest(key, known)}')
        if not any(set(form) == set(self.parameters) for form in forms):
            choices = ", or ".join(" and ".join(form) for form in forms)
            raise InputError(f"a {distribution} distribution needs {choices}.")

    @property
    def variables(self) -> dict[str, Any]:
        """The parameters that come from a posterior."""
        return {
            key: value for key, value in (self._given or self.parameters).items() if isinstance(value, Distribution)
        }

    @property
    def stated_units(self) -> list[str]:
        texts = [units.split(v)[1] for key, v in self.parameters.items() if isinstance(v, str) and key not in _UNITLESS]
        return [*filter(None, texts), *(unit for variable in self.variables.values() for unit in variable.stated_units)]

    def in_units(self, unit_kind: str | None, positive: bool = False) -> Self:
        """A copy in internal units. A `positive` one takes what lies below 0 as next to nothing."""
        bound = copy(self)
        bound._given = self._checked(unit_kind)
        bound._pair = bound._pair_at({})
        bound._floor = bound._floor_for(positive)
        return bound

    def given(self, values: Mapping[str, Floats]) -> Self:
        """With its `variables` at these values, which may be arrays. Otherwise they are at their medians."""
        if not values:
            return self
        conditional = copy(self)
        conditional._pair = self._pair_at(values)
        return conditional

    @property
    def share_cut_off(self) -> float:
        """The probability of an impossible value, 0 or below."""
        return float(special.ndtr(self.score_of(0.0))) if self._floor > 0 else 0.0

    @property
    def is_bounded(self) -> bool:
        return self.family in ("uniform", "loguniform") and not self.variables

    @property
    def pair(self) -> tuple[Any, Any]:
        """The two parameters of the family's first form, in internal units."""
        return self._pair or self.in_units(None).pair

    @property
    def median(self) -> float:
        return float(self.at_score(0.0))

    def at_score(self, score: ArrayLike) -> Floats:
        """The quantile at a standard normal score, exact in both tails."""
        return np.maximum(self._quantile(np.asarray(score, dtype=float)), self._floor)

    def _quantile(self, z: Floats) -> Floats:
        first, second = self.pair
        match self.family:
            case "normal":
                return first + second * z
            case "lognormal":
                return first * np.exp(second * z)
            case "weibull":
                return first * (-special.log_ndtr(-z)) ** (1 / second)
            case "gumbel":
                return first - second * np.log(-special.log_ndtr(z))
            case "uniform":
                return first + (second - first) * special.ndtr(z)
        return first * (second / first) ** special.ndtr(z)

    def score_of(self, value: ArrayLike) -> Floats:
        """The inverse of `at_score`; infinite outside the support."""
        first, second = self.pair
        x = np.asarray(value, dtype=float)
        with np.errstate(divide="ignore", over="ignore"):
            match self.family:
                case "normal":
                    return (x - first) / second
                case "lognormal":
                    return np.log(np.maximum(x, 0) / first) / second
                case "weibull":
                    return -special.ndtri_exp(-((np.maximum(x, 0) / first) ** second))
                case "gumbel":
                    return special.ndtri_exp(-np.exp((first - x) / second))
                case "uniform":
                    share = (x - first) / (second - first)
                case _:
                    share = np.log(np.maximum(x, 0) / first) / np.log(second / first)
        return special.ndtri(np.clip(share, 0, 1))

    def to_dict(self) -> dict[str, Any]:
        return {"distribution": self.family, **self.parameters} | {k: v.to_dict() for k, v in self.variables.items()}

    def __repr__(self) -> str:
        values = (f"{k} {v if isinstance(v, str | Distribution) else number(v)}" for k, v in self.parameters.items())
        return f"{self.family} ({', '.join(values)}{'; knowledge' if self.kind == 'knowledge' else ''})"

    def _floor_for(self, positive: bool) -> float:
        if positive and self.median <= 0:
            raise InputError("the distribution's median must be above 0.")
        return 1e-12 * self.median if positive else self._floor

    def _checked(self, unit_kind: str | None) -> dict[str, Any]:
        given: dict[str, Any] = {}
        positive_family = self.family in ("lognormal", "weibull", "loguniform")
        for key, value in self.parameters.items():
            kind = None if key in _UNITLESS else unit_kind
            with located(key):
                if isinstance(value, Distribution) and not value.is_drawn:
                    raise InputError("cannot be another distribution. Give a number, or a variable of a posterior.")
                given[key] = value.in_units(kind) if isinstance(value, Distribution) else units.quantity(value, kind)
            if (least := np.min(_values(given[key]))) <= 0 and (key in _SPREADS or positive_family):
                remedy = " For a value that does not vary, give the number itself." if key in _SPREADS else ""
                found = f"has a draw of {number(least)}." if isinstance(value, Distribution) else f"is {value}.{remedy}"
                raise InputError(f"{key} must be above 0, and {found}")
        if "lower" in given:
            lower, upper = _values(given["lower"]), _values(given["upper"])
            are_paired = len({getattr(end, "posterior", None) for end in given.values()}) == 1
            if np.any(lower >= (upper if are_paired else np.min(upper))):
                raise InputError("lower must be below upper. Swap them, or give the number itself.")
        if "cv" in given and not np.all(_values(given["mean"])):
            raise InputError("cv says nothing when the mean is 0. Give sd.")
        return given

    def _pair_at(self, values: Mapping[str, Floats]) -> tuple[Any, Any]:
        given = {key: values.get(key, getattr(value, "median", value)) for key, value in self._given.items()}
        if "mean" not in given:
            first, second = _FORMS[self.family][0]
            return given[first], given[second]
        sd = given["sd"] if "sd" in given else given["cv"] * abs(given["mean"])
        pair = _pair_from_moments(self.family, given["mean"], sd)
        return pair if values else (float(pair[0]), float(pair[1]))


def _values(parameter: Any) -> Any:
    return getattr(parameter, "draws", parameter)


def _pair_from_moments(family: str, mean: Any, sd: Any) -> tuple[Any, Any]:
    if family == "normal":
        return mean, sd
    if family == "gumbel":
        scale = sd * math.sqrt(6) / math.pi
        return mean - np.euler_gamma * scale, scale
    log_variance = np.log1p(np.minimum(sd / mean, 1e6) ** 2)
    if family == "lognormal":
        return mean * np.exp(-log_variance / 2), np.sqrt(log_variance)
    spreads, index = np.unique(np.sqrt(log_variance), return_inverse=True)

    def excess(inverse_shape: Floats) -> Floats:
        return (
            np.sqrt(np.abs(special.gammaln(1 + 2 * inverse_shape) - 2 * special.gammaln(1 + inverse_shape))) - spreads
        )

    inverse_shape = np.maximum(solve_increasing(excess, 0, 50, 1e-12), 1e-12)[index.reshape(np.shape(log_variance))]
    return mean / special.gamma(1 + inverse_shape), 1 / inverse_shape

"""Distributions as data, for uncertain inputs and for priors."""

import math
from copy import copy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from probfat import units
from probfat.errors import InputError, located, require_choice, suggest
from probfat.formatting import number
from probfat.numerics.arrays import Floats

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

    A dimensional parameter is text with its unit. `kind` is "scatter" (parts differ, each drawing once) or
    "knowledge" (one unknown value for all parts).
    """

    def __init__(self, distribution: str, kind: str = "scatter", **parameters: float | str) -> None:
        require_choice("distribution", distribution, _FORMS)
        require_choice("kind of uncertainty", kind, ("scatter", "knowledge"))
        self.family, self.kind = distribution, kind
        self.parameters = {_ALIASES.get(key, key): value for key, value in parameters.items()}
        self._floor = -math.inf
        self._pair: tuple[float, float] | None = None
        forms = _FORMS[distribution]
        known = list(dict.fromkeys(key for form in forms for key in form))
        for key in self.parameters:
            if key not in known:
                raise InputError(f'a {distribution} distribution has no "{key}". {suggest(key, known)}')
        if not any(set(form) == set(self.parameters) for form in forms):
            choices = ", or ".join(" and ".join(form) for form in forms)
            raise InputError(f"a {distribution} distribution needs {choices}.")

    def in_units(self, unit_kind: str | None, positive: bool = False) -> Self:
        """A copy in internal units. A `positive` one takes what lies below 0 as next to nothing."""
        bound = copy(self)
        bound._pair = self._standard_pair(unit_kind)
        if positive:
            if bound.median <= 0:
                raise InputError("the distribution's median must be above 0.")
            bound._floor = 1e-12 * bound.median
        return bound

    @property
    def share_cut_off(self) -> float:
        """The probability of an impossible value, 0 or below."""
        return float(special.ndtr(self.score_of(0.0))) if self._floor > 0 else 0.0

    @property
    def is_bounded(self) -> bool:
        return self.family in ("uniform", "loguniform")

    @property
    def pair(self) -> tuple[float, float]:
        """The two parameters of the family's first form, in internal units."""
        return self._pair or self._standard_pair(None)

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
                    share = np.log(np.maximum(x, 0) / first) / math.log(second / first)
        return special.ndtri(np.clip(share, 0, 1))

    def to_dict(self) -> dict[str, Any]:
        return {"distribution": self.family, **self.parameters}

    def __repr__(self) -> str:
        values = (f"{k} {v if isinstance(v, str) else number(v)}" for k, v in self.parameters.items())
        return f"{self.family} ({', '.join(values)}{'; knowledge' if self.kind == 'knowledge' else ''})"

    def _standard_pair(self, unit_kind: str | None) -> tuple[float, float]:
        given = {}
        positive_family = self.family in ("lognormal", "weibull", "loguniform")
        for key, value in self.parameters.items():
            with located(key):
                given[key] = units.quantity(value, None if key in _UNITLESS else unit_kind)
            if given[key] <= 0 and (key in _SPREADS or positive_family):
                remedy = " For a value that does not vary, give the number itself." if key in _SPREADS else ""
                raise InputError(f"{key} must be above 0, and is {value}.{remedy}")
        if "lower" in given and given["lower"] >= given["upper"]:
            raise InputError("lower must be below upper. Swap them, or give the number itself.")
        if "mean" not in given:
            first, second = _FORMS[self.family][0]
            return given[first], given[second]
        sd = given["sd"] if "sd" in given else given["cv"] * abs(given["mean"])
        if sd == 0:
            raise InputError("cv says nothing when the mean is 0. Give sd.")
        return _pair_from_moments(self.family, given["mean"], sd)


def _pair_from_moments(family: str, mean: float, sd: float) -> tuple[float, float]:
    if family == "normal":
        return mean, sd
    if family == "gumbel":
        scale = sd * math.sqrt(6) / math.pi
        return mean - np.euler_gamma * scale, scale
    log_variance = math.log1p(min(sd / mean, 1e6) ** 2)
    if family == "lognormal":
        return mean * math.exp(-log_variance / 2), math.sqrt(log_variance)
    from scipy.optimize import brentq

    inverse_shape = brentq(lambda s: math.lgamma(1 + 2 * s) - 2 * math.lgamma(1 + s) - log_variance, 0, 50)
    return mean / math.gamma(1 + inverse_shape), 1 / max(inverse_shape, 1e-12)

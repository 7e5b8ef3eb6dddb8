"""A number that knows how far it can be trusted."""

import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from probfat.formatting import number
from probfat.numerics.arrays import Floats

ENDS = ("estimate", "lower", "upper")


class Estimate(float):
    """A float with its 90% interval.

    A question asked with an array gives an array that has the same three attributes, and whose items are of this class.

    Parameters
    ----------
    estimate : float
        The number, in the unit of the question.
    lower, upper : float
        The ends of the interval. Each is a one-sided 95% bound, or NaN if unknown.

    Examples
    --------
    >>> life = probfat.Estimate(1200, 900, 2000)
    >>> life, life / 2
    (1,200 (90% interval 900 to 2,000), 600.0)
    """

    lower: float
    upper: float

    def __new__(cls, estimate: float, lower: float = math.nan, upper: float = math.nan) -> Self:
        self = super().__new__(cls, estimate)
        self.lower, self.upper = float(lower), float(upper)
        return self

    @property
    def estimate(self) -> float:
        return float(self)

    @property
    def has_interval(self) -> bool:
        return not math.isnan(self.lower) and self.lower != self.upper

    def to_dict(self, key: str = "estimate") -> dict[str, float]:
        return {key: float(self), "lower": self.lower, "upper": self.upper}

    def text(self, unit: str = "", style: Callable[[float], str] = number) -> str:
        low, high = style(self.lower), style(self.upper)
        interval = f" (90% interval {low} to {high})" if self.has_interval and low != high else ""
        return f"{style(self)} {unit}".strip() + interval

    def __repr__(self) -> str:
        return self.text()

    def __str__(self) -> str:
        return self.text()


class Estimates(np.ndarray):
    """An array of estimates, with arrays `lower` and `upper`. An item is an `Estimate`; arithmetic drops the ends."""

    lower: Floats
    upper: Floats

    def __new__(cls, estimate: ArrayLike, lower: ArrayLike = math.nan, upper: ArrayLike = math.nan) -> Self:
        self = np.array(estimate, dtype=float).view(cls)
        self.lower, self.upper = (np.array(np.broadcast_to(end, self.shape), dtype=float) for end in (lower, upper))
        self.flags.writeable = False  # the ends would not follow a change
        return self

    def __array_finalize__(self, _: Any) -> None:
        # NumPy does not say how it rearranged the numbers, so the ends cannot follow.
        self.lower = self.upper = np.broadcast_to(math.nan, self.shape)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __getitem__(self, index: Any) -> Any:
        return with_interval(self.estimate[index], self.lower[index], self.upper[index])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.estimate, self.lower, self.upper)

    def __deepcopy__(self, _: Any) -> Self:
        return type(self)(self.estimate, self.lower, self.upper)

    @property
    def estimate(self) -> Floats:
        return self.view(np.ndarray)

    def __repr__(self) -> str:
        def shown(values: Floats) -> str:
            return np.array2string(values, separator=", ", formatter={"float_kind": "{:.4g}".format})

        has_interval = (self.lower < self.upper).any()
        return shown(self.estimate) + f" (90% intervals {shown(self.lower)} to {shown(self.upper)})" * bool(
            has_interval
        )

    __str__ = __repr__


def with_interval(estimate: ArrayLike, lower: ArrayLike = math.nan, upper: ArrayLike = math.nan) -> Any:
    """An `Estimate` for a number, and `Estimates` for an array."""
    return (Estimates if np.ndim(estimate) else Estimate)(estimate, lower, upper)  # type: ignore[arg-type]

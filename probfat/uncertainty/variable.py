"""One variable of a posterior, as an uncertain number."""

import math
from collections.abc import Callable
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from probfat import units
from probfat.errors import InputError
from probfat.formatting import counted, number
from probfat.numerics.arrays import Floats
from probfat.uncertainty.distributions import Distribution

_SIGNS = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "**"}


def _operators(function: np.ufunc) -> tuple[Callable[["Variable", Any], "Variable"], ...]:
    return (lambda self, other: function(self, other)), (lambda self, other: function(other, self))


class Variable(Distribution):
    """It takes the values of its `draws`, together with the other variables of its `posterior`.

    Arithmetic and NumPy's ufuncs act draw by draw, and give a new one that is made of the variables `roots`.
    Its quantiles are those of the draws. They only serve to pick typical and severe values.
    """

    family, kind, is_drawn = "posterior", "knowledge", True

    def __init__(self, posterior: Any, name: str, stated: Floats, roots: tuple[str, ...], unit: str | None) -> None:
        self.posterior, self.name, self.roots, self.unit = posterior, name, roots, unit
        self.stated = self.draws = stated  # in `unit`; `in_units` converts the second
        self.parameters, self._given, self._floor = {}, {}, -math.inf

    @property
    def stated_units(self) -> list[str]:
        return [self.unit] if self.unit else []

    def in_units(self, unit_kind: str | None, positive: bool = False) -> "Variable":
        if unit_kind is None and self.unit not in (None, "%"):
            raise InputError(f'"{self.name}" has a unit, and this is a plain number. Leave out the unit.')
        if unit_kind and not self.unit:
            unit = units.INTERNAL_UNITS[unit_kind]
            raise InputError(
                f'the draws of "{self.name}" have no unit. Give one, such as unit = "{unit}"; in Python, '
                f'posterior.quantity("{self.name}", "{unit}").'
            )
        bound = Variable(self.posterior, self.name, self.stated, self.roots, self.unit)
        bound.draws = self.stated * units.quantity(f"1 {self.unit or ''}", unit_kind)
        bound._floor = bound._floor_for(positive)
        bound.draws = np.maximum(bound.draws, bound._floor)
        return bound

    @property
    def share_cut_off(self) -> float:
        return float(self.posterior.weights @ (self.draws <= self._floor))

    def score_of(self, value: ArrayLike) -> Floats:
        return np.interp(np.asarray(value, dtype=float), *self._by_score[::-1], left=-np.inf, right=np.inf)

    def to_dict(self) -> dict[str, Any]:
        return {"posterior": self.posterior.name, "variable": self.name} | ({"unit": self.unit} if self.unit else {})

    def __repr__(self) -> str:
        band = " to ".join(map(number, self.posterior.band(self.stated)))
        return f"{self.name} from {self.posterior.name} (90% of its draws: {f'{band} {self.unit or str()}'.strip()})"

    def __array_function__(self, function: Any, *_: Any) -> None:
        """NumPy would take it for a single number, which is its own mean."""
        raise InputError(
            f'np.{function.__name__} does not take "{self.name}". Use the array posterior.values["{self.roots[0]}"]; '
            "for a new variable, make a Posterior from a dict of such arrays."
        )

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> "Variable":
        variables = [operand for operand in operands if isinstance(operand, Variable)]
        are_numbers = all(isinstance(operand, Variable | Real) for operand in operands)
        if (
            method != "__call__"
            or options
            or not are_numbers
            or any(v.posterior is not self.posterior for v in variables)
        ):
            raise InputError(
                f'"{self.name}" combines only with plain numbers and the variables of its own posterior. Anything else '
                "belongs in a life function, or in a distribution's parameters."
            )
        if any(variable.unit for variable in variables):
            raise InputError(
                "calculate with plain variables, and give the unit last: posterior.quantity(result, unit)."
            )
        names = [operand.name if isinstance(operand, Variable) else f"{operand:g}" for operand in operands]
        sign = _SIGNS.get(ufunc.__name__)
        name = f"({f' {sign} '.join(names)})" if sign else f"{ufunc.__name__}({', '.join(names)})"
        with np.errstate(all="ignore"):
            values = np.asarray(ufunc(*(getattr(operand, "stated", operand) for operand in operands)), dtype=float)
        if bad := int(np.count_nonzero(~np.isfinite(values))):
            raise InputError(f"{name} is not a finite number in {counted(bad, 'draw')}. Check the formula.")
        roots = tuple(dict.fromkeys(root for variable in variables for root in variable.roots))
        return Variable(self.posterior, name, values, roots, None)

    __add__, __radd__ = _operators(np.add)
    __sub__, __rsub__ = _operators(np.subtract)
    __mul__, __rmul__ = _operators(np.multiply)
    __truediv__, __rtruediv__ = _operators(np.divide)
    __pow__, __rpow__ = _operators(np.power)

    def __neg__(self) -> "Variable":
        return self.__array_ufunc__(np.multiply, "__call__", -1, self)

    def _quantile(self, z: Floats) -> Floats:
        return np.interp(z, *self._by_score)

    @cached_property
    def _by_score(self) -> tuple[Floats, Floats]:
        order = np.argsort(self.draws)
        weights = self.posterior.weights[order]
        return special.ndtri(np.clip(np.cumsum(weights) - weights / 2, 1e-16, 1 - 1e-16)), self.draws[order]

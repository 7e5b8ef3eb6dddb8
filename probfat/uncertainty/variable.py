"""One variable of a posterior, as an uncertain number."""

import math
from copy import copy
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from probfat import units
from probfat.errors import InputError
from probfat.formatting import number
from probfat.numerics.arrays import Floats
from probfat.uncertainty.distributions import Distribution


class Variable(Distribution):
    """It takes the values of its `draws`, together with the other variables of its `posterior`.

    Its quantiles are those of the draws. They only serve to pick typical and severe values.
    """

    family, kind, is_drawn = "posterior", "knowledge", True

    def __init__(self, posterior: Any, name: str, unit: str | None = None) -> None:
        self.posterior, self.name, self.unit = posterior, name, unit
        self.draws: Floats = posterior.values[name]
        self.parameters, self._given, self._floor = {}, {}, -math.inf

    @property
    def stated_units(self) -> list[str]:
        return [self.unit] if self.unit else []

    def in_units(self, unit_kind: str | None, positive: bool = False) -> Self:
        if unit_kind is None and self.unit not in (None, "%"):
            raise InputError(f'"{self.name}" has a unit, and this is a plain number. Leave out the unit.')
        if unit_kind and not self.unit:
            unit = units.INTERNAL_UNITS[unit_kind]
            raise InputError(
                f'the draws of "{self.name}" have no unit. Give one, such as unit = "{unit}"; in Python, '
                f'posterior.quantity("{self.name}", "{unit}").'
            )
        bound = copy(self)
        vars(bound).pop("_by_score", None)
        bound.draws = self.posterior.values[self.name] * units.quantity(f"1 {self.unit or ''}", unit_kind)
        bound._floor = -math.inf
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
        band = " to ".join(map(number, self.posterior.band(self.posterior.values[self.name])))
        return f"{self.name} from {self.posterior.name} (90% of its draws: {f'{band} {self.unit or str()}'.strip()})"

    def _quantile(self, z: Floats) -> Floats:
        return np.interp(z, *self._by_score)

    @cached_property
    def _by_score(self) -> tuple[Floats, Floats]:
        order = np.argsort(self.draws)
        weights = self.posterior.weights[order]
        return special.ndtri(np.clip(np.cumsum(weights) - weights / 2, 1e-16, 1 - 1e-16)), self.draws[order]

"""A life model's uncertain inputs, and values for them."""

import hashlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from probfat.distributions import Distribution
from probfat.formatting import probability
from probfat.inference.fit import Fit
from probfat.numerics.arrays import Floats, Integers
from probfat.settings import Number, Settings

_TROUBLING_SHARE = 1e-9


@dataclass(frozen=True)
class Point:
    """Values of uncertain inputs, as arrays that broadcast. Any input without one is at its typical value."""

    values: Mapping[Any, Any] = field(default_factory=dict)

    @overload
    def __getitem__(self, source: Number) -> Floats: ...
    @overload
    def __getitem__(self, source: Fit) -> Mapping[str, Floats]: ...
    def __getitem__(self, source: Number | Fit) -> Any:
        if isinstance(source, Fit):
            return self.values.get(source) or {name: np.asarray(value) for name, value in source.typical.items()}
        if isinstance(source, Distribution):
            return self.values[source] if source in self.values else source.at_score(0.0)
        return np.asarray(source, dtype=float)

    def with_scores(self, scores: Mapping[Distribution, ArrayLike]) -> "Point":
        """This point, with more inputs set by their standard normal scores."""
        return Point({**self.values, **{source: source.at_score(z) for source, z in scores.items()}})

    def indexed(self, index: Any) -> "Point":
        """Every array indexed alike."""
        return self._mapped(lambda array: array[index])

    def flattened(self) -> tuple[Integers, "Point"]:
        """Indices in the arrays' common shape, and the point along one axis, which they index."""
        shape = np.broadcast_shapes(*map(np.shape, self._arrays()))
        flat = self._mapped(lambda array: np.broadcast_to(array, shape).ravel())
        return np.arange(math.prod(shape)).reshape(shape), flat

    def digest(self) -> tuple[Any, ...]:
        """Equal for points with equal values."""
        return *self.values, hashlib.sha1(b"".join(array.tobytes() for array in self._arrays())).digest()

    def _arrays(self) -> list[Floats]:
        return [a for source, own in self.values.items() for a in (own.values() if isinstance(source, Fit) else [own])]

    def _mapped(self, change: Callable[[Floats], Floats]) -> "Point":
        return Point(
            {
                source: {name: change(array) for name, array in own.items()} if isinstance(source, Fit) else change(own)
                for source, own in self.values.items()
            }
        )


@dataclass(frozen=True)
class Inputs:
    """Distributions and fits by study key."""

    distributions: Mapping[str, Distribution]
    fits: Mapping[str, Fit]

    @classmethod
    def of_tables(cls, **tables: Settings) -> "Inputs":
        return cls({key: own for name, table in tables.items() for key, own in table.uncertain(name).items()}, {})

    def __or__(self, other: "Inputs") -> "Inputs":
        return Inputs({**self.distributions, **other.distributions}, {**self.fits, **other.fits})

    def of_kind(self, kind: str) -> list[Distribution]:
        return [source for source in self.distributions.values() if source.kind == kind]

    @property
    def has_knowledge(self) -> bool:
        return bool(self.of_kind("knowledge")) or any(fit.is_posterior for fit in self.fits.values())

    @property
    def is_bounded(self) -> bool:
        """Whether some values are impossible, so that a probability can be exactly 0."""
        bounded = all(source.is_bounded for source in self.distributions.values())
        return bounded and not any(fit.is_posterior for fit in self.fits.values())

    def warnings(self) -> list[str]:
        found = [
            f"{key} falls to 0 or below with probability {probability(source.share_cut_off)}, and is then taken as "
            "next to nothing. A lognormal or Weibull distribution stays above 0."
            for key, source in self.distributions.items()
            if source.share_cut_off > _TROUBLING_SHARE
        ]
        for key, fit in self.fits.items():
            found += fit.warnings
            if not fit.is_posterior:
                found.append(
                    f"{key} is a maximum-likelihood estimate: what the tests leave unknown is ignored, "
                    "so low probabilities come out too low."
                )
        return found

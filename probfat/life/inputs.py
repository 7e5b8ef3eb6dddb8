"""A life model's uncertain inputs, and values for them."""

import hashlib
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from probfat.formatting import probability
from probfat.inference.fit import Fit
from probfat.inference.priors import SCORE
from probfat.numerics.arrays import Floats, Integers
from probfat.settings import Number, Settings
from probfat.uncertainty.distributions import Distribution
from probfat.uncertainty.draws import Draws, Values, importance_scores, paired
from probfat.uncertainty.space import Space

_TROUBLING_SHARE = 1e-9
_MIXER = np.uint64(0x9E3779B97F4A7C15)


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

    def only(self, sources: Collection[Any]) -> "Point":
        return Point({source: self.values[source] for source in sources if source in self.values})

    def distinct(self) -> tuple[Integers, "Point", Integers]:
        """Indices in the arrays' common shape; the different points along one axis, which they index; their hashes."""
        shape = np.broadcast_shapes(*map(np.shape, self._arrays()))
        flat = self._mapped(lambda array: np.broadcast_to(array, shape).astype(float).ravel())
        hashes = np.zeros(math.prod(shape), np.uint64)
        for array in flat._arrays():
            hashes = (hashes ^ (hashes >> np.uint64(29)) ^ array.view(np.uint64)) * _MIXER
        hashes, first, index = np.unique(hashes, return_index=True, return_inverse=True)
        return index.reshape(shape), flat.indexed(first), hashes

    def digest(self) -> tuple[Any, ...]:
        """Equal for points with equal values."""
        return *self.values, hashlib.sha1(b"".join(array.tobytes() for array in self._arrays())).digest()

    def _arrays(self) -> list[Floats]:
        return [
            a for source, value in self.values.items() for a in (value.values() if isinstance(source, Fit) else [value])
        ]

    def _mapped(self, change: Callable[[Floats], Floats]) -> "Point":
        return Point(
            {
                source: {name: change(array) for name, array in value.items()}
                if isinstance(source, Fit)
                else change(value)
                for source, value in self.values.items()
            }
        )


@dataclass(frozen=True)
class Inputs:
    """Distributions and fits by study key."""

    distributions: Mapping[str, Distribution]
    fits: Mapping[str, Fit]

    @classmethod
    def of_tables(cls, **tables: Settings) -> "Inputs":
        return cls({key: source for name, table in tables.items() for key, source in table.uncertain(name).items()}, {})

    def __or__(self, other: "Inputs") -> "Inputs":
        return Inputs({**self.distributions, **other.distributions}, {**self.fits, **other.fits})

    def space(self, seed: int, without: Collection[Distribution] = ()) -> Space:
        """As the integrator takes them. What stands under several keys is one input, named by the first."""
        keys = {source: key for key, source in [*self.distributions.items()][::-1] if source not in without}
        fits = {fit: key for key, fit in [*self.fits.items()][::-1] if fit.is_posterior}
        sources = [_named_draws(key, fit) for fit, key in reversed(fits.items())]
        draws = paired(sources, np.random.default_rng(seed))
        scores = [column for name, column in draws.values.items() if name.endswith(SCORE)]
        values = {name: column for name, column in draws.values.items() if not name.endswith(SCORE)}
        distributions = {key: source for source, key in reversed(keys.items())}
        return Space(distributions, Draws(values, draws.weights), np.column_stack(scores) if scores else None)

    def pool(self, seed: int) -> Draws:
        """All that is not known, as draws that reach its tail. Their coordinates are among the values."""
        rng, unknown = (
            np.random.default_rng(seed),
            {k: v for k, v in self.distributions.items() if v.kind == "knowledge"},
        )
        sources = [_named_draws(key, fit) for key, fit in self.fits.items() if fit.is_posterior]
        if unknown:
            scores, weights = importance_scores(len(unknown), rng)
            values = {key: source.at_score(z) for (key, source), z in zip(unknown.items(), scores.T, strict=True)}
            sources.append(Draws(values | {key + SCORE: z for key, z in zip(unknown, scores.T, strict=True)}, weights))
        return paired(sources, rng)

    def point(self, values: Values) -> Point:
        """From arrays that are named as in `space`."""
        found: dict[Any, Any] = {source: values[key] for key, source in self.distributions.items() if key in values}
        for key, fit in self.fits.items():
            if drawn := {name: values[f"{key}:{name}"] for name in fit.draws.values if f"{key}:{name}" in values}:
                found[fit] = drawn
        return Point(found)

    def bulk(self, seed: int, count: int = 8192) -> tuple[Point, Draws]:
        """All inputs along one axis, for quantiles as mild as 2%. If nothing is uncertain there is one draw."""
        draws = self.space(seed).bulk(np.random.default_rng(seed), count)
        return self.point(draws.values), draws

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


def _named_draws(key: str, fit: Fit) -> Draws:
    """With the sampler's own coordinates, in which the posterior is most nearly round; or else the parameters again."""
    scores = fit.scores("weighted_draws")
    scores = scores or {name + SCORE: column for name, column in fit.draws.values.items()}
    return Draws(
        {f"{key}:{name}": column for name, column in {**fit.draws.values, **scores}.items()}, fit.draws.weights
    )

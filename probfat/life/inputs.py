"""A life model's uncertain inputs, and values for them."""

import hashlib
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from probfat.formatting import listed, probability
from probfat.inference.fit import Fit
from probfat.inference.posterior import Posterior
from probfat.numerics.arrays import Floats, Integers
from probfat.settings import Number, Settings
from probfat.uncertainty.distributions import Distribution
from probfat.uncertainty.draws import Draws, Values, paired
from probfat.uncertainty.finite_draws import FiniteDraws
from probfat.uncertainty.space import Space
from probfat.uncertainty.variable import Variable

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
            return self.values[source] if source in self.values else self.given(source).at_score(0.0)
        return np.asarray(source, dtype=float)

    def given(self, source: Distribution) -> Distribution:
        """With those of its parameters that come from a posterior at this point."""
        return source.given({name: self[variable] for name, variable in source.variables.items()})

    def with_scores(self, scores: Mapping[Distribution, ArrayLike]) -> "Point":
        """This point, with more inputs set by their standard normal scores."""
        return Point({**self.values, **{source: self.given(source).at_score(z) for source, z in scores.items()}})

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


@dataclass(frozen=True, eq=False)
class Drawn:
    """The inputs that come from one posterior, a fit's or the user's. `draws` are named as in `Inputs.space`.

    `coordinates` are a row of numbers for each draw, in which the posterior is most nearly round.
    """

    key: str
    origin: Fit | Posterior
    draws: Draws
    coordinates: Floats
    finite: FiniteDraws | None = None

    @classmethod
    def of_fit(cls, key: str, fit: Fit, variables: Mapping[str, Variable]) -> "Drawn":
        scores = [*fit.scores("weighted_draws").values()]
        values = {f"{key}:{name}": column for name, column in fit.draws.values.items()}
        values |= {name: variable.draws for name, variable in variables.items()}
        return cls(key, fit, Draws(values, fit.draws.weights), np.column_stack(scores or [*fit.draws.values.values()]))

    @classmethod
    def of_posterior(cls, posterior: Posterior, variables: Mapping[str, Variable]) -> "Drawn":
        draws = Draws({key: variable.draws for key, variable in variables.items()}, posterior.weights)
        names = _names(variables)
        coordinates = np.column_stack([_less_skewed(posterior.values[name]) for name in names])
        finite = FiniteDraws(posterior.name, len(posterior), posterior.autocorrelation_time(names))
        return cls(next(iter(variables)), posterior, draws, coordinates, None if posterior.fit else finite)


@dataclass(frozen=True)
class Inputs:
    """Distributions and fits by study key. A posterior's variables are among the distributions."""

    distributions: Mapping[str, Distribution]
    fits: Mapping[str, Fit]

    @classmethod
    def of_tables(cls, **tables: Settings) -> "Inputs":
        return cls({key: source for name, table in tables.items() for key, source in table.uncertain(name).items()}, {})

    def __or__(self, other: "Inputs") -> "Inputs":
        return Inputs({**self.distributions, **other.distributions}, {**self.fits, **other.fits})

    @cached_property
    def variables(self) -> dict[str, Variable]:
        """All that comes from the user's posteriors. A distribution's parameter has a key such as `factor.median`."""
        found: dict[str, Any] = {key: source for key, source in self.distributions.items() if source.is_drawn}
        for key, source in self.distributions.items():
            found |= {f"{key}.{name}": variable for name, variable in source.variables.items()}
        return found

    @cached_property
    def independent(self) -> dict[str, Distribution]:
        """The distributions that have a normal score of their own. What stands under several keys has the first."""
        keys = {source: key for key, source in [*self.distributions.items()][::-1] if not source.is_drawn}
        return {key: source for source, key in reversed(keys.items())}

    @cached_property
    def drawn(self) -> list[Drawn]:
        left, found = dict(self._by_posterior), []
        keys = {fit: key for key, fit in [*self.fits.items()][::-1] if fit.is_posterior}
        for fit, key in reversed(keys.items()):
            same = [left.pop(posterior) for posterior in list(left) if posterior.is_of(fit)]
            found.append(Drawn.of_fit(key, fit, {name: v for variables in same for name, v in variables.items()}))
        return found + [Drawn.of_posterior(posterior, variables) for posterior, variables in left.items()]

    @property
    def has_posterior(self) -> bool:
        return bool(self.variables) or any(fit.is_posterior for fit in self.fits.values())

    def space(self, seed: int, without: Collection[Distribution] = ()) -> Space:
        """As the integrator takes them."""
        indices, weights = paired([source.draws.weights for source in self.drawn], np.random.default_rng(seed))
        pairs = list(zip(self.drawn, indices, strict=True))
        return Space(
            {key: source for key, source in self.independent.items() if source not in without},
            Draws({name: column for source, i in pairs for name, column in source.draws.at(i).items()}, weights),
            np.hstack([source.coordinates[i] for source, i in pairs]) if pairs else None,
            [(source.finite, i) for source, i in pairs if source.finite],
        )

    def point(self, values: Values) -> Point:
        """From arrays that are named as in `space`."""
        named = {**self.distributions, **self.variables}
        found: dict[Any, Any] = {source: values[key] for key, source in named.items() if key in values}
        for key, fit in self.fits.items():
            if drawn := {name: values[f"{key}:{name}"] for name in fit.draws.values if f"{key}:{name}" in values}:
                found[fit] = drawn
        return Point(found)

    def bulk(self, seed: int, count: int = 8192) -> tuple[Point, Draws]:
        """All inputs along one axis, for quantiles as mild as 2%. If nothing is uncertain there is one draw."""
        space = self.space(seed)
        draws = space.bulk(np.random.default_rng(seed), count) if space.size else space.draws
        return self.point(draws.values), draws

    @property
    def is_bounded(self) -> bool:
        """Whether some values are impossible, so that a probability can be exactly 0."""
        return all(source.is_bounded for source in self.distributions.values()) and not self.has_posterior

    def assumptions(self) -> list[str]:
        return [posterior.assumption(_names(variables)) for posterior, variables in self._by_posterior.items()]

    def warnings(self) -> list[str]:
        found = [
            f"{key} falls to 0 or below with probability {probability(source.share_cut_off)}, and is then taken as "
            "next to nothing. A lognormal or Weibull distribution stays above 0."
            for key, source in self.distributions.items()
            if source.share_cut_off > _TROUBLING_SHARE
        ]
        for posterior, variables in self._by_posterior.items():
            found += posterior.warnings(_names(variables))
        found += [
            f"{listed(list(self._by_posterior[one]))} and {listed(list(self._by_posterior[other]))} come from two "
            "posteriors that hold the same draws, and were taken as independent. To pair them, use one Posterior."
            for one, other in combinations(self._by_posterior, 2)
            if one.repeats(other)
        ]
        for key, fit in self.fits.items():
            found += fit.warnings
            if not fit.is_posterior:
                found.append(
                    f"{key} is a maximum-likelihood estimate: what the tests leave unknown is ignored, "
                    "so low probabilities come out too low."
                )
        return found

    @cached_property
    def _by_posterior(self) -> dict[Posterior, dict[str, Variable]]:
        found: dict[Posterior, dict[str, Variable]] = {}
        for key, variable in self.variables.items():
            found.setdefault(variable.posterior, {})[key] = variable
        return found


def _names(variables: Mapping[str, Variable]) -> list[str]:
    return list(dict.fromkeys(root for variable in variables.values() for root in variable.roots))


def _less_skewed(draws: Floats) -> Floats:
    """A coefficient such as Paris's C goes with its exponent in a straight line only as a logarithm."""
    if draws.min() <= 0:
        return draws
    low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95])
    return np.log(draws) if high - middle > 1.1 * (middle - low) else draws

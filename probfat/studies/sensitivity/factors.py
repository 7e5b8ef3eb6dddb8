"""A life model's inputs, grouped into the factors of a Sobol analysis."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from probfat.formatting import listed
from probfat.inference.fit import Fit
from probfat.life.inputs import Drawn, Inputs, Point
from probfat.numerics.arrays import Floats, Integers
from probfat.uncertainty.distributions import Distribution
from probfat.uncertainty.draws import Values
from probfat.uncertainty.resampling import chosen

# Errors that together are one model's own scatter, and the factor that they make.
_OWN_SCATTER = {
    "sn.life_error": "sn.scatter",
    "sn.limit_error": "sn.scatter",
    "growth.specimen_rate": "growth.scatter",
    "growth.specimen_slope": "growth.scatter",
    "roughness.plate_error": "roughness.scatter",
    "initiation.life_error": "initiation.scatter",
    "cells.population_median": "cells.population",
    "cells.population_spread": "cells.population",
}
_MEANINGS = {
    "sn.scatter": "how specimens differ about the S-N curve",
    "growth.scatter": "how specimens differ in growth rate",
    "roughness.scatter": "how plates of one roughness differ in Kf",
    "initiation.scatter": "how lives to the first crack differ, by the curve's scatter and that of each notch or cell",
    "cells.population": "the unknown spread of optical roughness over the part",
}
_INSPECTION = "inspections["


class Choice(NamedTuple):
    """A factor's values: a posterior's draws by name, or standard normal scores by distribution."""

    drawn: Values
    scores: dict[Any, Floats]


@dataclass(frozen=True, eq=False)
class Factor:
    """One or more inputs that are varied together. Each source takes one coordinate of the unit cube."""

    key: str
    kind: str
    meaning: str
    sources: tuple[Distribution | Drawn, ...]

    @property
    def table(self) -> str:
        return self.key.split(".")[0]

    def at(self, shares: Floats) -> Choice:
        """`shares` is [source, ...]."""
        first = self.sources[0]
        if isinstance(first, Drawn):
            return Choice(first.draws.at(self._order[chosen(first.draws.weights[self._order], shares[0])]), {})
        return Choice({}, dict(zip(self.sources, special.ndtri(shares), strict=True)))

    @cached_property
    def _order(self) -> Integers:
        """Along one parameter, so that even points in the cube are even in the posterior too."""
        return np.argsort(next(iter(self.sources[0].draws.values.values())), kind="stable")  # type: ignore[union-attr]


def factors_of(inputs: Inputs) -> list[Factor]:
    """Those that move the life to failure. An inspection's inputs move only the chance of being found before it."""
    grouped: dict[str, list[Distribution]] = {}
    for key, source in inputs.independent.items():
        if not key.startswith(_INSPECTION):
            grouped.setdefault(_OWN_SCATTER.get(key, key), []).append(source)
    factors = {
        key: Factor(key, sources[0].kind, _MEANINGS.get(key, repr(sources[0])), tuple(sources))
        for key, sources in grouped.items()
    }
    for drawn in inputs.drawn:
        if keys := [key for key in drawn.draws.values if not key.startswith(_INSPECTION)]:
            name, meaning = _named(drawn, keys)
            name += f" {len(factors) + 1}" * (name in factors)
            factors[name] = Factor(name, "knowledge", meaning, (drawn,))
    return list(factors.values())


def _named(drawn: Drawn, keys: list[str]) -> tuple[str, str]:
    """A posterior's variables depend on each other, so they are one factor."""
    if isinstance(drawn.origin, Fit):
        return f"{drawn.key}.posterior", f"what the tests leave unknown of the {drawn.key} fit"
    meaning = f"what {drawn.origin.name} leaves unknown of {listed(keys)}"
    table, *others = {key.split(".")[0] for key in keys}
    return keys[0] if len(keys) == 1 else "posterior" if others else f"{table}.posterior", meaning


def values_at(factors: Sequence[Factor], shares: Floats) -> dict[str, Choice]:
    """`shares` is [source, ...], with the factors' sources in order."""
    edges = np.cumsum([len(factor.sources) for factor in factors])[:-1]
    return {factor.key: factor.at(part) for factor, part in zip(factors, np.split(shares, edges), strict=False)}


def point_of(inputs: Inputs, choices: Collection[Choice]) -> Point:
    """The draws come first, since they may set the parameters of a distribution."""
    drawn = inputs.point({name: values for choice in choices for name, values in choice.drawn.items()})
    return drawn.with_scores({source: z for choice in choices for source, z in choice.scores.items()})

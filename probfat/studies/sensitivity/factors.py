"""A life model's inputs, grouped into the factors of a Sobol analysis."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from probfat.inference.fit import Fit
from probfat.life.inputs import Inputs, Point
from probfat.numerics.arrays import Floats, Integers
from probfat.uncertainty.distributions import Distribution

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


@dataclass(frozen=True, eq=False)
class Factor:
    """One or more inputs that are varied together. Each source takes one coordinate of the unit cube."""

    key: str
    kind: str
    meaning: str
    sources: tuple[Distribution | Fit, ...]

    @property
    def table(self) -> str:
        return self.key.split(".")[0]

    def values(self, shares: Floats) -> dict[Any, Any]:
        """`shares` is [source, ...]."""
        first = self.sources[0]
        if isinstance(first, Fit):
            order, cumulative = self._sorted_draws
            index = order[np.minimum(np.searchsorted(cumulative, shares[0]), len(order) - 1)]
            return {first: {name: draws[index] for name, draws in first.draws.values.items()}}
        return dict(Point().with_scores(dict(zip(self.sources, special.ndtri(shares), strict=True))).values)  # type: ignore[arg-type]

    @cached_property
    def _sorted_draws(self) -> tuple[Integers, Floats]:
        """Along one parameter, so that even points in the cube are even in the posterior too."""
        draws = self.sources[0].draws  # type: ignore[union-attr]
        order = np.argsort(next(iter(draws.values.values())), kind="stable")
        return order, np.cumsum(draws.weights[order])


def factors_of(inputs: Inputs) -> list[Factor]:
    """Those that move the life to failure. An inspection's inputs move only the chance of being found before it."""
    grouped: dict[str, list[Distribution]] = {}
    for key, source in inputs.distributions.items():
        if not key.startswith("inspections") and not any(source in members for members in grouped.values()):
            grouped.setdefault(_OWN_SCATTER.get(key, key), []).append(source)
    factors = [
        Factor(key, sources[0].kind, _MEANINGS.get(key, repr(sources[0])), tuple(sources))
        for key, sources in grouped.items()
    ]
    return factors + [
        Factor(f"{key}.posterior", "knowledge", f"what the tests leave unknown of the {key} fit", (fit,))
        for key, fit in inputs.fits.items()
        if fit.is_posterior and not key.startswith("inspections")
    ]


def values_at(factors: Sequence[Factor], shares: Floats) -> dict[str, dict[Any, Any]]:
    """Each factor's values. `shares` is [source, ...], with the factors' sources in order."""
    edges = np.cumsum([len(factor.sources) for factor in factors])[:-1]
    return {factor.key: factor.values(part) for factor, part in zip(factors, np.split(shares, edges), strict=False)}

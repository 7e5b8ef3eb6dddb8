"""What is uncertain: independent distributions, each a standard normal coordinate, and one set of weighted draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from probfat.errors import InputError
from probfat.numerics.arrays import Flags, Floats, Integers
from probfat.numerics.quasi_random import sobol_points
from probfat.uncertainty.distributions import Distribution
from probfat.uncertainty.draws import Draws
from probfat.uncertainty.finite_draws import FiniteDraws
from probfat.uncertainty.resampling import chosen

MOST_INPUTS = 500
_FURTHEST_SCORE = 12.0


@dataclass(frozen=True, eq=False)
class Space:
    """`draws` are knowledge. `coordinates` are a row of numbers for each, in which they are most nearly normal.

    `finite` are the sets among them that follow only a posterior's bulk, each with the draw that it gave to each row.
    A distribution's parameter that comes from a posterior is among the draws, under a name such as `factor.median`.
    """

    distributions: Mapping[str, Distribution]
    draws: Draws
    coordinates: Floats | None = None
    finite: Sequence[tuple[FiniteDraws, Integers]] = ()

    def __post_init__(self) -> None:
        if self.size > MOST_INPUTS:
            raise InputError(
                f"{self.size:,} inputs are distributions, and the limit is {MOST_INPUTS}. Give those that matter "
                "little as plain numbers, or let one factor scatter for many."
            )

    @property
    def size(self) -> int:
        return len(self.distributions)

    @cached_property
    def is_scatter(self) -> Flags:
        return np.array([source.kind == "scatter" for source in self.distributions.values()], dtype=bool)

    @property
    def has_knowledge(self) -> bool:
        return len(self.draws) > 1 or not self.is_scatter.all()

    def values(self, scores: Floats, draw: Integers) -> dict[str, Floats]:
        """At each row of standard normal `scores`, with that row's draw."""
        columns = np.clip(scores.T, -_FURTHEST_SCORE, _FURTHEST_SCORE, order="C", dtype=float)
        drawn = self.draws.at(draw if len(self.draws) > 1 else np.array(0))
        return {
            name: source.given({key: drawn[f"{name}.{key}"] for key in source.variables}).at_score(z)
            for (name, source), z in zip(self.distributions.items(), columns, strict=True)
        } | drawn

    def only(self, kept: Flags, draws: Draws) -> "Space":
        return Space(
            {name: source for (name, source), keep in zip(self.distributions.items(), kept, strict=True) if keep}, draws
        )

    def bulk(self, rng: np.random.Generator, count: int) -> Draws:
        """Scatter and knowledge drawn together, for quantiles as mild as 2%."""
        cube = sobol_points(count, self.size + 1, rng)
        values = self.values(special.ndtri(cube[:, :-1]), chosen(self.draws.weights, cube[:, -1]))
        return Draws(values, np.full(count, 1 / count))

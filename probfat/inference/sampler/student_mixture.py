"""A mixture of multivariate Student t distributions, fitted to weighted points."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from probfat.numerics.arrays import Floats, Integers, effective_count
from probfat.numerics.quasi_random import sobol_points
from probfat.uncertainty.resampling import stratified_choice

_FREEDOM = 5


@dataclass(frozen=True)
class StudentMixture:
    """Component shares [k], centres [k, d] and Cholesky factors [k, d, d]."""

    shares: Floats
    centres: Floats
    factors: Floats

    @classmethod
    def fitted(cls, points: Floats, weights: Floats, most_components: int) -> "StudentMixture":
        """Expectation-maximisation, started from slices across the direction of greatest skew."""
        weights = weights / weights.sum()
        size, worth = points.shape[1], effective_count(weights)
        count = int(np.clip(worth // (20 * size), 1, most_components))
        overall = np.atleast_2d(np.cov(points.T, aweights=weights, ddof=0)) + 1e-14 * np.eye(size)
        rounded = np.linalg.solve(np.linalg.cholesky(overall), (points - weights @ points).T).T
        along = rounded @ ((weights * (rounded**2).sum(axis=1)) @ rounded)
        order = np.argsort(along)
        edges = along[order][stratified_choice(weights[order], 2 * count)][1:-1:2]
        belonging = np.eye(count)[np.searchsorted(edges, along)]
        for _ in range(25):
            mass = (weights[:, None] * belonging).T + 1e-300
            shares = mass.sum(axis=1)
            centres = mass @ points / shares[:, None]
            spreads = [(m[:, None] * (points - c)).T @ (points - c) for m, c in zip(mass, centres, strict=True)]
            pull = 0.5 / worth  # towards the overall spread, so that no component collapses
            factors = np.linalg.cholesky((np.array(spreads) + pull * overall) / (shares + pull)[:, None, None])
            mixture = cls(shares, centres, factors)
            distance, log_scale = mixture._distances(points)
            belonging = special.softmax(log_scale - distance / 2, axis=1)
        return mixture

    @classmethod
    def joined(cls, parts: list[tuple[float, "StudentMixture"]]) -> "StudentMixture":
        return cls(
            np.concatenate([share * part.shares for share, part in parts]),
            np.concatenate([part.centres for _, part in parts]),
            np.concatenate([part.factors for _, part in parts]),
        )

    def only(self, index: Integers) -> "StudentMixture":
        """These components, with equal shares."""
        return StudentMixture(np.ones(len(index)) / max(len(index), 1), self.centres[index], self.factors[index])

    def visits(self, points: Floats) -> Floats:
        """For each component, the share of the points that lie where a normal one would have 90% of its own."""
        return (self._distances(points)[0] < special.chdtri(points.shape[1], 0.1)).mean(axis=0)

    def widened(self, factor: float) -> "StudentMixture":
        return StudentMixture(self.shares, self.centres, factor * self.factors)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Quasi-random points; each component has an evenly spread set of its own."""
        counts = np.bincount(stratified_choice(self.shares, count), minlength=len(self.shares))
        blocks = []
        for size, centre, factor in zip(counts.tolist(), self.centres, self.factors, strict=True):
            if size:
                cube = sobol_points(size, len(centre) + 1, rng)
                radius = np.sqrt(_FREEDOM / special.chdtri(_FREEDOM, cube[:, :1]))
                blocks.append(centre + radius * special.ndtri(cube[:, 1:]) @ factor.T)
        return np.concatenate(blocks)

    def log_density(self, points: Floats) -> Floats:
        """Up to a constant that depends on the dimension alone."""
        distance, log_scale = self._distances(points)
        power = (_FREEDOM + points.shape[1]) / 2
        return special.logsumexp(log_scale - power * np.log1p(distance / _FREEDOM), axis=1)

    def _distances(self, points: Floats) -> tuple[Floats, Floats]:
        inverses = np.linalg.inv(self.factors)
        distance = [(((points - c) @ i.T) ** 2).sum(axis=1) for c, i in zip(self.centres, inverses, strict=True)]
        log_volume = np.log(np.diagonal(self.factors, axis1=1, axis2=2)).sum(axis=1)
        return np.array(distance).T, np.log(self.shares) - log_volume

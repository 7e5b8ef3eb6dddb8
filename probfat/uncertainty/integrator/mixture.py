"""An importance density in standard normal space: a mixture of normals with unit variance.

With unit variance the weights stay bounded in any number of dimensions, and a marginal is just a projection.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import special

from probfat.numerics.arrays import Floats
from probfat.uncertainty.resampling import chosen

_CHUNK_NUMBERS = 2_000_000
_MOST_SMOOTHED, _SMOOTHED_AXES = 64, 3


@dataclass(frozen=True, eq=False)
class Mixture:
    """`centres` is [component, coordinate], and the `shares` sum to 1."""

    centres: Floats
    shares: Floats

    def __len__(self) -> int:
        return len(self.shares)

    @classmethod
    def at(cls, centre: Floats) -> "Mixture":
        return cls(centre[None], np.ones(1))

    @classmethod
    def joined(cls, parts: Iterable[tuple[float, "Mixture"]]) -> "Mixture":
        centres, shares = zip(*((part.centres, share * part.shares) for share, part in parts if share > 0), strict=True)
        return cls(np.concatenate(centres), np.concatenate(shares) / np.concatenate(shares).sum())

    @property
    def mean(self) -> Floats:
        return self.shares @ self.centres

    def projected(self, basis: Floats) -> "Mixture":
        """The marginal along orthonormal columns."""
        return Mixture(self.centres @ basis, self.shares)

    def log_terms(self, points: Floats) -> Floats:
        """[point, component]: ln of the component's part in the density, over the standard normal density."""
        return points @ self.centres.T + (np.log(self.shares) - 0.5 * (self.centres**2).sum(axis=1))

    def log_ratio(self, points: Floats) -> Floats:
        """ln of the density over the standard normal one."""
        size, found = max(_CHUNK_NUMBERS // len(self), 1), []
        for start in range(0, len(points), size):
            terms = self.log_terms(points[start : start + size])
            top = terms.max(axis=1, keepdims=True)
            found.append(top[:, 0] + np.log(np.exp(terms - top).sum(axis=1)))
        return np.concatenate(found)

    def points(self, cube: Floats) -> Floats:
        """From rows of the unit cube, which has one more dimension than the mixture.

        Along the axes on which the centres differ most, the map is the smooth one of Rosenblatt, which keeps the
        evenness of quasi-random points. Choosing a component first would tear them apart.
        """
        if len(self) > _MOST_SMOOTHED:
            return self.centres[chosen(self.shares, cube[:, 0])] + special.ndtri(cube[:, 1:])
        axes = np.linalg.eigh((self.centres.T * self.shares) @ self.centres)[1][:, ::-1]
        centres, points = self.centres @ axes, special.ndtri(cube[:, :-1])
        belonging = np.broadcast_to(self.shares, (len(cube), len(self)))
        smoothed = min(_SMOOTHED_AXES, len(axes))
        for axis in range(smoothed):
            points[:, axis] = _quantiles(centres[:, axis], belonging, points[:, axis])
            belonging = belonging * np.exp(-0.5 * (points[:, axis, None] - centres[:, axis]) ** 2)
            belonging = belonging / belonging.sum(axis=1, keepdims=True)
        component = np.minimum((np.cumsum(belonging, axis=1) < cube[:, -1:]).sum(axis=1), len(self) - 1)
        points[:, smoothed:] += centres[component, smoothed:]
        return points @ axes.T


def _quantiles(centres: Floats, shares: Floats, scores: Floats) -> Floats:
    """Of a one-dimensional mixture for each row of `shares`. The normal score is nearly straight between nodes."""
    nodes = np.linspace(centres.min() - 6.5, centres.max() + 6.5, 513)
    table, wanted = special.ndtr(nodes[:, None] - centres), special.ndtr(scores)
    low, step = np.zeros(len(scores), int), 256
    while step:
        low += step * (np.einsum("ij,ij->i", table[low + step], shares) < wanted)
        step //= 2
    first, second = (
        special.ndtri(np.minimum(np.einsum("ij,ij->i", table[i], shares), 1 - 1e-16)) for i in (low, low + 1)
    )
    return nodes[low] + (nodes[1] - nodes[0]) * np.clip((scores - first) / np.maximum(second - first, 1e-12), 0, 1)

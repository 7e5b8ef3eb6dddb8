"""A search without randomness: along every axis, and down the slopes of the margin and of life.

It finds what random points do not: each of hundreds of ways to fail, and a direction among hundreds of inputs.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from probfat.numerics.arrays import Floats
from probfat.uncertainty.integrator.lines import Lines
from probfat.uncertainty.integrator.mixture import Mixture
from probfat.uncertainty.model import LOG_LIFE, Chances, Model
from probfat.uncertainty.space import Space

_ALONG_AXES = np.array([-7.0, -5.5, -4.0, -2.5, 2.5, 4.0, 5.5, 7.0])
_DOWNHILL = np.array([0, 0.75, 1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 8, 10])
_STEP = 0.4
_DEPTH = 7.0  # of ln density below the likeliest failure, beyond which a mode is left out
_APART = 2.2
_SWAPPED = 2
_MOST_MODES = 1000


@dataclass(frozen=True, eq=False)
class Probes:
    """`chances` are of each model at the `points`."""

    points: Floats
    chances: list[Chances]

    @staticmethod
    def count(size: int) -> int:
        """About how many points one base takes."""
        return size * (len(_ALONG_AXES) * (1 + _SWAPPED) + 2) + 2 * len(_DOWNHILL) ** 2

    @classmethod
    def around(cls, bases: Sequence[Floats], models: Sequence[Model], space: Space, draw: int) -> "Probes":
        points = np.concatenate([block for base in bases for block in _moves(base, models[0], space, draw)])
        lines = Lines.of_points(models[0], space, points, np.full(len(points), draw))
        return cls(points, [model.chances(lines) for model in models])

    def log_densities(self, model: int, log_life: float) -> Floats:
        """Of failure at each point, up to a constant."""
        with np.errstate(divide="ignore"):
            return np.log(self.chances[model].failing(log_life)) - 0.5 * np.einsum("ij,ij->i", self.points, self.points)


def probed_modes(probes: Sequence[Probes], model: int, log_life: float) -> Mixture | None:
    """The likeliest failing point, then the likeliest of those that lie apart from it, and so on."""
    each = [batch.log_densities(model, log_life) for batch in probes]
    if (best := max((densities.max() for densities in each), default=-np.inf)) == -np.inf:
        return None
    points = np.concatenate([batch.points[found > best - _DEPTH] for batch, found in zip(probes, each, strict=True)])
    densities = np.concatenate([found[found > best - _DEPTH] for found in each])
    order = np.argsort(-densities, kind="stable")[: 4 * _MOST_MODES]
    points, densities = points[order], densities[order]
    squares, left, kept = (points**2).sum(axis=1), np.ones(len(points), bool), list[int]()
    while left.any() and len(kept) < min(_MOST_MODES, 2 * points.shape[1]):
        kept.append(first := int(np.argmax(left)))
        left &= squares + squares[first] - 2 * points @ points[first] > _APART**2
    # The probes lie on a coarse grid, so their densities are rough.
    shares = np.exp(0.6 * (densities[kept] - best))
    return Mixture(points[kept], shares / shares.sum())


def _moves(base: Floats, model: Model, space: Space, draw: int) -> Iterator[Floats]:
    size = len(base)
    starts = [base]
    # Where one input leads the part to fail, another may do so in its place.
    for leading in np.argsort(-np.abs(base))[:_SWAPPED]:
        starts += [np.where(np.arange(size) == leading, 0, base)] * bool(abs(base[leading]) > 1.5)
    axis = np.repeat(np.arange(size), len(_ALONG_AXES))
    for start in starts:
        points = np.tile(start, (len(axis), 1))
        points[np.arange(len(axis)), axis] = np.tile(_ALONG_AXES, size)
        yield points
    around, index = base + _STEP * np.concatenate([np.eye(size), -np.eye(size)]), np.full(2 * size, draw)
    with np.errstate(all="ignore"):
        margin = model.margin(space.values(around, index))
    by_margin, by_life = (
        _downhill(margin, size),
        _downhill(Lines.of_points(model, space, around, index).parts.get(LOG_LIFE), size),
    )
    plane = (_DOWNHILL[:, None, None] * by_margin + _DOWNHILL[:, None] * by_life).reshape(-1, size)
    yield np.unique(plane, axis=0)
    yield base * np.linspace(0.5, 1.5, 11)[:, None]


def _downhill(heights: Floats | None, size: int) -> Floats:
    if heights is None:
        return np.zeros(size)
    with np.errstate(invalid="ignore"):
        forward, backward = np.broadcast_to(heights, 2 * size).reshape(2, size)
        fall = np.where(np.isfinite(backward - forward), backward - forward, 0)
    return fall / max(float(np.linalg.norm(fall)), 1e-300)

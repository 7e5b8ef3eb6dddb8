"""A part's tables of strength for each value of the inputs that shape them. They are dear, so few are made."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from probfat.life.inputs import Point
from probfat.numerics.arrays import Floats, Integers
from probfat.numerics.compiled import in_parallel
from probfat.uncertainty.distributions import Distribution

MOST_INTERPOLATED = 2
_SPACINGS = (2.0, 1.25, 0.9, 0.6, 0.4, 0.25)  # by level, in standard normal scores
_REACH = 12.0
_JUMP = 20.0  # only a site that no load can break is this strong
_REMEMBERED_BYTES = 2e8


def cubic_weights(nodes: Floats, at: Floats) -> Floats:
    """[point, node]: the weights on the values at four nodes that give the cubic through them."""
    return np.vander(at, 4) @ np.linalg.inv(np.vander(nodes))


@dataclass(frozen=True, eq=False)
class StrengthTables:
    """`tabulate` makes the tables for a slice of a point with one axis, at a level.

    Strength is smooth in its inputs. So if only one or two shape it, the `interpolated` ones, its tables are made on
    a grid of their scores.
    """

    tabulate: Callable[[Point, slice, int], Floats]
    interpolated: Sequence[Distribution]
    _known: dict[Any, dict[int, Floats]] = field(default_factory=dict)
    _last: dict[Any, tuple[Integers, Floats]] = field(default_factory=dict)

    def at(self, point: Point, level: int) -> tuple[Integers, Floats]:
        """The different tables, and each point's index among them."""
        index, distinct, hashes = point.distinct()
        key = level, *distinct.values
        # Nodes are added to the same lines again and again.
        if key not in self._last or not np.isin(hashes, self._last[key][0]).all():
            is_interpolated = self.interpolated and point.values
            self._last.clear()
            self._last[key] = hashes, (self._blended if is_interpolated else self._made)(distinct, hashes, level)
        return np.searchsorted(self._last[key][0], hashes)[index], self._last[key][1]

    def _blended(self, distinct: Point, hashes: Integers, level: int) -> Floats:
        nodes, weights = {}, np.ones((len(hashes), 1))
        for axis, source in enumerate(self.interpolated):
            scores = np.broadcast_to(np.clip(source.score_of(distinct[source]), -_REACH, _REACH), len(hashes))
            first, share = np.divmod(scores / _SPACINGS[level], 1)
            shape = [len(hashes), *(4 if other == axis else 1 for other in range(len(self.interpolated)))]
            nodes[source] = (_SPACINGS[level] * (first[:, None] + np.arange(-1, 3))).reshape(shape)
            cubic = cubic_weights(np.arange(-1.0, 3), share)
            weights = (weights[:, :, None] * cubic[:, None]).reshape(len(hashes), -1)
        corners, grid, keys = Point().with_scores(nodes).distinct()
        tables = self._made(grid, keys, level)
        blends = np.zeros((len(hashes), len(tables)))
        np.add.at(blends, (np.arange(len(hashes))[:, None], corners.reshape(len(hashes), -1)), weights)
        blended = np.tensordot(blends, tables, 1)
        if tables.max() > _JUMP:  # a cubic would undershoot beside it
            np.maximum(
                blended,
                reduce(np.minimum, (tables[corner] for corner in corners.reshape(len(hashes), -1).T)),
                out=blended,
            )
        return blended

    def grid_size(self, level: int) -> int:
        """About how many tables the grid takes."""
        return math.ceil(3 + 10 / _SPACINGS[level]) ** len(self.interpolated)

    def _made(self, distinct: Point, hashes: Integers, level: int) -> Floats:
        known, keys = self._known.setdefault((level, *distinct.values), {}), hashes.tolist()
        missing = np.array([i for i, key in enumerate(keys) if key not in known], dtype=int)
        if len(missing):
            wanted = distinct.indexed(missing)
            made = in_parallel(lambda part: self.tabulate(wanted, part, level), len(missing), 4)
            known.update(zip(hashes[missing].tolist(), made, strict=True))
        tables = np.array([known[key] for key in keys])
        for key in list(known)[: max(len(known) - max(int(_REMEMBERED_BYTES / tables[0].nbytes), 2 * len(keys)), 0)]:
            del known[key]
        return tables

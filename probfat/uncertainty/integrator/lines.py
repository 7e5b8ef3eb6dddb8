"""A model's parts along parallel lines through standard normal space, with more nodes where life bends or jumps.

The integral along a line is exact however abruptly parts turn from safe to failed, and serves every life at once.
Without a direction each line is a single point.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from probfat.errors import InputError
from probfat.numerics.arrays import Flags, Floats, Integers
from probfat.numerics.compiled import in_parallel
from probfat.uncertainty.draws import Values
from probfat.uncertainty.integrator.line_integral import smooth_integrals, step_integrals
from probfat.uncertainty.model import LOG_LIFE, LOG_LIFE_RANGE, Model
from probfat.uncertainty.space import Space

# Failure lies towards the high end.
_SKETCH_NODES = np.array([-8, -4, -2, 0, 1.7, 3.4, 5.1, 7, 10.0])
_NODES = np.array([-9, -6, -4, -2.5, -1.25, 0, 1.25, 2.5, 3.75, 5, 6.25, 8, 11.0])
# By level: the error in u that a panel may have, and the width to which a jump is closed in on.
_BEND = (0.1, 0.015, 0.005, 0.001, 0.0002, 0.0001)
_JUMP = (0.05, 0.006, 0.0015, 1e-4, 1e-5, 1e-6)
_MOST_ROUNDS = 24
_CHUNK_NUMBERS = 1_500_000
_ABSURD = 100.0  # of squared distance beyond the bulk: the density there is below 1e-21


def node_count(level: int) -> int:
    """Before any are added."""
    return len(_first_nodes(level))


@dataclass(frozen=True, eq=False)
class Lines:
    """Line i passes through `offsets[i]` with the draw `draw[i]`. Its nodes are `starts[i]` up to `starts[i + 1]`.

    `parts` are the model's arrays, by node. The panel after a node is `smooth` if it may be interpolated.
    """

    space: Space
    offsets: Floats
    draw: Integers
    direction: Floats
    level: int
    starts: Integers
    u: Floats
    parts: Values

    def __len__(self) -> int:
        return len(self.draw)

    @classmethod
    def of(cls, model: Model, space: Space, offsets: Floats, draw: Integers, direction: Floats, level: int) -> "Lines":
        first = _first_nodes(level) if direction.any() else np.zeros(1)
        line: Integers = np.repeat(np.arange(len(draw)), len(first))
        u: Floats = np.tile(first, len(draw))

        def evaluated(line: Integers, u: Floats) -> list[Values]:
            size = max(_CHUNK_NUMBERS // (space.size + 30), 1)
            chunks = ((line[i : i + size], u[i : i + size]) for i in range(0, len(u), size))
            return [_parts(model, space, offsets[i] + at[:, None] * direction, draw[i], level) for i, at in chunks]

        batches = evaluated(line, u)
        order: Integers = np.arange(len(u))
        if LOG_LIFE in batches[0] and direction.any():
            log_life = _joined(batches, LOG_LIFE)
            for _ in range(_MOST_ROUNDS):
                if not len(rough := _rough_panels(line, u, log_life, level, len(draw))):
                    break
                middles = (u[rough] + u[rough + 1]) / 2
                added = evaluated(line[rough], middles)
                batches += added
                line, u, log_life, order = (
                    np.insert(old, rough + 1, new)
                    for old, new in (
                        (line, line[rough]),
                        (u, middles),
                        (log_life, _joined(added, LOG_LIFE)),
                        (order, len(order) + np.arange(len(rough))),
                    )
                )
        parts = {name: _joined(batches, name)[order] for name in batches[0]}
        return cls(space, offsets, draw, direction, level, np.searchsorted(line, np.arange(len(draw) + 1)), u, parts)

    @classmethod
    def of_points(cls, model: Model, space: Space, points: Floats, draw: Integers, level: int = 0) -> "Lines":
        return cls.of(model, space, points, draw, np.zeros(space.size), level)

    @cached_property
    def values(self) -> Values:
        """Where each line crosses the plane through the origin."""
        return self.space.values(self.offsets, self.draw)

    @cached_property
    def line_of(self) -> Integers:
        """Each node's line."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    @cached_property
    def smooth(self) -> Flags:
        ordinary = np.isfinite(self.parts[LOG_LIFE]) if LOG_LIFE in self.parts else np.ones(len(self.u), bool)
        smooth = ordinary & np.roll(ordinary, -1)
        smooth[self.starts[1:] - 1] = False
        return smooth

    @cached_property
    def cells(self) -> tuple[Floats, Floats]:
        """The probability between each node and the middle of the panel before it, and of the panel after it."""
        after = (self.u + np.roll(self.u, -1)) / 2
        before = np.roll(after, 1)
        before[self.starts[:-1]], after[self.starts[1:] - 1] = -np.inf, np.inf
        side = np.where(self.u > 0, -1.0, 1.0)
        at = special.ndtr(side * self.u)
        return np.abs(special.ndtr(side * before) - at), np.abs(special.ndtr(side * after) - at)

    @cached_property
    def masses(self) -> Floats:
        """The probability that each node stands for alone: beyond a line's ends, and up to the middle of a jump."""
        return self.cells[0] * ~np.roll(self.smooth, 1) + self.cells[1] * ~self.smooth

    def chance_below(self, x: Floats, bound: float) -> Floats:
        """For each line, the probability that x is at most `bound`, given x at the nodes."""
        return self.each_line(step_integrals, x, bound, least=20_000)

    def mean_of_cdf(self, x: Floats, family: int) -> Floats:
        """For each line, the mean of F(x), where F is the standard distribution of `family`."""
        return self.each_line(smooth_integrals, x, family, least=400)

    def each_line(self, integrals: Callable[..., Floats], *arguments: Any, least: int) -> Floats:
        """Run a kernel of (starts, u, smooth, masses, *arguments) on all cores, with at least `least` lines each."""
        nodes = self.u, self.smooth, self.masses

        def work(part: slice) -> Floats:
            return integrals(self.starts[part.start : part.stop + 1], *nodes, *arguments)

        return in_parallel(work, len(self), least)

    def take(self, index: Integers) -> "Lines":
        counts = np.diff(self.starts)[index]
        starts = np.r_[0, np.cumsum(counts)]
        nodes = np.repeat(self.starts[index] - starts[:-1], counts) + np.arange(starts[-1])
        parts = {name: array[nodes] for name, array in self.parts.items()}
        return replace(
            self, offsets=self.offsets[index], draw=self.draw[index], starts=starts, u=self.u[nodes], parts=parts
        )

    def at_level(self, model: Model, level: int) -> "Lines":
        return Lines.of(model, self.space, self.offsets, self.draw, self.direction, level)

    def as_points(self) -> "Lines":
        """Every node as a line of its own."""
        line = self.line_of
        points = self.offsets[line] + self.u[:, None] * self.direction
        starts = np.arange(len(line) + 1)
        return Lines(
            self.space, points, self.draw[line], 0 * self.direction, self.level, starts, 0 * self.u, self.parts
        )


def _first_nodes(level: int) -> Floats:
    if level == 0:
        return _SKETCH_NODES
    pieces = (1, 1.5, 4, 8, 16)[level - 1]
    return np.interp(np.arange((len(_NODES) - 1) * pieces + 1) / pieces, np.arange(len(_NODES)), _NODES)


def _joined(batches: list[Values], name: str) -> Floats:
    return np.concatenate([batch[name] for batch in batches])


def _parts(model: Model, space: Space, scores: Floats, draw: Integers, level: int) -> Values:
    with np.errstate(all="ignore"):
        found = model.parts(space.values(scores, draw), level)
    # A model gives one part for all where nothing varies.
    parts = {name: np.broadcast_to(array, (len(draw), *np.shape(array)[1:])) for name, array in found.items()}
    if LOG_LIFE in parts and (undefined := np.isnan(parts[LOG_LIFE])).any():
        if ((scores[undefined] ** 2).sum(axis=1) < 1.3 * space.size + _ABSURD).any():
            raise InputError("the inputs give a life that is not a number. Check them for extreme values.")
        parts[LOG_LIFE] = np.where(undefined, -np.inf, parts[LOG_LIFE])  # never a safe part
    return parts


def _rough_panels(line: Integers, u: Floats, log_life: Floats, level: int, count: int) -> Integers:
    """The first node of each panel that should be halved."""
    inside, width = line[1:] == line[:-1], np.diff(u)
    ordinary = np.isfinite(log_life)
    smooth = inside & ordinary[1:] & ordinary[:-1]
    jump = inside & ~smooth & (log_life[1:] != log_life[:-1])
    distance = np.minimum(np.abs(u[1:]), np.abs(u[:-1]))
    with np.errstate(all="ignore"):
        rise = np.where(smooth, np.diff(log_life), np.nan)
        slope = rise / width
        bend = np.r_[np.nan, np.diff(slope) / (width[1:] + width[:-1]), np.nan]
        # The parabolas through the nodes on either side differ by more than the cubic errs.
        change = np.abs(np.diff(bend))
        change = np.where(np.isnan(change), np.fmax(np.abs(bend[1:]), np.abs(bend[:-1])), change)
        error = np.where(np.isnan(change), width, change * width**2 / 4 / np.maximum(np.abs(slope), 0.05))
    asked = np.minimum(log_life[1:], log_life[:-1]) < LOG_LIFE_RANGE[1]
    # A model's own steps leave small kinks, which are not worth closing in on.
    wide = (width > 0.15 / 2**level) | ((np.abs(rise) > 0.3 / 2**level) & (width > _JUMP[level]))
    bent = smooth & asked & wide & (error > _BEND[level] * np.where((u[1:] < -2) | (distance > 6), 5, 1))
    # Taking a jump at the middle of its panel errs either way, so over many lines it averages out.
    narrow = _JUMP[level] * (3 if count > 200 else 1) * np.where(u[1:] < 0, 4, 1)
    return np.flatnonzero((bent & (distance < 9)) | (jump & (width > np.where(distance < 8, narrow, 0.2))))

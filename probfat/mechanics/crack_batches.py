"""Many cracks grown at once, each with its own numbers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from probfat.errors import InputError
from probfat.mechanics.crack_growth import LARGEST_SIZE, Shared, Tips, integrate_each, step_each
from probfat.mechanics.crack_stages import STAGES
from probfat.mechanics.fracture import CAUSES, Diagram, Limits, usage
from probfat.mechanics.geometries.solution import Solution, Solved
from probfat.mechanics.growth_laws import Mission
from probfat.mechanics.laws.equation import Law
from probfat.mechanics.stress_intensity import solved, stresses
from probfat.numerics.arrays import Floats, Integers, rows
from probfat.numerics.compiled import in_parallel

# The blocks of all cracks in one batch. With a user's function, each may need a curve of its own.
_MOST_BLOCKS, _MOST_CURVES = 2**18, 2**14


@dataclass(frozen=True)
class Cracks:
    """Every number of the geometry, law, limits and diagram, and the first sizes, may be an array; all broadcast.

    `highs`, `lows` and `cycles` are one mission's blocks along their last axis. With `orders`, growth is cycle by
    cycle: missions take its rows in turn, as indices of blocks.
    """

    geometry: Solution
    law: Law
    limits: Limits
    a: Any
    c: Any
    highs: Floats
    lows: Floats
    cycles: Floats
    diagram: Diagram = field(default_factory=Diagram)
    orders: Integers | None = None

    def grow(self, stride: float = 0.1, with_sizes: bool = True) -> tuple[Floats, Floats]:
        """Missions to fracture, and [..., 2, STAGES] of ln a and ln c on the way (or no stages)."""
        stages = STAGES * with_sizes
        grown = np.concatenate([batch.grown(stages, stride) for batch in self._batches()])
        return grown[:, 0].reshape(self._shape), grown[:, 3:].reshape(*self._shape, 2, stages)

    def threshold_margins(self) -> Floats:
        """ln of the threshold over the first range of K, where that is least: a crack grows only below 0."""
        return np.concatenate([batch.threshold_margins() for batch in self._batches()]).reshape(self._shape)

    def history(self, stride: float = 0.02) -> tuple[float, Floats]:
        """For one crack: missions to fracture, and rows of time, ln a and ln c."""
        return self.one().history(stride)

    def one(self) -> "Batch":
        """For one crack."""
        return self._batch(slice(0, 1), 1)

    def _batches(self) -> Iterator["Batch"]:
        is_smooth = self.law.equation.is_smooth
        most = (_MOST_BLOCKS if is_smooth else _MOST_CURVES) // max(np.shape(self.highs)[-1], 1)
        count, size = math.prod(self._shape), max(most if self.geometry.is_smooth else min(most, _MOST_CURVES), 4)
        for start in range(0, max(count, 1), size):
            yield self._batch(slice(start, start + size), min(size, count - start))

    @cached_property
    def _shape(self) -> tuple[int, ...]:
        law, loads = self.law, (self.highs, self.lows, self.cycles)
        numbers = [*self.geometry.numbers.values(), *law.equation.numbers.values(), law.log_factor, law.threshold]
        numbers += [*self.limits, *self.diagram, self.a, self.c]
        return np.broadcast_shapes(*{*map(np.shape, numbers), *(np.shape(load)[:-1] for load in loads)})

    def _batch(self, part: slice, count: int) -> "Batch":
        def taken(number: Any) -> Floats:
            if (number := np.asarray(number)).size == 1:
                return number.reshape(1)
            return (number if number.shape == self._shape else np.broadcast_to(number, self._shape)).reshape(-1)[part]

        def mission(load: Floats) -> Floats:
            index = np.arange(math.prod(load.shape[:-1])).reshape(load.shape[:-1])
            flat = np.asarray(load, float).reshape(index.size, load.shape[-1])
            return flat[part] if index.shape == self._shape else flat[taken(index)]

        law, equation = self.law, self.law.equation
        geometry = self.geometry.having(**{key: taken(value) for key, value in self.geometry.numbers.items()})
        equation = equation.having(**{key: taken(value)[:, None] for key, value in equation.numbers.items()})
        law = Law(equation, taken(law.log_factor)[:, None], taken(law.threshold)[:, None], *law[3:])
        limits, diagram = Limits._make(map(taken, self.limits)), Diagram._make(map(taken, self.diagram))
        loads = mission(self.highs), mission(self.lows), mission(self.cycles)
        return Batch(Cracks(geometry, law, limits, taken(self.a), taken(self.c), *loads, diagram, self.orders), count)


@dataclass(frozen=True)
class Batch:
    """Cracks along one axis, whose length is `count` or 1 in each array; the law's have a second, for the blocks."""

    cracks: Cracks
    count: int

    @cached_property
    def geometry(self) -> Solved:
        return solved(self.cracks.geometry)

    @cached_property
    def mission(self) -> Mission:
        return self._mission(on_surface=False)

    @cached_property
    def peak(self) -> Floats:
        return self.cracks.highs.max(axis=-1, initial=0.0)

    @np.errstate(all="ignore")
    def grown(self, stages: int, stride: float) -> Floats:
        """Each crack's life, its last ln a and ln c, and those at each of the stages."""
        cracks = self.cracks
        is_simple = cracks.geometry.is_unbounded and cracks.orders is None and not np.any(cracks.diagram.stress)
        if is_simple and not stages and self.mission.is_pure_power and self.mission.is_known_to_fracture:
            return np.broadcast_to(self._exact_life()[:, None], (self.count, 3))
        table, grow = self._rows(), self._grower(stages, stride)
        return self._checked(in_parallel(lambda part: grow(table[part])[0], self.count, 8))

    @np.errstate(all="ignore")
    def history(self, stride: float) -> tuple[float, Floats]:
        grown, history = self._grower(0, stride)(self._rows())
        return float(self._checked(grown)[0, 0]), history

    @np.errstate(all="ignore")
    def cause(self, a: float, c: float) -> str:
        """For one crack: what comes nearest to making it critical at these sizes."""
        cracks, geometry, toughness = self.cracks, self.geometry, self._toughness()
        given: Any = geometry.body, cracks.limits._replace(toughness=toughness), cracks.diagram
        body, limits, diagram = (type(numbers)(*rows(*numbers)[1][0]) for numbers in given)
        intensity = stresses(geometry, a, c)[:2].max()
        cause = CAUSES[usage(body, geometry.table, limits, diagram, self.peak[0], a, c, intensity)[1]]
        is_laws = cause == "toughness" and toughness < cracks.limits.toughness
        return "instability of the growth law" if is_laws else cause

    @np.errstate(all="ignore")
    def threshold_margins(self) -> Floats:
        intensity = stresses(self.geometry, self.cracks.a, self.cracks.c)[:2].max(axis=0)
        starting = np.maximum(self.mission.starting_intensity(self.cracks.c), 1e-300)
        return np.broadcast_to(np.log(starting / intensity), self.count)

    @np.errstate(all="ignore")
    def _mission(self, on_surface: bool) -> Mission:
        return Mission.of(self.cracks.law, self.cracks.highs, self.cracks.lows, self.cracks.cycles, on_surface)

    def _toughness(self) -> Floats:
        """The material's, or the K under the peak load at which the law ends."""
        mission, toughness = self.mission, self.cracks.limits.toughness
        if not (ending := mission.terms.ending):
            return toughness
        # Where the rate is not known, growth stops a little further on, so that a crack which gets there is noticed.
        last = np.minimum(mission.last_intensity(ending.fracture), mission.last_intensity() * (1 + 2e-4))
        return np.minimum(toughness, np.where(self.peak > 0, self.peak * last, np.inf))

    def _rows(self) -> Floats:
        cracks, limits = self.cracks, self.cracks.limits._replace(toughness=self._toughness())
        case = *self.geometry.body, *cracks.diagram, *limits, *self.mission.powers, self.peak
        columns = *case, np.arange(self.count), cracks.a, cracks.c
        table = np.empty((self.count, len(columns)))
        for i, column in enumerate(columns):  # much quicker than stacking, for a few cracks
            table[:, i] = column
        return table

    def _grower(self, stages: int, stride: float) -> Any:
        cracks, inner = self.cracks, self.mission
        outer = self._mission(on_surface=True) if cracks.law.surface_factor else inner
        of_a, of_c = (outer if is_free else inner for is_free in cracks.geometry.tips_on_surface)
        whole: Tips = of_a.whole, of_c.whole, inner.whole
        is_rough = not (cracks.geometry.is_smooth and (cracks.law.equation.is_smooth or not inner.terms.curves.size))
        shared = Shared(self.geometry.table, inner.terms.curves, inner.has_threshold, inner.is_pure_power, is_rough)
        if cracks.orders is None:
            return lambda table: integrate_each(table, shared, whole, stages, stride)
        pieces = np.bincount(cracks.orders[0], minlength=cracks.highs.shape[-1]).astype(float)
        sequence = cracks.orders, pieces, np.ascontiguousarray(cracks.cycles / cracks.cycles.sum(axis=-1)[:, None])
        blocks = of_a.blocks, of_c.blocks, inner.blocks
        return lambda table: step_each(table, shared, whole, stages, blocks, sequence)

    def _exact_life(self) -> Floats:
        """What integration tends to, in closed form, for a pure power law in an infinite plate."""
        limits, c, m = self.cracks.limits, self.cracks.c, self.mission.powers.m
        rate = self.mission.weights.sum(axis=-1) * (np.pi * c / 1000) ** (m / 2) / c
        by_toughness = 1000 / np.pi * (self._toughness() / self.peak) ** 2
        span = np.minimum(np.log(np.minimum(limits.size, by_toughness)), LARGEST_SIZE) - np.log(c)
        return np.where((span <= 0) & ~np.isnan(rate), 0.0, span * special.exprel((1 - m / 2) * span) / rate)

    def _checked(self, grown: Floats) -> Floats:
        """A crack must not get to where a user's function has no value, unless it has broken by then."""
        cracks, geometry, mission = self.cracks, self.geometry, self.mission
        if cracks.geometry.is_smooth and mission.is_known_to_fracture:
            return grown
        a, c = np.exp(grown[:, 1:3].T)
        intensity, ending = stresses(geometry, a, c)[:2].max(axis=0), mission.terms.ending
        unstable = mission.last_intensity(ending.fracture) if ending else np.inf
        used = np.maximum(c / cracks.limits.size, intensity / np.minimum(cracks.limits.toughness / self.peak, unstable))
        is_whole = (used < 1 - 1e-6) & ~np.isnan(grown[:, 0])
        if (wrong := cracks.c < geometry.least).any():
            raise InputError(f"{geometry.fault(wrong, cracks.c)}, where a crack starts. Give a Y above 0 there.")
        if (wrong := is_whole & (c > geometry.most)).any():
            raise InputError(
                f"{geometry.fault(wrong, c)}, which a crack reaches. Give a Y above 0 there, or a critical_size."
            )
        if ending and (wrong := is_whole & (intensity > mission.last_intensity(~ending.fracture) * (1 + 1e-4))).any():
            raise InputError(
                f"{mission.fault(wrong, ~ending.fracture)}, which a crack reaches. Give a rate above 0 there, or "
                "infinity for fracture."
            )
        return grown

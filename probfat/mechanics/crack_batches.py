"""Many cracks grown at once, each with its own numbers."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from probfat.mechanics.crack_growth import (
    MOST_RECORDS,
    Case,
    exact_life,
    has_exact_life,
    integrate_growth,
    log_sizes_at,
    step_growth,
)
from probfat.mechanics.fracture import Diagram, Limits
from probfat.mechanics.growth_laws import NO_RATES, Law, prepared, starting_intensity
from probfat.mechanics.stress_intensity import NO_TABLE, Body, intensities, through_depth
from probfat.numerics.arrays import Floats, Integers, rows
from probfat.numerics.compiled import in_parallel, inner_kernel, kernel

# Sizes are kept where -ln(share of life left + NEAR_END) is evenly spaced, since ln size is nearly linear in it.
NEAR_END = 1e-6
STAGES = 56
FIRST_STAGE, STAGE_STEP = -math.log(1 + NEAR_END), math.log(1 / NEAR_END + 1) / (STAGES - 1)
SHARES_OF_LIFE = 1 + NEAR_END - np.exp(-FIRST_STAGE - STAGE_STEP * np.arange(STAGES))
_Loads = tuple[Floats, Floats, Floats]  # highs, lows and cycles, each [mission, block]
_Shared = tuple[int, int, Floats, Floats]  # the geometry's and the law's kind, and their tables


@dataclass(frozen=True)
class Cracks:
    """Every number of the four tuples, and the first sizes `a` and `c`, may be an array; all broadcast.

    `highs`, `lows` and `cycles` are one mission's blocks along their last axis. With `orders`, growth is cycle by
    cycle.
    """

    body: Body
    law: Law
    limits: Limits
    a: Any
    c: Any
    highs: Floats
    lows: Floats
    cycles: Floats
    diagram: Diagram = field(default_factory=Diagram)
    factors: Floats = field(default_factory=lambda: NO_TABLE)
    rates: Floats = field(default_factory=lambda: NO_RATES)
    orders: Integers | None = None

    def grow(self, stride: float = 0.1, with_sizes: bool = True) -> tuple[Floats, Floats]:
        """Missions to fracture, and [..., 2, STAGES] of ln a and ln c on the way (or no stages)."""
        shape, table, loads = self._rows()
        stages = STAGES * with_sizes
        grown = in_parallel(lambda part: self._grown(table[part], loads, stages, stride)[0], len(table), 8)
        return grown[:, 0].reshape(shape), grown[:, 1:].reshape(*shape, 2, stages)

    def threshold_margins(self) -> Floats:
        """ln of the threshold over the first range of K, where that is least: a crack grows only below 0."""
        shape, table, loads = self._rows()
        return _margin_each(table, loads, self._shared).reshape(shape)

    def history(self, stride: float = 0.02) -> tuple[float, Floats]:
        """For one crack: missions to fracture, and rows of time, ln a and ln c."""
        _, table, loads = self._rows()
        ((life, *_),), history = self._grown(table, loads, STAGES, stride)
        return float(life), history

    def case(self) -> Case:
        """For one crack: its numbers as plain floats."""
        return _case(self._rows()[1][0], self._shared)

    def _grown(self, table: Floats, loads: _Loads, stages: int, stride: float) -> tuple[Floats, Floats]:
        """Each row's life and sizes, and the last row's history."""
        if self.orders is None:
            return _integrate_each(table, loads, self._shared, stages, stride)
        return _step_each(table, loads, self._shared, stages, self.orders)

    @property
    def _shared(self) -> _Shared:
        return self.body.kind, self.law.kind, self.factors, self.rates

    def _rows(self) -> tuple[tuple[int, ...], Floats, _Loads]:
        given = self.highs, self.lows, self.cycles
        common = np.broadcast_shapes(*map(np.shape, given))
        whole = (a if np.shape(a) == common else np.broadcast_to(a, common) for a in given)
        loads = [np.require(a, float, ["C", "W"]) for a in whole]
        mission = np.arange(math.prod(loads[0].shape[:-1])).reshape(loads[0].shape[:-1])
        shape, table = rows(mission, *self.body[1:], *self.law[1:], *self.limits, *self.diagram, self.a, self.c)
        highs, lows, cycles = (a.reshape(mission.size, a.shape[-1]) for a in loads)
        return shape, table, (highs, lows, cycles)


@kernel
def _case(r: Floats, shared: _Shared) -> Case:
    geometry, kind, factors, rates = shared
    body = Body(geometry, r[1], r[2], r[3], r[4], r[5])
    law = Law(
        kind, r[6], r[7], r[8], r[9], r[10], r[11], r[12], r[13], r[14], r[15], r[16], r[17], r[18], r[19], r[20], r[21]
    )
    return Case(
        body, law, Limits(r[22], r[23], r[24]), Diagram(r[25], r[26], r[27], r[28], r[29], r[30]), factors, rates
    )


@inner_kernel
def _keep(life: float, history: Floats, times: Floats, out: Floats) -> None:
    """`out` gets the life, then ln a at each stage, then ln c. `times` is room to work in."""
    out[0] = life
    if len(history) and len(times):
        # A crack that stops is kept at its first size, where it is hardest to find.
        stopped = not math.isfinite(life)
        for stage in range(len(times)):
            times[stage] = 0.0 if stopped else SHARES_OF_LIFE[stage] * life
        log_sizes_at(history[: 1 if stopped else len(history)], times, out[1 : 1 + len(times)], out[1 + len(times) :])


@kernel
def _integrate_each(table: Floats, loads: _Loads, shared: _Shared, stages: int, stride: float) -> tuple[Floats, Floats]:
    highs, lows, cycles = loads
    grown, history = np.zeros((len(table), 1 + 2 * stages)), np.zeros((MOST_RECORDS, 5))
    times, count = np.zeros(stages), 0
    for i in range(len(table)):
        row, j = table[i], int(table[i, 0])
        case = _case(row, shared)
        if not stages and has_exact_life(case):
            grown[i, 0] = exact_life(case, highs[j], lows[j], cycles[j], row[-1])
            continue
        life, count = integrate_growth(case, highs[j], lows[j], cycles[j], row[-2], row[-1], stride, history)
        _keep(life, history[:count], times, grown[i])
    return grown, history[:count]


@kernel
def _margin_each(table: Floats, loads: _Loads, shared: _Shared) -> Floats:
    highs, lows, cycles = loads
    margins = np.empty(len(table))
    for i in range(len(table)):
        row, j = table[i], int(table[i, 0])
        case = _case(row, shared)
        at_a, at_c = intensities(case.body, min(row[-2], through_depth(case.body)), row[-1], case.factors)
        blocks = prepared(case.law, highs[j], lows[j], cycles[j], 0.0)
        margins[i] = math.log(starting_intensity(case.law, blocks, row[-1]) / max(at_a, at_c))
    return margins


# A twin of the above, so that a run that never steps cycle by cycle never compiles that.
@kernel
def _step_each(table: Floats, loads: _Loads, shared: _Shared, stages: int, orders: Integers) -> tuple[Floats, Floats]:
    highs, lows, cycles = loads
    grown, history = np.zeros((len(table), 1 + 2 * stages)), np.zeros((MOST_RECORDS, 5))
    times, count = np.zeros(stages), 0
    for i in range(len(table)):
        row, j = table[i], int(table[i, 0])
        case = _case(row, shared)
        life, count = step_growth(case, highs[j], lows[j], cycles[j], row[-2], row[-1], orders, history)
        _keep(life, history[:count], times, grown[i])
    return grown, history[:count]

"""The probability that a crack reaches fracture within a span of life, unseen by every inspection before.

It is an integral along each line of cracks, whose lives and sizes are known at a few nodes. Every part counts
with the product of its chances of being missed; nothing is left to a coin toss.
"""

import math
from typing import NamedTuple

import numpy as np

from probfat.mechanics.crack_batches import FIRST_STAGE, NEAR_END, STAGE_STEP, STAGES
from probfat.numerics.arrays import Floats, Integers
from probfat.numerics.compiled import inner_kernel, kernel
from probfat.numerics.families import LOG_ROOT_TWO_PI, NORMAL, tail
from probfat.numerics.line_integral import GAUSS_NODES, GAUSS_WEIGHTS

# The ln life of a crack that is critical from the start, and of one that never is.
AT_ONCE, NEVER = -40.0, 90.0
# A method's numbers, for each draw. Its table of misses is read at (size or ln size - FIRST - flaw FLAW) / STEP.
FIRST, STEP, FLAW, REACH = range(4)
# A method's timing and scale: inspections at START + i EVERY after the listed ones.
START, EVERY, IS_LOG, MEASURE, COUNT = range(5)

_EXACT_INSPECTIONS = 24
_EXACT_INTERVALS = 6
_LONGEST_WAIT = 1e9


class Plan(NamedTuple):
    """[method, ...] arrays: `timing`, listed `times`, tables of `misses`; `numbers` is [draw, method, 4].

    `flaws` are scores of the flaw's own effect on detection, which stays the same at every inspection.
    """

    timing: Floats
    times: Floats
    misses: Floats
    numbers: Floats
    flaws: Floats
    flaw_weights: Floats


@inner_kernel
def _count_before(plan: Plan, method: int, time: float) -> float:
    """How many of a method's inspections come before `time`; a float, since there may be very many."""
    timing = plan.timing[method]
    listed = np.searchsorted(plan.times[method, : int(timing[COUNT])], time)
    return listed + (max(np.ceil((time - timing[START]) / timing[EVERY]), 0.0) if timing[EVERY] > 0 else 0.0)


@inner_kernel
def _time_of(plan: Plan, method: int, index: float) -> float:
    timing = plan.timing[method]
    if index < timing[COUNT]:
        return plan.times[method, int(index)]
    return timing[START] + (index - timing[COUNT]) * timing[EVERY] if timing[EVERY] > 0 else math.inf


@inner_kernel
def _miss(
    plan: Plan, numbers: Floats, sizes: Floats, shares: Floats, life: float, until: float, products: Floats
) -> float:
    """The chance that every inspection before `until` misses a crack that blends three nodes' by `shares`."""
    for i in range(len(products)):
        products[i] = plan.flaw_weights[i]
    for method in range(len(plan.timing)):
        own, table, rows = numbers[method], plan.misses[method], sizes[:, int(plan.timing[method, MEASURE])]
        growing = min(math.exp(shares[0] * rows[0, -1] + shares[1] * rows[1, -1] + shares[2] * rows[2, -1]), life)
        if until == life > _LONGEST_WAIT * growing:  # any later crack fares alike, and rounding would hide its growth
            until = life = _LONGEST_WAIT * growing + life % growing
        left, done = _count_before(plan, method, until), 0.0
        while left > 0:
            # Long before fracture the crack hardly changes between inspections, so they are taken in groups.
            group = 1.0 if done < _EXACT_INSPECTIONS else min(2 * np.floor(done / 16) + 1, left)
            time = _time_of(plan, method, left - 1 - np.floor(group / 2))
            left, done = left - group, done + group
            if life - time > growing:  # there is no crack yet
                break
            stage = (-math.log(max((life - time) / growing, 0.0) + NEAR_END) - FIRST_STAGE) / STAGE_STEP
            k = min(max(int(stage + 0.5), 1), STAGES - 2)
            s, size = stage - k, 0.0
            for node in range(3):
                before, at, after = rows[node, k - 1], rows[node, k], rows[node, k + 1]
                size += shares[node] * (at + 0.5 * s * (after - before + s * (after - 2 * at + before)))
            size = size if plan.timing[method, IS_LOG] else math.exp(size)
            most = 0.0
            for i in range(len(products)):
                place = min(
                    max((size - own[FIRST] - plan.flaws[i] * own[FLAW]) / own[STEP], 0.0), len(table) - 1.000001
                )
                j = int(place)
                miss = 1 - own[REACH] + own[REACH] * (table[j] + (place - j) * (table[j + 1] - table[j]))
                products[i] *= miss if group == 1 else miss**group
                most = max(most, products[i])
            if most < 1e-30:
                return most
    return products.sum()


@kernel
def _mass(start: float, end: float) -> float:
    upper = start > 0
    return abs(tail(end, NORMAL, upper) - tail(start, NORMAL, upper))


@inner_kernel
def _stencil(u: Floats, log_life: Floats, j: int) -> tuple[int, bool]:
    """The first of three nodes round panel j, and whether all three are ordinary cracks."""
    first = min(max(j - 1 + (abs(u[j]) > abs(u[j + 1])), 0), len(u) - 3)
    ordinary = True
    for node in range(first, first + 3):
        ordinary &= AT_ONCE < log_life[node] < NEVER
    return first, ordinary


@inner_kernel
def _blend(u: Floats, first: int, j: int, ordinary: bool, at: float, shares: Floats) -> None:
    """Weights of the three nodes at a place in panel j: a parabola's, or a straight line's."""
    if ordinary:
        p, q, r = u[first], u[first + 1], u[first + 2]
        shares[0], shares[2] = (at - q) * (at - r) / ((p - q) * (p - r)), (at - p) * (at - q) / ((r - p) * (r - q))
        shares[1] = 1 - shares[0] - shares[2]
    else:
        shares[0] = shares[1] = shares[2] = 0.0
        shares[j + 1 - first] = (at - u[j]) / (u[j + 1] - u[j])
        shares[j - first] = 1 - shares[j + 1 - first]


@inner_kernel
def _next_inspection(plan: Plan, time: float) -> float:
    soonest = math.inf
    for method in range(len(plan.timing)):
        soonest = min(soonest, _time_of(plan, method, _count_before(plan, method, time * (1 + 1e-12))))
    return soonest


@inner_kernel
def _segment(
    plan: Plan,
    numbers: Floats,
    u: Floats,
    log_life: Floats,
    sizes: Floats,
    j: int,
    ends: tuple[float, float, float, float],
    span: tuple[float, float, float],
    pieces: int,
    shares: Floats,
    products: Floats,
) -> float:
    """A stretch of panel j on which ln life runs straight: `ends` are u and ln life at its short and long end.

    `span` is the lowest and highest ln life that count, and the life from which inspections no longer do.
    """
    u0, y0, u1, y1 = ends
    low, high, until = max(y0, span[0]), min(y1, span[1]), span[2]
    flat = y1 - y0 < 1e-9
    if not (span[0] < y0 <= span[1] if flat else low < high):
        return 0.0
    slope = 0.0 if flat else (u1 - u0) / (y1 - y0)
    start, end = (u0, u1) if flat else (u0 + slope * (low - y0), u0 + slope * (high - y0))
    mass = _mass(start, end)
    shortest, longest = math.exp(low), math.exp(high)
    if mass == 0 or _next_inspection(plan, 0.0) >= min(longest, until):
        return mass
    # Over many intervals the miss repeats, so the middle one of the longest period stands for all.
    period = 0.0
    for method in range(len(plan.timing)):
        if plan.timing[method, START] < shortest:
            period = max(period, plan.timing[method, EVERY])
    repeats = period > 0 and min(longest, until) - shortest > _EXACT_INTERVALS * period
    if repeats:
        shortest = math.sqrt(shortest * longest)
        longest = min(longest, shortest + period)
    first, ordinary = _stencil(u, log_life, j)
    missed = weight = 0.0
    time, passed = shortest, 0
    while True:
        upcoming = _next_inspection(plan, time) if time < until and passed < 200 else math.inf
        reach = min(upcoming, longest) if upcoming > time else longest
        count = (
            1 if upcoming == math.inf or flat else math.ceil(pieces * min((reach - time) / _gap(plan, upcoming), 1.0))
        )
        for piece in range(max(count, 1)):
            for k in range(3):
                s = (piece + GAUSS_NODES[k]) / max(count, 1)
                y = math.log(time) + s * math.log(reach / time)
                at = start + s * (end - start) if flat else u0 + slope * (y - y0)
                density = GAUSS_WEIGHTS[k] / max(count, 1) * max(math.log(reach / time), 1e-300)
                density *= 1.0 if repeats else math.exp(-0.5 * at * at - LOG_ROOT_TWO_PI)
                _blend(u, first, j, ordinary, at, shares)
                life = math.exp(y)
                missed += density * _miss(
                    plan, numbers, sizes[first : first + 3], shares, life, min(life, until), products
                )
                weight += density
        time, passed = reach, passed + 1
        if time >= longest:
            return mass * missed / weight if weight > 0 else mass


@inner_kernel
def _gap(plan: Plan, inspection: float) -> float:
    """The time from the inspection before this one, or from new."""
    latest = 0.0
    for method in range(len(plan.timing)):
        count = _count_before(plan, method, inspection * (1 - 1e-12))
        if count > 0:
            latest = max(latest, _time_of(plan, method, count - 1))
    return max(inspection - latest, 1e-300)


@kernel
def unseen_failures(
    plan: Plan,
    u: Floats,
    log_life: Floats,
    sizes: Floats,
    fine: Floats,
    lines: Integers,
    span: tuple[float, float, float],
    pieces: int,
    known: Floats,
) -> Floats:
    """For each row of `lines`, a line's index and a draw's: the probability of unseen fracture within `span`.

    `sizes` is [line, node, measure, stage], with ln of the life in growth after the last stage. `fine` is ln life
    at even steps within each panel. `known` keeps, for each row, what its whole stretches gave; it is NaN at first,
    and serves while the span's end alone changes.
    """
    totals, shares, products = np.zeros(len(lines)), np.zeros(3), np.zeros(len(plan.flaws))
    steps = (fine.shape[1] - 1) // (u.shape[1] - 1)
    for row in range(len(lines)):
        line, numbers = lines[row, 0], plan.numbers[lines[row, 1]]
        nodes, lives = u[line], fine[line]
        for k in range(len(lives) - 1):
            if min(lives[k], lives[k + 1]) > span[1]:
                continue
            whole = max(lives[k], lives[k + 1]) <= span[1]
            if whole and not math.isnan(known[row, k]):
                totals[row] += known[row, k]
                continue
            j = k // steps
            width = (nodes[j + 1] - nodes[j]) / steps
            left = nodes[j] + (k - j * steps) * width
            ends = (left, lives[k], left + width, lives[k + 1])
            if lives[k] > lives[k + 1]:
                ends = (ends[2], ends[3], ends[0], ends[1])
            value = _segment(plan, numbers, nodes, log_life[line], sizes[line], j, ends, span, pieces, shares, products)
            totals[row] += value
            if whole:
                known[row, k] = value
    return totals

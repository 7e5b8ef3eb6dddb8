"""The probability that a crack reaches fracture within a span of life, unseen by every inspection before.

It is an integral along each line of cracks, whose lives and sizes are known at a few nodes. Every part counts
with the product of its chances of being missed; nothing is left to a coin toss.
"""

import math
from typing import NamedTuple

import numpy as np

from probfat.mechanics.crack_stages import FIRST_STAGE, NEAR_END, STAGE_STEP, STAGES
from probfat.numerics.arrays import Flags, Floats, Integers
from probfat.numerics.compiled import inner_kernel, kernel
from probfat.uncertainty.integrator.line_integral import (
    GAUSS_NODES,
    GAUSS_WEIGHTS,
    cubic,
    mass_between,
    share_at,
    value_at,
)

# The ln life of a crack that is critical from the start, and of one that never is.
AT_ONCE, NEVER = -40.0, 90.0
# A method's numbers, for each line. Its table of misses is read at (size or ln size - FIRST - flaw FLAW) / STEP.
FIRST, STEP, FLAW, REACH = range(4)
# A method's timing and scale: inspections at START + i EVERY after the listed ones.
START, EVERY, IS_LOG, MEASURE, COUNT = range(5)

_EXACT_INSPECTIONS = 24
_EXACT_INTERVALS = 5
_OUTER_NODE = 0.5 - math.sqrt(1 / 12)  # of two-point Gauss
_NEGLIGIBLE_SHARE = 1e-6
_LONGEST_WAIT = 1e9


class Plan(NamedTuple):
    """[method, ...] arrays: `timing`, listed `times`, tables of `misses`; `numbers` is [line or 1, method, 4].

    `flaws` are scores of the flaw's own effect on detection, which stays the same at every inspection.
    """

    timing: Floats
    times: Floats
    misses: Floats
    numbers: Floats
    flaws: Floats
    flaw_weights: Floats


class _Stretch(NamedTuple):
    """Part of a line on which u is `start` at the ln life `origin`, and changes by `slope` with it.

    Sizes are blended from the three `nodes` at `places`. Inspections count up to the life `until`, and a chance of
    being missed below `floor` is as good as none.
    """

    start: float
    origin: float
    slope: float
    nodes: tuple[int, int, int]
    places: tuple[float, float, float]
    until: float
    floor: float
    pieces: int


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
    plan: Plan, numbers: Floats, sizes: Floats, stretch: _Stretch, at: float, life: float, products: Floats
) -> float:
    """The chance that every inspection that counts misses the crack at u = `at`, which breaks at `life`."""
    (n0, n1, n2), (w0, w1, w2), until = stretch.nodes, _blend(stretch.places, at), min(life, stretch.until)
    for i in range(len(products)):
        products[i] = plan.flaw_weights[i]
    for method in range(len(plan.timing)):
        curve, table, rows = numbers[method], plan.misses[method], sizes[:, int(plan.timing[method, MEASURE])]
        growing = min(math.exp(w0 * rows[n0, -1] + w1 * rows[n1, -1] + w2 * rows[n2, -1]), life)
        if until == life > _LONGEST_WAIT * growing:  # any later crack fares alike, and rounding would hide its growth
            until = life = _LONGEST_WAIT * growing + life % growing
        left, done = _count_before(plan, method, until), 0.0
        while left > 0:
            # Long before fracture the crack hardly changes between inspections, so they are taken in groups.
            group = 1.0 if done < _EXACT_INSPECTIONS else min(2 * np.floor(done / (4 + 4 * stretch.pieces)) + 1, left)
            time = _time_of(plan, method, left - 1 - np.floor(group / 2))
            left, done = left - group, done + group
            if life - time > growing:  # there is no crack yet
                break
            stage = (-math.log(max((life - time) / growing, 0.0) + NEAR_END) - FIRST_STAGE) / STAGE_STEP
            k = min(max(int(stage + 0.5), 1), STAGES - 2)
            s = stage - k
            before = w0 * rows[n0, k - 1] + w1 * rows[n1, k - 1] + w2 * rows[n2, k - 1]
            now = w0 * rows[n0, k] + w1 * rows[n1, k] + w2 * rows[n2, k]
            after = w0 * rows[n0, k + 1] + w1 * rows[n1, k + 1] + w2 * rows[n2, k + 1]
            size = now + 0.5 * s * (after - before + s * (after - 2 * now + before))
            size = size if plan.timing[method, IS_LOG] else math.exp(size)
            most = 0.0
            for i in range(len(products)):
                if products[i] < 0.1 * stretch.floor:
                    continue
                place = min(
                    max((size - curve[FIRST] - plan.flaws[i] * curve[FLAW]) / curve[STEP], 0.0), len(table) - 1.000001
                )
                j = int(place)
                miss = 1 - curve[REACH] + curve[REACH] * (table[j] + (place - j) * (table[j + 1] - table[j]))
                if group > 1:
                    miss = miss**group if group * (1 - miss) > 1e-3 else 1 - group * (1 - miss)
                products[i] *= miss
                most = max(most, products[i])
            if most < stretch.floor:
                return most
    total = 0.0
    for product in products:
        total += product
    return total


@inner_kernel
def _stencil(u: Floats, smooth: Flags, j: int) -> tuple[int, int, int]:
    """The nodes of panel j and a neighbour; or the second twice, if no neighbouring panel is smooth and wide enough."""
    before = u[j] - u[j - 1] if j > 0 and smooth[j - 1] else 0.0
    after = u[j + 2] - u[j + 1] if smooth[j + 1] else 0.0
    least = (u[j + 1] - u[j]) / 5
    if before > least and (before <= after or after <= least):
        return j, j + 1, j - 1
    return j, j + 1, j + 2 if after > least else j + 1


@inner_kernel
def _blend(places: tuple[float, float, float], at: float) -> tuple[float, float, float]:
    """Weights of three nodes: a parabola's; a straight line's if two are one; or the first alone."""
    p, q, r = places
    if q == r:
        share = (at - p) / (q - p) if q != p else 0.0
        return 1 - share, share, 0.0
    first, third = (at - q) * (at - r) / ((p - q) * (p - r)), (at - p) * (at - q) / ((r - p) * (r - q))
    return first, 1 - first - third, third


@inner_kernel
def _next_inspection(plan: Plan, time: float) -> float:
    soonest = math.inf
    for method in range(len(plan.timing)):
        soonest = min(soonest, _time_of(plan, method, _count_before(plan, method, time * (1 + 1e-12))))
    return soonest


@inner_kernel
def _mean_miss(
    plan: Plan, numbers: Floats, sizes: Floats, stretch: _Stretch, time: float, longest: float, products: Floats
) -> tuple[float, float]:
    """Over the cracks that break between two lives, gap by gap between inspections; and their mean density."""
    missed = weight = 0.0
    span = math.log(longest / time)
    for passed in range(201):
        upcoming = _next_inspection(plan, time) if time < stretch.until * (1 - 1e-12) and passed < 200 else math.inf
        reach = min(upcoming, longest) if upcoming > time else longest
        share = 1.0 if upcoming == math.inf else min((reach - time) / _gap(plan, upcoming), 1.0)
        count, first, width = max(math.ceil(stretch.pieces * share), 1), math.log(time), math.log(reach / time)
        for piece in range(count):
            for k in range(3):
                y = first + (piece + GAUSS_NODES[k]) / count * width
                at = stretch.start + stretch.slope * (y - stretch.origin)
                density = GAUSS_WEIGHTS[k] / count * (width / span if span > 0 else 1.0) * math.exp(-0.5 * at * at)
                missed += density * _miss(plan, numbers, sizes, stretch, at, math.exp(y), products)
                weight += density
        time = reach
        if time >= longest:
            break
    return missed / weight, weight


@inner_kernel
def _stretch_miss(
    plan: Plan, numbers: Floats, sizes: Floats, stretch: _Stretch, shortest: float, longest: float, products: Floats
) -> float:
    """As `_mean_miss`. Over many intervals the miss all but repeats, so two stand for all the whole ones."""
    period = start = 0.0
    for method in range(len(plan.timing)):
        if plan.timing[method, START] < longest and plan.timing[method, EVERY] > period:
            period, start = plan.timing[method, EVERY], plan.timing[method, START]
    first = last = longest
    if period > 0:
        first = start + period * max(np.ceil((shortest - start) / period), 0.0)
        last = start + period * np.floor((min(longest, stretch.until) - start) / period)
    whole = np.rint((last - first) / period) if period > 0 and first > 0 else 0.0
    edges = (shortest, first, last, longest) if whole > _EXACT_INTERVALS else (shortest, longest, longest, longest)
    missed = weight = 0.0
    for piece in range(3):
        early, late = edges[piece], edges[piece + 1]
        if piece and late <= early:
            continue
        near, far = early, late
        looks, miss, total = 1 + (piece == 1), 0.0, 0.0
        for look in range(looks):
            if piece == 1:
                skipped = np.floor(whole * _OUTER_NODE)
                near = first + period * (whole - 1 - skipped if look else skipped)
                if last > 1.5 * first:
                    near = first * (last / first) ** (1 - _OUTER_NODE if look else _OUTER_NODE)
                    near -= (near - start) % period
                far = near + period
            found, density = _mean_miss(plan, numbers, sizes, stretch, min(near, far), far, products)
            miss, total = miss + found * density, total + density
        ends = stretch.start + stretch.slope * (math.log(early) - stretch.origin)
        mass = mass_between(ends, ends + stretch.slope * math.log(late / early)) + 1e-300
        missed, weight = missed + mass * (miss / total), weight + mass
    return missed / weight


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
    starts: Integers,
    u: Floats,
    smooth: Flags,
    masses: Floats,
    log_life: Floats,
    sizes: Floats,
    line_of: Integers,
    plan: Plan,
    span: tuple[float, float, float],
    pieces: int,
    known: Floats,
) -> Floats:
    """For each line, the probability of unseen fracture within `span`.

    `span` is the lowest and highest ln life that count, and the life from which inspections no longer do. `sizes` is
    [node, measure, stage], with ln of the life in growth after the last stage. Each panel is cut into stretches.
    `known` keeps what each whole one gave, and last the node's own mass; it is NaN at first, and serves while the
    span's end alone changes.
    """
    totals, products, steps = np.zeros(len(starts) - 1), np.zeros(len(plan.flaws)), known.shape[1] - 1
    (lowest, highest, until), uninspected = span, _next_inspection(plan, -1.0)
    for line in range(len(totals)):
        numbers, total = plan.numbers[line_of[starts[line]] % len(plan.numbers)], 0.0
        # From the short lives on, so that what is found soon tells how little of the rest matters.
        for j in range(starts[line + 1] - 1, starts[line] - 1, -1):
            if masses[j] > 0 and lowest < log_life[j] <= highest:
                if math.isnan(known[j, steps]):
                    floor = max(_NEGLIGIBLE_SHARE * total / masses[j], 1e-30)
                    alone = _Stretch(u[j], 0.0, 0.0, (j, j, j), (u[j], u[j], u[j]), until, floor, pieces)
                    known[j, steps] = masses[j] * _miss(
                        plan, numbers, sizes, alone, u[j], math.exp(log_life[j]), products
                    )
                total += known[j, steps]
            if not smooth[j] or min(log_life[j], log_life[j + 1]) > highest:
                continue
            is_whole = max(log_life[j], log_life[j + 1]) <= highest
            for step in range(steps - 1, -1, -1):
                if is_whole and not math.isnan(known[j, step]):
                    total += known[j, step]
                    continue
                curve, s0, s1 = cubic(u, log_life, smooth, j), step / steps, (step + 1) / steps
                y0, y1 = value_at(curve, s0), value_at(curve, s1)
                if y0 > y1:
                    s0, s1, y0, y1 = s1, s0, y1, y0
                if y0 > highest:
                    continue
                is_kept = y1 <= highest
                if is_kept and not math.isnan(known[j, step]):
                    total += known[j, step]
                    continue
                value = 0.0
                if y1 > lowest:
                    if y0 < lowest:
                        s0, y0 = share_at(curve, lowest), lowest
                    if y1 > highest:
                        s1, y1 = share_at(curve, highest), highest
                    u0, u1 = u[j] + s0 * (u[j + 1] - u[j]), u[j] + s1 * (u[j + 1] - u[j])
                    value = mass_between(u0, u1)
                    if value > 0 and uninspected < min(math.exp(y1), until):
                        y1, nodes = max(y1, y0 + 1e-10), _stencil(u, smooth, j)
                        places, floor = (
                            (u[nodes[0]], u[nodes[1]], u[nodes[2]]),
                            max(_NEGLIGIBLE_SHARE * total / value, 1e-30),
                        )
                        stretch = _Stretch(u0, y0, (u1 - u0) / (y1 - y0), nodes, places, until, floor, pieces)
                        value *= _stretch_miss(plan, numbers, sizes, stretch, math.exp(y0), math.exp(y1), products)
                total += value
                if is_kept:
                    known[j, step] = value
        totals[line] = total
    return totals

"""A crack's growth under a repeating mission, from its first size to fracture. Time is in missions.

A part-through crack grows at both tips and becomes a through crack of the same length. Growth is integrated
over size with the mission's summed rate, or followed block by block in a given order.
"""

import math
from typing import NamedTuple

import numpy as np

from probfat.mechanics.block_rates import PEAK, WEIGHT, Powers, next_threshold, rate_of_blocks
from probfat.mechanics.crack_stages import SHARES_OF_LIFE
from probfat.mechanics.fracture import Diagram, Limits, diagram_in, usage
from probfat.mechanics.geometries.solution import Body
from probfat.mechanics.stress_intensity import body_in, intensities
from probfat.numerics.arrays import Floats, Integers
from probfat.numerics.compiled import inner_kernel, kernel

# The columns of a history: time, ln a, ln c, and the rates of the last two.
TIME, LOG_A, LOG_C = range(3)
MOST_RECORDS = 800
LARGEST_SIZE = math.log(1e7)
_BESIDE, _ACROSS = 4e-5, 4e-4  # of ln K short of a threshold, and the step that then crosses it
_REFRESH = 2e-4  # of relative growth, after which K is computed anew
_BEND = 3e-3  # of a stride: the most that a step times the bend of ln rate within it may be
# Missions take the rows of an array in turn, as indices of blocks; each block's number of pieces, and share of cycles.
Sequence = tuple[Integers, Floats, Floats]
Tips = tuple[Floats, Floats, Floats]  # blocks for the a tip, the c tip, and a through crack


class Shared(NamedTuple):
    """What all cracks of a batch have in common. A user's function may jump or bend anywhere, and so `is_rough`."""

    factors: Floats
    curves: Floats
    has_thresholds: bool
    is_pure_power: bool
    is_rough: bool


class Case(NamedTuple):
    """One crack's numbers. `peak` is the mission's highest stress."""

    body: Body
    diagram: Diagram
    limits: Limits
    law: Powers
    peak: float
    factors: Floats
    curves: Floats


@kernel
def _case(r: Floats, shared: Shared) -> Case:
    limits, law = Limits(r[17], r[18], r[19]), Powers(r[20], r[21], r[22], r[23])
    return Case(body_in(r), diagram_in(r), limits, law, r[24], shared.factors, shared.curves)


@inner_kernel
def _rate(case: Case, blocks: Floats, intensity: float, size: float) -> float:
    """Of ln size, in a whole mission."""
    law, toughness = case.law, case.limits.toughness
    return rate_of_blocks(law, blocks, 0, blocks.shape[1], intensity, size, toughness, case.curves) / size


@inner_kernel
def _state(case: Case, blocks: Tips, log_a: float, log_c: float, through: bool) -> tuple[float, float, float]:
    """The rates of ln a and ln c, and how near the crack is to critical."""
    depth = case.body.depth
    a, c = depth if through else min(math.exp(log_a), depth * (1 - 1e-12)), math.exp(log_c)
    at_a, at_c = intensities(case.body, a, c, case.factors)
    used = usage(case.body, case.factors, case.limits, case.diagram, case.peak, a, c, max(at_a, at_c))[0]
    rate_c = _rate(case, blocks[2] if through else blocks[1], at_c, c)
    return 0.0 if through else _rate(case, blocks[0], at_a, a), rate_c, used


@inner_kernel
def _tips(case: Case, log_a: float, log_c: float, through: bool) -> tuple[float, float]:
    depth = case.body.depth
    a = depth if through else min(math.exp(log_a), depth * (1 - 1e-12))
    return intensities(case.body, a, math.exp(log_c), case.factors)


@inner_kernel
def _share_before(now: float, later: float, jump: float) -> float:
    """Of a step that takes K from `now` to `later`: as much as stays just short of `jump`."""
    if not later > jump * (1 - _BESIDE / 2):
        return 1.0
    share = (math.log(jump / now) - _BESIDE / 2) / math.log(later / now)
    # From afar it stops a little short, since a step that ends past the jump would count it too early.
    return share * (0.97 if jump > 1.01 * now else 0.999 if jump > 1.001 * now else 1.0)


@inner_kernel
def _record(history: Floats, count: int, time: float, log_a: float, log_c: float, rate_a: float, rate_c: float) -> int:
    row = history[min(count, len(history) - 1)]
    row[0], row[1], row[2], row[3], row[4] = time, log_a, log_c, rate_a, rate_c
    return min(count + 1, len(history))


@inner_kernel
def _integrate(
    case: Case, blocks: Tips, shared: Shared, a: float, c: float, stride: float, history: Floats
) -> tuple[float, int]:
    """Missions to fracture, infinite if the crack stops, and the number of rows written to `history`.

    Runge-Kutta steps of at most `stride` run along ln a + ln c, which advances even if one tip stands still. The
    rate jumps where another block passes its threshold, so steps end there.
    """
    wall = math.log(max(case.body.depth, 1e-300))
    time, log_a, log_c, count = 0.0, min(math.log(a), wall), math.log(c), 0
    through, step = log_a >= wall, stride
    rate_a, rate_c, used = _state(case, blocks, log_a, log_c, through)
    has_jumps = shared.has_thresholds and case.law.p == 0 and blocks[0].shape[1] > 1
    for _ in range(20 * MOST_RECORDS):
        if math.isnan(rate_a + rate_c + used):
            return math.nan, count
        if count == 0 or history[count - 1, LOG_A] + history[count - 1, LOG_C] < log_a + log_c:
            count = _record(history, count, time, log_a, log_c, rate_a, rate_c)
        if used >= 1 - 1e-7 or log_c > LARGEST_SIZE:
            return time, count
        if rate_a + rate_c == 0:
            break
        at_a = at_c = 0.0
        jump_a = jump_c = math.inf
        if has_jumps:
            at_a, at_c = _tips(case, log_a, log_c, through)
            jump_a = math.inf if through else next_threshold(blocks[0], at_a, stride / 20)
            jump_c = next_threshold(blocks[2] if through else blocks[1], at_c, stride / 20)
        is_beside = max(at_a / jump_a, at_c / jump_c) > 1 - _BESIDE
        if is_beside:
            step = min(step, _ACROSS)
        elif min(jump_a, jump_c) < math.inf:  # aim by the present direction; ln K is nearly linear
            lean = rate_a / (rate_a + rate_c)
            later_a, later_c = _tips(case, log_a + step * lean, log_c + step * (1 - lean), through)
            step *= min(_share_before(at_a, later_a, jump_a), _share_before(at_c, later_c, jump_c))
        pace = slowness = middle = last = 1 / (rate_a + rate_c)
        share = lean = rate_a * pace
        for advance, weight in ((0.5, 2.0), (0.5, 2.0), (1.0, 1.0)):
            move = advance * step
            stage_a, stage_c, _ = _state(case, blocks, log_a + move * lean, log_c + move * (1 - lean), through)
            middle, last = last, 1 / max(stage_a + stage_c, 1e-300)
            lean = stage_a * last
            slowness, share = slowness + weight * last, share + weight * lean
        next_a, next_c = log_a + step * share / 6, log_c + step * (1 - share / 6)
        next_rate_a, next_rate_c, next_used = _state(case, blocks, next_a, next_c, through)
        change = abs(math.log(last / pace))
        if step > 1e-9:
            overshoot = math.log(max(next_used, 1e-300))
            if overshoot > 1e-7:  # aim at the event; the logarithm of the usage is nearly linear
                step *= min(max(math.log(used) / (math.log(used) - overshoot), 0.05), 1 - 1e-9)
                continue
            if not through and next_a > wall + 1e-5:
                step *= (wall - log_a) / (next_a - log_a)
                continue
            is_bent = shared.is_rough and step * abs(math.log(last / middle * pace / middle)) > _BEND * stride
            is_steep = is_bent or change > 2 * stride
            if not is_beside and is_steep and step * max(pace, last) > 1e-4 * stride * time and step > 1e-5:
                step /= 3
                continue
        time += step * slowness / 6
        if last > 1e290:
            break
        log_a, log_c, rate_a, rate_c, used = next_a, next_c, next_rate_a, next_rate_c, next_used
        if not through and log_a > wall - 1e-5:
            count = _record(history, count, time, wall, log_c, rate_a, rate_c)
            through, log_a = True, wall
            rate_a, rate_c, used = _state(case, blocks, log_a, log_c, through)
            count = _record(history, count, time, wall, log_c, rate_a, rate_c)
        step = min(stride * (1 if through else 2), step * (1e4 if is_beside else 3 if change < stride / 2 else 1.3))
    else:
        return math.nan, count
    return math.inf, count


@inner_kernel
def _step(
    case: Case, blocks: Tips, whole: Tips, is_pure: bool, a: float, c: float, sequence: Sequence, history: Floats
) -> tuple[float, int]:
    """As `_integrate`, but cycle by cycle.

    Equal cycles are taken together while they grow the crack by under 0.02%, and whole missions likewise.
    """
    (of_a, of_c, of_through), (orders, pieces, shares) = blocks, sequence
    depth, toughness = case.body.depth, case.limits.toughness
    a, time, count, grown, since_record = min(a, depth), 0.0, 0, 1.0, 1.0
    at_a = at_c = power_a = power_c = over_a = over_c = used = 0.0
    for mission in range(10**7):
        rate_a, rate_c, at_peak = _state(case, whole, math.log(max(a, 1e-300)), math.log(c), a >= depth)
        if count == 0:
            count, since_record = _record(history, count, 0.0, math.log(max(a, 1e-300)), math.log(c), 0.0, 0.0), 0.0
        if at_peak < 1 and not rate_a + rate_c > 0:
            return math.inf if rate_a + rate_c == 0 else math.nan, count
        skipped = np.floor(_REFRESH / (rate_a + rate_c)) if at_peak < 1 else 0.0
        if skipped:
            a, c, time = min(a * (1 + skipped * rate_a), depth), c * (1 + skipped * rate_c), time + skipped
            grown, since_record = 1.0, since_record + skipped * (rate_a + rate_c)
        for block in orders[mission % len(orders)]:
            left = 1 / pieces[block]
            while left > 0:
                if grown >= _REFRESH:  # powers and divisions are done here, and not for every cycle
                    at_a, at_c = intensities(case.body, a, c, case.factors)
                    used = usage(case.body, case.factors, case.limits, case.diagram, 0.0, a, c, max(at_a, at_c))[0]
                    used, grown = math.inf if math.log(c) > LARGEST_SIZE else used, 0.0
                    power_a, power_c = max(at_a, 0.0) ** case.law.m, max(at_c, 0.0) ** case.law.m
                    over_a, over_c = 1 / max(a, 1e-300), 1 / c
                broken = used >= 1 or of_through[PEAK, block] * max(at_a, at_c) >= toughness
                if broken or since_record > 0.04:
                    count = _record(history, count, time, math.log(max(a, 1e-300)), math.log(c), 0.0, 0.0)
                    since_record = 0.0
                if broken:
                    return time, count
                if is_pure:
                    gain_a = of_a[WEIGHT, block] * power_a if a < depth else 0.0
                    gain_c = (of_c[WEIGHT, block] if a < depth else of_through[WEIGHT, block]) * power_c
                elif a < depth:
                    gain_a = rate_of_blocks(case.law, of_a, block, block + 1, at_a, a, toughness, case.curves)
                    gain_c = rate_of_blocks(case.law, of_c, block, block + 1, at_c, c, toughness, case.curves)
                else:
                    gain_a = 0.0
                    gain_c = rate_of_blocks(case.law, of_through, block, block + 1, at_c, c, toughness, case.curves)
                rate = gain_a * over_a + gain_c * over_c
                taken = min(left, 1.001 * _REFRESH / rate)
                a, c, left = min(a + taken * gain_a, depth), c + taken * gain_c, left - taken
                time += taken * shares[block]
                grown += taken * rate
                since_record += taken * rate
    return math.nan, count


@inner_kernel
def _log_sizes_at(history: Floats, times: Floats, log_a: Floats, log_c: Floats) -> None:
    """Fill in ln a and ln c at rising times, by cubics that do not overshoot."""
    j = 0
    for i in range(len(times)):
        while j < len(history) - 2 and history[j + 1, TIME] <= times[i]:
            j += 1
        start, end = history[j], history[min(j + 1, len(history) - 1)]
        span = end[TIME] - start[TIME]
        s = min(max((times[i] - start[TIME]) / span, 0.0), 1.0) if span > 0 else 1.0
        for tip in (LOG_A, LOG_C):
            rise = end[tip] - start[tip]
            first, second = min(start[tip + 2] * span, 3 * rise), min(end[tip + 2] * span, 3 * rise)
            if first + second == 0:  # a history without rates
                first = second = rise
            (log_a if tip == LOG_A else log_c)[i] = start[tip] + s * (
                first + s * (3 * rise - 2 * first - second + s * (first + second - 2 * rise))
            )


@inner_kernel
def _keep(life: float, history: Floats, times: Floats, out: Floats) -> None:
    """`out` gets the life, the last ln a and ln c, then ln a at each stage, then ln c. `times` is room to work in."""
    out[0] = life
    if len(history):
        out[1], out[2] = history[-1, LOG_A], history[-1, LOG_C]
        # A crack that stops is kept at its first size, where it is hardest to find.
        stopped = not math.isfinite(life)
        for stage in range(len(times)):
            times[stage] = 0.0 if stopped else SHARES_OF_LIFE[stage] * life
        _log_sizes_at(history[: 1 if stopped else len(history)], times, out[3 : 3 + len(times)], out[3 + len(times) :])


@kernel
def _of_crack(tips: Tips, crack: int) -> Tips:
    i = min(crack, len(tips[0]) - 1)
    return tips[0][i], tips[1][i], tips[2][i]


@kernel
def integrate_each(table: Floats, shared: Shared, whole: Tips, stages: int, stride: float) -> tuple[Floats, Floats]:
    """What `_keep` gives for each row, and the last one's history. A row is a case, the crack's index, a and c."""
    grown, history = np.zeros((len(table), 3 + 2 * stages)), np.zeros((MOST_RECORDS, 5))
    times, count = np.zeros(stages), 0
    for i in range(len(table)):
        row = table[i]
        blocks = _of_crack(whole, int(row[-3]))
        life, count = _integrate(_case(row, shared), blocks, shared, row[-2], row[-1], stride, history)
        _keep(life, history[:count], times, grown[i])
    return grown, history[:count]


# A twin of the above, so that a run that never steps cycle by cycle never compiles that.
@kernel
def step_each(
    table: Floats, shared: Shared, whole: Tips, stages: int, blocks: Tips, sequence: Sequence
) -> tuple[Floats, Floats]:
    grown, history = np.zeros((len(table), 3 + 2 * stages)), np.zeros((MOST_RECORDS, 5))
    times, count, (orders, pieces, shares) = np.zeros(stages), 0, sequence
    for i in range(len(table)):
        row, j = table[i], int(table[i, -3])
        case, each, summed = _case(row, shared), _of_crack(blocks, j), _of_crack(whole, j)
        flown = orders, pieces, shares[min(j, len(shares) - 1)]
        life, count = _step(case, each, summed, shared.is_pure_power, row[-2], row[-1], flown, history)
        _keep(life, history[:count], times, grown[i])
    return grown, history[:count]

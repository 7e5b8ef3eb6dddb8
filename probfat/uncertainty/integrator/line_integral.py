"""The probability of failure along a line: the integral of phi(u) F(x(u)) over a standard normal u.

x(u) is smooth even where F(x(u)) is all but a step, so x is tabulated on few nodes and interpolated, and the
integration takes short steps only where F changes. A panel that is not `smooth` is left to its nodes' `masses`.
"""

import math

import numpy as np

from probfat.numerics.arrays import Flags, Floats, Integers
from probfat.numerics.compiled import inner_kernel, kernel
from probfat.numerics.families import LOG_ROOT_TWO_PI, NORMAL, tail
from probfat.numerics.interpolation import Cubic, hermite, limited_tangent, value_at

_NEGLIGIBLE = 12.0
GAUSS_NODES = (0.5 - math.sqrt(0.15), 0.5, 0.5 + math.sqrt(0.15))
GAUSS_WEIGHTS = (5 / 18, 8 / 18, 5 / 18)


@inner_kernel
def mass_between(start: float, end: float) -> float:
    upper = start + end > 0
    return abs(tail(end, NORMAL, upper) - tail(start, NORMAL, upper))


@inner_kernel
def cubic(u: Floats, x: Floats, smooth: Flags, j: int) -> Cubic:
    """Panel j's. Where a smooth stretch ends, it is a parabola."""
    width, rise = u[j + 1] - u[j], x[j + 1] - x[j]
    first = second = rise
    has_before = j > 0 and smooth[j - 1]
    if has_before:
        first = width * limited_tangent(rise / width, width, (x[j] - x[j - 1]) / (u[j] - u[j - 1]), u[j] - u[j - 1])
    if smooth[j + 1]:
        second = width * limited_tangent(
            rise / width, width, (x[j + 2] - x[j + 1]) / (u[j + 2] - u[j + 1]), u[j + 2] - u[j + 1]
        )
        if not has_before:
            first = rise * max(2 - second / rise, 0.0) if rise else 0.0
    elif has_before:
        second = rise * max(2 - first / rise, 0.0) if rise else 0.0
    return hermite(x[j], rise, first, second)


@inner_kernel
def share_at(c: Cubic, value: float) -> float:
    """The inverse of `value_at`, by Newton's method within a bracket."""
    rise = c[1] + c[2] + c[3]
    low, high, share = 0.0, 1.0, min(max((value - c[0]) / rise, 0.0), 1.0)
    for _ in range(50):
        excess = (value_at(c, share) - value) / rise
        if abs(excess) < 1e-12:
            break
        low, high = (low, share) if excess > 0 else (share, high)
        share -= excess * rise / (c[1] + share * (2 * c[2] + 3 * share * c[3]))
        if not low < share < high:
            share = (low + high) / 2
    return share


@kernel
def step_integrals(starts: Integers, u: Floats, smooth: Flags, masses: Floats, x: Floats, bound: float) -> Floats:
    """For each line, the probability that x is at most `bound`."""
    totals = np.zeros(len(starts) - 1)
    for line in range(len(totals)):
        since = u[starts[line]]  # where the present stretch of failing parts began
        for j in range(starts[line], starts[line + 1]):
            fails = x[j] <= bound
            if not smooth[j]:
                if fails:
                    totals[line] += mass_between(since, u[j]) if u[j] > since else 0.0
                since = u[min(j + 1, len(u) - 1)]
            elif fails != (x[j + 1] <= bound):
                crossing = u[j] + (u[j + 1] - u[j]) * share_at(cubic(u, x, smooth, j), bound)
                totals[line] += mass_between(since, crossing) if fails else 0.0
                since = crossing
            totals[line] += masses[j] if fails else 0.0
    return totals


@kernel
def smooth_integrals(starts: Integers, u: Floats, smooth: Flags, masses: Floats, x: Floats, family: int) -> Floats:
    """For each line, the mean of F(x)."""
    totals = np.empty(len(starts) - 1)
    for line in range(len(totals)):
        first, last = starts[line], starts[line + 1] - 1
        middle = first
        while middle < last and u[middle] < 0:
            middle += 1
        upper = x[middle] > 0  # integrate the smaller side, survival or failure
        best = -650.0
        for j in range(first, last + 1):
            best = max(best, _rough_log_tail(x[j], family, upper) - 0.5 * u[j] ** 2)
        total = 0.0
        for j in range(first, last + 1):
            if masses[j] > 0:
                total += masses[j] * tail(x[j], family, upper)
            if smooth[j] and _matters(u[j], u[j + 1], x[j], x[j + 1], family, upper, best):
                total += _panel(u[j], u[j + 1] - u[j], cubic(u, x, smooth, j), family, upper, best)
        totals[line] = 1 - min(total, 1.0) if upper else min(total, 1.0)
    return totals


@inner_kernel
def _rough_log_tail(x: float, family: int, upper: bool) -> float:
    if family == NORMAL:
        return -0.5 * (max(x, 0.0) if upper else min(x, 0.0)) ** 2
    return -math.exp(min(x, 300.0)) if upper else min(x, 0.0)


@inner_kernel
def _matters(u0: float, u1: float, x0: float, x1: float, family: int, upper: bool, best: float) -> bool:
    nearest = 0.0 if u0 < 0 < u1 else min(abs(u0), abs(u1))
    highest = _rough_log_tail(min(x0, x1) if upper else max(x0, x1), family, upper)
    return highest - 0.5 * nearest**2 > best - _NEGLIGIBLE


@inner_kernel
def _panel(start: float, width: float, x: Cubic, family: int, upper: bool, best: float) -> float:
    steepest = max(abs(x[1]), abs(x[1] + x[2] + x[3]), abs(x[1] + 2 * x[2] + 3 * x[3])) + 1e-300
    low = -10.0 if family == NORMAL else -25.0
    longest = min(1.3, 2.5 / max(abs(start + width / 2), 1.0)) / width
    total, s, x0 = 0.0, 0.0, x[0]
    while s < 1:
        stride = 1.4 if family == NORMAL else 0.9 if x0 > -4 else 2.2
        beyond = max(low - x0, x0 - 5, 0.0)  # far from the change, steps grow
        step = min(1 - s, max((stride + 0.5 * beyond) / steepest, 1e-12), longest)
        end = s + step if s + step < 1 - 1e-13 else 1.0
        x1 = value_at(x, end)
        if _matters(start + s * width, start + end * width, x0, x1, family, upper, best):
            for k in range(3):
                share = s + step * GAUSS_NODES[k]
                density = math.exp(-0.5 * (start + share * width) ** 2 - LOG_ROOT_TWO_PI)
                total += step * width * GAUSS_WEIGHTS[k] * density * tail(value_at(x, share), family, upper)
        s, x0 = end, x1
    return total

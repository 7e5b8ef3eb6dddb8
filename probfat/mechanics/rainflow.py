"""Rainflow counting (ASTM E1049), exact: no binning, and cycles in the order in which they close."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from probfat.errors import InputError
from probfat.numerics.arrays import Floats
from probfat.numerics.compiled import kernel


class Cycles(NamedTuple):
    """The cycles of a rainflow count, in the order in which they close.

    Attributes
    ----------
    ranges, means : ndarray
        In the signal's unit.
    counts : ndarray
        1 for a full cycle, and 0.5 for a half.

    Examples
    --------
    >>> ranges, means, counts = probfat.rainflow([0, 100, 40, 60, 0], repeating=True)
    >>> ranges, means, counts
    (array([ 20., 100.]), array([50., 50.]), array([1., 1.]))
    """

    ranges: Floats
    means: Floats
    counts: Floats


def rainflow(signal: ArrayLike, repeating: bool = False) -> Cycles:
    """Count a signal's cycles by the rainflow method, without binning.

    Parameters
    ----------
    signal : array_like
        Loads in time order, in any unit. They need not be turning points.
    repeating : bool, default False
        Whether the signal repeats, so that the residue closes into full cycles. If not, it counts as half cycles.

    Returns
    -------
    Cycles
        Ranges, means and counts.

    References
    ----------
    ASTM E1049.

    Examples
    --------
    >>> cycles = probfat.rainflow([-2, 1, -3, 5, -1, 3, -4, 4, -2])
    >>> cycles.ranges
    array([3., 4., 4., 8., 9., 8., 6.])
    >>> cycles.counts
    array([0.5, 0.5, 1. , 0.5, 0.5, 0.5, 0.5])
    """
    signal = np.ascontiguousarray(signal, dtype=float)
    if signal.ndim != 1 or not np.isfinite(signal).all():
        raise InputError("a signal is one row of finite numbers: skipping a gap would lose a swing.")
    turns = turning_points(signal)
    if repeating and len(turns):
        top = np.argmax(turns)
        turns = turning_points(np.concatenate([turns[top:], turns[: top + 1]]))
    return Cycles(*_count(turns, repeating))


def merged(cycles: Cycles) -> Cycles:
    """Equal cycles added up, by rising range."""
    order = np.argsort(cycles.ranges)
    ranges = cycles.ranges[order]
    if (ranges[1:] == ranges[:-1]).any():  # the full sort is three times slower, and measured signals seldom tie
        tied = np.flatnonzero(np.r_[False, ranges[1:] == ranges[:-1]] | np.r_[ranges[1:] == ranges[:-1], False])
        order[tied] = order[tied][np.lexsort((cycles.means[order[tied]], ranges[tied]))]
    means = cycles.means[order]
    first = np.flatnonzero(np.r_[True, (ranges[1:] != ranges[:-1]) | (means[1:] != means[:-1])][: len(order)])
    return Cycles(ranges[first], means[first], np.add.reduceat(cycles.counts[order], first))


@kernel
def turning_points(signal: Floats) -> Floats:
    """The first value, every peak and valley, and the last value."""
    turns, count, direction = np.empty(len(signal)), min(len(signal), 1), 0
    turns[:count] = signal[:count]
    for i in range(1, len(signal)):
        change = (signal[i] > signal[i - 1]) - (signal[i] < signal[i - 1])
        count += (change != 0) & (change != direction)
        direction = change if change else direction
        turns[count - 1] = signal[i]
    return turns[:count]


@kernel
def _count(turns: Floats, closed: bool) -> tuple[Floats, Floats, Floats]:
    ranges, means, counts = np.empty(len(turns)), np.empty(len(turns)), np.empty(len(turns))
    stack, bottom, top, found = np.empty(len(turns)), 0, 0, 0
    for turn in turns:
        while top - bottom >= 2 and abs(turn - stack[top - 1]) >= abs(stack[top - 1] - stack[top - 2]):
            ranges[found] = abs(stack[top - 1] - stack[top - 2])
            means[found] = 0.5 * (stack[top - 1] + stack[top - 2])
            if top - bottom == 2 and not closed:  # the range holds the starting point
                counts[found] = 0.5
                bottom += 1
            else:
                counts[found] = 1.0
                top -= 2
            found += 1
        stack[top] = turn
        top += 1
    for i in range(bottom, top - 1):
        ranges[found], means[found], counts[found] = (
            abs(stack[i + 1] - stack[i]),
            0.5 * (stack[i + 1] + stack[i]),
            0.5,
        )
        found += 1
    return ranges[:found], means[:found], counts[:found]

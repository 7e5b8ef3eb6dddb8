"""A user's function as curves that kernels can read: straight on log axes between nodes placed where it bends.

The function is 0, or positive, or unusable: negative, not a number, or too large. Bisection finds where it starts to
be positive, and where that ends. There is one curve for each distinct set of its other arguments.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from probfat.errors import InputError
from probfat.mechanics.user_function import UserFunction
from probfat.numerics.arrays import Flags, Floats, Integers

_FINEST = 1e-7  # the narrowest panel, in ln x
_SHIFT = 2e-5  # on a steep curve, an error is also small enough if it amounts to this much of ln x
_POLE_SLOPE = 100.0


class Tabulation(NamedTuple):
    """`table` is ln x over ln y; each curve follows a column with its number of nodes, whose index is its `place`.

    A curve is positive from `start` to `end`, either of which may be infinite. At its end it `runs_away` to
    infinity, or `breaks_off`: it was rising, and from there on returns only negative numbers or NaN.
    """

    table: Floats
    place: Integers
    start: Floats
    end: Floats
    runs_away: Flags
    breaks_off: Flags
    begins_unusable: Flags


def tabulated(
    function: UserFunction,
    span: tuple[Any, Any],
    others: Sequence[Floats],
    numbers: Mapping[str, Any],
    largest: float,
    tolerance: float,
) -> Tabulation:
    """Over a `span` of the first input. A panel is halved until ln y at its middle is within `tolerance` of a line."""
    index, (low, high, *arguments) = _distinct([*map(np.log, span), *others, *numbers.values()])
    count = len(low)

    def values(curve: Integers, x: Floats, refused: float = np.nan) -> Floats:
        inputs, named = arguments[: len(others)], zip(numbers.items(), arguments[len(others) :], strict=True)
        varying = {key: column[curve] if np.size(given) > 1 else float(column[0]) for (key, given), column in named}
        return function([np.exp(x), *(column[curve] for column in inputs)], varying, refused)

    def levels(curve: Integers, x: Floats) -> Floats:
        found = values(curve, x)
        return np.log(np.where(found < largest, found, np.nan))

    grid = np.linspace(low, high, np.clip(2**13 // count, 32, 512) + 1, axis=1)
    owners = np.repeat(np.arange(count), grid.shape[1])
    with np.errstate(all="ignore"):
        coarse = levels(owners, grid.ravel()).reshape(grid.shape)
        nodes, end = [(owners, grid.ravel(), coarse.ravel())], np.full(count, np.inf)
        curve = np.repeat(np.arange(count), grid.shape[1] - 1)
        x0, x1, y0, y1 = grid[:, :-1].ravel(), grid[:, 1:].ravel(), coarse[:, :-1].ravel(), coarse[:, 1:].ravel()
        while True:
            ending = (np.isnan(y1) & ~np.isnan(y0)) | (np.isfinite(y0) & (y1 == -np.inf))
            np.minimum.at(end, curve[ending], x1[ending])
            wanted = (ending | (y0 > -np.inf) | (y1 > -np.inf)) & (x0 < end[curve]) & (x1 - x0 > _FINEST)
            curve, x0, x1, y0, y1 = (column[wanted] for column in (curve, x0, x1, y0, y1))
            if not len(curve):
                break
            if len(curve) > 50_000 + 200 * count:
                raise InputError(f"{function.subject} is too rough to follow. Take any noise or randomness out of it.")
            x = (x0 + x1) / 2
            nodes.append((curve, x, y := levels(curve, x)))
            bent = np.flatnonzero(~(np.abs(y - (y0 + y1) / 2) < tolerance + _SHIFT * np.abs(y1 - y0) / (x1 - x0)))
            halves = (curve, curve), (x0, x), (x, x1), (y0, y), (y, y1)
            curve, x0, x1, y0, y1 = (np.concatenate([left[bent], right[bent]]) for left, right in halves)

        curve, x, y = map(np.concatenate, zip(*nodes, strict=True))
        kept = np.flatnonzero(np.isfinite(y) & (x < end[curve]))
        kept = kept[np.argsort(curve[kept] * 128 + x[kept])]
        curve, x, y = curve[kept], x[kept], y[kept]
        across = np.where(curve[2:] == curve[:-2], (y[2:] - y[:-2]) / (x[2:] - x[:-2]), 0.0)
        poles = 2 + np.flatnonzero((across[:-2] > _POLE_SLOPE) & (across[2:] < -_POLE_SLOPE))  # positive on both sides
        np.minimum.at(end, curve[poles], x[poles])
        kept = np.flatnonzero(x < end[curve])
        table, place, slope = _packed(curve[kept], x[kept], y[kept], count)
        sizes, ends = table[0, place].astype(int), np.flatnonzero(end < np.inf)
        beyond = np.zeros(count)
        beyond[ends] = values(ends, end[ends], refused=0.0) if len(ends) else 0.0
        runs_away = (sizes > 1) & (end < np.inf) & ((slope > _POLE_SLOPE) | (beyond >= largest))
        resumes = (np.isfinite(coarse) & (grid > end[:, None])).any(axis=1)
        breaks_off = (slope > 0) & (beyond != 0) & ~resumes & ~runs_away
        start = np.where(sizes > 1, table[0, place + (sizes > 1)], np.inf)
    start = np.where(start > low, np.exp(start), 0.0)
    found = place, start, np.exp(end), runs_away, breaks_off, np.isnan(coarse[:, 0])
    return Tabulation(table, *(column[index] for column in found))


def _distinct(arrays: Sequence[Any]) -> tuple[Integers, list[Floats]]:
    """The distinct combinations of arrays that broadcast: an index to them, and each array's value in them."""
    index, first = np.zeros(np.broadcast_shapes(*map(np.shape, arrays)), int), np.zeros(1, int)
    for array in arrays:
        if np.ptp(array):
            options, chosen = np.unique(array, return_inverse=True)
            combined = index * len(options) + chosen.reshape(np.shape(array))
            _, first, inverse = np.unique(combined, return_index=True, return_inverse=True)
            index = inverse.reshape(index.shape)
    return index, [np.broadcast_to(array, index.shape).flat[first].astype(float) for array in arrays]


def _packed(curve: Integers, x: Floats, y: Floats, count: int) -> tuple[Floats, Integers, Floats]:
    """The table of sorted nodes, less those on a straight line; each curve's place; and its last slope."""
    slopes = np.r_[math.nan, np.where(np.diff(curve) == 0, np.diff(y) / np.diff(x), np.nan), math.nan][: len(x) + 1]
    last, is_last = np.zeros(count), np.isnan(slopes[1:])
    last[curve[is_last]] = slopes[:-1][is_last]
    kept = ~(np.abs(np.diff(slopes)) < 1e-9)
    sizes = np.bincount(curve[kept], minlength=count)
    firsts = np.cumsum(sizes) - sizes
    table = np.array([np.insert(row[kept], firsts, sizes) for row in (x, y)])
    return table, firsts + np.arange(count), last

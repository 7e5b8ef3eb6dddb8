"""Roots of increasing functions, many at once."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from probfat.numerics.arrays import Floats

_MOST_STEPS = 200
_SECANT_STEPS = 9
_LARGEST = 1e6


def solve_increasing(
    function: Callable[[Floats], Floats], lower: ArrayLike, upper: ArrayLike, tolerance: float = 1e-7
) -> Floats:
    """Where `function` crosses 0, element by element: -inf if before `lower`, +inf if after `upper`.

    This is Chandrupatla's method. Unlike SciPy's, it lets the function be infinite or flat, and always
    evaluates the whole array, so that the function may combine its elements' data as it likes.
    """

    def bounded(x: Floats) -> Floats:
        return np.clip(function(x), -_LARGEST, _LARGEST)

    a, b = np.asarray(lower, dtype=float), np.asarray(upper, dtype=float)
    a, b, fa, fb = np.broadcast_arrays(a, b, bounded(a), bounded(b))
    outside = np.where(fa >= 0, -np.inf, np.where(fb < 0, np.inf, 0.0))
    done = outside != 0
    with np.errstate(all="ignore"):
        share = np.clip(np.nan_to_num(fa / (fa - fb), nan=0.5), 0.05, 0.95)
        for _ in range(_MOST_STEPS):
            if done.all():
                break
            x = np.where(done, a, a + share * (b - a))
            fx = bounded(x)
            same = (fx >= 0) == (fa >= 0)
            c, fc = np.where(same, a, b), np.where(same, fa, fb)
            b, fb = np.where(same, b, a), np.where(same, fb, fa)
            a, fa = x, fx
            least = tolerance / np.abs(b - a)
            done = done | (least > 0.5) | (np.abs(fa) < 1e-3 * tolerance)
            xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
            quadratic = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
            smooth = (phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi)
            share = np.clip(np.where(smooth, quadratic, 0.5), least, 1 - least)
        root = np.where(fa == fb, a, a - fa * (b - a) / (fb - fa))
    return np.where(outside != 0, outside, root)


def inverse(
    function: Callable[..., Floats],
    target: ArrayLike,
    parameters: Mapping[str, ArrayLike],
    starts: tuple[float, float],
    ends: tuple[float, float],
) -> Floats:
    """Where the increasing, elementwise `function(x, **parameters)` reaches `target`; infinite outside the `ends`.

    The secant method settles nearly straight functions in a few steps. What it leaves goes to `solve_increasing`.
    """

    def solved(wanted: Floats, values: dict[str, Floats]) -> Floats:
        before, x = (np.full(len(wanted), float(start)) for start in starts)
        excess_before = function(before, **values) - wanted
        for _ in range(_SECANT_STEPS):
            excess = function(x, **values) - wanted
            if not (left := ~(np.abs(excess) < 1e-11)).any():
                return x
            step = np.where(left, excess * (x - before) / (excess - excess_before), 0.0)
            before, excess_before, x = x, excess, np.fmin(np.fmax(x - step, ends[0]), ends[1])
        rest = {name: column[left] for name, column in values.items()}
        x[left] = solve_increasing(lambda at: function(at, **rest) - wanted[left], *ends, 1e-10)
        return x

    arrays: list[Any] = [np.asarray(array, dtype=float) for array in (target, *parameters.values())]
    with np.nditer([*arrays, None], ["external_loop", "buffered", "zerosize_ok"]) as chunks, np.errstate(all="ignore"):
        for wanted, *columns, found in chunks:
            found[...] = solved(wanted, dict(zip(parameters, columns, strict=True)))
        return chunks.operands[-1]

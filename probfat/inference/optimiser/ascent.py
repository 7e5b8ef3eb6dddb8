"""Quasi-Newton ascent (BFGS; Nocedal and Wright, Numerical Optimization, 2006, chapter 6) that survives cliffs.

A Weibull run-out far above the line, or a large miss under the cloglog link, adds -exp(z) to a log-likelihood. On
such a cliff no step meets Wolfe's conditions, and a curvature learned there is wrong by many orders of magnitude
everywhere else. So any step that rises is taken, steps are bounded, and a cliff's curvature is forgotten.
"""

from collections.abc import Callable

import numpy as np

from probfat.numerics.arrays import Floats

LogDensity = Callable[[Floats], tuple[float, Floats]]

_MOST_STEPS = 200
_FIRST_STEP, _LONGEST_STEP = 0.2, 2.0
_CLIFF = 100.0
_NO_GAIN = 1e-9


def ascend(
    log_density: LogDensity,
    point: Floats,
    covariance: Floats | None = None,
    is_known: Callable[[Floats, float], bool] | None = None,
) -> tuple[Floats, float]:
    """Where the ascent ends, which need not be a peak, and the height there; -inf if the start is impossible.

    `covariance` is a guess at the inverse of minus the Hessian. The ascent also ends where `is_known` holds.
    """
    height, gradient = log_density(point)
    if not _is_possible(height, gradient):
        return point, -np.inf
    for _ in range(_MOST_STEPS):
        if not gradient.any() or (is_known and is_known(point, height)):
            break
        move = _FIRST_STEP * gradient / np.abs(gradient).max() if covariance is None else covariance @ gradient
        found = _line_search(log_density, point, height, gradient, move)
        if found is None:
            break
        move, new_height, new_gradient = found
        change = gradient - new_gradient
        if new_height - height > max(_CLIFF, abs(new_height)):
            covariance = None
        elif (bend := move @ change) > 0:
            if covariance is None:
                covariance = np.eye(len(point)) * (move @ move) / bend
            projection = np.eye(len(point)) - move[:, None] * (change / bend)
            covariance = projection @ covariance @ projection.T + move[:, None] * (move / bend)
        point, height, gradient = point + move, new_height, new_gradient
    return point, height


def _line_search(
    log_density: LogDensity, point: Floats, height: float, gradient: Floats, move: Floats
) -> tuple[Floats, float, Floats] | None:
    """A multiple of `move` that rises, with the height and gradient there; None if none does."""
    move = move * min(1.0, _LONGEST_STEP / (np.abs(move).max() + 1e-300))
    for attempt in range(30):
        promised = gradient @ move
        if not promised > _NO_GAIN:
            break
        new_height, new_gradient = log_density(point + move)
        if not _is_possible(new_height, new_gradient):
            move = move / 4
        elif new_height <= height:
            move = move * max(0.5 * promised / (promised + height - new_height), 0.1)  # to the parabola's top
        else:
            while attempt == 0 and new_gradient @ move > 0.7 * (gradient @ move):  # still about as steep
                if 3 * np.abs(move).max() > _LONGEST_STEP:
                    break
                further = log_density(point + 3 * move)
                if not (_is_possible(*further) and further[0] > new_height):
                    break
                move, (new_height, new_gradient) = 3 * move, further
            return move, new_height, new_gradient
    return None


def _is_possible(height: float, gradient: Floats) -> bool:
    return bool(np.isfinite(height + gradient.sum()))

"""Nested adaptive quadrature of probabilities over standard normal scores, for many rows at once.

A result is an array of values, bounds on their errors, and guides. A row is refined until its error is about
`tolerance` times the sum of its value and its `floor`, the size below which it cannot matter to the whole answer.

The chance of failing within a span of life can be a thin ridge between two nodes. The guide, the chance of failing
before that span, steps from 0 to 1 at the ridge, and a panel in which it does so is split.
"""

import numpy as np
from scipy import special

from tests.random_studies.variables import take

REACH = 8.0
_EDGES = np.linspace(-REACH, REACH, 9)
_NARROWEST = 1e-10
_CHUNK = 4000
_GUIDE_STEP = 0.3

# Lobatto's rule of 4 points and its Kronrod extension to 7 (Gander and Gautschi, Adaptive quadrature revisited, 2000).
# They include a panel's ends, so a monotonic integrand cannot hide a step from them.
_NODES = np.array([-1 + 1e-9, -((2 / 3) ** 0.5), -(0.2**0.5), 0, 0.2**0.5, (2 / 3) ** 0.5, 1 - 1e-9])
_KRONROD = np.array([77, 432, 625, 672, 625, 432, 77]) / 1470
_LOBATTO = np.array([1, 0, 5, 0, 5, 0, 1]) / 6


def density(z):
    return np.exp(-z * z / 2) / np.sqrt(2 * np.pi)


def mass(lower, upper):
    """Between two scores, without cancellation in either tail."""
    side = np.where(lower > 0, -1, 1)
    return np.maximum(side * (special.ndtr(side * upper) - special.ndtr(side * lower)), 0)


def result(floor, values, errors=0.0, guides=0.0):
    """With one column for each row of `floor`."""
    return np.stack(np.broadcast_arrays(values, errors, guides, floor)[:3])


def summed(rows, results, count):
    return np.array([np.bincount(rows, part, count) for part in results], dtype=float)


def integrate(integrand, lower, upper, floor, tolerance):
    """Of `integrand(rows, z, floor)`, a probability, times the normal density from `lower` to `upper`."""
    count = len(floor)
    edges = np.clip(_EDGES, *(np.broadcast_to(end, count)[:, None] for end in (lower, upper)))
    rows, panels = np.nonzero(edges[:, 1:] > edges[:, :-1])
    left, right = edges[rows, panels], edges[rows, panels + 1]
    most = mass(left, right)
    idle = most < 0.05 * tolerance * floor[rows]
    total = summed(rows[idle], result(most[idle], 0.0, most[idle]), count)
    rows, left, right = rows[~idle], left[~idle], right[~idle]
    while len(rows):
        chunks = (slice(start, start + _CHUNK) for start in range(0, len(rows), _CHUNK))
        panels = np.hstack([_panels(integrand, rows[i], left[i], right[i], floor) for i in chunks])
        value, inner_error, guide, error = panels
        allowed = tolerance * (total[0] + np.bincount(rows, value, count) + floor)
        split = (error > allowed[rows] + inner_error / 2) & (right - left > _NARROWEST)
        total += summed(rows[~split], np.stack([value, error + inner_error, guide])[:, ~split], count)
        middle = (left + right)[split] / 2
        rows, left, right = np.tile(rows[split], 2), np.r_[left[split], middle], np.r_[middle, right[split]]
    return total


def _panels(integrand, rows, left, right, floor):
    half = (right - left)[:, None] / 2
    z = left[:, None] + half * (1 + _NODES)
    weight = density(z)
    inner_floor = floor[rows, None] / (2 * REACH * weight)
    results = integrand(np.repeat(rows, len(_NODES)), z.ravel(), inner_floor.ravel()).reshape(3, *z.shape)
    weighted = results * (weight * half)
    error = np.abs(weighted[0] @ (_KRONROD - _LOBATTO))
    if results[2].any():
        error += (np.abs(np.diff(results[2])).max(axis=1) > _GUIDE_STEP) * mass(left, right)
    return np.vstack([weighted @ _KRONROD, error])


def expect(integrand, variables, x, floor, tolerance, limits=None):
    """The mean of `integrand(x, floor)` over `variables`, the first of them outermost, for each row of `x`.

    `limits` maps a variable's key to a function of `x`: the scores outside which the integrand is 0.
    """
    if not variables:
        return integrand(x, floor)
    (key, variable), *rest = variables.items()

    def inner(rows, z, inner_floor):
        return expect(integrand, dict(rest), take(x, rows) | {key: variable.at(z)}, inner_floor, tolerance, limits)

    lower, upper = limits[key](x) if limits and key in limits else (-np.inf, np.inf)
    return integrate(inner, lower, upper, floor, tolerance)

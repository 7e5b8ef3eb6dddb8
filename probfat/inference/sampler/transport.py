"""A smooth map under which a posterior is nearly a standard normal.

NUTS is slow, or diverges, in funnels and bends; small fatigue data sets are full of both. Each coordinate
here is x = m + s h(z): m and ln s depend on the z before it, and h has a slope of its own in each tail.
The sampler uses the exact Jacobian, so a poor map costs time and never bias.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from probfat.numerics.arrays import Floats, Integers, effective_count, weighted_quantile
from probfat.numerics.compiled import kernel

_KNEES = (-1.0, 1.0)
_SCORES = np.linspace(-2.4, 2.4, 17)


@dataclass(frozen=True)
class Transport:
    """Each row holds a coordinate's index, h's offset and three slopes, and the coefficients of m and of ln s."""

    table: Floats

    @classmethod
    def fitted(cls, points: Floats, weights: Floats) -> "Transport":
        """Loosely known coordinates go first; neighbours swap where that fits better."""
        keep = weights > 1e-4 * weights.mean()
        points, weights = points[keep], weights[keep] / weights[keep].sum()
        order = np.argsort(-(weights @ (points - weights @ points) ** 2))
        best, best_fit = _fit(points, weights, order)
        for i in range(len(order) - 1):
            order = best.table[:, 0].astype(int)
            order[[i, i + 1]] = order[[i + 1, i]]
            other, other_fit = _fit(points, weights, order)
            if other_fit > best_fit:
                best, best_fit = other, other_fit
        return best


def _features(scores: Floats) -> tuple[Floats, Floats]:
    """Columns for m, and which of them ln s may use: the bounded ones, so that no tail can blow up."""
    columns, bounded = [np.ones(len(scores))], [True]
    root = np.sqrt(1 + scores**2)
    soft = scores / root
    for j in range(scores.shape[1]):
        columns += [scores[:, j], root[:, j], soft[:, j], *(soft[:, j] * soft[:, k] for k in range(j + 1))]
        bounded += [False, False, True, *(k == j for k in range(j + 1))]
    return np.column_stack(columns), np.array(bounded)


def _ramps(z: Floats) -> tuple[Floats, Floats]:
    """h's basis (an offset, and unit slope in the left tail, middle and right tail), and its slopes."""
    roots = [np.sqrt(1 + (z - knee) ** 2) for knee in _KNEES]
    left, right = ((z - knee + root) / 2 for knee, root in zip(_KNEES, roots, strict=True))
    rises = left / roots[0], right / roots[1]
    basis = np.column_stack([np.ones(len(z)), z - left, left - right, right])
    return basis, np.column_stack([np.zeros(len(z)), 1 - rises[0], rises[0] - rises[1], rises[1]])


def _ridge(features: Floats, values: Floats, weights: Floats, penalty: float) -> Floats:
    weighted = features.T * (weights / weights.sum())
    shrink = np.full(features.shape[1], penalty)
    shrink[0] = 0
    return np.linalg.solve(weighted @ features + np.diag(shrink), weighted @ values)


def _fit(points: Floats, weights: Floats, order: Integers) -> tuple[Transport, float]:
    """The map for one order of coordinates, and its mean log-likelihood."""
    from scipy.optimize import lsq_linear

    size, penalty = len(order), 1 / effective_count(weights)
    width = _features(points[:1, 1:])[0].shape[1]
    location, log_scale, shape = np.zeros((size, width)), np.zeros((size, width)), np.zeros((size, 4))
    scores, fit, grid = np.zeros(points.shape), 0.0, np.linspace(-8, 8, 161)
    for i, x in enumerate(points.T[order]):
        features, bounded = _features(scores[:, :i])
        scale, spread = np.ones(len(x)), np.zeros(features.shape[1])
        for _ in range(3):
            centre = _ridge(features, x, weights / scale**2, 0.02 * penalty)
            miss = np.abs(x - features @ centre) / scale
            typical = weights @ miss + 1e-300
            change = np.minimum(miss / typical - 1, 5) + features @ spread - spread[0]
            level = spread[0] + math.log(typical)
            spread[bounded] = _ridge(features[:, bounded], change, weights, 4 * penalty)
            spread[0] += level
            scale = np.exp(features @ spread)
        standard = (x - features @ centre) / scale
        quantiles = weighted_quantile(standard, weights, special.ndtr(_SCORES))
        shape[i] = lsq_linear(_ramps(_SCORES)[0], quantiles, ([-np.inf, 0.2, 0.2, 0.2], np.inf), "bvls").x
        location[i, : len(centre)], log_scale[i, : len(spread)] = centre, spread
        scores[:, i] = np.interp(standard, _ramps(grid)[0] @ shape[i], grid)
        fit -= weights @ (scores[:, i] ** 2 / 2 + np.log(scale * (_ramps(scores[:, i])[1] @ shape[i])))
    return Transport(np.column_stack([order, shape, location, log_scale])), fit


@kernel
def forward(z: Floats, table: Floats) -> tuple[Floats, float, Floats, Floats]:
    """x, the log Jacobian, dx/dz, and the log Jacobian's gradient."""
    size, shape, width = len(z), table[:, 1:5], (table.shape[1] - 5) // 2
    x, jacobian, pull, log_volume = np.empty(size), np.zeros((size, size)), np.zeros(size), 0.0
    root, soft, soft_slope = np.empty(size), np.empty(size), np.empty(size)
    for i in range(size):
        root[i] = math.sqrt(1 + z[i] * z[i])
        soft[i], soft_slope[i] = z[i] / root[i], root[i] ** -3
        h, slope, bend = shape[i, 0] + shape[i, 1] * z[i], shape[i, 1], 0.0
        for knee in range(2):
            offset, step = z[i] - _KNEES[knee], (shape[i, knee + 2] - shape[i, knee + 1]) / 2
            distance = math.sqrt(1 + offset * offset)
            h += step * (offset + distance)
            slope += step * (1 + offset / distance)
            bend += step / distance**3
        # Row 0 is m and row 1 is ln s; the last column is the value, the others its slopes.
        terms = np.zeros((2, size + 1))
        for row in range(2):
            c = table[i, 5 + row * width :]
            terms[row, size], column = c[0], 1
            for j in range(i):
                terms[row, size] += c[column] * z[j] + c[column + 1] * root[j] + c[column + 2] * soft[j]
                terms[row, j] += c[column] + c[column + 1] * soft[j] + c[column + 2] * soft_slope[j]
                column += 3
                for k in range(j + 1):
                    terms[row, size] += c[column] * soft[j] * soft[k]
                    terms[row, j] += c[column] * soft_slope[j] * soft[k]
                    terms[row, k] += c[column] * soft[j] * soft_slope[k]
                    column += 1
        place, scale = int(table[i, 0]), math.exp(terms[1, size])
        x[place] = terms[0, size] + scale * h
        log_volume += terms[1, size] + math.log(slope)
        jacobian[place, i] = scale * slope
        pull[i] += bend / slope
        for j in range(i):
            jacobian[place, j] = terms[0, j] + scale * h * terms[1, j]
            pull[j] += terms[1, j]
    return x, log_volume, jacobian, pull


@kernel
def forward_rows(positions: Floats, table: Floats) -> tuple[Floats, Floats]:
    """x and the log Jacobian for each row of z."""
    points, log_volumes = np.empty(positions.shape), np.empty(len(positions))
    for row in range(len(positions)):
        point, log_volumes[row], _, _ = forward(positions[row], table)
        for i in range(len(point)):
            points[row, i] = point[i]
    return points, log_volumes

"""Intervals for a normal sample in which some values are only known to be exceeded.

They are those of the posterior under priors flat in the mean and in ln sd, which without censoring are Student's.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from probfat.numerics.arrays import Floats, normalised
from probfat.numerics.roots import solve_increasing

_DEPTH = 18.0  # of log density, beyond which nothing is integrated
_SCALES, _PLACES = 81, 161


@dataclass(frozen=True)
class Intervals:
    """`of_next` holds one more value, and `of_centre` the mean, each with the stated confidence."""

    centre: float
    sd: float
    of_centre: tuple[float, float]
    of_next: tuple[float, float]


def intervals(exact: Floats, exceeded: Floats, confidence: float) -> Intervals:
    """It takes two or more `exact` values."""
    count, mean, sd = len(exact), float(exact.mean()), float(exact.std(ddof=1))
    ends = np.array([1 - confidence, 1 + confidence]) / 2
    if len(exceeded) == 0:
        reach = special.stdtrit(count - 1, ends) * sd
        return Intervals(mean, sd, tuple(mean + reach / np.sqrt(count)), tuple(mean + reach * np.sqrt(1 + 1 / count)))
    places, scales, weights = _posterior(exact, exceeded)
    below = np.cumsum(weights, axis=1) - weights / 2

    def centre_below(x: Floats) -> Floats:
        return np.sum([np.interp(x, row, shares) for row, shares in zip(places, below, strict=True)], axis=0)

    def next_below(x: Floats) -> Floats:
        return (weights * special.ndtr((x[:, None, None] - places) / scales[:, None])).sum(axis=(1, 2))

    reach = np.ptp(places) + 10 * scales[-1]
    shares, low, high = np.array([0.5, *ends]), np.full(3, mean - reach), np.full(3, mean + reach)
    centre, *of_centre = solve_increasing(lambda x: centre_below(x) - shares, low, high, 1e-9)
    _, *of_next = solve_increasing(lambda x: next_below(x) - shares, low, high, 1e-9)
    typical = np.exp(np.interp(0.5, np.cumsum(weights.sum(axis=1)) - weights.sum(axis=1) / 2, np.log(scales)))
    return Intervals(float(centre), float(typical), tuple(of_centre), tuple(of_next))


def _posterior(exact: Floats, exceeded: Floats) -> tuple[Floats, Floats, Floats]:
    """Means [sd, node] round the likeliest for each sd, the sds, and the weights."""
    count, mean = len(exact), exact.mean()
    squares = max(((exact - mean) ** 2).sum(), 1e-12)
    bounds, repeats = np.unique(exceeded, return_counts=True)

    def log_density(place: Floats, scale: float) -> Floats:
        beyond = special.log_ndtr((np.asarray(place)[..., None] - bounds) / scale) @ repeats
        return beyond - count * np.log(scale) - (squares + count * (place - mean) ** 2) / (2 * scale**2)

    def likeliest(scale: float) -> float:
        span = mean, max(bounds[-1], mean) + 6 * scale
        options = {"xatol": 1e-3 * scale / np.sqrt(count + len(exceeded))}
        return optimize.minimize_scalar(lambda x: -log_density(x, scale), bounds=span, options=options).x

    logs = np.log(np.sqrt(squares / count) + max(bounds[-1] - mean, 0) / count) + np.linspace(-8, 24, _SCALES)
    for _ in range(2):
        heights = np.array([log_density(np.array(likeliest(scale)), scale) + np.log(scale) for scale in np.exp(logs)])
        first, last = np.flatnonzero(heights > heights.max() - _DEPTH)[[0, -1]]
        logs = np.linspace(logs[max(first - 1, 0)], logs[min(last + 1, _SCALES - 1)], _SCALES)
    scales = np.exp(logs)
    places = np.array([likeliest(scale) + scale / np.sqrt(count) * np.linspace(-6, 6, _PLACES) for scale in scales])
    heights = np.array([log_density(row, scale) + np.log(scale) for row, scale in zip(places, scales, strict=True)])
    return places, scales, normalised(heights)

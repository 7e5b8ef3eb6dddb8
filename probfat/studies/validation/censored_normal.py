"""Intervals for a normal sample in which some values are only known to be exceeded.

They are those of the posterior under priors flat in the mean and in ln sd, which without censoring are Student's.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from probfat.numerics.arrays import Floats, normalised
from probfat.numerics.roots import solve_increasing

_DEPTH = 18.0  # of log density, beyond which nothing is integrated
_SCALES, _LOCATIONS = 81, 161


@dataclass(frozen=True)
class Intervals:
    """The prediction interval of one more value, and the confidence interval of the mean."""

    mean: float
    sd: float
    of_mean: tuple[float, float]
    prediction: tuple[float, float]


def intervals(exact: Floats, censored: Floats, confidence: float) -> Intervals:
    """It takes two or more `exact` values."""
    count, mean, sd = len(exact), float(exact.mean()), float(exact.std(ddof=1))
    ends = np.array([1 - confidence, 1 + confidence]) / 2
    if len(censored) == 0:
        half_width = special.stdtrit(count - 1, ends) * sd
        return Intervals(
            mean, sd, tuple(mean + half_width / np.sqrt(count)), tuple(mean + half_width * np.sqrt(1 + 1 / count))
        )
    locations, scales, weights = _posterior(exact, censored)
    below = np.cumsum(weights, axis=1) - weights / 2

    def mean_cdf(x: Floats) -> Floats:
        return np.sum([np.interp(x, row, shares) for row, shares in zip(locations, below, strict=True)], axis=0)

    def predictive_cdf(x: Floats) -> Floats:
        return (weights * special.ndtr((x[:, None, None] - locations) / scales[:, None])).sum(axis=(1, 2))

    half_width = np.ptp(locations) + 10 * scales[-1]
    shares, low, high = np.array([0.5, *ends]), np.full(3, mean - half_width), np.full(3, mean + half_width)
    centre, *of_mean = solve_increasing(lambda x: mean_cdf(x) - shares, low, high, 1e-9)
    _, *prediction = solve_increasing(lambda x: predictive_cdf(x) - shares, low, high, 1e-9)
    typical = np.exp(np.interp(0.5, np.cumsum(weights.sum(axis=1)) - weights.sum(axis=1) / 2, np.log(scales)))
    return Intervals(float(centre), float(typical), tuple(of_mean), tuple(prediction))


def _posterior(exact: Floats, censored: Floats) -> tuple[Floats, Floats, Floats]:
    """Means [sd, node] round the mode for each sd, the sds, and the weights."""
    count, mean = len(exact), exact.mean()
    squares = max(((exact - mean) ** 2).sum(), 1e-12)
    bounds, repeats = np.unique(censored, return_counts=True)

    def log_density(location: Floats, scale: float) -> Floats:
        beyond = special.log_ndtr((np.asarray(location)[..., None] - bounds) / scale) @ repeats
        return beyond - count * np.log(scale) - (squares + count * (location - mean) ** 2) / (2 * scale**2)

    def mode_at(scale: float) -> float:
        span = mean, max(bounds[-1], mean) + 6 * scale
        options = {"xatol": 1e-3 * scale / np.sqrt(count + len(censored))}
        return optimize.minimize_scalar(lambda x: -log_density(x, scale), bounds=span, options=options).x

    logs = np.log(np.sqrt(squares / count) + max(bounds[-1] - mean, 0) / count) + np.linspace(-8, 24, _SCALES)
    for _ in range(2):
        densities = np.array([log_density(np.array(mode_at(scale)), scale) + np.log(scale) for scale in np.exp(logs)])
        first, last = np.flatnonzero(densities > densities.max() - _DEPTH)[[0, -1]]
        logs = np.linspace(logs[max(first - 1, 0)], logs[min(last + 1, _SCALES - 1)], _SCALES)
    scales = np.exp(logs)
    locations = np.array([mode_at(scale) + scale / np.sqrt(count) * np.linspace(-6, 6, _LOCATIONS) for scale in scales])
    densities = np.array(
        [log_density(row, scale) + np.log(scale) for row, scale in zip(locations, scales, strict=True)]
    )
    return locations, scales, normalised(densities)

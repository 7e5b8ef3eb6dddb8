"""From weighted failing points to a mixture that covers them: one component for each way to fail."""

import numpy as np
from scipy import special

from probfat.numerics.arrays import Floats, effective_count
from probfat.uncertainty.integrator.mixture import Mixture

_LEAST_WORTH = 16
_SIGNIFICANT = 3.5
_LEAST_SHARE = 0.15


def fitted_modes(points: Floats, weights: Floats, probed: Mixture | None) -> Mixture:
    """`probed` are the modes that the probes found. They are free of noise, which matters in many dimensions."""
    if not weights.any():
        return probed or Mixture.at(np.zeros(points.shape[1]))
    weights = _tempered(weights)
    sampled = _split(points, weights, 3)
    if probed is None:
        return sampled
    moved = _moved(probed, points, weights)
    # A mixture fits the points that made it better than it would fit new ones, by about its number of parameters.
    optimism = min(sampled.centres.size, (sampled.centres**2).sum() * effective_count(weights)) / effective_count(
        weights
    )
    odds, share = moved.log_ratio(points) - sampled.log_ratio(points) + optimism / len(sampled), 0.5
    for _ in range(10):
        share = np.clip(weights @ special.expit(odds + special.logit(share)), _LEAST_SHARE, 1 - _LEAST_SHARE)
    return Mixture.joined([(share, moved), (1 - share, sampled)])


def _tempered(weights: Floats) -> Floats:
    """Flattened until enough points count, so that a few lucky ones are not the picture."""
    weights = weights / weights.max()
    for _ in range(12):
        if effective_count(weights) >= min(_LEAST_WORTH, len(weights) / 2):
            break
        weights = weights**0.7
    return weights / weights.sum()


def _denoised(points: Floats, weights: Floats, trusted: Floats | None = None) -> Floats:
    """Their mean. Coordinates that stand out from the noise are kept, and the rest shrunk as by James and Stein."""
    mean = weights @ points
    noise = np.maximum(weights @ (points - mean) ** 2, 0.3) / effective_count(weights)
    kept = np.zeros(len(mean))
    if trusted is not None and trusted.any():
        kept = trusted * (mean @ trusted) / (trusted @ trusted)
    rest = mean - kept
    faint = rest**2 < _SIGNIFICANT**2 * noise
    shrinking = max(1 - noise[faint].sum() * (1 - 2 / max(faint.sum(), 2)) / max((rest[faint] ** 2).sum(), 1e-300), 0)
    return kept + rest * np.where(faint, shrinking, 1)


def _split(points: Floats, weights: Floats, depth: int) -> Mixture:
    """Halve the points across their widest axis, for as long as they spread further than one component does."""
    weights = weights / weights.sum()
    size, worth, centred = points.shape[1], effective_count(weights), points - weights @ points
    if depth and worth > max(8, size):
        variances, axes = np.linalg.eigh((centred.T * weights) @ centred)
        if variances[-1] > 1.1 * (1 + np.sqrt(size / worth)) ** 2:
            beyond = centred @ axes[:, -1] > 0
            halves = [
                (weights[side].sum(), _split(points[side], weights[side], depth - 1)) for side in (beyond, ~beyond)
            ]
            return Mixture.joined([(share**0.7, half) for share, half in halves])
    return Mixture.at(_denoised(points, weights))


def _moved(modes: Mixture, points: Floats, weights: Floats) -> Mixture:
    """All modes shifted and stretched alike: there may be too few points to move each by itself."""
    for _ in range(2):
        belonging = special.softmax(modes.log_terms(points), axis=1)
        arms = modes.centres - modes.mean
        residuals, reach = points - belonging @ modes.centres, belonging @ arms
        stretch = (weights @ (residuals * reach)).sum() / ((weights @ reach**2).sum() + 1)
        centres = modes.centres + np.clip(stretch, -0.5, 0.5) * arms + _denoised(residuals, weights, modes.mean)
        trust = min(effective_count(weights) / (effective_count(weights) + 10 * len(modes)), 0.8)
        modes = Mixture(centres, trust * (weights @ belonging) + (1 - trust) * modes.shares)
    return modes

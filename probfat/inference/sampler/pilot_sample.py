"""A first, cheap picture of a posterior, by importance sampling in rounds."""

import numpy as np

from probfat.inference.optimiser.optimum import highest_peak, other_peaks, spread_starts
from probfat.inference.sampler.density import Density
from probfat.inference.sampler.student_mixture import StudentMixture
from probfat.numerics.arrays import Floats, effective_count, normalised

_ROUNDS = (512, 1024, 2048)
_POWER = 0.8  # a little flatter than the posterior, so that the picture includes its shoulders
_DEPTH = 10.0  # of log density: a lower peak could hold weight only if it were thousands of times as large
_MANY_DATA = 1500  # numbers: some hundreds of tests leave one explanation, and make each ascent dear


def laplace_modes(density: Density, rng: np.random.Generator) -> StudentMixture:
    """Laplace's approximation at each peak that is found, with its share of the posterior."""
    size = density.size
    starts, spare = [np.zeros(size), *0.5 * rng.standard_normal((3, size))], spread_starts(np.zeros(size), 12, 1.5)
    first = highest_peak(density, starts, spare)
    peaks = [first, *other_peaks(density, first, spare, _DEPTH)] if len(density.data) < _MANY_DATA else [first]
    # No wider than the priors.
    factors = np.linalg.cholesky([peak.axes / np.maximum(peak.stiffness, 1.0) @ peak.axes.T for peak in peaks])
    shares = normalised(np.array([peak.height for peak in peaks]) + np.linalg.slogdet(factors)[1])
    return StudentMixture(shares, np.array([peak.point for peak in peaks]), factors)


def pilot_sample(density: Density, modes: StudentMixture, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Points round the heaviest of the modes, and their weights."""
    mixture = modes.only(np.argmax(modes.shares, keepdims=True)).widened(1.3)
    for count in _ROUNDS:
        proposal = StudentMixture.joined([(0.7, mixture), (0.3, mixture.widened(1.7))])
        points = proposal.draw(count, rng)
        log_weights = _POWER * density.evaluate(points)[0] - proposal.log_density(points)
        weights = normalised(log_weights)
        while effective_count(weights) < 0.2 * np.count_nonzero(weights):
            weights = np.minimum(weights, 0.7 * weights.max())  # a few lucky points must not be the picture
        if count != _ROUNDS[-1]:
            mixture = StudentMixture.fitted(points, weights, 4)
    return points, weights

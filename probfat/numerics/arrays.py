"""Array types and weighted statistics."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

# The names say what an array holds. NumPy's own annotations cannot follow that through arithmetic.
Floats = NDArray[Any]
Integers = NDArray[Any]
Flags = NDArray[Any]

CREDIBLE_ENDS = (0.05, 0.95)


def rows(*arrays: ArrayLike) -> tuple[tuple[int, ...], Floats]:
    """Broadcast arrays for a kernel: their common shape, and a matrix with one column for each."""
    stacked = np.stack(np.broadcast_arrays(*arrays), axis=-1).astype(float, copy=False)
    return stacked.shape[:-1], np.ascontiguousarray(stacked.reshape(-1, len(arrays)))


def weighted_quantile(values: Floats, weights: Floats, probability: ArrayLike) -> Floats:
    """Quantiles along the first axis. They are values of the sample, so infinities pass through."""
    return np.quantile(values, np.asarray(probability), axis=0, weights=weights, method="inverted_cdf")


def effective_count(weights: Floats) -> float:
    """The number of equally weighted draws that these weights are worth."""
    if not weights.any():
        return 0.0
    scaled = weights / weights.max()
    return float(scaled.sum() ** 2 / (scaled**2).sum())


def normalised(log_weights: Floats) -> Floats:
    """Weights that sum to 1, or are all 0."""
    if not np.isfinite(log_weights).any():
        return np.zeros(len(log_weights))
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()

"""Choosing among weighted items: with repeats, so that all then count alike; or without, so that fewer are kept."""

import numpy as np

from probfat.numerics.arrays import Floats, Integers


def chosen(weights: Floats, shares: Floats) -> Integers:
    """The index at each share of the cumulative weight."""
    cumulative = np.cumsum(weights)
    return np.minimum(np.searchsorted(cumulative, shares * cumulative[-1]), len(weights) - 1)


def stratified_choice(weights: Floats, count: int) -> Integers:
    """`count` indices, evenly spread over the cumulative weight."""
    return chosen(weights, (np.arange(count) + 0.5) / count)


def thinned(importance: Floats, count: int) -> tuple[Integers, Floats]:
    """About `count` indices, kept in proportion to `importance` and evenly in order, and each one's chance of that."""
    if np.count_nonzero(importance) <= count:
        kept = np.flatnonzero(importance)
        return kept, np.ones(len(kept))
    inclusion = importance / importance.sum()
    for _ in range(8):
        inclusion = np.minimum(inclusion * count / inclusion.sum(), 1)
    kept = np.flatnonzero(np.diff(np.floor(np.cumsum(inclusion) + 0.5), prepend=0))
    return kept, inclusion[kept]

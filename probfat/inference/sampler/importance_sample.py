"""Weighted draws that reach the posterior's tail.

A failure probability of 1e-9 comes mostly from parameters that a sampler visits once in millions of draws.
These draws cover them: some follow the posterior, the others a flattened copy of it, and each is weighted by
the model's own density. The proposal is a mixture fitted in rounds, so it follows funnels and bends.
"""

import numpy as np

from probfat.inference.sampler.density import Density
from probfat.inference.sampler.sampling import Chains
from probfat.inference.sampler.student_mixture import StudentMixture
from probfat.numerics.arrays import Floats, effective_count, normalised

COUNT = 8192
_PILOT_DRAWS = 2048
_FLATTENINGS = (0.45, 0.25)
_DEPTH = 28.0  # of log density below the chains: nothing deeper can matter at 1e-9
_COMPONENTS = 4


def weighted_draws(
    density: Density, chains: Chains, rng: np.random.Generator
) -> tuple[dict[str, Floats], Floats] | None:
    """Values by name and their weights; None if they do not reproduce the chains."""
    bulk = chains.points.reshape(-1, chains.points.shape[-1])
    floor = np.median(chains.statistics["lp"]) - _DEPTH
    core = tail = StudentMixture.fitted(bulk, np.ones(len(bulk)), _COMPONENTS)
    for power in _FLATTENINGS:
        pilot = StudentMixture.joined([(0.2, core), (0.4, tail), (0.4, tail.widened(1.6))])
        points = pilot.draw(_PILOT_DRAWS, rng)
        log_density, _ = density.evaluate(points)
        weights = normalised(np.where(log_density > floor, power * log_density, -np.inf) - pilot.log_density(points))
        if effective_count(weights) > 5 * bulk.shape[1]:
            tail = StudentMixture.fitted(points, np.minimum(weights, 20 / _PILOT_DRAWS), _COMPONENTS)

    proposal = StudentMixture.joined([(0.35, core), (0.65, tail)])
    points = proposal.draw(COUNT, rng)
    log_density, values = density.evaluate(points)
    weights = normalised(log_density - proposal.log_density(points))
    # Both are estimates of one posterior, so half the weight must lie on each side of the chains' median.
    worth = effective_count(weights)
    imbalance = np.abs(weights @ (points < np.median(bulk, axis=0)) - 0.5).max()
    if worth < 300 or imbalance > 2.5 * np.sqrt(1 / worth + 1 / max(chains.diagnostics.least_ess, 1)):
        return None
    keep = weights > 1e-18
    return {name: draws[keep] for name, draws in values.items()}, weights[keep] / weights[keep].sum()

"""Jumps between a posterior's separate modes, which the No-U-Turn sampler crosses too seldom to weigh them."""

import numpy as np

from probfat.inference.sampler.density import Density
from probfat.inference.sampler.student_mixture import StudentMixture
from probfat.numerics.arrays import Floats, Integers, effective_count, normalised

_ROUNDS, _STEPS, _COMPONENTS = 3, 6, 6
_LEAST_EFFICIENCY = 0.2
_LEAST_SHARE, _FEWEST_VISITS = 0.005, 0.1


def missed_modes(modes: StudentMixture, points: Floats) -> Integers:
    """Of several modes, those that matter and that have far fewer of these draws than their share."""
    is_missed = (modes.shares > _LEAST_SHARE) & (modes.visits(points) < _FEWEST_VISITS * modes.shares)
    return np.flatnonzero(is_missed & (len(modes.shares) > 1))


def jumped(density: Density, points: Floats, missed: StudentMixture, rng: np.random.Generator) -> Floats | None:
    """Each draw after independence Metropolis steps of its own, which leave the posterior as it is.

    The proposal is fitted to all chains' draws, and again as they move. It also has the modes that they `missed`. None
    if it fits the posterior too badly for a draw to forget where it began.
    """
    count, log_density = len(points), density.evaluate(points)[0]
    for _ in range(_ROUNDS):
        proposal, log_weights = StudentMixture.fitted(points, np.ones(count), _COMPONENTS), []
        if len(missed.shares):
            proposal = StudentMixture.joined([(0.7, proposal), (0.3, missed)])
        for _ in range(_STEPS):
            trials = rng.permutation(proposal.draw(count, rng))
            log_trial = density.evaluate(trials)[0]
            log_weights.append(log_trial - proposal.log_density(trials))
            taken = log_weights[-1] - log_density + proposal.log_density(points) > -rng.exponential(size=count)
            points, log_density = np.where(taken[:, None], trials, points), np.where(taken, log_trial, log_density)
    efficiency = effective_count(normalised(np.concatenate(log_weights))) / (_STEPS * count)
    return points if efficiency > _LEAST_EFFICIENCY else None

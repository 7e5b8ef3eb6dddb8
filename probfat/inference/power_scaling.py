"""How far a posterior rests on its priors, from the draws at hand (Kallioinen, Paananen, Buerkner and Vehtari, 2024).

A prior is raised to a power on the scale of its standard normal score, which divides its width by the power's root.
The answer is then the same in any unit, and the bounds of a uniform prior count too.
"""

from collections.abc import Mapping

import numpy as np

from probfat.inference.fit import Fit
from probfat.inference.isolation import ignoring_warnings
from probfat.inference.stack import load
from probfat.numerics.arrays import Floats, normalised

_NUDGES = (1 / 1.01, 1.01)


def log_prior(fit: Fit, values: Mapping[str, Floats] | None = None) -> Floats:
    """Up to a constant, for each of `fit.draws`, or for those among them that have these `values`."""
    each = _of_scores(fit.scores("weighted_draws") or fit.scores("posterior")).ravel()
    if values is None:
        return each
    name = max(values, key=lambda parameter: len(np.unique(fit.draws.values[parameter])))
    order = np.argsort(fit.draws.values[name])
    return each[order[np.searchsorted(fit.draws.values[name][order], values[name])]]


def reweighted(weights: Floats, log_priors: Floats, power: float) -> Floats:
    with np.errstate(divide="ignore"):
        return normalised(np.log(weights) + (power - 1) * log_priors)


def sensitivities(fit: Fit) -> dict[str, dict[str, float]]:
    """For each parameter, how fast its posterior moves with the power of the priors, and of the likelihood.

    The distance is the cumulative Jensen-Shannon one. Its authors call a value above 0.05 sensitive.
    """
    stats, chains = load("arviz_stats.base").array_stats, fit.chains
    prior, stored = _of_scores(fit.scores("posterior")), fit.stored_log_likelihood()
    likelihood = fit.groups["sample_stats"]["lp"] - prior if stored is None else stored.sum(axis=-1)
    even = np.ones(prior.shape)
    found: dict[str, dict[str, float]] = {name: {} for name in fit.parameters}
    for part, log_density in (("prior", prior), ("likelihood", likelihood)):
        weights = [reweighted(even, log_density, power) for power in _NUDGES]
        for name, row in found.items():
            # A parameter that spans decades is judged on its logarithm, or its few largest draws would decide.
            draws = np.log(chains[name]) if chains[name].min() > 0 else chains[name]
            with ignoring_warnings(RuntimeWarning):
                row[part] = float(stats.power_scale_sense(draws, *weights, *_NUDGES))
    return found


def _of_scores(scores: Mapping[str, Floats]) -> Floats:
    return -0.5 * np.sum([values**2 for values in scores.values()], axis=0)

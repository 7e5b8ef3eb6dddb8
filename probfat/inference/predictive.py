"""The groups that ArviZ's checks read: the tests as the posterior would repeat them, and their log-likelihoods."""

import numpy as np

from probfat.inference.fit import Fit
from probfat.numerics.arrays import Flags, Floats, Integers

_MOST_VALUES = 2_000_000  # in each group
_FEWEST_DRAWS_FOR_LOO = 400


def add_predictive_groups(fit: Fit) -> None:
    """With many tests, both groups hold only the first draws of each chain.

    Where tests come in clusters, the log-likelihood is by cluster. It then belongs to a further observed variable, each
    cluster's mean, since LOO-PIT needs one observation for each log-likelihood.
    """
    (name, observed), (chains, whole) = fit.observed, fit.chain_shape
    length = int(np.clip(_MOST_VALUES // (chains * len(observed)), 1, whole))
    rng = np.random.default_rng([fit.seed or 0, 1])

    def by_chain(blocks: list[Floats]) -> Floats:
        return np.concatenate(blocks, dtype=np.float32).reshape(chains, length, -1)

    with np.errstate(over="ignore"):
        repeated = {name: by_chain([fit.replicated_at(values, rng) for values in fit.chain_blocks(length)])}
    if fit.clusters:
        dim, index = fit.clusters
        means = f"{name}_mean"
        fit.record.setdefault("dims", {})[means] = [dim]
        fit.groups["observed_data"][means] = _means(observed, index)
        repeated[means], name = _means(repeated[name], index).astype(np.float32), means
    fit.groups["posterior_predictive"] = repeated
    if length == whole or chains * length >= _FEWEST_DRAWS_FOR_LOO:
        fit.groups["log_likelihood"] = {name: by_chain([*map(fit.log_likelihood_at, fit.chain_blocks(length))])}


def stopping_lives(cycles: Floats, runout: Flags) -> Floats:
    """Where each test was, or would have been, stopped. Runs stopped early say nothing of the others."""
    lasting = runout & (cycles >= np.quantile(cycles[~runout], 0.75))
    limit = np.median(cycles[lasting]) if lasting.any() else np.inf
    return np.where(runout, cycles, np.where(cycles < limit, limit, 1.001 * cycles.max()))


def lasting_runouts(cycles: Floats, runout: Flags) -> Flags:
    """Those that reached the median failure's life, and so speak for a fatigue limit."""
    return runout & (cycles >= np.median(cycles[~runout]))


def _means(values: Floats, index: Integers) -> Floats:
    counts = np.bincount(index)
    in_order = values[..., np.argsort(index, kind="stable")]
    return np.add.reduceat(in_order, np.cumsum(counts) - counts, axis=-1) / counts

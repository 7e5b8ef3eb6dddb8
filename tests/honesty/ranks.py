"""Simulation-based calibration: where the true parameters rank among the posterior's draws."""

import warnings
import zlib

import numpy as np
from scipy import stats

import probfat
from tests.honesty.campaigns import CAMPAIGNS, frozen

LEAST_CONVERGED = 0.99
# Of raising a false alarm, for one model with all its parameters.
SIGNIFICANCE = 0.003
# The prior alone would have uniform ranks too, so some parameter must also be narrowed to this share of it.
MOST_WIDTH = 0.6


def generator(name, number):
    return np.random.default_rng([zlib.crc32(name.encode()), number])


def one_data_set(name, number, campaign=None):
    """Data that the reader refuses are drawn again: a choice made on the data alone leaves the ranks uniform."""
    campaign, rng = campaign or CAMPAIGNS[name], generator(name, number)
    for refused in range(20):  # noqa: B007
        truth = campaign.truth(rng)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", probfat.ProbfatWarning)
                fit = campaign.model(priors=campaign.priors).fit(campaign.simulate(truth, rng), seed=number)
            break
        except probfat.InputError as error:
            last = error
    else:
        raise last
    chains, weighted = fit.groups["posterior"], fit.groups.get("weighted_draws")
    return {
        "converged": fit.converged,
        "attempts": fit.record["diagnostics"]["attempts"],
        "refused": refused,
        "ranks": {key: float((chains[key] < value).mean()) for key, value in truth.items()},
        "weighted_ranks": weighted
        and {key: float(weighted["weight"] @ (weighted[key] < value)) for key, value in truth.items()},
        "widths": {key: float(chains[key].std() / frozen(campaign.priors[key]).std()) for key in truth},
    }


def uniformity(ranks):
    """The p-value of [data set, parameter]: the least of each parameter's two tests, times their number.

    Kolmogorov-Smirnov on the ranks finds a shifted posterior; on their distance from 1/2, a too narrow or wide one.
    """
    tests = [
        stats.kstest(sample, "uniform").pvalue for column in ranks.T for sample in (column, np.abs(2 * column - 1))
    ]
    return min(1.0, min(tests) * len(tests))


def verdict(records):
    """Every fit counts, converged or not. Without weighted draws predictions use the chains, and so does this."""
    chains = np.array([list(record["ranks"].values()) for record in records])
    weighted = np.array([list((record["weighted_ranks"] or record["ranks"]).values()) for record in records])
    found = {
        "data_sets": len(records),
        "converged": sum(record["converged"] for record in records),
        "covered": float((np.abs(chains - 0.5) <= 0.45).mean()),
        "p_chains": uniformity(chains),
        "p_weighted": uniformity(weighted),
        "width": float(np.median([list(record["widths"].values()) for record in records], axis=0).min()),
    }
    uniform = min(found["p_chains"], found["p_weighted"]) > SIGNIFICANCE
    sound = found["converged"] >= LEAST_CONVERGED * len(records) and found["width"] < MOST_WIDTH
    return found | {"passed": bool(uniform and sound)}

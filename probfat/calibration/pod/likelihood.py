"""The likelihood of inspection trials, on arrays and in a PyMC graph.

Trials have one entry for each kind of flaw, `weight` times over, with its inspections summed up. `above` and `below`
count hits and misses; for signals, readings at saturation (`top`) and at the floor (`bottom`). The `count` other
signals have a `mean` and a sum of `squares` about it. Signals are measured from the threshold.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from probfat.calibration.pod.curves import FLAW_SCORES, FLAW_WEIGHTS, log_hit_and_miss
from probfat.inference.algebra import ARRAYS, Algebra, Named
from probfat.numerics.arrays import Integers

_OUTCOME = ("above", "below", "count", "mean", "squares")


def flaw_sums(x: Any, flaw: Integers, above: Any, below: Any, signal: Any, algebra: Algebra) -> dict[str, Any]:
    """The trials with one entry for each flaw."""
    plain, inspections = 1 - above - below, np.bincount(flaw) * 1.0
    sums = {name: algebra.sums(flaw, column) for name, column in (("above", above), ("below", below), ("count", plain))}
    mean = algebra.sums(flaw, plain * signal) / algebra.tools.maximum(sums["count"], 1)
    sums |= {"mean": mean, "squares": algebra.sums(flaw, plain * (signal - mean[flaw]) ** 2)}
    sums |= {"x": algebra.sums(flaw, x) / inspections, "weight": inspections**0}
    return sums | {"top": signal.max(), "bottom": signal.min()}


def merged(trials: Named) -> dict[str, Any]:
    """Flaws of one size and outcome as one entry."""
    table = np.column_stack([trials["x"].round(12), *(trials[name] for name in _OUTCOME)])
    kinds, weight = np.unique(table, axis=0, return_counts=True)
    return {**trials, "weight": weight * 1.0} | dict(zip(("x", *_OUTCOME), kinds.T, strict=True))


def log_likelihood(values: Named, trials: Named, link: str, algebra: Algebra = ARRAYS) -> Any:
    """For each entry, once. With `values["slope"]`, the rise of the signal with x, trials are signals."""
    tails = log_hit_and_miss if algebra is ARRAYS else partial(_graph_tails, algebra=algebra)
    # The last axis is the flaw's own shift, which is integrated out.
    values = {name: value[..., None] if getattr(value, "ndim", 0) else value for name, value in values.items()}
    columns = {name: trials[name][:, None] for name in ("x", *_OUTCOME)}
    shift = values["sigma_flaw"] * FLAW_SCORES if "sigma_flaw" in values else 0.0
    z = (columns["x"] - values["mu"] - shift) / values["sigma"]
    if "slope" in values:
        noise = values["slope"] * values["sigma"]
        terms = (
            columns["above"] * tails(z - trials["top"] / noise, link)[0]
            + columns["below"] * tails(z - trials["bottom"] / noise, link)[1]
        )
        terms -= columns["count"] * (
            0.5 * (columns["mean"] / noise - z) ** 2 + algebra.log(noise * math.sqrt(2 * math.pi))
        )
        terms -= 0.5 * columns["squares"] / noise**2
    else:
        hit, miss = tails(z, link)
        terms = columns["above"] * hit + columns["below"] * miss
    if "sigma_flaw" not in values:
        return terms[..., 0]
    return algebra.log_sum_exp(terms + np.log(FLAW_WEIGHTS), axis=-1)


def _graph_tails(z: Any, link: str, algebra: Algebra) -> tuple[Any, Any]:
    pt = algebra.tools
    if link == "logit":
        miss = -pt.softplus(z)
        return z + miss, miss
    if link == "cloglog":
        grown = pt.exp(pt.minimum(z, 50))
        return pt.log(-pt.expm1(-pt.exp(pt.clip(z, -30, 5)))) + pt.minimum(z + 30, 0), -grown
    return algebra.log_normal_cdf(z), algebra.log_normal_cdf(-z)

"""The likelihood of inspection trials, on arrays and in a PyMC graph."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from probfat.calibration.pod.curves import FLAW_SCORES, FLAW_WEIGHTS, log_hit_and_miss
from probfat.inference.algebra import graph_log_normal_cdf
from probfat.inference.stack import load
from probfat.numerics.arrays import Floats


@dataclass(frozen=True)
class Trials:
    """One entry for each kind of flaw, `weight` times over, with its inspections summed up.

    `above` and `below` count hits and misses; for signals, readings at saturation and at the floor. The `count`
    other signals have a `mean` and a sum of `squares` about it. Signals are measured from the threshold.
    """

    x: Any
    weight: Any
    above: Any
    below: Any
    count: Any
    mean: Any
    squares: Any
    top: Any
    bottom: Any

    @classmethod
    def of(
        cls, x: Floats, flaw: Floats, above: Floats, below: Floats, signal: Floats, ends: tuple[float, float]
    ) -> "Trials":
        plain = 1.0 - above - below
        count = np.bincount(flaw, plain)
        mean = np.bincount(flaw, plain * signal) / np.maximum(count, 1)
        place = np.bincount(flaw, x) / np.bincount(flaw)
        sums = [np.bincount(flaw, above * 1.0), np.bincount(flaw, below * 1.0), count, mean]
        table = np.column_stack([place.round(12), *sums, np.bincount(flaw, plain * (signal - mean[flaw]) ** 2)])
        kinds, weight = np.unique(table, axis=0, return_counts=True)
        return cls(kinds[:, 0], weight * 1.0, *kinds[:, 1:].T, *ends[::-1])  # type: ignore[call-arg]

    def log_likelihood(self, values: Mapping[str, Any], link: str, graph: bool = False) -> Any:
        """For each kind of flaw, once. With `values["slope"]`, the rise of the signal with x, trials are signals."""
        tools: Any = load("pytensor.tensor") if graph else np
        tails = _graph_tails if graph else log_hit_and_miss
        columns = {name: value[:, None] for name, value in vars(self).items() if name not in ("top", "bottom")}
        shift = values["sigma_flaw"] * FLAW_SCORES if "sigma_flaw" in values else 0.0
        z = (columns["x"] - values["mu"] - shift) / values["sigma"]
        if "slope" in values:
            noise = values["slope"] * values["sigma"]
            terms = (
                columns["above"] * tails(z - self.top / noise, link)[0]
                + columns["below"] * tails(z - self.bottom / noise, link)[1]
            )
            terms -= columns["count"] * (
                0.5 * (columns["mean"] / noise - z) ** 2 + tools.log(noise * math.sqrt(2 * math.pi))
            )
            terms -= 0.5 * columns["squares"] / noise**2
        else:
            hit, miss = tails(z, link)
            terms = columns["above"] * hit + columns["below"] * miss
        if "sigma_flaw" not in values:
            return terms[..., 0]
        return (tools if graph else special).logsumexp(terms + np.log(FLAW_WEIGHTS), axis=-1)


def _graph_tails(z: Any, link: str) -> tuple[Any, Any]:
    pt = load("pytensor.tensor")
    if link == "logit":
        miss = -pt.softplus(z)
        return z + miss, miss
    if link == "cloglog":
        grown = pt.exp(pt.minimum(z, 50))
        return pt.log(-pt.expm1(-pt.exp(pt.clip(z, -30, 5)))) + pt.minimum(z + 30, 0), -grown
    return graph_log_normal_cdf(z), graph_log_normal_cdf(-z)

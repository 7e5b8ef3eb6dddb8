"""The record of a maximum-likelihood fit, with intervals from the likelihood's curvature."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from scipy import special

from probfat.inference.optimum import LogDensity, curvature
from probfat.inference.posterior import versions
from probfat.numerics.arrays import CREDIBLE_ENDS, Floats

_FLAT = 1e-3
_STEP = 1e-6


def maximum_likelihood_record(
    log_likelihood: LogDensity,
    peak: Floats,
    named: Callable[[Floats], dict[str, float]],
    positive: Collection[str],
    step: float = 1e-4,
) -> dict[str, Any]:
    """`named` gives the parameters at a point; the `positive` ones get intervals on a log scale."""
    estimates = named(peak)

    def scaled(point: Floats) -> Floats:
        return np.array([np.log(value) if name in positive else value for name, value in named(point).items()])

    stiffness, axes = curvature(log_likelihood, peak, step)
    flat = stiffness < _FLAT
    slopes = np.array([scaled(peak + _STEP * axis) - scaled(peak - _STEP * axis) for axis in axes.T]) / (2 * _STEP)
    errors = np.sqrt((slopes[~flat] ** 2 / stiffness[~flat, None]).sum(axis=0))
    errors[(np.abs(slopes[flat]) > 0.05).any(axis=0)] = np.nan
    ends = scaled(peak)[:, None] + errors[:, None] * special.ndtri(CREDIBLE_ENDS)
    parameters = {}
    for (name, estimate), pair in zip(estimates.items(), ends, strict=True):
        lower, upper = np.exp(np.minimum(pair, 700)) if name in positive else pair
        parameters[name] = {"estimate": estimate, "lower": lower, "upper": upper, "ess": None, "r_hat": None}
    warnings = []
    if loose := [name for name, error in zip(estimates, errors, strict=True) if np.isnan(error)]:
        warnings.append(
            f"The tests do not identify {', '.join(loose)}: the likelihood is flat there or peaks at a limit, "
            "so no interval is given. The posterior gives one."
        )
    return {
        "parameters": parameters,
        "log_likelihood": log_likelihood(peak)[0],
        "diagnostics": {"converged": True, "divergences": 0, "attempts": 1},
        "sampler": None,
        "priors": {},
        "seed": None,
        "versions": versions(),
        "warnings": warnings,
    }

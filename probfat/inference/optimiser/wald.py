"""The record of a maximum-likelihood fit, with intervals from the likelihood's curvature."""

from collections.abc import Callable, Collection

import numpy as np
from scipy import special

from probfat.inference.fitting import versions
from probfat.inference.optimiser.optimum import FLAT, Peak
from probfat.inference.record import Outcome
from probfat.numerics.arrays import CREDIBLE_ENDS, Floats

_STEP = 1e-5
_MOVED = 0.05


def maximum_likelihood_record(
    peak: Peak, named: Callable[[Floats], dict[str, float]], positive: Collection[str], no_maximum: str | None = None
) -> Outcome:
    """`named` gives the parameters at a point; the `positive` ones get intervals on a log scale.

    `no_maximum` is the cause, if the model knows that its likelihood has none.
    """

    def scaled(point: Floats) -> Floats:
        return np.array([np.log(value) if name in positive else value for name, value in named(point).items()])

    converged = peak.reached and no_maximum is None
    with np.errstate(all="ignore"):
        estimates = named(peak.point)
        errors = _standard_errors(peak, scaled) if converged else np.full(len(estimates), np.nan)
        ends = scaled(peak.point)[:, None] + errors[:, None] * special.ndtri(CREDIBLE_ENDS)
    parameters = {}
    for (name, estimate), pair in zip(estimates.items(), ends, strict=True):
        lower, upper = np.exp(np.minimum(pair, 700)) if name in positive else pair
        parameters[name] = {"estimate": estimate, "lower": lower, "upper": upper, "ess": None, "r_hat": None}
    warnings = []
    if not converged:
        warnings.append(
            f"The optimiser did not reach a maximum of the likelihood: {no_maximum or 'it still rises'}. "
            "Do not use these numbers for a decision. Check the data, and use the posterior or a simpler model."
        )
    elif loose := [name for name, error in zip(estimates, errors, strict=True) if np.isnan(error)]:
        warnings.append(
            f"The tests do not identify {', '.join(loose)}: the likelihood is flat there or peaks at a limit, "
            "so no interval is given. The posterior gives one."
        )
    return {
        "parameters": parameters,
        "log_likelihood": peak.height,
        "diagnostics": {"converged": converged, "divergences": 0, "attempts": 1},
        "sampler": None,
        "priors": {},
        "seed": None,
        "versions": versions(),
        "warnings": warnings,
    }


def _standard_errors(peak: Peak, scaled: Callable[[Floats], Floats]) -> Floats:
    """By the delta method; NaN for a parameter that changes along a flat axis."""
    flat, point = peak.stiffness < FLAT, peak.point
    slopes = np.array([scaled(point + move) - scaled(point - move) for move in _STEP * peak.axes.T]) / (2 * _STEP)
    errors = np.sqrt((slopes[~flat] ** 2 / peak.stiffness[~flat, None]).sum(axis=0))
    errors[(np.abs(slopes[flat]) > _MOVED).any(axis=0)] = np.nan
    # At the very end of its range a parameter no longer moves with its coordinate, so look further along that.
    for direction in np.eye(len(point))[(peak.axes[:, flat] ** 2).sum(axis=1) > 0.99]:
        for distance in 1.3 ** np.arange(20):
            moved = np.abs(scaled(point + distance * direction) - scaled(point - distance * direction)) > _MOVED
            if moved.any():
                errors[moved] = np.nan
                break
    return errors

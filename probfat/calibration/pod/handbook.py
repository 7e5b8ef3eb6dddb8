"""Maximum-likelihood detection curves, with a90/95 as MIL-HDBK-1823A defines it.

For signals that is a Wald bound at z = 1.645. For hits and misses it is a likelihood-ratio bound at 3.841, which
is 97.5% one-sided. Repeated inspections are pooled, and the variance is multiplied by their number.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from probfat.calibration.pod.curves import place_of
from probfat.calibration.pod.likelihood import log_likelihood
from probfat.inference.algebra import Named
from probfat.inference.optimiser.optimum import highest_peak, with_gradient
from probfat.inference.optimiser.wald import maximum_likelihood_record
from probfat.inference.record import Outcome
from probfat.numerics.arrays import Floats
from probfat.numerics.roots import solve_increasing

_HALF_CHI_SQUARE = special.chdtri(1, 0.05) / 2
_FURTHEST = 200.0  # widths of the curve, or of the sizes, within which a90/95 is sought
_LEAST_NOISE = 1e-6  # so that exact signals have a likelihood too
_LEVEL = 1e3  # a curve this much wider than the sizes is level


def handbook_record(
    trials: Named, link: str, start: dict[str, float], repeats: float, size: Callable[[Any], Any], is_log: bool
) -> Outcome:
    """`start` has a first guess of mu, sigma and any slope, and `size` takes x to a size."""
    names = [name for name in ("sigma", "slope") if name in start]
    typical_signal = np.average(trials["mean"], weights=trials["weight"] * trials["count"] + 1e-300)

    def values(point: Floats) -> dict[str, float]:
        """From the curve's height amid the sizes, its ln steepness and a signal's ln noise, which hardly interact."""
        sigma = start["sigma"] * np.exp(-point[1])
        if "slope" not in start:
            return {"mu": start["mu"] - sigma * point[0], "sigma": sigma}
        rise = start["slope"] * np.exp(point[1])
        noise = start["slope"] * start["sigma"] * np.hypot(np.exp(point[2]), _LEAST_NOISE)
        middle = typical_signal + start["slope"] * start["sigma"] * point[0]
        return {"mu": start["mu"] - middle / rise, "sigma": noise / rise, "slope": rise}

    def named(point: Floats) -> dict[str, float]:
        parameters = values(point)
        return parameters | {
            name: float(size(place_of(parameters, link, p))) for name, p in (("a50", 0.5), ("a90", 0.9))
        }

    def total(parameters: dict[str, float]) -> float:
        return float(trials["weight"] @ log_likelihood(parameters, trials, link)) / repeats

    peak = highest_peak(with_gradient(lambda point: total(values(point))), [np.zeros(1 + len(names))])
    fitted, span = values(peak.point), float(np.ptp(trials["x"]))
    is_level = fitted["sigma"] > _LEVEL * span
    cause = "detection does not rise with size, so the curve widens without end" if is_level else None
    record = maximum_likelihood_record(peak, named, [*names, *["a50", "a90"] * is_log], cause)
    bound = record["parameters"]["a90"]["upper"]
    if "slope" not in start and record["diagnostics"]["converged"]:
        x90 = _ratio_bound(lambda curve: peak.height - total(curve), fitted, link, span)
        bound = float(size(x90)) if np.isfinite(x90) else np.inf
        if not np.isfinite(bound):
            record["warnings"].append(
                "a90/95 does not exist: the trials cannot rule out that size makes no difference."
            )
    record["parameters"]["a90_95"] = dict.fromkeys(record["parameters"]["a90"]) | {"estimate": bound}
    record["log_likelihood"] = peak.height * repeats
    return record


def _ratio_bound(fall: Callable[[dict[str, float]], float], fitted: dict[str, float], link: str, span: float) -> float:
    """The largest x90 of any curve whose log-likelihood has not fallen too far; infinite if there is none.

    For one x90 the log-likelihood is concave in 1 / sigma, so a search along sigma cannot stop short of its peak.
    """
    from scipy.optimize import minimize_scalar

    lead, width = float(place_of({"mu": 0.0, "sigma": 1.0}, link, 0.9)), fitted["sigma"]
    x90, furthest = fitted["mu"] + lead * width, _FURTHEST * max(span / width, 1.0)

    def excess_fall(log_widths: Floats) -> Floats:
        def fall_at(shift: float) -> float:
            sigma = width * np.exp(shift)
            return fall({"mu": x90 + width * np.expm1(log_widths) - lead * sigma, "sigma": sigma})

        shifts = (-3, 10 + float(log_widths))
        return minimize_scalar(fall_at, bounds=shifts, method="bounded").fun - _HALF_CHI_SQUARE

    return float(x90 + width * np.expm1(solve_increasing(excess_fall, 0.0, np.log1p(furthest))))

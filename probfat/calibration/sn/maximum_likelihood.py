"""The maximum-likelihood curve of a power law, straight from the compiled kernel."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from probfat.calibration.sn.likelihood import DENSITY, SURVIVAL, evaluate
from probfat.inference.optimiser.optimum import highest_peak
from probfat.inference.optimiser.wald import maximum_likelihood_record
from probfat.inference.record import Outcome
from probfat.io.sn_tests import SNTests
from probfat.numerics.arrays import Floats, rows

if TYPE_CHECKING:
    from probfat.calibration.sn.power_laws import PowerLaw

_LEAST_SCATTER = 1e-7
# Beyond this, limits crowd towards 0, and a curve through the shortest lives makes the likelihood as high as one likes.
_MOST_LIMIT_SCATTER = 1.0
_LEAST_SLOPE = 1e-3
_FURTHEST_ERROR = 3.0  # in sigmas, of any test from a starting curve
_COMPLEX_STEP = 1e-30

# The limit as a share of the low anchor, the share of the scatter that is life's own, and the limit's scatter.
Guess = tuple[float, float, float]


def maximise_likelihood(tests: SNTests, shape: "PowerLaw") -> Outcome:
    """The log-likelihood is that of ln N."""
    size, anchors, families = len(shape.parameters), shape.anchors(tests), shape.families
    side = np.where(tests.runout, SURVIVAL, DENSITY)
    _, table = rows(side, np.log(tests.cycles), np.log(tests.amplitude), 0, 0, 0, -math.inf, 0)

    def classical(point: np.ndarray) -> dict[str, Any]:
        """From level, ln k, ln sigma, limit / low anchor and sigma_gamma, along the first axis.

        The last two are logits, but the limit's is a logarithm if the limit is random and so may pass the anchor.
        """
        values = {"log_life": point[0], "slope": np.exp(point[1]), "sigma": np.exp(point[2]) + _LEAST_SCATTER}
        if size == 4:
            values["limit_share"] = 1 / (1 + np.exp(-point[3]))
        elif size == 5:
            values["mu_gamma"] = point[3] + math.log(anchors["low_anchor"])
            values["sigma_gamma"] = _MOST_LIMIT_SCATTER / (1 + np.exp(-point[4])) + _LEAST_SCATTER
        values |= shape.from_priors(values | anchors)
        return {name: values[name] for name in shape.parameters}

    def log_likelihood(point: Floats) -> tuple[float, Floats]:
        moved = np.array([*classical(point[:, None] + _COMPLEX_STEP * 1j * np.eye(size)).values()])
        table[:, 3 : 3 + size] = moved[:, 0].real
        values, slopes = evaluate(table, *families)
        gradient = slopes[:, 3 : 3 + size].sum(axis=0) @ moved.imag / _COMPLEX_STEP
        return float(values.sum()) if np.isfinite(gradient).all() else -math.inf, gradient

    def named(point: Floats) -> dict[str, float]:
        return {name: float(value) for name, value in classical(point).items()}

    def starts(guesses: list[Guess]) -> Iterator[Floats]:
        """Least-squares curves through the failures, with scatter enough for the run-outs that no limit explains."""
        log_life, failed = np.log(tests.cycles), ~tests.runout
        for share, life_share, limit_scatter in guesses:
            limit = share * anchors["low_anchor"]
            log_excess = np.log(np.maximum(tests.amplitude - limit, 0.02 * tests.amplitude * (size == 5) + 1e-300))
            log_excess += 1e-6 * np.log(tests.amplitude)  # keeps the levels apart where all are at the floor
            point = np.r_[0, 0, 0, np.log([share / (1 - share) if size == 4 else share, limit_scatter][: size - 3])]
            unit = named(point)  # at level 0 and slope 1
            line = unit["beta0"] + unit["beta1"] * log_excess
            x, y = (values - values[failed].mean() for values in (line, log_life))
            slope = max(x[failed] @ y[failed] / (x[failed] @ x[failed]), 0.1)
            errors = y - slope * x
            scatter = errors[failed].std() * life_share + 1e-3
            if size < 5:
                scatter = max(scatter, errors.max() / _FURTHEST_ERROR)
            yield np.r_[(log_life - slope * line)[failed].mean(), np.log([slope, scatter]), point[3:]]

    peak, cause = highest_peak(log_likelihood, starts(shape.guesses), starts(shape.spare_guesses)), None
    if peak.point[1] < math.log(_LEAST_SLOPE):
        cause = "life does not fall with stress, so the slope shrinks without end"
    elif named(peak.point).get("sigma_gamma", 0) > 0.99 * _MOST_LIMIT_SCATTER:
        cause = "it still rises where the fatigue limit scatters too widely to be one"
    return maximum_likelihood_record(peak, named, shape.scatters, cause)

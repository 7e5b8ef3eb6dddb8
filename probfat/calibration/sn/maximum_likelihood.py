"""The maximum-likelihood S-N curve, straight from the compiled kernel."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from probfat.calibration.sn.coordinates import Anchors
from probfat.calibration.sn.likelihood import DENSITY, PARAMETERS, SURVIVAL, evaluate
from probfat.inference.optimum import highest_peak
from probfat.inference.record import Outcome
from probfat.inference.wald import maximum_likelihood_record
from probfat.io.sn_tests import SNTests
from probfat.numerics.arrays import Floats, rows
from probfat.numerics.families import FAMILIES

_LEAST_SCATTER = 1e-7
# Beyond this, limits crowd towards 0, and a curve through the shortest lives makes the likelihood as high as one likes.
_MOST_LIMIT_SCATTER = 1.0
_LEAST_SLOPE = 1e-3
_FURTHEST_ERROR = 3.0  # in sigmas, of any test from a starting curve
# The limit as a share of the low anchor, the share of the scatter that is life's own, and the limit's scatter.
Guess = tuple[float, float, float]
_GUESSES: dict[str, list[Guess]] = {
    "basquin": [(0.0, 1.0, 0.0)],
    "stromeyer": [(share, 1.0, 0.0) for share in (0.7, 0.92, 0.4, 0.995)],
    "rfl": [(0.7, 0.6, 0.04), (0.92, 0.6, 0.04), (0.4, 0.8, 0.15), (0.7, 0.15, 0.1), (0.85, 1.0, 0.005)],
}
_SPARE_GUESSES: dict[str, list[Guess]] = {
    "basquin": [],
    "stromeyer": [(share, 1.0, 0.0) for share in (0.1, 0.97, 0.9999)],
    "rfl": list(product((0.15, 0.6, 0.85, 0.98), (0.1, 1.0), (0.015, 0.1, 0.6))),
}
_COMPLEX_STEP = 1e-30


def maximise_likelihood(tests: SNTests, model: str, names: tuple[str, ...], options: dict[str, str]) -> Outcome:
    """The record of the fit. The log-likelihood is that of ln N."""
    size, anchors = len(names), Anchors.of(tests, model)
    families = FAMILIES[options["scatter"]], FAMILIES[options.get("limit_scatter", "lognormal")]
    side = np.where(tests.runout, SURVIVAL, DENSITY)
    _, table = rows(side, np.log(tests.cycles), np.log(tests.amplitude), 0, 0, 0, -math.inf, 0)

    def classical(point: np.ndarray) -> np.ndarray:
        """From level, ln k, ln sigma, limit / low anchor and sigma_gamma, along the first axis.

        The last two are logits, but the limit's is a logarithm if the limit is random and so may pass the anchor.
        """
        log_share = -math.inf if size == 3 else point[3] if size == 5 else -np.log(1 + np.exp(-point[3]))
        middle, rise = anchors.log_excesses(anchors.low * np.exp(log_share), np.log, bounded=size < 5)
        beta1 = anchors.beta1(np.exp(point[1]), rise, np.log)
        values = [point[0] - beta1 * middle, beta1, np.exp(point[2]) + _LEAST_SCATTER]
        values += [log_share + math.log(anchors.low)] if size > 3 else []
        values += [_MOST_LIMIT_SCATTER / (1 + np.exp(-point[4])) + _LEAST_SCATTER] if size > 4 else []
        return np.array(values)

    def log_likelihood(point: Floats) -> tuple[float, Floats]:
        moved = classical(point[:, None] + _COMPLEX_STEP * 1j * np.eye(size))
        table[:, 3 : 3 + size] = moved[:, 0].real
        values, slopes = evaluate(table, *families)
        gradient = slopes[:, 3 : 3 + size].sum(axis=0) @ moved.imag / _COMPLEX_STEP
        return float(values.sum()) if np.isfinite(gradient).all() else -math.inf, gradient

    starts, spare = (_starts(tests, anchors, size, guesses[model]) for guesses in (_GUESSES, _SPARE_GUESSES))
    peak = highest_peak(log_likelihood, starts, spare)

    def named(point: Floats) -> dict[str, float]:
        return dict(zip(PARAMETERS, classical(point).tolist(), strict=False))

    cause = None
    if peak.point[1] < math.log(_LEAST_SLOPE):
        cause = "life does not fall with stress, so the slope shrinks without end"
    elif named(peak.point).get("sigma_gamma", 0) > 0.99 * _MOST_LIMIT_SCATTER:
        cause = "it still rises where the fatigue limit scatters too widely to be one"
    return maximum_likelihood_record(peak, named, ("sigma", "sigma_gamma"), cause)


def _starts(tests: SNTests, anchors: Anchors, size: int, guesses: list[Guess]) -> Iterator[Floats]:
    """Least-squares curves through the failures, with scatter enough for the run-outs that no limit explains."""
    log_life, failed = np.log(tests.cycles), ~tests.runout
    for share, life_share, limit_scatter in guesses:
        limit = share * anchors.low
        log_excess = np.log(np.maximum(tests.amplitude - limit, 0.02 * tests.amplitude * (size == 5) + 1e-300))
        log_excess += 1e-6 * np.log(tests.amplitude)  # keeps the levels apart where all are at the floor
        x, y = (values - values[failed].mean() for values in (log_excess, log_life))
        middle, rise = anchors.log_excesses(limit, np.log, bounded=size < 5)
        unit_slope = anchors.beta1(1.0, rise, np.log)
        slope = max(x[failed] @ y[failed] / (x[failed] @ x[failed]) / unit_slope, 0.1)
        errors = y - slope * unit_slope * x
        scatter = errors[failed].std() * life_share + 1e-3
        if size < 5:
            scatter = max(scatter, errors.max() / _FURTHEST_ERROR)
        level = log_life[failed].mean() + slope * unit_slope * (middle - log_excess[failed].mean())
        logs = [slope, scatter, share / (1 - share) if size == 4 else share, limit_scatter]
        yield np.r_[level, np.log(logs[: size - 1])]

"""From a test's life back to its notch factor: the factor on its stresses at which the plain curve gives that life."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from probfat.errors import InputError, located
from probfat.formatting import listed, number
from probfat.io.measurements import Measurements
from probfat.life.loads.loading import Spectrum
from probfat.life.stress_life.response import Response, log_strength
from probfat.numerics.arrays import Floats, weighted_quantile
from probfat.numerics.families import error_at_score

_WEAK = -2.0  # the score at which the scatter is judged, since it is the weak sites that crack
_HIGHEST_FACTOR = 30
_CURVES = 512


def with_notch_factors(tests: Measurements, response_to: Callable[[list[dict[str, str]]], Response]) -> Measurements:
    """Adds kf, and kf_error, the standard deviation that the curve's own scatter gives it.

    `response_to` gives the curve's response to a mission of these segments.
    """
    loads = np.unique(np.column_stack([tests["amplitude"], tests["mean"]]), axis=0)
    with located(tests.reading.source):
        response = response_to([{"amplitude": f"{a:.17g} MPa", "mean": f"{m:.17g} MPa"} for a, m in loads])
        spectrum = Spectrum(tests["amplitude"][:, None], tests["mean"][:, None], np.ones(1))
        log_factors = partial(_log_factors, response, spectrum, np.log(tests["cycles"]))
        log_kf = log_factors(0.0, 0.0)
        if (odd := np.flatnonzero(~(np.abs(log_kf) < np.log(_HIGHEST_FACTOR)))).size:
            raise InputError(
                f"row {tests['row'][odd[0]]}: no likely notch factor gives {number(tests['cycles'][odd[0]])} cycles "
                "on this curve. Check the units of the stress, and the curve."
            )
    spread = np.hypot(log_kf - log_factors(_WEAK, 0.0), log_kf - log_factors(0.0, _WEAK)) / -_WEAK
    least = np.maximum(spread, 0.01)
    plain, reading = log_kf < least, replace(tests.reading, warnings=list(tests.reading.warnings))
    if (odd := plain & ~tests["runout"]).any():
        reading.warnings.append(
            f"Row {listed(list(map(str, tests['row'][odd])))} lasted as long as plain metal, so all that it shows is "
            "that Kf is about 1 or less."
        )
    note = (
        "Kf was worked back from each life on the plain curve. That curve's scatter is carried as an error on Kf, so "
        "that a prediction counts it once."
    )
    reading.assumptions = [*reading.assumptions, note]
    kf = np.exp(np.maximum(log_kf, least))
    found = {"kf": kf, "kf_error": kf * spread, "runout": tests["runout"] | plain}
    return replace(tests, columns=tests.columns | found, reading=reading)


def _log_factors(
    response: Response, spectrum: Spectrum, log_lives: Floats, life_score: float, strength_score: float
) -> Floats:
    """ln Kf of each test, if the site that cracked had these scores: the median over the curve's posterior.

    Any one draw, even the most probable, would move every Kf with the sampler's seed.
    """
    draws = response.inputs.space(seed=0).draws.evenly_weighted(_CURVES)
    point = response.inputs.point(draws.values).indexed((..., None))
    sigma, family = response.scatter(point)
    each = log_strength(
        response, point, spectrum, log_lives - sigma * error_at_score(life_score, family), strength_score
    )
    return weighted_quantile(each.reshape(len(draws), -1), draws.weights, 0.5)

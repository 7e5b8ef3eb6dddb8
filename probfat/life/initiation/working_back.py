"""From a test's life back to its notch factor: the factor on its stresses at which the plain curve gives that life."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from probfat.errors import InputError, located
from probfat.formatting import listed, number
from probfat.io.measurements import Measurements
from probfat.life.inputs import Point
from probfat.life.loads.loading import Spectrum
from probfat.life.stress_life.response import Response, log_strength
from probfat.numerics.families import error_at_score

_WEAK = -2.0  # the score at which the scatter is judged, since it is the weak sites that crack
_HIGHEST_FACTOR = 30


def with_notch_factors(tests: Measurements, response_to: Callable[[list[dict[str, str]]], Response]) -> Measurements:
    """Adds kf, and kf_error, the standard deviation that the curve's own scatter gives it.

    `response_to` gives the curve's response to a mission of these segments.
    """
    loads = np.unique(np.column_stack([tests["amplitude"], tests["mean"]]), axis=0)
    with located(tests.reading.source):
        response = response_to([{"amplitude": f"{a:.17g} MPa", "mean": f"{m:.17g} MPa"} for a, m in loads])
        spectrum = Spectrum(tests["amplitude"][:, None], tests["mean"][:, None], np.ones(1))
        log_lives, (sigma, family) = np.log(tests["cycles"]), response.scatter(Point())
        median, short = (log_lives - sigma * error_at_score(z, family) for z in (0.0, _WEAK))
        log_kf = log_strength(response, spectrum, median)
        if (odd := np.flatnonzero(~(np.abs(log_kf) < np.log(_HIGHEST_FACTOR)))).size:
            raise InputError(
                f"row {tests['row'][odd[0]]}: no likely notch factor gives {number(tests['cycles'][odd[0]])} cycles "
                "on this curve. Check the units of the stress, and the curve."
            )
    by_life, by_limit = log_strength(response, spectrum, short), log_strength(response, spectrum, median, _WEAK)
    spread = np.hypot(log_kf - by_life, log_kf - by_limit) / -_WEAK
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

"""Coordinates that strain-life tests pin down, in place of the two lines' four parameters, which they do not.

Raising or tilting both lines raises or tilts their sum by just as much. So the sampler moves in the sum's level and
slope between two tested strains, and in the gap and the angle between the lines. The priors stay on the parameters:
the map is exact for any prior, and straightens the posterior best under the default families.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from probfat.inference.stack import load
from probfat.io.measurements import Measurements
from probfat.uncertainty.distributions import Distribution

LINES = ("sigma_f", "b", "epsilon_f", "c")


def line_scores(
    tests: Measurements, priors: Mapping[str, Distribution], modulus: Any, others: Mapping[str, Any]
) -> dict[str, Any]:
    """Add the coordinates to the current model. Returns the prior scores of LINES; `others` may hold the limit."""
    pm, pt = load("pymc"), load("pytensor.tensor")
    strains, lives = (
        pm.Data(name, anchors)
        for name, anchors in zip(("anchor_strains", "anchor_lives"), _anchors(tests), strict=True)
    )
    centres, widths = (
        pm.Data(name, scales) for name, scales in zip(("line_centres", "line_widths"), _scales(priors), strict=True)
    )
    pivot, span = lives.mean(), lives[0] - lives[1]
    level, slope, gap, angle = (pm.Flat(f"lines_{name}") for name in ("level", "slope", "gap", "angle"))
    angle = centres[1] - centres[3] + 0.15 * angle
    gap = centres[0] - pt.log(modulus) - centres[2] + (centres[1] - centres[3]) * pivot + 2 * gap
    times = lives - pivot
    if "mu_gamma" in others:  # the lines lie left of the curve by the limit's effect, here without its pole
        near = pt.exp(others["sharpness"] * (others["mu_gamma"] - strains))
        times = times - pt.log1p(near) - pt.log1p(near**2) - pt.log1p(near**4 / (1 + near**8))
    over_plastic = pt.softplus(gap + angle * times)
    wanted = strains + 0.3 * level + 0.05 * slope * span * pt.as_tensor([0.5, -0.5]) - over_plastic
    apart = 0.5 + pt.softplus(times[0] - times[1] - 0.5)
    c = (wanted[0] - wanted[1]) / apart
    plastic = wanted.mean() - c * (times.mean() + pivot)
    pm.Potential("lines_volume", -pt.log(apart))
    values = plastic + gap - angle * pivot + pt.log(modulus), c + angle, plastic, c
    return {name: (values[i] - centres[i]) / widths[i] for i, name in enumerate(LINES)}


def _anchors(tests: Measurements) -> tuple[np.ndarray, np.ndarray]:
    """ln of a low and a high strain, and about ln of the reversals there."""
    strain, life = (np.log(tests[name][~tests["runout"]]) for name in ("strain", "cycles"))
    low, high = np.quantile(strain, [0.25, 0.85])
    strains = np.array([low, max(high, low + 0.1)])
    weights = np.exp(-0.5 * ((strain - strains[:, None]) / (0.3 * np.ptp(strains))) ** 2) + 1e-6
    long, short = weights @ life / weights.sum(axis=1) + math.log(2)
    return strains, np.array([max(long, short + 1), short])


def _scales(priors: Mapping[str, Distribution]) -> tuple[np.ndarray, np.ndarray]:
    """Each prior's median and spread; of the logarithm, for the two coefficients."""
    values = np.array([priors[name].at_score(np.array([-1.0, 0.0, 1.0])) for name in LINES])
    values[::2] = np.log(values[::2])
    return values[:, 1], (values[:, 2] - values[:, 0]) / 2

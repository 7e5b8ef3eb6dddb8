"""ln rate = log_rate + sigma_specimen b + (m + sigma_m s) x + sigma e, where x is ln dK less its mean.

b and s belong to a specimen, e to one rate, and all are standard normal. About the mean of ln dK, a specimen's
level and slope are independent, though its C and m are not. b and s are integrated out in closed form.
"""

import math
from typing import Any

import numpy as np

from probfat.calibration.growth.rates import GrowthTests
from probfat.inference.algebra import Algebra, Named

_SUMS = ("n", "x", "xx", "r", "xr", "rr")


def least_squares_line(tests: GrowthTests) -> dict[str, float]:
    """Through all rates: the mean ln dK, and the line's ln rate and slope there."""
    centre = np.log(tests.delta_k).mean()
    slope, level = np.polyfit(np.log(tests.delta_k) - centre, np.log(tests.rate), 1)
    return {"centre": centre, "level": level, "slope": slope}


def specimen_sums(known: Named, algebra: Algebra) -> dict[str, Any]:
    """Each specimen's sums of 1, x, xx, r, xr and rr, where r is ln rate above the line; and that line."""
    x = algebra.log(known["delta_k"]) - known["centre"]
    r = algebra.log(known["rate"]) - known["level"] - known["slope"] * x
    sums = [algebra.sums(known["cluster"], terms) for terms in (x**0, x, x * x, r, x * r, r * r)]
    return dict(zip(_SUMS, sums, strict=True)) | {"level": known["level"], "slope": known["slope"]}


def log_likelihood(values: Named, sums: Named, log: Any) -> Any:
    """Of each specimen's ln rates."""
    n, x, xx, r, xr, rr = (sums[name] for name in _SUMS)
    lift, tilt = values["log_rate"] - sums["level"], values["m"] - sums["slope"]
    squares = rr - 2 * (lift * r + tilt * xr) + lift**2 * n + 2 * lift * tilt * x + tilt**2 * xx
    variance = values["sigma"] ** 2 + 1e-8  # so that exact rates have a likelihood too
    level, slope = (values[name] ** 2 / variance for name in ("sigma_specimen", "sigma_m"))
    first, second = r - lift * n - tilt * x, xr - lift * x - tilt * xx
    determinant = (1 + level * n) * (1 + slope * xx) - level * slope * x**2
    explained = (
        level * first**2 * (1 + slope * xx)
        + slope * second**2 * (1 + level * n)
        - 2 * level * slope * x * first * second
    )
    return -0.5 * (n * log(2 * math.pi * variance) + log(determinant) + (squares - explained / determinant) / variance)

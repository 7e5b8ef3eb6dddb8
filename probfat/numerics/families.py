"""The standard normal and smallest-extreme-value (SEV) distributions, exact far into both tails.

They are the errors of the logarithm of a lognormal and of a Weibull quantity.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from probfat.numerics.arrays import Floats
from probfat.numerics.compiled import kernel

NORMAL, SEV = 0, 1
FAMILIES = {"lognormal": NORMAL, "weibull": SEV}
LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_ROOT_HALF = math.sqrt(0.5)
_LARGEST_EXPONENT = 300.0


def error_at_score(score: ArrayLike, family: int) -> Floats:
    """The family's quantile at a standard normal score."""
    z = np.asarray(score, dtype=float)
    return z if family == NORMAL else np.log(-special.log_ndtr(-z))


@kernel
def log_density(x: float, family: int) -> tuple[float, float]:
    """ln f(x) and its slope."""
    if family == NORMAL:
        return -0.5 * x * x - LOG_ROOT_TWO_PI, -x
    grown = math.exp(min(x, _LARGEST_EXPONENT))
    return x - grown if x < _LARGEST_EXPONENT else -grown * (1 + x - _LARGEST_EXPONENT), 1 - grown


@kernel
def log_normal_cdf(x: float) -> float:
    if x > 0:
        return math.log1p(-0.5 * math.erfc(x * _ROOT_HALF))
    if x > -35:
        return math.log(0.5 * math.erfc(-x * _ROOT_HALF))
    r = 1 / (x * x)
    return -0.5 * x * x - LOG_ROOT_TWO_PI - math.log(-x) + math.log1p(r * (-1 + r * (3 - 15 * r)))


@kernel
def log_tail(x: float, family: int, upper: bool) -> tuple[float, float]:
    """ln F(x), or ln (1 - F(x)) if `upper`, and its slope."""
    if family == NORMAL:
        inward = -x if upper else x
        value = log_normal_cdf(inward)
        slope = math.exp(-0.5 * x * x - LOG_ROOT_TWO_PI - value) if inward > -1e3 else -inward
        return value, -slope if upper else slope
    grown = math.exp(min(x, _LARGEST_EXPONENT))
    if upper:
        return -grown, -grown
    if x < -35:
        return x, 1.0
    value = log_complement(-grown)
    return value, grown * math.exp(-grown - value)


@kernel
def tail(x: float, family: int, upper: bool) -> float:
    """F(x), or 1 - F(x) if `upper`."""
    if family == NORMAL:
        return 0.5 * math.erfc((x if upper else -x) * _ROOT_HALF)
    grown = math.exp(min(x, _LARGEST_EXPONENT))
    return math.exp(-grown) if upper else -math.expm1(-grown)


@kernel
def log_complement(log_probability: float) -> float:
    """ln (1 - p) from ln p."""
    if log_probability > -0.7:
        return math.log(-math.expm1(log_probability)) if log_probability < 0 else -math.inf
    return math.log1p(-math.exp(log_probability))


@kernel
def score_of_log(log_probability: float) -> float:
    """The standard normal score of a probability, from its logarithm."""
    sign = 1.0
    if log_probability > -math.log(2):
        sign, log_probability = -1.0, log_complement(log_probability)
    if log_probability == -math.inf:
        return -sign * math.inf
    root = math.sqrt(-2 * log_probability)
    if root > 1e4:
        return -sign * root
    # Abramowitz and Stegun 26.2.22 is good to 3e-3; two Halley steps reach rounding error.
    x = (2.30753 + 0.27061 * root) / (1 + root * (0.99229 + 0.04481 * root)) - root
    for _ in range(2):
        value, slope = log_tail(x, NORMAL, False)
        newton = (value - log_probability) / slope
        x -= newton / (1 + 0.5 * newton * (x + slope))
    return sign * x

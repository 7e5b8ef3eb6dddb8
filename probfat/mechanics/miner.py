"""Miner's sum on any falling S-N curve, and its variants for small cycles.

The variants make a knee, at the stress that gives `knee_cycles`. With k the slope of the chord over the two decades of
life above that point, "elementary" continues below it with slope k and "haibach" with 2k - 1. A cycle never does less
damage than on the curve itself, so the variants leave a straight curve as it is.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from probfat.numerics.arrays import Floats

VARIANTS = ("original", "haibach", "elementary")
KNEE_CYCLES = 2e6
_CHORD = math.log(100)

OnCurve = Callable[[ArrayLike], Floats]


def log_damage(
    log_life: OnCurve,
    strength: OnCurve,
    amplitude: Floats,
    cycles: Floats,
    variant: str = "original",
    knee_cycles: float = KNEE_CYCLES,
) -> Floats:
    """ln of Miner's sum over the last axis; -inf for no damage. `strength` is the inverse of `log_life`."""
    is_ordinary = (amplitude > 0) & (amplitude < np.inf)
    loads = np.where(is_ordinary, amplitude, amplitude.max(initial=1.0, where=is_ordinary))
    log_rate = -log_life(loads)
    with np.errstate(all="ignore"):
        if variant != "original":
            knee, slope = continuation(strength, variant, knee_cycles)
            continued = np.maximum(log_rate, slope * np.log(loads / knee) - math.log(knee_cycles))
            log_rate = np.where(loads < knee, continued, log_rate)
        log_rate = np.where(is_ordinary, log_rate, np.log(np.maximum(amplitude, 0)))
        terms = np.where(cycles > 0, log_rate + np.log(cycles), -np.inf)
        largest = np.nan_to_num(terms.max(axis=-1, keepdims=True, initial=-np.inf), posinf=0, neginf=0)
        return largest[..., 0] + np.log(np.exp(terms - largest).sum(axis=-1))


def continuation(strength: OnCurve, variant: str, knee_cycles: float) -> tuple[Floats, Floats]:
    """A variant's knee stress, and its slope k below that."""
    knee, above = (strength(math.log(knee_cycles) - shorter) for shorter in (0, _CHORD))
    with np.errstate(all="ignore"):
        slope = _CHORD / np.maximum(np.log(above / knee), 1e-3)
    return knee, np.maximum(2 * slope - 1, slope) if variant == "haibach" else slope

"""Miner's sum on the curve ln N = beta0 + beta1 ln(S - limit), and its variants below the fatigue limit.

Such a curve has no knee, so the variants make one, at the stress that gives `knee_cycles`. With k the slope of
the chord over the two decades of life above that point, "elementary" continues below it with slope k and
"haibach" with 2k - 1. A cycle never does less damage than on the curve itself. A curve without a limit is
already straight, and the variants leave it so.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from probfat.numerics.arrays import Floats, rows
from probfat.numerics.compiled import in_parallel, inner_kernel, kernel

VARIANTS = ("original", "haibach", "elementary")
KNEE_CYCLES = 2e6
_CHORD = math.log(100)


def log_damage(
    amplitude: Floats,
    cycles: Floats,
    beta0: ArrayLike,
    beta1: ArrayLike,
    limits: Floats,
    variant: str = "original",
    knee_cycles: float = KNEE_CYCLES,
) -> Floats:
    """ln of Miner's sum over the last axis of `amplitude` and `cycles`, for each of the last axis of `limits`.

    The other axes broadcast with `beta0` and `beta1`. No damage is -inf.
    """
    arrays = [np.ascontiguousarray(a, dtype=float) for a in (amplitude, cycles, limits)]
    indices = [np.arange(math.prod(a.shape[:-1])).reshape(a.shape[:-1]) for a in arrays]
    flat = [a.reshape(index.size, a.shape[-1]) for a, index in zip(arrays, indices, strict=True)]
    shape, table = rows(*indices, beta0, beta1)
    rule = VARIANTS.index(variant), math.log(knee_cycles)
    least = max(20_000 // max(amplitude.shape[-1] * limits.shape[-1], 1), 1)
    sums = in_parallel(lambda part: _sums(table[part], flat[0], flat[1], flat[2], *rule), len(table), least)
    return sums.reshape(*shape, limits.shape[-1])


@kernel
def _sums(table: Floats, amplitude: Floats, cycles: Floats, limits: Floats, variant: int, log_knee: float) -> Floats:
    sums = np.empty((len(table), limits.shape[1]))
    for i in range(len(table)):
        stress, count, row_limits = amplitude[int(table[i, 0])], cycles[int(table[i, 1])], limits[int(table[i, 2])]
        top = 0.0
        for level in range(len(stress)):
            if count[level] > 0 and not stress[level] <= top:
                top = stress[level]
        for j in range(len(row_limits)):
            if top == 0 or not math.isfinite(top):
                sums[i, j] = -math.inf if top == 0 else top
            else:
                sums[i, j] = _sum(
                    stress, count, top, table[i, 3], min(table[i, 4], -1e-9), row_limits[j], variant, log_knee
                )
    return sums


@inner_kernel
def _sum(
    stress: Floats, count: Floats, top: float, beta0: float, beta1: float, limit: float, variant: int, log_knee: float
) -> float:
    knee = slope = 0.0
    if variant and limit > 0:
        knee = limit + math.exp((log_knee - beta0) / beta1)
        slope = _CHORD / max(math.log((limit + math.exp((log_knee - _CHORD - beta0) / beta1)) / knee), 1e-3)
        slope = max(2 * slope - 1, slope) if variant == 1 else slope
    largest = _log_rate(top, beta0, beta1, limit, knee, slope, log_knee)
    if largest == -math.inf:
        return largest
    total = 0.0
    for level in range(len(stress)):
        if count[level] > 0 and (stress[level] > limit or knee > 0):
            total += count[level] * math.exp(
                _log_rate(stress[level], beta0, beta1, limit, knee, slope, log_knee) - largest
            )
    return largest + math.log(total)


@kernel
def _log_rate(
    stress: float, beta0: float, beta1: float, limit: float, knee: float, slope: float, log_knee: float
) -> float:
    on_curve = -beta0 - beta1 * math.log(stress - limit) if stress > limit else -math.inf
    if 0 < stress < knee:
        return max(on_curve, slope * math.log(stress / knee) - log_knee)
    return on_curve

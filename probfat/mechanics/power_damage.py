"""`miner.log_damage` for the curve ln N = beta0 + beta1 ln(S - limit), compiled."""

import math

import numpy as np
from numpy.typing import ArrayLike

from probfat.numerics.arrays import Floats, rows
from probfat.numerics.compiled import in_parallel, inner_kernel, kernel

# beta0, beta1, the limit, the knee's stress (0 for none), the slope below it, and ln of its life.
Curve = tuple[float, float, float, float, float, float]


def log_damage(amplitude: Floats, cycles: Floats, curve: list[ArrayLike], knee_cycles: float) -> Floats:
    """`curve` is beta0, beta1, the limit and any `miner.continuation`. They broadcast with the blocks' other axes."""
    arrays = [np.ascontiguousarray(array, dtype=float) for array in (amplitude, cycles)]
    indices = [np.arange(math.prod(array.shape[:-1])).reshape(array.shape[:-1]) for array in arrays]
    stress, count = (array.reshape(index.size, array.shape[-1]) for array, index in zip(arrays, indices, strict=True))
    shape, table = rows(*indices, *curve)
    least, log_knee = max(20_000 // max(amplitude.shape[-1], 1), 1), math.log(knee_cycles)
    return in_parallel(lambda part: _sums(table[part], stress, count, log_knee), len(table), least).reshape(shape)


@kernel
def _sums(table: Floats, amplitude: Floats, cycles: Floats, log_knee: float) -> Floats:
    sums = np.empty(len(table))
    for i in range(len(table)):
        knee, slope = (table[i, 5], table[i, 6]) if table.shape[1] > 5 else (0.0, 0.0)
        curve = table[i, 2], min(table[i, 3], -1e-9), table[i, 4], knee, slope, log_knee
        sums[i] = _sum(amplitude[int(table[i, 0])], cycles[int(table[i, 1])], curve)
    return sums


@inner_kernel
def _sum(stress: Floats, count: Floats, curve: Curve) -> float:
    top = total = 0.0
    for level in range(len(stress)):
        if count[level] > 0 and not stress[level] <= top:
            top = stress[level]
    if top == 0 or not math.isfinite(top):
        return -math.inf if top == 0 else top
    largest = _log_rate(top, curve)
    if largest == -math.inf:
        return largest
    for level in range(len(stress)):
        if count[level] > 0 and (stress[level] > curve[2] or curve[3] > 0):
            total += count[level] * math.exp(_log_rate(stress[level], curve) - largest)
    return largest + math.log(total)


@inner_kernel
def _log_rate(stress: float, curve: Curve) -> float:
    beta0, beta1, limit, knee, slope, log_knee = curve
    on_curve = -beta0 - beta1 * math.log(stress - limit) if stress > limit else -math.inf
    if 0 < stress < knee:
        return max(on_curve, slope * math.log(stress / knee) - log_knee)
    return on_curve

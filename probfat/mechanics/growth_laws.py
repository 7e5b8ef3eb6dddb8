"""Crack growth in mm a cycle, with K in MPa sqrt(m). A cycle whose maximum is 0 or below grows nothing.

- Paris and Walker: C (dK ((1 - R0) / (1 - R))^(1 - gamma))^m, where C holds at the ratio R0; Paris has gamma = 1.
- Table: the same effective dK, read off a table on log axes, whose end slopes continue.
- NASGRO: C (U dK)^m (1 - dKth / dK)^p / (1 - Kmax / Kc)^q, with Newman's closure U and the threshold of
  version 4 on. dK is the full range, compression included.

There is no retardation after overloads.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from probfat.numerics.arrays import Floats, rows
from probfat.numerics.compiled import inner_kernel, kernel
from probfat.numerics.interpolation import panel_of

POWER, NASGRO, TABULATED = range(3)
NO_RATES = np.zeros((2, 2))
# The rows of a prepared spectrum, each for a K of 1 per MPa.
WEIGHT, _RANGE, _THRESHOLD, _PEAK = range(4)


class Law(NamedTuple):
    """`log_c` is ln C, or for a table the ln of a factor on it. `threshold` is a plain dKth, or NASGRO's dK1."""

    kind: int
    log_c: float
    m: float = 0.0
    gamma: float = 1.0
    ratio: float = 0.0
    ignore_compression: float = 0.0
    surface_factor: float = 0.0
    threshold: float = 0.0
    p: float = 0.0
    q: float = 0.0
    constraint: float = 2.0
    stress_to_flow: float = 0.3
    threshold_constraint: float = 2.0
    threshold_stress_to_flow: float = 0.3
    positive: float = 0.0
    negative: float = 0.0
    intrinsic_size: float = 0.0


def growth_rate(
    law: Law,
    delta_k: ArrayLike,
    ratio: ArrayLike,
    size: ArrayLike = 1e9,
    toughness: float = np.inf,
    table: Floats = NO_RATES,
) -> Floats:
    """da/dN at a crack `size` in mm. `table` is ln dK over ln rate."""
    shape, points = rows(delta_k, ratio, size)
    law = Law(law.kind, *map(float, law[1:]))
    rates = []
    for span, r, a in points:
        blocks = prepared(law, np.array([span / (1 - r)]), np.array([span * r / (1 - r)]), np.ones(1), 0.0)
        rates.append(summed_rate(law, blocks, 1.0, a, float(toughness), table))
    return np.reshape(rates, shape)


@kernel
def opening_ratio(ratio: float, constraint: float, stress_to_flow: float) -> float:
    """Newman's closure function f, the opening K over Kmax."""
    a0 = (0.825 - 0.34 * constraint + 0.05 * constraint**2) * math.cos(math.pi * stress_to_flow / 2) ** (1 / constraint)
    a1 = (0.415 - 0.071 * constraint) * stress_to_flow
    if ratio < 0:
        return a0 + a1 * max(ratio, -2.0)
    a3 = 2 * a0 + a1 - 1
    return max(ratio, a0 + ratio * (a1 + ratio * (1 - a0 - a1 - a3 + ratio * a3)))


@kernel
def long_crack_threshold(law: Law, ratio: float) -> float:
    if law.kind != NASGRO:
        return law.threshold
    constraint, flow = law.threshold_constraint, law.threshold_stress_to_flow
    open_share = (1 - opening_ratio(ratio, constraint, flow)) / (1 - ratio)
    fanning = law.positive if ratio >= 0 else law.negative
    at_zero = 1 - opening_ratio(0.0, constraint, flow)
    return law.threshold * open_share ** -(1 + ratio * fanning) / at_zero ** (law.positive - ratio * fanning)


@kernel
def prepared(law: Law, highs: Floats, lows: Floats, cycles: Floats, on_surface: float) -> Floats:
    """All of each block's rate that does not depend on the crack, for a tip that is `on_surface` (1) or not (0)."""
    blocks = np.zeros((4, len(highs)))
    for i in range(len(highs)):
        if not (highs[i] > 0 and highs[i] > lows[i]):
            continue
        low = max(lows[i], 0.0) if law.ignore_compression else lows[i]
        ratio, span = low / highs[i], highs[i] - low
        if on_surface and law.surface_factor:
            span *= 0.9 + 0.2 * max(ratio, 0.0) ** 2 - 0.1 * max(ratio, 0.0) ** 4
        if law.kind == NASGRO:
            effective = span * (1 - opening_ratio(ratio, law.constraint, law.stress_to_flow)) / (1 - ratio)
        else:
            span = effective = span if law.gamma == 1 else span * ((1 - law.ratio) / (1 - ratio)) ** (1 - law.gamma)
        blocks[WEIGHT, i] = cycles[i] * math.exp(law.log_c + law.m * math.log(effective))
        blocks[_RANGE, i], blocks[_PEAK, i] = span, highs[i]
        blocks[_THRESHOLD, i] = long_crack_threshold(law, ratio) / span if law.threshold > 0 else 0.0
    return blocks


@kernel
def is_pure_power(law: Law) -> bool:
    """Whether every block's rate is its weight times the same power of the tip's K."""
    return not (law.kind == TABULATED or law.threshold > 0 or law.q > 0)


@kernel
def collapsed(law: Law, blocks: Floats) -> Floats:
    """Under a pure power law, a whole mission acts as one block."""
    if not is_pure_power(law):
        return blocks
    one = np.zeros((4, 1))
    for i in range(blocks.shape[1]):
        one[WEIGHT, 0] += blocks[WEIGHT, i]
    return one


@inner_kernel
def starting_intensity(law: Law, blocks: Floats, size: float) -> float:
    """The K for each MPa above which any of the prepared blocks grows a crack."""
    least = math.inf
    for i in range(blocks.shape[1]):
        if blocks[WEIGHT, i] > 0:
            least = min(least, blocks[_THRESHOLD, i])
    return least * math.sqrt(size / (size + law.intrinsic_size))


@inner_kernel
def next_threshold(blocks: Floats, intensity: float, notable: float) -> float:
    """The K for each MPa, above this one, at which the next block adds at least the `notable` share to the rate."""
    active, found = 0.0, math.inf
    for i in range(blocks.shape[1]):
        active += blocks[WEIGHT, i] if blocks[_THRESHOLD, i] < intensity else 0.0
    for i in range(blocks.shape[1]):
        if intensity <= blocks[_THRESHOLD, i] < found and blocks[WEIGHT, i] > notable * active:
            found = blocks[_THRESHOLD, i]
    return found


@inner_kernel
def summed_rate(law: Law, blocks: Floats, intensity: float, size: float, toughness: float, table: Floats) -> float:
    """Growth over all prepared blocks, at a tip whose K is `intensity` for each MPa."""
    return rate_of_blocks(law, blocks, 0, blocks.shape[1], intensity, size, toughness, table)


@inner_kernel
def rate_of_blocks(
    law: Law, blocks: Floats, first: int, end: int, intensity: float, size: float, toughness: float, table: Floats
) -> float:
    """As `summed_rate`, from block `first` to the one before `end`."""
    if not intensity > 0:
        return 0.0
    easing = math.sqrt(size / (size + law.intrinsic_size)) / intensity
    total = 0.0
    for i in range(first, end):
        weight, above = blocks[WEIGHT, i], 1 - blocks[_THRESHOLD, i] * easing
        if weight == 0 or above <= 0:
            continue
        if law.kind == TABULATED:
            x = math.log(blocks[_RANGE, i] * intensity)
            j = panel_of(table[0], x)
            weight *= math.exp(
                table[1, j] + (x - table[0, j]) * (table[1, j + 1] - table[1, j]) / (table[0, j + 1] - table[0, j])
            )
        elif law.kind == NASGRO:
            below = max(1 - blocks[_PEAK, i] * intensity / toughness, 1e-9)
            weight *= (above / below) ** law.p if law.p == law.q else above**law.p / below**law.q
        total += weight
    return total * intensity**law.m

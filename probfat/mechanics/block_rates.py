"""The growth in a mission's prepared blocks, in the one form that every law takes (see `laws.equation.Terms`)."""

import math
from typing import Any, NamedTuple

from probfat.mechanics.log_curves import on_curve
from probfat.numerics.arrays import Floats
from probfat.numerics.compiled import inner_kernel

# The rows of the blocks, each for a K of 1 per MPa.
WEIGHT, THRESHOLD, PEAK, LOG_RANGE, PLACE = range(5)


class Powers(NamedTuple):
    m: Any
    p: Any
    q: Any
    intrinsic_size: Any


@inner_kernel
def next_threshold(blocks: Floats, intensity: float, notable: float) -> float:
    """The K for each MPa, above this one, at which the next block adds at least the `notable` share to the rate."""
    active, found = 0.0, math.inf
    for i in range(blocks.shape[1]):
        active += blocks[WEIGHT, i] if blocks[THRESHOLD, i] < intensity else 0.0
    for i in range(blocks.shape[1]):
        if intensity <= blocks[THRESHOLD, i] < found and blocks[WEIGHT, i] > notable * active:
            found = blocks[THRESHOLD, i]
    return found


@inner_kernel
def rate_of_blocks(
    law: Powers, blocks: Floats, first: int, end: int, intensity: float, size: float, toughness: float, curves: Floats
) -> float:
    """Growth from block `first` to the one before `end`, at a tip whose K is `intensity` for each MPa."""
    if not intensity > 0:
        return 0.0
    easing = math.sqrt(size / (size + law.intrinsic_size)) / intensity
    total, log_intensity = 0.0, math.log(intensity) if curves.size else 0.0
    if not (curves.size or law.p or law.q):  # the commonest case, in a loop without branches
        for i in range(first, end):
            total += 0.0 if blocks[THRESHOLD, i] * easing >= 1 else blocks[WEIGHT, i]
        return total * intensity**law.m
    for i in range(first, end):
        weight, above = blocks[WEIGHT, i], 1 - blocks[THRESHOLD, i] * easing
        if weight == 0 or above <= 0:
            continue
        if curves.size:
            weight *= math.exp(on_curve(curves, blocks[PLACE, i], blocks[LOG_RANGE, i] + log_intensity))
        if law.p or law.q:
            below = max(1 - blocks[PEAK, i] * intensity / toughness, 1e-9)
            weight *= (above / below) ** law.p if law.p == law.q else above**law.p / below**law.q
        total += weight
    return total * intensity**law.m

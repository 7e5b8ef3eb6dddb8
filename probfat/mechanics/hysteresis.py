"""Local stress and strain at a notch under a repeating mission: Neuber's rule, Masing's loops and memory.

Loads are elastic stresses at the notch, in MPa. The material is cyclically stable, and mean stress does not relax.
"""

from collections.abc import Callable

import numpy as np

from probfat.mechanics.rainflow import turning_points
from probfat.numerics.arrays import Floats, Integers
from probfat.numerics.compiled import kernel

# From an elastic stress to the local one on the cyclic curve; odd, and broadcasting with its argument.
Neuber = Callable[[Floats], Floats]


def loop_stresses(neuber: Neuber, amplitude: Floats, mean: Floats, rising: float = 1.0) -> tuple[Floats, Floats]:
    """Each block's local stress amplitude and peak; the last axis runs over blocks.

    The mission's extremes span the outer loop, and smaller loops hang inside it: from its rising branch, where
    the peak is highest, or from its falling one. `rising` is the share of the way between the two.
    """
    high, low = mean + amplitude, mean - amplitude
    top, bottom = high.max(axis=-1, keepdims=True), low.min(axis=-1, keepdims=True)
    local = neuber(amplitude)
    outer = 2 * (local if local.shape[-1] == 1 else neuber((top - bottom) / 2))
    first = neuber(np.where(top >= -bottom, top, bottom))
    top_stress = np.where(top >= -bottom, first, first + outer)
    if local.shape[-1] == 1:
        return local, top_stress
    peak = top_stress - outer + 2 * neuber((high - bottom) / 2)
    if rising < 1:
        peak += (1 - rising) * (top_stress - 2 * neuber((top - low) / 2) + 2 * local - peak)
    return local, peak


def followed_loops(neuber: Neuber, signal: Floats) -> tuple[Floats, Floats, Floats]:
    """The elastic amplitude, local amplitude and local peak of every loop, following a repeating signal in order."""
    turns = turning_points(signal)
    start = np.argmax(np.abs(turns))
    turns = turning_points(np.concatenate([turns[start:], turns[: start + 1]]))
    origins, ends = _origins(turns)
    stresses = _summed(origins, np.where(origins < 0, neuber(turns), 2 * neuber((turns - turns[origins]) / 2)))
    starts = origins[ends]
    halves = (np.abs(values[ends] - values[starts]) / 2 for values in (turns, stresses))
    return next(halves), next(halves), np.maximum(stresses[ends], stresses[starts])


@kernel
def _origins(turns: Floats) -> tuple[Integers, Integers]:
    """The turn at which each turn's branch starts, or -1; and the later turn of each loop that closes."""
    origins, ends, stack = (
        np.empty(len(turns), np.int64),
        np.empty(len(turns), np.int64),
        np.empty(len(turns), np.int64),
    )
    depth = closed = 0
    for i in range(len(turns)):
        while depth >= 2:
            last, before = turns[stack[depth - 1]], turns[stack[depth - 2]]
            if abs(turns[i] - last) < abs(last - before):
                break
            ends[closed] = stack[depth - 1]
            closed, depth = closed + 1, depth - 2
        origins[i] = stack[depth - 1] if depth else -1
        stack[depth] = i
        depth += 1
    return origins, ends[:closed]


@kernel
def _summed(origins: Integers, steps: Floats) -> Floats:
    totals = steps.copy()
    for i in range(len(steps)):
        if origins[i] >= 0:
            totals[i] += totals[origins[i]]
    return totals

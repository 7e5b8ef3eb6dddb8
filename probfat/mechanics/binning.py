"""Many cycles binned into few blocks that do nearly the same damage on any smooth curve."""

import numpy as np

from probfat.numerics.arrays import Floats


def binned(
    amplitude: Floats, mean: Floats, cycles: Floats, severity: Floats, bins: int
) -> tuple[Floats, Floats, Floats]:
    """Amplitudes, means and counts of the blocks.

    Cycles are sorted into `bins` classes of `severity`, narrowest at the top, and into classes of mean stress.
    Each class becomes the two blocks that keep its first three moments of amplitude (a Gauss rule), so the
    error falls with the fourth power of the class width.
    """
    depth = np.sqrt(1 - severity / max(severity.max(), 1e-300))
    classes = max(bins // 8, 1)
    across = np.minimum((mean - mean.min()) / max(np.ptp(mean), 1e-300) * classes, classes - 1).astype(int)
    cell = np.ceil(depth * bins).astype(int) * classes + across  # the most severe cycle has a class of its own
    total = np.bincount(cell, cycles)
    filled = total > 0

    def average(values: Floats) -> Floats:
        return np.bincount(cell, cycles * values) / np.where(filled, total, 1)

    centre, centre_mean = average(amplitude), average(mean)
    offset = amplitude - centre[cell]
    variance = average(offset**2)
    spread = variance > (1e-9 * centre) ** 2
    variance = np.where(spread, variance, 1)
    lean = average(offset**3) / (2 * variance)
    half_gap = np.sqrt(variance + lean**2)
    tilt = average(offset * (mean - centre_mean[cell])) / variance
    steps = np.where(spread, [lean - half_gap, lean + half_gap], 0)
    shares = np.where(spread, 0.5 + np.array([[0.5], [-0.5]]) * lean / half_gap, [[1], [0]])
    keep = filled & (shares > 0)
    return np.maximum(centre + steps, 0)[keep], (centre_mean + tilt * steps)[keep], (total * shares)[keep]

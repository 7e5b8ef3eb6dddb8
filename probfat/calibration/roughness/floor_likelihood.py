"""The likelihood of ultrasonic readings U, where U^2 is a lognormal floor plus a lognormal signal.

The floor's share of U^2 is integrated out over its logit, by the trapezoid rule on a grid that is made once. Each
specimen's own floor is integrated out too: its log-likelihood is taken as the parabola through three floors close
to the likeliest one, which one pass over the cells gives together.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from probfat.numerics.arrays import Floats, rows
from probfat.numerics.compiled import inner_kernel, kernel

PARAMETERS = ("slope", "intercept", "sigma", "noise", "noise_log_sd", "noise_specimen_sd")

_STEP, _REACH = 1 / 64, 30
_LOGITS = np.arange(-_REACH / _STEP, _REACH / _STEP + 1) * _STEP
# ln of the floor's share, ln of the signal's, and the signal's share.
_SHARES = np.column_stack([-np.logaddexp(0, -_LOGITS), -np.logaddexp(0, _LOGITS), 1 / (1 + np.exp(_LOGITS))])
_NEGLIGIBLE = 13.0


@inner_kernel
def _height(node: int, by_floor: float, by_signal: float, floor_sd: float, signal_sd: float) -> float:
    return -0.5 * (((by_floor + _SHARES[node, 0]) / floor_sd) ** 2 + ((by_signal + _SHARES[node, 1]) / signal_sd) ** 2)


@inner_kernel
def _locate(by_floor: float, by_signal: float, floor_sd: float, signal_sd: float) -> tuple[int, int, float]:
    """The grid's node at the integrand's mode, a stride that suits its width, and its height there."""
    best, top = len(_SHARES) // 2, -math.inf
    for excess, sign in ((by_floor, -1.0), (by_signal, 1.0)):
        logit = sign * math.log(math.exp(min(excess, _REACH)) - 1) if excess > 1e-9 else -sign * 2.0
        node = int((min(max(logit, 1 - _REACH), _REACH - 1) + _REACH) / _STEP)
        height = _height(node, by_floor, by_signal, floor_sd, signal_sd)
        if height > top:
            best, top = node, height
    for move in (32, 8, 2):
        for way in (move, -move):
            for node in range(best + way, len(_SHARES) if way > 0 else -1, way):
                height = _height(node, by_floor, by_signal, floor_sd, signal_sd)
                if not height > top:
                    break
                best, top = node, height
    share = _SHARES[max(best - 64, 0), 2]
    sharpness = (share / floor_sd) ** 2 + ((1 - _SHARES[min(best + 32, len(_SHARES) - 1), 2]) / signal_sd) ** 2
    return best, max(int(1.1 / (math.sqrt(sharpness + 0.6) * _STEP)), 1), top


@inner_kernel
def _add_cell(
    log_optical: float, by_floor: float, by_signal: float, floor_sd: float, signal_sd: float, gap: float, sums: Floats
) -> None:
    """Add to rows of `sums`, one for each floor: the term, and its slopes to slope, intercept, sigma, floor and sd."""
    centre, stride, top = _locate(by_floor, by_signal, floor_sd, signal_sd)
    moments, shift = sums[3:], gap / floor_sd
    moments[:] = 0.0
    for way in (stride, -stride):
        for node in range(centre + min(way, 0), len(_SHARES) if way > 0 else -1, way):
            u, e = (by_floor + _SHARES[node, 0]) / floor_sd, (by_signal + _SHARES[node, 1]) / signal_sd
            fall = top + 0.5 * (u * u + e * e)
            if not fall < _NEGLIGIBLE:
                break
            middle, tilt = math.exp(-fall), math.exp(min(max(shift * u, -200.0), 200.0))
            for row, weight in enumerate((middle / tilt, middle, middle * tilt)):
                moments[row, 0] += weight
                moments[row, 1] += weight * e
                moments[row, 2] += weight * e * e
                moments[row, 3] += weight * u
                moments[row, 4] += weight * u * u
    for row in range(3):
        moment, moved, inverse = moments[row], (row - 1) * shift, 1 / moments[row, 0]
        sums[row, 0] += top + math.log(moment[0] * stride * _STEP / (math.pi * floor_sd * signal_sd)) - 0.5 * moved**2
        sums[row, 1] += moment[1] * inverse / signal_sd * log_optical
        sums[row, 2] += moment[1] * inverse / signal_sd
        sums[row, 3] += (moment[2] * inverse - 1) / signal_sd
        sums[row, 4] += 2 * (moment[3] * inverse - moved) / floor_sd
        sums[row, 5] += 2 * ((moment[4] - 2 * moved * moment[3]) * inverse + moved**2 - 1) / floor_sd


@kernel
def log_likelihood(parameters: Floats, packed: Floats) -> tuple[Floats, Floats]:
    """Of ln U, for each specimen, with slopes to the PARAMETERS.

    `packed` has the number of specimens; for each its number of cells, the ln floor that its parabola goes round and
    the gap to the other two; and for each cell ln optical and ln U. With a gap of 0, the floor is `noise` itself.
    """
    slope, intercept, sigma, noise, cell_sd, between = parameters
    count = int(packed[0])
    terms, slopes, sums, at = np.zeros(count), np.zeros((count, 6)), np.empty((6, 6)), 1 + 3 * count
    if not (noise > 0 and 1e-4 < cell_sd < 1e3 and 1e-4 < sigma < 1e3 and math.isfinite(slope + intercept + noise)):
        return terms - np.inf, slopes
    log_noise = math.log(noise)
    for specimen in range(count):
        cells, floor, gap = packed[1 + 3 * specimen : 4 + 3 * specimen]
        if gap == 0:
            floor = log_noise
        sums[:] = 0.0
        for _ in range(int(cells)):
            log_optical, log_square = packed[at], 2 * packed[at + 1]
            by_signal = log_square - intercept - slope * log_optical
            _add_cell(log_optical, log_square - 2 * floor, by_signal, 2 * cell_sd, sigma, 2 * gap, sums)
            at += 2
        below = above = by_floor = 0.0
        if gap > 0:
            pull = (sums[2, 0] - sums[0, 0]) / (2 * gap)
            stiffness = max((2 * sums[1, 0] - sums[2, 0] - sums[0, 0]) / gap**2, 0.0)
            offset, spread = log_noise - floor, 1 + stiffness * between**2
            by_floor = (pull - stiffness * offset) / spread
            mean = offset + between**2 * by_floor
            square = (mean**2 + between**2 / spread) / gap**2 * (stiffness > 0)
            below, above = (square - mean / gap) / 2, (square + mean / gap) / 2
            terms[specimen] = offset * (pull - 0.5 * stiffness * offset)
            terms[specimen] += 0.5 * (spread * (between * by_floor) ** 2 - math.log(spread))
            slopes[specimen, 5] = between * (by_floor**2 - stiffness / spread)
        terms[specimen] += sums[1, 0]
        for i in range(5):
            slopes[specimen, i] = below * sums[0, i + 1] + (1 - below - above) * sums[1, i + 1] + above * sums[2, i + 1]
        slopes[specimen, 3] = (by_floor if gap > 0 else sums[1, 4]) / noise
    return terms, slopes


def reading_log_density(
    log_square: ArrayLike, floor: ArrayLike, signal: ArrayLike, floor_sd: ArrayLike, signal_sd: ArrayLike
) -> Floats:
    """Of ln U, given ln U^2 and the means and standard deviations of ln floor^2 and ln signal; all broadcast."""
    shape, table = rows(log_square, floor, signal, floor_sd, signal_sd)
    return _each_reading(table).reshape(shape)


@kernel
def _each_reading(table: Floats) -> Floats:
    found = np.empty(len(table))
    for i in range(len(table)):
        row_values = table[i, 0] - table[i, 1], table[i, 0] - table[i, 2], table[i, 3], table[i, 4]
        (centre, stride, top), total = _locate(*row_values), 0.0
        for way in (stride, -stride):
            for node in range(centre + min(way, 0), len(_SHARES) if way > 0 else -1, way):
                fall = top - _height(node, *row_values)
                if not fall < _NEGLIGIBLE:
                    break
                total += math.exp(-fall)
        found[i] = top + math.log(total * stride * _STEP / (math.pi * row_values[2] * row_values[3]))
    return found

"""The likelihood of ultrasonic readings U, where U^2 is a lognormal floor plus a lognormal signal.

The floor's share of U^2 is integrated out over its logit, by the trapezoid rule on a grid that is made once. Each
specimen's own floor is integrated out too. Where many cells show it, its log-likelihood is the parabola through three
floors close to the likeliest one, which one pass over the cells gives together. Where few do, they only bound the
floor from above, and it takes a quadrature of several passes.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from probfat.numerics.arrays import Floats, rows
from probfat.numerics.compiled import inner_kernel, kernel

PARAMETERS = ("slope", "intercept", "sigma", "noise", "noise_log_sd", "noise_specimen_sd")
COMMON_FLOOR, NO_PARABOLA = 0.0, -1.0

_STEP, _REACH = 1 / 64, 30
_LOGITS = np.arange(-_REACH / _STEP, _REACH / _STEP + 1) * _STEP
# ln of the floor's share, ln of the signal's, and the signal's share.
_SHARES = np.column_stack([-np.logaddexp(0, -_LOGITS), -np.logaddexp(0, _LOGITS), 1 / (1 + np.exp(_LOGITS))])
_NEGLIGIBLE = 13.0
_FURTHEST_GAPS, _MOST_SEARCHES, _MOST_PASSES = 8.0, 30, 200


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


@inner_kernel
def _sum_cells(parameters: Floats, cells: Floats, floor: float, gap: float, sums: Floats) -> None:
    """The rows of `sums` are for the ln floors a `gap` below this one, this one, and a gap above."""
    slope, intercept, sigma, cell_sd = parameters[0], parameters[1], parameters[2], parameters[4]
    sums[:] = 0.0
    for at in range(0, len(cells), 2):
        log_optical, log_square = cells[at], 2 * cells[at + 1]
        by_signal = log_square - intercept - slope * log_optical
        _add_cell(log_optical, log_square - 2 * floor, by_signal, 2 * cell_sd, sigma, 2 * gap, sums)


@inner_kernel
def _parabola(sums: Floats, gap: float) -> tuple[float, float]:
    """The log-likelihood's slope to ln floor, and minus its curvature."""
    return (sums[2, 0] - sums[0, 0]) / (2 * gap), max((2 * sums[1, 0] - sums[2, 0] - sums[0, 0]) / gap**2, 0.0)


@inner_kernel
def _by_parabola(parameters: Floats, cells: Floats, floor: float, gap: float, sums: Floats, slopes: Floats) -> float:
    """A specimen's term; NaN where these parameters put its floor far from the parabola's three."""
    _sum_cells(parameters, cells, floor, gap, sums)
    (pull, stiffness), between = _parabola(sums, gap), parameters[5]
    offset, spread = math.log(parameters[3]) - floor, 1 + stiffness * between**2
    by_floor = (pull - stiffness * offset) / spread
    mean = offset + between**2 * by_floor
    square = (mean**2 + between**2 / spread) / gap**2
    if not (stiffness > 0 and square < _FURTHEST_GAPS**2):
        return math.nan
    below, above = (square - mean / gap) / 2, (square + mean / gap) / 2
    for i in range(5):
        slopes[i] = below * sums[0, i + 1] + (1 - below - above) * sums[1, i + 1] + above * sums[2, i + 1]
    slopes[3], slopes[5] = by_floor, between * (by_floor**2 - stiffness / spread)
    rise = offset * (pull - 0.5 * stiffness * offset)
    return sums[1, 0] + rise + 0.5 * (spread * (between * by_floor) ** 2 - math.log(spread))


@inner_kernel
def _by_quadrature(parameters: Floats, cells: Floats, floor: float, sums: Floats, slopes: Floats) -> float:
    """A specimen's term, by the trapezoid rule over ln floor, outwards from the likeliest one."""
    mean, cell_sd, between = math.log(parameters[3]), parameters[4], max(parameters[5], 1e-9)
    narrowest = 1 / math.sqrt(1 / between**2 + len(cells) / 2 / cell_sd**2)
    low, high, width, gap = -math.inf, math.inf, between, min(max(narrowest, 1e-3), 0.5 * cell_sd)
    for _ in range(_MOST_SEARCHES):  # Newton's method, kept inside a bracket
        _sum_cells(parameters, cells, floor, gap, sums)
        pull, stiffness = _parabola(sums, gap)
        width = 1 / math.sqrt(stiffness + 1 / between**2)
        move = (pull - (floor - mean) / between**2) * width**2
        low, high = (floor, high) if move > 0 else (low, floor)
        floor = floor + move if low <= floor + move <= high else (low + high) / 2
        if abs(move) < 2 * width:
            break
    step = max(1.1 * narrowest, width / 4)
    gap = step if step < 0.7 * cell_sd else 0.0  # close floors come three to a pass
    reach, top, total = 1 if gap else 0, -math.inf, 0.0
    slopes[:] = 0.0
    for way in (1, -1):
        for turn in range(int(way < 0), _MOST_PASSES):
            middle, height = floor + way * turn * (2 * reach + 1) * step, top
            _sum_cells(parameters, cells, middle, gap, sums)
            for row in range(1 - way * reach, 1 + way * (reach + 1), way):
                score = (middle + (row - 1) * step - mean) / between
                height = sums[row, 0] - 0.5 * score**2
                kept, weight = math.exp(min(top - height, 0.0)), math.exp(min(height - top, 0.0))
                top, total = max(top, height), kept * total + weight
                for i in range(6):
                    slopes[i] = kept * slopes[i] + weight * (sums[row, i + 1] if i < 5 else sums[row, 4] * score)
            if not top - height < _NEGLIGIBLE:
                break
    for i in range(6):
        slopes[i] /= total
    return top + math.log(total * step / between / math.sqrt(2 * math.pi))


@kernel
def log_likelihood(parameters: Floats, packed: Floats) -> tuple[Floats, Floats]:
    """Of ln U, for each specimen, with slopes to the PARAMETERS.

    `packed` has the number of specimens; for each its number of cells, its likely ln floor, and the gap to the other
    two floors of its parabola, or NO_PARABOLA or COMMON_FLOOR; and for each cell ln optical and ln U.
    """
    slope, intercept, sigma, noise, cell_sd, between = parameters
    count = int(packed[0])
    terms, slopes, sums, at = np.zeros(count), np.zeros((count, 6)), np.empty((6, 6)), 1 + 3 * count
    is_in_range = noise > 0 and 1e-4 < cell_sd < 1e3 and 1e-4 < sigma < 1e3 and between < 1e3
    if not (is_in_range and math.isfinite(slope + intercept + noise)):
        return terms - np.inf, slopes
    for specimen in range(count):
        size, floor, gap = packed[1 + 3 * specimen : 4 + 3 * specimen]
        cells, row, term = packed[at : at + 2 * int(size)], slopes[specimen], math.nan
        if gap == COMMON_FLOOR:
            _sum_cells(parameters, cells, math.log(noise), 0.0, sums)
            term = sums[1, 0]
            for i in range(5):
                row[i] = sums[1, i + 1]
        elif gap != NO_PARABOLA:
            term = _by_parabola(parameters, cells, floor, gap, sums, row)
        if gap != COMMON_FLOOR and math.isnan(term):
            term = _by_quadrature(parameters, cells, floor, sums, row)
        terms[specimen], at = term, at + len(cells)
        row[3] /= noise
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

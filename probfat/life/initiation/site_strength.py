"""The distribution of one site's strength at each life: ln of the factor on the mission that it can just bear.

Unlike life, strength is finite and nearly normal everywhere, at the fatigue limit too, so few nodes describe it.
"""

import math

import numpy as np

from probfat.life.inputs import Point
from probfat.life.loads.loading import Spectrum
from probfat.life.stress_life.response import Response, StressResponse
from probfat.numerics.arrays import Floats
from probfat.numerics.compiled import inner_kernel, kernel
from probfat.numerics.families import NORMAL, log_normal_cdf, score_of_log, tail
from probfat.numerics.interpolation import interpolate

_REACH, _CORE = 1.7, 0.25  # of ln stress round the worst site: beyond the reach the curve is continued straight
_NO_LIMIT = -1e3
_LOWEST_SCORE, _HIGHEST_SCORE = -11.0, 7.0
_UNBREAKABLE = 30.0
_NODE_COUNTS = ((10, 21, 10), (13, 41, 19), (19, 81, 31), (31, 121, 55), (55, 201, 109), (109, 321, 217))
# Where one error decides, the score on the diagonal is its own; where both do, it is 1.41 times that.
_DIAGONAL = 1.15
_SLIGHT = 0.005  # one error's effect over the other's, at which it moves a probability of 1e-12 by under 0.1%

# Usage and ln excess [limit, node], each limit's start, sigma, and ln life.
_Curves = tuple[Floats, Floats, Floats, float, float]


def node_counts(response: Response, level: int) -> tuple[int, int, int]:
    """Of the limit's scores, of factors on the stress, and of a strength's scores."""
    limits, factors, scores = _NODE_COUNTS[level]
    # A strain-life curve turns sharply where its long-life branch takes over.
    factors = factors if isinstance(response, StressResponse) else 2 * factors - 1
    return limits if response.scatters_in_strength else 1, factors, scores


def site_strengths(
    response: Response, point: Point, counted: Spectrum, log_lives: Floats, centre: float, level: int
) -> tuple[Floats, Floats]:
    """Strengths and their standard normal scores, [table, life, node], for a point with one axis or none."""
    limits, factors, count = node_counts(response, level)
    along = np.linspace(_LOWEST_SCORE, _HIGHEST_SCORE, count)
    scores = np.linspace(_LOWEST_SCORE, _HIGHEST_SCORE, limits)[:, None] if limits > 1 else np.zeros((1, 1))
    wide = point.indexed((..., None, None))
    log_scale = centre + _CORE * np.sinh(np.linspace(-1, 1, factors) * np.arcsinh(_REACH / _CORE))
    spectrum, limit = response.loading.spectrum(wide, counted), response.limit(wide, scores)
    amplitude = response.amplitude(wide, spectrum.scaled(np.exp(log_scale)))
    usage = response.log_damage(wide, amplitude, spectrum.cycles, scores)
    usage = usage - response.loading.log_life_per_mission(wide)
    top = np.log(np.clip(np.where(spectrum.cycles > 0, amplitude, 0).max(axis=-1, initial=0), 1e-300, 1e30))
    with np.errstate(divide="ignore"):
        end = np.log(limit * (response.variant == "original"))
    sigma, family = response.scatter(point)
    shape = np.broadcast_shapes(usage.shape, (np.size(sigma), limits, factors))
    usage, top, end = (np.array(np.broadcast_to(array, shape), order="C") for array in (usage, top, end))
    sigma = np.broadcast_to(sigma, shape[:1]).copy()
    return _strengths(usage, top, end[..., 0].copy(), log_scale, sigma, family, log_lives, along)


@kernel
def _strengths(
    usage: Floats,
    top: Floats,
    end: Floats,
    log_scale: Floats,
    sigma: Floats,
    family: int,
    log_lives: Floats,
    along: Floats,
) -> tuple[Floats, Floats]:
    """Damage starts where ln of the `top` amplitude passes `end`, and grows as a power of the excess over there."""
    strengths = np.empty((len(usage), len(log_lives), len(along)))
    scores, count = np.empty(strengths.shape), usage.shape[1]
    errors, diagonals = np.empty(count), np.empty((2, 2 * count - 1, count))
    for i in range(count):
        errors[i] = _error(_LOWEST_SCORE + (_HIGHEST_SCORE - _LOWEST_SCORE) * i / max(count - 1, 1), family)
    starts, excess = np.empty(usage.shape[1]), np.empty(usage.shape[1:])
    for table in range(len(usage)):
        for row in range(len(starts)):
            start = (
                interpolate(top[table, row], log_scale, end[table, row]) if end[table, row] > -math.inf else _NO_LIMIT
            )
            starts[row] = _log_excess(usage[table, row], log_scale, max(start, _NO_LIMIT), excess[row])
        for life in range(len(log_lives)):
            curves = usage[table], excess, starts, sigma[table], log_lives[life]
            if count > 1:
                _with_both_errors(curves, errors, along, diagonals, strengths[table, life], scores[table, life])
                continue
            for j in range(len(along)):
                value = _strength(curves, 0, _error(along[j], family))
                strengths[table, life, j] = max(value, strengths[table, life, j - 1] + 1e-9) if j else value
                scores[table, life, j] = along[j]
    return strengths, scores


@inner_kernel
def _log_excess(usage: Floats, log_scale: Floats, start: float, excess: Floats) -> float:
    """Fill `excess` with ln(log_scale - start), and make `usage` finite and rising. Returns the start to use."""
    first, last = 0, len(usage) - 1
    while first <= last and not (usage[first] > -math.inf and log_scale[first] > start + 1e-3):
        first += 1
    while last >= first and usage[last] == math.inf:
        last -= 1
    if first >= last:  # no damage, or failure at once: strength is the same at every life
        level = log_scale[first] if first < len(usage) else start if start > log_scale[-2] else _UNBREAKABLE
        for i in range(len(usage)):
            usage[i], excess[i] = i, 0.0
        return min(level, _UNBREAKABLE) - 1
    for i in range(first, len(usage)):
        excess[i] = math.log(log_scale[min(i, last + 1)] - start)
        if i > first:
            usage[i] = max(usage[i], usage[i - 1] + 1e-9) if i <= last else usage[i - 1] + 30
    for i in range(first - 1, -1, -1):
        usage[i], excess[i] = 2 * usage[i + 1] - usage[i + 2], 2 * excess[i + 1] - excess[i + 2]
    return start


@inner_kernel
def _error(score: float, family: int) -> float:
    return score if family == NORMAL else math.log(max(-log_normal_cdf(-score), 1e-300))


@inner_kernel
def _strength(curves: _Curves, limit: int, life_error: float) -> float:
    usage, excess, starts, sigma, log_life = curves
    wanted = sigma * life_error - log_life
    log_beyond, last = interpolate(usage[limit], excess[limit], wanted), excess[limit, -1]
    # Far above the limit the curve is straight on log axes, and no longer a power of the excess.
    beyond = math.exp(log_beyond) if log_beyond < last else math.exp(last) * (1 + log_beyond - last)
    return min(starts[limit] + beyond, _UNBREAKABLE)


@inner_kernel
def _with_one_error(
    curves: _Curves, errors: Floats, along: Floats, room: Floats, strengths: Floats, scores: Floats
) -> bool:
    """At short lives the limit hardly matters, and at long ones the life error. Returns whether that is so here."""
    count = len(errors)
    place = -_LOWEST_SCORE / (_HIGHEST_SCORE - _LOWEST_SCORE) * (count - 1)
    middle, share = int(place), place % 1
    by_life = by_limit = True
    for k in (count // 6, middle - 1):
        here = _strength(curves, middle, errors[k]), _strength(curves, k, errors[middle])
        along_life = (
            _strength(curves, middle, errors[k + 1]) - here[0],
            _strength(curves, k, errors[middle - 1]) - here[1],
        )
        along_limit = (
            _strength(curves, middle - 1, errors[k]) - here[0],
            _strength(curves, k + 1, errors[middle]) - here[1],
        )
        by_life &= abs(along_limit[0]) < _SLIGHT * along_life[0] and abs(along_limit[1]) < _SLIGHT * abs(along_life[1])
        by_limit &= abs(along_life[1]) < _SLIGHT * along_limit[1] and along_life[0] < _SLIGHT * abs(along_limit[0])
    if not (by_life or by_limit):
        return False
    for k in range(count):
        if by_life:
            low, high = _strength(curves, middle, errors[k]), _strength(curves, middle + 1, errors[k])
        else:
            low, high = _strength(curves, k, errors[middle]), _strength(curves, k, errors[middle + 1])
        room[0, 0, k] = _LOWEST_SCORE + (_HIGHEST_SCORE - _LOWEST_SCORE) * k / (count - 1)
        room[1, 0, k] = low + share * (high - low)
    for j in range(len(along)):
        value = interpolate(room[0, 0], room[1, 0], along[j])
        strengths[j], scores[j] = max(value, strengths[j - 1] + 1e-9) if j else value, along[j]
    return True


@inner_kernel
def _with_both_errors(
    curves: _Curves, errors: Floats, along: Floats, diagonals: Floats, strengths: Floats, scores: Floats
) -> None:
    """The errors of life and of the limit are integrated along the diagonals of a square grid of their scores.

    Strength rises with both, so every diagonal crosses a given strength once, whichever of them decides.
    """
    count = len(errors)
    step = (_HIGHEST_SCORE - _LOWEST_SCORE) / (count - 1)
    if _with_one_error(curves, errors, along, diagonals, strengths, scores):
        return
    for line in range(2 * count - 1):
        shift = line - (count - 1)
        for k in range(count - abs(shift)):
            value = _strength(curves, k + max(shift, 0), errors[k + max(-shift, 0)])
            # A higher limit never weakens a site, though it may seem to where the curve is continued straight.
            lower = k if shift > 0 else k - 1
            if lower >= 0:
                value = max(value, diagonals[0, line - 1, lower])
            diagonals[0, line, k] = max(value, diagonals[0, line, k - 1] + 1e-9) if k else value
            diagonals[1, line, k] = math.sqrt(2) * (_LOWEST_SCORE + step * (k + abs(shift) / 2))
    for j in range(len(along)):
        value = interpolate(diagonals[1, count - 1], diagonals[0, count - 1], along[j] * math.sqrt(2) / _DIAGONAL)
        strengths[j], total = max(value, strengths[j - 1] + 1e-9) if j else value, 0.0
        for line in range(1, 2 * count - 2):
            across, size = (line - (count - 1)) * step / math.sqrt(2), count - abs(line - (count - 1))
            if abs(across) < 3.6 + 0.62 * abs(along[j]):
                crossing = interpolate(diagonals[0, line, :size], diagonals[1, line, :size], strengths[j])
                total += math.exp(-0.5 * across**2) * tail(crossing, NORMAL, along[j] > 0)
        chance = min(max(total * step / math.sqrt(4 * math.pi), 1e-300), 1 - 1e-16)
        score = score_of_log(math.log(chance)) * (-1 if along[j] > 0 else 1)
        scores[j] = max(score, scores[j - 1] + 1e-6) if j else score

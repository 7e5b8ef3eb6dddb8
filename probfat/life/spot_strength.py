"""The distribution of one spot's strength at each life: ln of the factor on the mission that it can just bear.

Unlike life, strength is finite and nearly normal everywhere, at the fatigue limit too, so few nodes describe it.
"""

import math

import numpy as np
from scipy import special

from probfat.life.inputs import Point
from probfat.life.loading import Spectrum
from probfat.life.response import Response
from probfat.numerics.arrays import Floats
from probfat.numerics.compiled import inner_kernel, kernel
from probfat.numerics.families import NORMAL, log_normal_cdf, score_of_log, tail
from probfat.numerics.interpolation import even_weights, interpolate

_REACH, _CORE = 1.7, 0.25  # of ln stress round the worst spot: beyond the reach the curve is continued straight
_NO_LIMIT = -1e3
_LOWEST_SCORE, _HIGHEST_SCORE = -11.0, 7.0
_UNBREAKABLE = 30.0
_ACROSS, _ACROSS_WEIGHTS = special.roots_hermitenorm(5)
_ACROSS_WEIGHTS = _ACROSS_WEIGHTS / _ACROSS_WEIGHTS.sum()

# Usage and ln excess [limit, node], each limit's start, sigma, its family, and ln life.
_Curves = tuple[Floats, Floats, Floats, float, int, float]


def node_counts(response: Response, level: int) -> tuple[int, int]:
    """Of the limit's scores, and of factors on the stress."""
    return _score_count(level) if response.has_random_limit else 1, 20 * 2 ** min(level, 4) + 1


def spot_strengths(
    response: Response, point: Point, counted: Spectrum, log_lives: Floats, centre: float, level: int
) -> tuple[Floats, Floats]:
    """Strengths and their standard normal scores, [table, life, node], for a point with one axis or none."""
    limits, factors = node_counts(response, level)
    along = np.linspace(_LOWEST_SCORE, _HIGHEST_SCORE, _score_count(level))
    scores, wide = along[:, None] if limits > 1 else np.zeros((1, 1)), point.indexed((..., None, None))
    log_scale = centre + _CORE * np.sinh(np.linspace(-1, 1, factors) * np.arcsinh(_REACH / _CORE))
    spectrum, limit = response.loading.spectrum(wide, counted), response.limit(wide, scores)
    amplitude = response.amplitude(wide, spectrum.scaled(np.exp(log_scale)))
    usage = response.log_damage(wide, amplitude, spectrum.cycles, limit, scores)
    usage = usage - response.loading.log_life_per_mission(wide)
    top = np.log(np.clip(np.where(spectrum.cycles > 0, amplitude, 0).max(axis=-1, initial=0), 1e-300, 1e30))
    with np.errstate(divide="ignore"):
        end = np.log(limit * (response.variant == "original"))
    sigma, family = response.scatter(point)
    shape = np.broadcast_shapes(usage.shape, (np.size(sigma), limits, factors))
    usage, top, end = (np.array(np.broadcast_to(own, shape), order="C") for own in (usage, top, end))
    sigma = np.broadcast_to(sigma, shape[:1]).copy()
    return _strengths(usage, top, end[..., 0].copy(), log_scale, sigma, family, log_lives, along)


def _score_count(level: int) -> int:
    return (7, 13, 31, 43)[min(level, 3)]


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
    scores, lines = np.empty(strengths.shape), np.empty((len(_ACROSS), len(along)))
    starts, excess = np.empty(usage.shape[1]), np.empty(usage.shape[1:])
    for table in range(len(usage)):
        for row in range(len(starts)):
            start = (
                interpolate(top[table, row], log_scale, end[table, row]) if end[table, row] > -math.inf else _NO_LIMIT
            )
            starts[row] = _log_excess(usage[table, row], log_scale, max(start, _NO_LIMIT), excess[row])
        for life in range(len(log_lives)):
            own = usage[table], excess, starts, sigma[table], family, log_lives[life]
            _at_life(own, along, lines, strengths[table, life], scores[table, life])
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
def _strength(own: _Curves, life_score: float, limit_score: float) -> float:
    usage, excess, starts, sigma, family, log_life = own
    error = life_score if family == NORMAL else math.log(max(-log_normal_cdf(-life_score), 1e-300))
    first, a, b, c, d = 0, 1.0, 0.0, 0.0, 0.0
    if len(usage) > 1:
        place = (limit_score - _LOWEST_SCORE) / (_HIGHEST_SCORE - _LOWEST_SCORE) * (len(usage) - 1)
        first, a, b, c, d = even_weights(place, len(usage))
    total = 0.0
    for i, weight in enumerate((a, b, c, d)):
        if abs(weight) > 1e-12:
            beyond = math.exp(min(interpolate(usage[first + i], excess[first + i], sigma * error - log_life), 7.0))
            total += weight * min(starts[first + i] + beyond, _UNBREAKABLE)
    return total


@inner_kernel
def _at_life(own: _Curves, along: Floats, lines: Floats, strengths: Floats, scores: Floats) -> None:
    """The two errors are integrated along lines in the direction in which strength falls fastest."""
    by_life, by_limit = 1.0, 0.0
    if len(own[0]) > 1:
        by_life = max(_strength(own, -1.0, -2.0) - _strength(own, -3.0, -2.0), 1e-12)
        by_limit = max(_strength(own, -2.0, -1.0) - _strength(own, -2.0, -3.0), 0.0)
        length = math.hypot(by_life, by_limit)
        by_life, by_limit = (by_life / length, by_limit / length) if by_life > 0.02 * length else (0.0, 1.0)
    middle, alone = len(_ACROSS) // 2, min(by_life, by_limit) < 0.02
    for line in range(len(_ACROSS)):
        if line == middle or not alone:
            for j, z in enumerate(along):
                value = _strength(own, z * by_life - _ACROSS[line] * by_limit, z * by_limit + _ACROSS[line] * by_life)
                lines[line, j] = max(value, lines[line, j - 1] + 1e-9) if j else value
    for j, z in enumerate(along):
        strengths[j], scores[j] = lines[middle, j], z
        if not alone:
            total = 0.0
            for line in range(len(_ACROSS)):
                total += _ACROSS_WEIGHTS[line] * tail(interpolate(lines[line], along, strengths[j]), NORMAL, z > 0)
            score = score_of_log(math.log(total)) * (-1 if z > 0 else 1)
            scores[j] = max(score, scores[j - 1] + 1e-6) if j else score

"""The distribution of one spot's strength at each life: ln of the factor on the mission that it can just bear.

Unlike life, strength is finite and nearly normal everywhere, at the fatigue limit too, so few nodes describe it.
"""

import math

import numpy as np
from scipy import special

from probfat.life.inputs import Point
from probfat.life.loading import Spectrum
from probfat.life.response import Response, log_damage_at
from probfat.numerics.arrays import Floats
from probfat.numerics.compiled import inner_kernel, kernel
from probfat.numerics.families import NORMAL, log_normal_cdf, score_of_log, tail
from probfat.numerics.interpolation import even_weights, interpolate
from probfat.numerics.roots import solve_increasing

_REACH = 1.5  # of ln stress on each side of the worst spot; beyond it the curve is continued straight
_LOWEST_SCORE, _HIGHEST_SCORE = -11.0, 7.0
_UNBREAKABLE = 30.0
_ACROSS, _ACROSS_WEIGHTS = special.roots_hermitenorm(5)
_ACROSS_WEIGHTS = _ACROSS_WEIGHTS / _ACROSS_WEIGHTS.sum()


def node_counts(response: Response, level: int) -> tuple[int, int]:
    """Of the limit's scores, and of factors on the stress."""
    return (7 if level < 2 else 13) if response.has_random_limit else 1, 20 * 2 ** min(level, 4) + 1


def spot_strengths(
    response: Response, point: Point, counted: Spectrum, log_lives: Floats, centre: float, level: int
) -> tuple[Floats, Floats]:
    """Strengths and their standard normal scores, [table, life, node], for a point with one axis or none."""
    limits, factors = node_counts(response, level)
    scores = np.linspace(_LOWEST_SCORE, _HIGHEST_SCORE, limits)[:, None] if limits > 1 else np.zeros((1, 1))
    wide = point.indexed((..., None, None))
    spectrum, limit = response.loading.spectrum(wide, counted), response.limit(wide, scores)
    start = np.full((1, 1), centre - _REACH)
    if response.variant == "original" and limit.any():

        def excess(log_scale: Floats) -> Floats:
            top = np.where(spectrum.cycles > 0, response.amplitude(wide, spectrum.scaled(np.exp(log_scale))), 0)
            return np.log(np.maximum(top.max(axis=-1), 1e-300) / np.maximum(limit, 1e-290))

        start = np.clip(solve_increasing(excess, start, centre + _REACH, 1e-6), start, centre + _REACH)
    # Evenly spaced, but closing in on the limit, where damage falls to 0 as a power.
    steps = np.logaddexp(0, np.linspace(-8, 12, factors)) / 12
    log_scale = start + np.maximum(centre + _REACH - start, 1) * steps
    usage = log_damage_at(response, wide, spectrum, log_scale, scores) - response.loading.log_life_per_mission(wide)
    sigma, family = response.scatter(point)
    shape = np.broadcast_shapes(usage.shape, (np.size(sigma), limits, factors))
    usage, log_scale = (np.array(np.broadcast_to(own, shape), order="C") for own in (usage, log_scale))
    along = np.linspace(_LOWEST_SCORE, _HIGHEST_SCORE, 10 if level < 2 else 19)
    return _strengths(usage, log_scale, np.broadcast_to(sigma, shape[:1]).copy(), family, log_lives, along)


@kernel
def _strengths(
    usage: Floats, log_scale: Floats, sigma: Floats, family: int, log_lives: Floats, along: Floats
) -> tuple[Floats, Floats]:
    strengths = np.empty((len(usage), len(log_lives), len(along)))
    scores, lines = np.empty(strengths.shape), np.empty((len(_ACROSS), len(along)))
    for table in range(len(usage)):
        for row in range(usage.shape[1]):
            _make_finite(usage[table, row], log_scale[table, row])
        for life in range(len(log_lives)):
            own = usage[table], log_scale[table], sigma[table], family, log_lives[life]
            _at_life(own, along, lines, strengths[table, life], scores[table, life])
    return strengths, scores


@inner_kernel
def _make_finite(usage: Floats, log_scale: Floats) -> None:
    """Where there is no damage, or failure at once, the strength levels off."""
    first, last = 0, len(usage) - 1
    while first <= last and not usage[first] > -math.inf:
        first += 1
    while last >= first and usage[last] == math.inf:
        last -= 1
    if first > last:
        level = _UNBREAKABLE if first == len(usage) else log_scale[first] if first else -_UNBREAKABLE
        for i in range(len(usage)):
            usage[i], log_scale[i] = i, level
        return
    for i in range(first):
        usage[i], log_scale[i] = usage[first] - 30 * (first - i), log_scale[first - 1]
    for i in range(last + 1, len(usage)):
        usage[i], log_scale[i] = usage[last] + 30 * (i - last), log_scale[last + 1]
    for i in range(1, len(usage)):
        usage[i] = max(usage[i], usage[i - 1] + 1e-12)


@inner_kernel
def _strength(own: tuple[Floats, Floats, float, int, float], life_score: float, limit_score: float) -> float:
    usage, log_scale, sigma, family, log_life = own
    error = life_score if family == NORMAL else math.log(max(-log_normal_cdf(-life_score), 1e-300))
    wanted = sigma * error - log_life
    if len(usage) == 1:
        return interpolate(usage[0], log_scale[0], wanted)
    place = (limit_score - _LOWEST_SCORE) / (_HIGHEST_SCORE - _LOWEST_SCORE) * (len(usage) - 1)
    first, a, b, c, d = even_weights(place, len(usage))
    total = 0.0
    for i, weight in enumerate((a, b, c, d)):
        total += weight * interpolate(usage[first + i], log_scale[first + i], wanted)
    return total


@inner_kernel
def _at_life(
    own: tuple[Floats, Floats, float, int, float], along: Floats, lines: Floats, strengths: Floats, scores: Floats
) -> None:
    """The two errors are integrated along lines in the direction in which strength falls fastest."""
    by_life, by_limit = 1.0, 0.0
    if len(own[0]) > 1:
        by_life = max(_strength(own, -1.0, -2.0) - _strength(own, -3.0, -2.0), 1e-12)
        by_limit = max(_strength(own, -2.0, -1.0) - _strength(own, -2.0, -3.0), 0.0)
        length = math.hypot(by_life, by_limit)
        by_life, by_limit = by_life / length, by_limit / length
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

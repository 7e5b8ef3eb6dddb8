"""A part's strength as that of its weakest site.

Sites fail independently. Their ln notch factors, scatter included, are spread on a fine grid, where the chance
that one fails is a sum over the grid. Sites of like rank share a class, and the worst have one each, so the
product of their survivals stays exact.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from probfat.numerics.arrays import Floats, Integers
from probfat.numerics.compiled import inner_kernel, kernel, summing_kernel
from probfat.numerics.families import NORMAL, score_of_log, tail
from probfat.numerics.interpolation import even_weights, in_panel, interpolate, panel_cubic, panel_of

_LOWEST, _HIGHEST = -9.0, 6.0  # of the part's scores in a table, which are evenly spaced
# By level: the number of those scores, the grid's steps in a site's standard deviation, and the march's rise in score.
_FINENESS = ((16, 2.5, 2.1), (23, 4.0, 1.0), (41, 6.0, 0.6), (61, 8.0, 0.4), (121, 12.0, 0.2), (241, 12.0, 0.1))
_RANK_EDGES = np.array([1, 2, 3, 4, 6, 9, 14, 24, 50, 150]) - 0.5
CLASSES = len(_RANK_EDGES) + 1
_BELOW, _ABOVE = 2.5, 4.0  # the grid's reach round the worst site's typical ln factor
_MOST_MARCHED = 300
_FEW_ROWS, _NARROW_STEPS = 12, 50
_CERTAIN = 40.0
_TABLED = np.linspace(-14, 8, 22 * 256 + 1)
_NORMAL_CDF = special.ndtr(_TABLED)  # ten times faster than erfc, and within 3e-4 of it


class Sites(NamedTuple):
    """Rows of like sites, `counts` in each and the worst first. The arrays are [table or 1, row or 1, node].

    A row's ln factor runs through `log_factors` at even steps of some variable, which has `log_density` there, up to
    a constant. One node means no scatter. Rows with one `rank`, the number of worse sites, are one mixture.
    """

    log_factors: Floats
    log_density: Floats
    counts: Floats
    rank: Floats

    @classmethod
    def of(cls, log_factors: Floats, counts: Floats, log_density: Floats | None = None) -> "Sites":
        density = np.zeros(log_factors.shape[-1]) if log_density is None else log_density
        log_factors, density = (np.array(array, float, order="C", ndmin=3) for array in (log_factors, density))
        return cls(log_factors, density, counts * 1.0, np.cumsum(counts * 1.0) - counts)


def part_strengths(strengths: Floats, scores: Floats, sites: Sites, plain: Sites, centre: float, level: int) -> Floats:
    """[table, life, score]: ln of the factor on the mission at which the part has failed with that score."""
    classes = [np.searchsorted(_RANK_EDGES, group.rank) + first for group, first in ((sites, 0), (plain, CLASSES))]
    return _tables(strengths, scores, sites, plain, classes[0], classes[1], centre, *_FINENESS[level])


def failure_chances(strengths: Floats, scores: Floats, sites: Sites, log_load: float) -> Floats:
    """The chance that one site of each row fails, given one distribution of strength."""
    nodes = sites.log_factors.shape[-1]
    places = np.linspace(0, nodes - 1, 16 * (nodes - 1) + 1)
    log_factors, log_density = (
        np.array([np.interp(places, np.arange(nodes), row) for row in array[0]]) for array in sites[:2]
    )
    failing = special.ndtr(np.interp(log_factors + log_load, strengths, scores, left=-30.0, right=30.0))
    return (special.softmax(log_density, axis=-1) * failing).sum(axis=-1)


@kernel
def _tables(
    strengths: Floats,
    scores: Floats,
    sites: Sites,
    plain: Sites,
    classes: Integers,
    plain_classes: Integers,
    centre: float,
    columns: int,
    fineness: float,
    rise: float,
) -> Floats:
    count, lives = max(len(strengths), len(sites.log_factors), len(sites.log_density)), strengths.shape[1]
    tables, marched = np.empty((count, lives, columns)), np.empty((2, 2 * _MOST_MARCHED + 1))
    sizes, spreads, moved = np.zeros(2 * CLASSES), np.empty(lives), np.empty((2, strengths.shape[2]))
    # Just above the median, where a Weibull distribution is at its narrowest.
    below, above_median = strengths.shape[2] * 3 // 5, strengths.shape[2] * 3 // 4
    for group, own_classes in ((sites, classes), (plain, plain_classes)):
        for row in range(len(group.counts)):
            sizes[own_classes[row]] += group.counts[row]
    are_fixed = sites.log_factors.shape[2] == plain.log_factors.shape[2] == 1
    are_few = len(sites.counts) + len(plain.counts) <= _FEW_ROWS
    for table in range(count):
        x, z = strengths[table % len(strengths)], scores[table % len(strengths)]
        for life in range(lives):
            spreads[life] = (x[life, above_median] - x[life, below]) / (z[life, above_median] - z[life, below])
        step = min(max(max(_ends_of(spreads)[0], spreads[lives // 2] / 3) / fineness, 1e-3 / fineness), 0.02)
        highest = centre
        for row in range(sites.log_factors.shape[1]):
            highest = max(_ends_of(sites.log_factors[table % len(sites.log_factors), row])[1], highest)
        origin = centre - _BELOW - 2 * step
        grid = np.zeros((2 * CLASSES, int((min(highest, centre + _ABOVE) - origin) / step) + 5))
        ends = np.zeros((2 * CLASSES, 2), np.int64)
        for kind in range(len(grid)):
            ends[kind, 0] = grid.shape[1]
        for group, own_classes in ((sites, classes), (plain, plain_classes)):
            factors, density = (
                group.log_factors[table % len(group.log_factors)],
                group.log_density[table % len(group.log_density)],
            )
            for row, kind in enumerate(own_classes):
                share = group.counts[row] / sizes[kind]
                _spread(factors[row], density[row % len(density)], share, origin, step, grid[kind], ends[kind])
        above = np.zeros(grid.shape)
        for kind in range(len(grid)):
            for k in range(min(ends[kind, 1], grid.shape[1] - 1) - 1, ends[kind, 0] - 1, -1):
                above[kind, k] = above[kind, k + 1] + grid[kind, k]
        for life in range(lives):
            for node in range(x.shape[1]):
                moved[0, node], moved[1, node] = (
                    x[life, node] - x[life - 1, node],
                    abs(z[life, node] - z[life - 1, node]),
                )
            least, most = _ends_of(moved[0])
            if life and most - least < 1e-7 and _ends_of(moved[1])[1] < 1e-6:
                for j in range(columns):
                    tables[table, life, j] = tables[table, life - 1, j] + moved[0, 0]
                continue
            if are_fixed and (are_few or x[life, -1] - x[life, 0] < _NARROW_STEPS * step):
                _without_grid(x[life], z[life], (sites, plain), table, marched, tables[table, life])
                continue
            first, window = _window(x[life], z[life], step, centre - _BELOW)
            start = int((interpolate(z[life], x[life], 0.0) - first - centre + origin) / step)
            low, high = _march((grid, above, ends, sizes, window), start, spreads[life] / step, rise, marched)
            for j in range(columns):
                score = _LOWEST + (_HIGHEST - _LOWEST) * j / (columns - 1)
                offset = interpolate(marched[0, low:high], marched[1, low:high], score)
                tables[table, life, j] = first - origin + step * offset
    return tables


@inner_kernel
def _ends_of(values: Floats) -> tuple[float, float]:
    """The least and the greatest, or NaN as in NumPy, whose own reductions are slow to compile."""
    least, most = math.inf, -math.inf
    for value in values:
        if math.isnan(value):
            return value, value
        least, most = min(least, value), max(most, value)
    return least, most


@inner_kernel
def _without_grid(
    strengths: Floats, scores: Floats, surfaces: tuple[Sites, Sites], table: int, found: Floats, out: Floats
) -> None:
    """One life's row of a table, summed site by site. Near a fixed limit, strength is too narrow for any grid."""
    worst = -math.inf
    for sites in surfaces:
        for row in range(len(sites.counts)):
            worst = max(worst, sites.log_factors[table % len(sites.log_factors), row, 0])
    for j in range(len(strengths)):
        hazard = 0.0
        for sites in surfaces:
            for row in range(len(sites.counts)):
                load = strengths[j] + (sites.log_factors[table % len(sites.log_factors), row, 0] - worst)
                if load >= strengths[0]:
                    z = interpolate(strengths, scores, load)
                    chance = tail(z, NORMAL, z > 0)
                    hazard -= sites.counts[row] * (math.log(max(chance, 1e-300)) if z > 0 else math.log1p(-chance))
        score = max(-score_of_log(-hazard), -_CERTAIN)
        found[0, j], found[1, j] = max(score, found[0, j - 1] + 1e-9) if j else score, strengths[j] - worst
    for j in range(len(out)):
        score = _LOWEST + (_HIGHEST - _LOWEST) * j / (len(out) - 1)
        # Far beyond the loads that were tabulated the scores may stall, and their slope then means nothing.
        value = interpolate(found[0, : len(strengths)], found[1, : len(strengths)], score)
        out[j] = min(
            max(value, 2 * found[1, 0] - found[1, 3]), 2 * found[1, len(strengths) - 1] - found[1, len(strengths) - 4]
        )


@inner_kernel
def _put(place: float, weight: float, grid: Floats, ends: Integers) -> None:
    """A cubic B-spline's weights add the same variance, a third of a step squared, wherever the place lies."""
    place = min(max(place, 1.0), len(grid) - 4.0)
    k = int(place)
    t = place - k
    low, high = (1 - t) ** 3 / 6, t**3 / 6
    near = 2 / 3 - t * t + 3 * high
    grid[k - 1] += weight * low
    grid[k] += weight * near
    grid[k + 1] += weight * (1 - low - near - high)
    grid[k + 2] += weight * high
    ends[0], ends[1] = min(ends[0], k - 1), max(ends[1], k + 3)


@inner_kernel
def _spread(
    factors: Floats, density: Floats, share: float, origin: float, step: float, grid: Floats, ends: Integers
) -> None:
    if len(factors) == 1:
        _put((factors[0] - origin) / step, share, grid, ends)
        return
    peak, total = _ends_of(density)[1], 0.0
    for value in density:
        total += math.exp(value - peak)
    for panel in range(len(factors) - 1):
        if max(density[panel], density[panel + 1]) < peak - 60:
            continue
        pieces = min(max(int(abs(factors[panel + 1] - factors[panel]) / (5 * step)) + 1, 2), 200)
        for piece in range(pieces):
            first, a, b, c, d = even_weights(panel + (piece + 0.5) / pieces, len(factors))
            x = a * factors[first] + b * factors[first + 1] + c * factors[first + 2] + d * factors[first + 3]
            y = a * density[first] + b * density[first + 1] + c * density[first + 2] + d * density[first + 3]
            y = min(y, max(density[panel], density[panel + 1]) + 1)
            _put((x - origin) / step, share * math.exp(y - peak) / (total * pieces), grid, ends)


@kernel
def _window(strengths: Floats, scores: Floats, step: float, lowest: float) -> tuple[float, Floats]:
    """Where the window starts, and a site's chance of failure at each step, less the variance that the grid adds."""
    first = max(strengths[0], min(interpolate(scores, strengths, 0.0) - 6.0, lowest)) - 0.999 * step
    window, m = np.zeros(min(int((strengths[-1] - first) / step) + 1, 50_000)), 1
    for panel in range(len(scores) - 1):
        width = strengths[panel + 1] - strengths[panel]
        sharper = 1 / math.sqrt(max(1 - (step * (scores[panel + 1] - scores[panel]) / width) ** 2 / 3, 0.1))
        a, b, c, d = panel_cubic(strengths, scores, panel)
        while m < len(window) and first + m * step <= strengths[panel + 1]:
            share = (first + m * step - strengths[panel]) / width
            place = (sharper * (a + share * (b + share * (c + share * d))) - _TABLED[0]) / (_TABLED[1] - _TABLED[0])
            place = min(max(place, 0.0), len(_TABLED) - 1.001)
            k = int(place)
            window[m], m = _NORMAL_CDF[k] + (place - k) * (_NORMAL_CDF[k + 1] - _NORMAL_CDF[k]), m + 1
    return first, window[:m]


@summing_kernel
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@inner_kernel
def _part_score(part: tuple[Floats, Floats, Integers, Floats, Floats], offset: int) -> float:
    """With grid node k at the window's node k + offset."""
    grid, above, ends, sizes, window = part
    hazard = 0.0
    for kind in range(len(grid)):
        low, high = max(ends[kind, 0], -offset), min(ends[kind, 1], len(window) - offset)
        if low < ends[kind, 1]:
            chance = above[kind, max(high, low)]
            if low < high:
                chance += _dot(grid[kind, low:high], window[low + offset : high + offset])
            chance = min(chance / above[kind, ends[kind, 0]], 1 - 1e-15)
            hazard += sizes[kind] * (chance if chance < 1e-4 else -math.log1p(-chance))
    return max(min(-score_of_log(-hazard), _CERTAIN), -_CERTAIN)


@inner_kernel
def _march(
    part: tuple[Floats, Floats, Integers, Floats, Floats], start: int, stride: float, rise: float, marched: Floats
) -> tuple[int, int]:
    """Step both ways from `start`, by about `rise` in the score, until the table's scores are covered.

    Scores and offsets go to the two rows of `marched`, between the two indices that are returned.
    """
    marched[0, _MOST_MARCHED], marched[1, _MOST_MARCHED] = _part_score(part, start), start
    low = high = _MOST_MARCHED
    for sign in (-1, 1):
        at, length = _MOST_MARCHED, max(stride * rise, 1.0)
        goal = _HIGHEST + 0.5 if sign > 0 else _LOWEST - 0.5
        while sign * (goal - marched[0, at]) > 0 and 0 < at < 2 * _MOST_MARCHED and length < 1e7:
            offset = int(marched[1, at]) + sign * int(length)
            score = _part_score(part, offset)
            # Beyond the scores of interest any stride will do.
            change = abs(min(max(score, -11.0), 7.0) - min(max(marched[0, at], -11.0), 7.0))
            if change > 2 * rise and length >= 2:
                length = max(length / 2, 1.0)
                continue
            at += sign
            marched[0, at], marched[1, at] = sign * max(sign * score, sign * marched[0, at - sign] + 1e-9), offset
            length = max(length * min(rise / max(change, 1e-9), 2.0), 1.0)
        low, high = min(low, at), max(high, at)
    return low, high + 1


@kernel
def scores_at(tables: Floats, log_lives: Floats, points: Floats, blends: Floats, log_life: float) -> Floats:
    """The part's score by `log_life`. `points` has rows of a table's index, ln load and ln damage sum.

    `tables` is [table, variant, life, score], and each point has a row of `blends` for the variants.
    """
    found, scores = np.empty(len(points)), np.empty(tables.shape[3])
    for j in range(len(scores)):
        scores[j] = _LOWEST + j * ((_HIGHEST - _LOWEST) / (len(scores) - 1))
    columns, strengths = np.empty((tables.shape[1], len(scores))), np.empty(len(scores))
    for i in range(len(points)):
        if i == 0 or points[i, 0] != points[i - 1, 0] or points[i, 2] != points[i - 1, 2]:
            at = min(log_life - points[i, 2], log_lives[-1])
            panel = panel_of(log_lives, at)
            for variant in range(len(columns)):
                for j in range(len(strengths)):
                    columns[variant, j] = in_panel(log_lives, tables[int(points[i, 0]), variant, :, j], panel, at)
        for j in range(len(strengths)):
            value = 0.0
            for variant in range(len(columns)):
                value += blends[i, variant] * columns[variant, j]
            strengths[j] = max(value, strengths[j - 1] + 1e-9) if j else value
        found[i] = min(max(interpolate(strengths, scores, points[i, 1]), -1e3), 1e3)
    return found


@kernel
def log_lives_at(tables: Floats, log_lives: Floats, points: Floats, blends: Floats, scores: Floats) -> Floats:
    """The inverse of `scores_at`. A part that outlasts the tables gets more than their last life, by its margin."""
    found, weakness = np.empty(len(points)), np.empty(len(log_lives))
    for i in range(len(points)):
        place = (scores[i] - _LOWEST) / (_HIGHEST - _LOWEST) * (tables.shape[3] - 1)
        first, a, b, c, d = even_weights(place, tables.shape[3])
        for life in range(len(log_lives)):
            value = 0.0
            for variant in range(tables.shape[1]):
                row = tables[int(points[i, 0]), variant, life, first:]
                value -= blends[i, variant] * (a * row[0] + b * row[1] + c * row[2] + d * row[3])
            weakness[life] = max(value, weakness[life - 1] + 1e-13) if life else value
        margin = -points[i, 1] - weakness[-1]
        if margin >= 0:
            found[i] = log_lives[-1] + 1 + 30 * margin
        else:
            found[i] = min(max(interpolate(weakness, log_lives, -points[i, 1]) + points[i, 2], -60.0), log_lives[-1])
    return found

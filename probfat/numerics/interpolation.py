"""Cubic interpolation inside kernels, on uneven nodes and without overshoot."""

import math

from probfat.numerics.arrays import Floats
from probfat.numerics.compiled import inner_kernel

# The coefficients of rising powers of the share of the way through a panel.
Cubic = tuple[float, float, float, float]


@inner_kernel
def limited_tangent(chord: float, width: float, other: float, other_width: float) -> float:
    """At the node between two panels: a parabola's, limited so that neither overshoots."""
    if chord * other <= 0:
        return 0.0
    parabola = (chord * other_width + other * width) / (width + other_width)
    return math.copysign(min(abs(parabola), 3 * abs(chord), 3 * abs(other)), chord)


@inner_kernel
def hermite(start: float, rise: float, first: float, second: float) -> Cubic:
    """`first` and `second` are the slopes at the ends, times the panel's width."""
    return start, first, 3 * rise - 2 * first - second, first + second - 2 * rise


@inner_kernel
def value_at(c: Cubic, share: float) -> float:
    return c[0] + share * (c[1] + share * (c[2] + share * c[3]))


@inner_kernel
def panel_of(xs: Floats, x: float) -> int:
    """The panel of rising `xs` that holds x, or the nearest one."""
    low, high = 0, len(xs) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if xs[middle] <= x else (low, middle)
    return low


@inner_kernel
def _tangent(xs: Floats, ys: Floats, node: int, chord: float) -> float:
    if node == 0 or node == len(xs) - 1:
        return chord
    left, right = xs[node] - xs[node - 1], xs[node + 1] - xs[node]
    if left <= 0 or right <= 0:
        return chord
    return limited_tangent((ys[node] - ys[node - 1]) / left, left, (ys[node + 1] - ys[node]) / right, right)


@inner_kernel
def panel_cubic(xs: Floats, ys: Floats, panel: int) -> Cubic:
    width, rise = max(xs[panel + 1] - xs[panel], 1e-200), ys[panel + 1] - ys[panel]
    first, second = _tangent(xs, ys, panel, rise / width) * width, _tangent(xs, ys, panel + 1, rise / width) * width
    return hermite(ys[panel], rise, first, second)


@inner_kernel
def in_panel(xs: Floats, ys: Floats, panel: int, x: float) -> float:
    """The value at x on one panel's cubic; beyond the panel, on its chord."""
    share = (x - xs[panel]) / max(xs[panel + 1] - xs[panel], 1e-200)
    if not 0 < share < 1:
        return ys[panel] + share * (ys[panel + 1] - ys[panel])
    return value_at(panel_cubic(xs, ys, panel), share)


@inner_kernel
def interpolate(xs: Floats, ys: Floats, x: float) -> float:
    return in_panel(xs, ys, panel_of(xs, x), x)


@inner_kernel
def even_weights(place: float, count: int) -> tuple[int, float, float, float, float]:
    """The first of four among `count` evenly spaced nodes, and their weights: a cubic's, or a line's outside."""
    first = min(max(math.floor(place) - 1, 0), count - 4)
    t = place - first
    if t < 0:
        return first, 1 - t, t, 0.0, 0.0
    if t > 3:
        return first, 0.0, 0.0, 3 - t, t - 2
    a, b, c = t - 1, t - 2, t - 3
    return first, -a * b * c / 6, t * b * c / 2, -t * a * c / 2, t * a * b / 6

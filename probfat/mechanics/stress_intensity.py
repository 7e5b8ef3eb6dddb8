"""Stress intensity of cracks under a remote stress: K = S Y sqrt(pi size), sizes in mm and K in MPa sqrt(m).

A crack has two sizes. `c` runs across the width: the half-length of a centre, surface or tube crack, and the
length from the free edge of an edge or hole crack. `a` runs through the thickness: the depth of a surface or
corner crack, and the half-length along the bore of a crack in a hole's wall.

Sources: Newman and Raju (NASA TM-85793) for part-through cracks, the secant formula and Tada for plates, fits to
Bowie's solution for through cracks at a hole, and Zahoor for the tube. `crack_ranges` holds their ranges.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from probfat.numerics.arrays import Floats, rows
from probfat.numerics.compiled import inner_kernel, kernel
from probfat.numerics.interpolation import panel_of

GEOMETRIES = (
    *("infinite-plate", "centre-crack", "edge-crack", "hole-through", "tube", "table"),
    *("surface-crack", "hole-surface", "hole-corner"),
)
INFINITE, CENTRE, EDGE, HOLE_THROUGH, TUBE, TABLE, SURFACE, HOLE_SURFACE, HOLE_CORNER = range(9)
NO_TABLE = np.zeros((2, 1))
_RIGHT_ANGLE = math.pi / 2


class Body(NamedTuple):
    """The cracked part. `radius` is a hole's, or a tube's mean radius; `bending` is that share of the stress."""

    kind: int
    width: float = math.inf
    thickness: float = math.inf
    radius: float = 0.0
    cracks: float = 1.0
    bending: float = 0.0


def geometry_factors(body: Body, a: ArrayLike, c: ArrayLike, table: Floats = NO_TABLE) -> tuple[Floats, Floats]:
    """Y at the a tip and at the c tip: on `a` while the crack is part-through, and on `c` once it is through."""
    shape, sizes = rows(a, c)
    body = Body(body.kind, *map(float, body[1:]))
    values = np.array([intensities(body, x, y, table) for x, y in sizes])
    values /= np.sqrt(np.pi / 1000 * np.where(sizes[:, :1] < through_depth(body), sizes[:, :1], sizes[:, 1:]))
    return values[:, 0].reshape(shape), values[:, 1].reshape(shape)


def compact_intensity(size: Floats, width: float, thickness: float) -> Floats:
    """K of a compact specimen for each kN (ASTM E647); size and width are from the load line, size/width from 0.2."""
    v = size / width
    shape = (2 + v) * (0.886 + 4.64 * v - 13.32 * v**2 + 14.72 * v**3 - 5.6 * v**4) / (1 - v) ** 1.5
    return 1000 * shape / (thickness * math.sqrt(1000 * width))


@kernel
def through_depth(body: Body) -> float:
    """The `a` at which the crack goes through the wall; 0 if it always does."""
    if body.kind < SURFACE:
        return 0.0
    return body.thickness / 2 if body.kind == HOLE_SURFACE else body.thickness


@kernel
def longest_crack(body: Body) -> float:
    """The `c` at which no ligament is left."""
    if body.kind == TUBE:
        return math.pi * body.radius
    if body.kind == EDGE or body.kind == TABLE:
        return body.width
    return body.width / 2 - body.radius


@inner_kernel
def intensities(body: Body, a: float, c: float, table: Floats) -> tuple[float, float]:
    """K for a stress of 1 MPa at the a tip (0 for a through crack) and at the c tip. `table` is sizes over Y."""
    depth = through_depth(body)
    if a >= depth:
        return 0.0, _through(body, c, table) * math.sqrt(math.pi * c / 1000)
    x, u = a / c, a / depth
    shape = math.sqrt(math.pi * a / 1000 / (1 + 1.464 * min(x, 1 / x) ** 1.65))
    if body.kind == SURFACE:
        deep, surface = _surface(body, x, u, c)
    else:
        deep, surface = _in_bore(body, x, u, c) if body.kind == HOLE_SURFACE else _corner(body, x, u, c)
        shape *= _hole_width(body, c, u)
        if body.cracks == 1:
            shape *= math.sqrt((4 / math.pi + u * c / (2 * body.radius)) / (4 / math.pi + u * c / body.radius))
    # The ellipse's own angle function, at its two ends.
    return shape * deep * min(1.0, 1 / math.sqrt(x)), shape * surface * min(math.sqrt(x), 1.0)


@kernel
def _secant(angle: float) -> float:
    return 1 / math.cos(min(max(angle, 0.0), _RIGHT_ANGLE - 1e-6))


@inner_kernel
def _through(body: Body, c: float, table: Floats) -> float:
    if body.kind == INFINITE:
        return 1.0
    if body.kind == TABLE:
        j = panel_of(table[0], c) + 1
        share = min(max((c - table[0, j - 1]) / (table[0, j] - table[0, j - 1]), 0.0), 1.0)
        return table[1, j - 1] + share * (table[1, j] - table[1, j - 1])
    if body.kind == CENTRE or body.kind == SURFACE:
        return math.sqrt(_secant(math.pi * c / body.width))
    if body.kind == EDGE:
        v = min(max(c / body.width, 1e-12), 1 - 1e-6)
        w = _RIGHT_ANGLE * v
        return math.sqrt(math.tan(w) / w) * (0.752 + 2.02 * v + 0.37 * (1 - math.sin(w)) ** 3) / math.cos(w)
    if body.kind == TUBE:
        slender, e = max(body.radius / body.thickness, 5.0), c / (math.pi * body.radius)
        scale = (0.125 * slender - 0.25 if slender <= 10 else 0.4 * slender - 3) ** 0.25
        tension, bending = 5.3303 * e**1.5 + 18.773 * e**4.24, 4.5967 * e**1.5 + 2.6422 * e**4.24
        return 1 + scale * (tension + body.bending * (bending - tension))
    z = c / body.radius
    bowie = 0.6762 + 0.8734 / (0.3246 + z) if body.cracks == 1 else 0.9439 + 0.6865 / (0.2772 + z)
    return bowie * _hole_width(body, c, 1.0)


@kernel
def _hole_width(body: Body, c: float, u: float) -> float:
    if body.width == math.inf:
        return 1.0
    b, n = body.width / 2, body.cracks
    reach = (2 * body.radius + n * c) / max(4 * (b - c) + 2 * n * c, 1e-12)
    return math.sqrt(_secant(_RIGHT_ANGLE * body.radius / b) * _secant(math.pi * reach * math.sqrt(u)))


@kernel
def _front(x: float, u: float) -> tuple[float, float]:
    """M1 + M2 u^2 + M3 u^4, and g at the free surface, of a surface or corner crack."""
    if x <= 1:
        m1, m2, m3 = 1.13 - 0.09 * x, -0.54 + 0.89 / (0.2 + x), 0.5 - 1 / (0.65 + x) + 14 * (1 - x) ** 24
    else:
        m1, m2, m3 = (1 + 0.04 / x) / math.sqrt(x), 0.2 / x**4, -0.11 / x**4
    return m1 + m2 * u**2 + m3 * u**4, 1.1 + 0.35 * u**2 * min(1.0, 1 / x)


@kernel
def _surface(body: Body, x: float, u: float, c: float) -> tuple[float, float]:
    m, g = _front(x, u)
    m *= math.sqrt(_secant(math.pi * c * math.sqrt(u) / body.width))
    if body.bending == 0:
        return m, m * g
    y = 1 / x
    if x <= 1:
        surface = 1 - 0.34 * u - 0.11 * x * u
        deep = 1 - (1.22 + 0.12 * x) * u + (0.55 - 1.05 * x**0.75 + 0.47 * x**1.5) * u**2
    else:
        surface = 1 - (0.04 + 0.41 * y) * u + (0.55 - 1.93 * y**0.75 + 1.38 * y**1.5) * u**2
        deep = 1 + (-2.11 + 0.77 * y) * u + (0.55 - 0.72 * y**0.75 + 0.14 * y**1.5) * u**2
    # Past the neutral axis the deep tip is opened by the other half of a reversed cycle.
    return m * abs(1 + body.bending * (deep - 1)), m * g * (1 + body.bending * (surface - 1))


@kernel
def _near_hole(reach: float, damping: float) -> float:
    s = 1 / (1 + reach)
    return (1 + s * (0.358 + s * (1.425 + s * (-1.578 + 2.156 * s)))) / (1 + damping * s * s)


@kernel
def _corner(body: Body, x: float, u: float, c: float) -> tuple[float, float]:
    m, g = _front(x, u)
    m *= (1 + 0.04 * x if x <= 1 else 1.13 - 0.09 / x) * (0.85 + 0.15 * u**0.25)
    if x <= 1:
        m *= 1 - 0.7 * (1 - u) * (x - 0.2) * (1 - x)
    z = c / body.radius
    return 1.1 * m * _near_hole(z * math.cos(0.85 * _RIGHT_ANGLE), 0.13), g * m * _near_hole(z, 0.13)


@kernel
def _in_bore(body: Body, x: float, u: float, c: float) -> tuple[float, float]:
    power, z = x * math.sqrt(x), c / body.radius
    m = min(1.0, 1 / math.sqrt(x)) + 0.05 / (0.11 + power) * u**2 + 0.29 / (0.23 + power) * u**4
    bore = _near_hole(z * math.cos(0.9 * _RIGHT_ANGLE), 0.08) * (1 + 0.1 * (1 - u) ** 10)
    return m * bore, m * _near_hole(z, 0.08) * (1 - u**4 * math.sqrt(2.6 - 2 * u) / (1 + 4 * x))

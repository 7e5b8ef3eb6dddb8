"""Stress intensity in any of the `geometries`, for 1 MPa of remote stress. Sizes are in mm and K in MPa sqrt(m)."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from probfat.mechanics.geometries import BUILT_IN
from probfat.mechanics.geometries.solution import Body, Solution, Solved
from probfat.mechanics.geometries.user_geometry import CrackGeometry
from probfat.numerics.arrays import Floats, rows
from probfat.numerics.compiled import inner_kernel, kernel

_FACTORS = list(dict.fromkeys(geometry.factors for geometry in (*BUILT_IN, CrackGeometry)))
_SECTIONS = list(dict.fromkeys(geometry.section for geometry in (*BUILT_IN, CrackGeometry)))


def _switch(first: Any, second: Any, *others: Any) -> Any:
    """One kernel that calls any of these by its position, so that growth is compiled once for all geometries."""
    if not others:
        return inner_kernel(lambda i, body, a, c, table: second(body, a, c, table) if i else first(body, a, c, table))
    rest = _switch(second, *others)
    return inner_kernel(lambda i, body, a, c, table: rest(i - 1, body, a, c, table) if i else first(body, a, c, table))


_factors, reference_stress = _switch(*_FACTORS), _switch(*_SECTIONS)


def solved(geometry: Solution) -> Solved:
    kind, found = type(geometry), geometry.solved()
    kernels = {"factors_kernel": _FACTORS.index(kind.factors), "section_kernel": _SECTIONS.index(kind.section)}
    return found._replace(body=found.body._replace(**kernels))


def stresses(geometry: Solved, a: ArrayLike, c: ArrayLike) -> Floats:
    """[3, ...]: K at the a tip and at the c tip, and the reference stress."""
    shape, table = rows(*geometry.body, a, c)
    return _stresses(table, geometry.table).reshape(3, *shape)


def geometry_factors(geometry: Solution, a: ArrayLike, c: ArrayLike) -> Floats:
    """[2, ...]: Y at the a tip and at the c tip."""
    size = np.where(np.less(a, geometry.through_depth()), a, c)
    return stresses(solved(geometry), a, c)[:2] / np.sqrt(np.pi / 1000 * size)


def compact_intensity(size: Floats, width: float, thickness: float) -> Floats:
    """K of a compact specimen for each kN (ASTM E647); size and width are from the load line, size/width from 0.2."""
    v = size / width
    shape = (2 + v) * (0.886 + 4.64 * v - 13.32 * v**2 + 14.72 * v**3 - 5.6 * v**4) / (1 - v) ** 1.5
    return 1000 * shape / (thickness * math.sqrt(1000 * width))


@inner_kernel
def body_in(r: Floats) -> Body:
    """From the start of a row of numbers."""
    return Body(r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7], r[8], r[9], r[10])


@inner_kernel
def intensities(body: Body, a: float, c: float, table: Floats) -> tuple[float, float]:
    """K at the a tip (0 for a through crack) and at the c tip."""
    at_a, at_c = _factors(body.factors_kernel, body, a, c, table)
    root = math.sqrt(math.pi * (a if a < body.depth else c) / 1000)
    return at_a * root, at_c * root


@kernel
def _stresses(table: Floats, factors: Floats) -> Floats:
    found = np.zeros((3, len(table)))
    for i in range(len(table)):
        body, a, c = body_in(table[i]), table[i, -2], table[i, -1]
        found[0, i], found[1, i] = intensities(body, a, c, factors)
        found[2, i] = reference_stress(body.section_kernel, body, a, c, factors)
    return found

"""When a crack is critical: by toughness, by a stated size, or on the failure assessment diagram.

The diagram is Option 1 of BS 7910 and R6. Stresses are in MPa, sizes in mm and K in MPa sqrt(m).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from probfat.mechanics.geometries.solution import LAST_SHARE, Body, Solution
from probfat.mechanics.stress_intensity import body_in, intensities, reference_stress, solved
from probfat.numerics.arrays import Floats, rows
from probfat.numerics.compiled import inner_kernel, kernel

CAUSES = (
    "toughness",
    "stated size",
    "stated depth",
    "ligament",
    "instability under the limit load",
    "plastic collapse",
)


class Diagram(NamedTuple):
    """A limit `stress`, 0 for no diagram, and the material under it. `plateau` is 1 if it has a yield plateau."""

    stress: float = 0.0
    toughness: float = math.inf
    yield_strength: float = math.inf
    ultimate: float = math.inf
    modulus: float = math.inf
    plateau: float = 0.0


class Limits(NamedTuple):
    """`size` applies to either tip, and `depth` to `a` alone."""

    toughness: Any = math.inf
    size: Any = math.inf
    depth: Any = math.inf


@kernel
def collapse_ratio(diagram: Diagram) -> float:
    return (diagram.yield_strength + diagram.ultimate) / (2 * diagram.yield_strength)


@kernel
def diagram_line(diagram: Diagram, load_ratio: float) -> float:
    """f(Lr), the K over toughness at which the crack runs; it is not cut off at collapse."""
    strength, lr = diagram.yield_strength, min(load_ratio, 1.0)
    f = 1 / math.sqrt(1 + lr**2 / 2)
    if not diagram.plateau:
        f *= 0.3 + 0.7 * math.exp(-min(0.001 * diagram.modulus / strength, 0.6) * lr**6)
    elif load_ratio >= 1:
        stretch = 1 + 0.0375 * max(1 - strength / 1000, 0.0) * diagram.modulus / strength
        f = 1 / math.sqrt(stretch + 1 / (2 * stretch))
    hardening = max(0.3 * (1 - strength / diagram.ultimate), 1e-6)
    return f * max(load_ratio, 1.0) ** ((hardening - 1) / (2 * hardening))


@inner_kernel
def usage(
    body: Body, table: Floats, limits: Limits, diagram: Diagram, peak: float, a: float, c: float, intensity: float
) -> tuple[float, int]:
    """How near the crack is to critical, which is 1, and the index in CAUSES of what governs."""
    part_through = body.depth > 0
    shares = (
        peak * intensity / limits.toughness,
        max(a * part_through, c) / limits.size,
        a * part_through / limits.depth,
        c / (LAST_SHARE * body.longest),
    )
    most, cause = shares[0], 0
    for i in range(1, 4):
        if shares[i] > most:
            most, cause = shares[i], i
    if diagram.stress > 0:
        load_ratio = diagram.stress * reference_stress(body.section_kernel, body, a, c, table) / diagram.yield_strength
        collapse = load_ratio / collapse_ratio(diagram)
        line = diagram_line(diagram, min(load_ratio, collapse_ratio(diagram)))
        if collapse > most:
            most, cause = collapse, 5
        if diagram.stress * intensity / diagram.toughness > most * line:
            most, cause = diagram.stress * intensity / diagram.toughness / max(line, 1e-9), 4
    return most, cause


def critical_sizes(geometry: Solution, diagram: Diagram) -> Floats:
    """The c at which a through crack leaves the diagram."""
    found = solved(geometry)
    shape, table = rows(*found.body, *diagram)
    return _critical_sizes(table, found.table).reshape(shape)


@inner_kernel
def diagram_in(r: Floats) -> Diagram:
    """From a row of numbers, in which it follows a body."""
    return Diagram(r[11], r[12], r[13], r[14], r[15], r[16])


@kernel
def _critical_sizes(table: Floats, factors: Floats) -> Floats:
    sizes, limits = np.zeros(len(table)), Limits(math.inf, math.inf, math.inf)
    for i in range(len(table)):
        body, diagram = body_in(table[i]), diagram_in(table[i])
        low, high = 1e-6, min(body.longest, 1e6)
        for _ in range(36):
            c = math.sqrt(low * high)
            if usage(body, factors, limits, diagram, 0.0, c, c, intensities(body, c, c, factors)[1])[0] < 1:
                low = c
            else:
                high = c
        sizes[i] = low
    return sizes

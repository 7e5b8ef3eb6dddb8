"""The [crack] table: where the crack is, how it starts, and how large it may get."""

from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, PlainValidator, PrivateAttr

from probfat.errors import InputError
from probfat.io.curve_tables import read_curve
from probfat.io.tables import roles
from probfat.life.cracks.formula_table import Finder, FormulaTable
from probfat.life.inputs import Point
from probfat.mechanics.geometries.solution import Solution
from probfat.mechanics.geometries.user_geometry import geometry_of
from probfat.settings import (
    Converted,
    FixedPositive,
    KeyedError,
    Length,
    Positive,
    Real,
    Source,
    Takes,
    fixed_in,
    median_of,
)

AC_ANOMALIES = "ac-33.70-2"
_FACTOR = roles.Role("y", r"y|beta|f|factor|(geometry|shape) factor")
_find = Finder(Solution, "geometry", geometry_of)


class Geometry(FormulaTable):
    geometry: Annotated[Any, PlainValidator(_find.checked), Takes(_find.names)] = Field(
        description="The crack's place and shape, which decides the dimensions that it needs. In Python, also a "
        "registered name, or a function that gives Y of the size in mm."
    )
    width: Length | None = Field(
        default=None,
        description="The plate's whole width. Without it, a plate with a hole or a surface crack is infinite.",
    )
    thickness: Length | None = Field(default=None, description="The plate's or wall's whole thickness.")
    hole_diameter: Length | None = Field(default=None, description="For the geometries at a hole.")
    outer_diameter: Length | None = Field(default=None, description="For a tube.")
    cracks: Literal[1, 2] = Field(default=1, description="One crack at the hole, or one on each side.")
    bending: Real = Field(
        default=0.0, description="For a surface crack or a tube: the share of the stress that is bending, from 0 to 1."
    )
    table: Source = Field(default=None, description="For the geometry `table`: columns `size` and `y`.")

    formula_key = "geometry"
    find = _find
    formula_keys = ("width", "thickness", "hole_diameter", "outer_diameter", "cracks", "bending", "table")

    _solution: type[Solution] = PrivateAttr()

    @property
    def solution(self) -> type[Solution]:
        return self._solution

    def prepare(self) -> None:
        self._solution = _find(self.geometry)
        entries = self.key_problems(self._solution)
        if not 0 <= median_of(self.bending) <= 1:
            entries.append(("bending", "is a share of the stress, from 0 for tension to 1 for pure bending."))
        if entries:
            raise KeyedError(*entries)
        if self.table is not None:
            curve = read_curve(self.table, roles.SIZE, _FACTOR, self.read_options, halve=True)
            self._table, self._readings = {"table": np.array([curve.sizes(), curve.y])}, [curve.reading]
        if not self.at(Point()).leaves_a_part():
            raise InputError("the hole or wall leaves no part. Check the dimensions.")

    def at(self, point: Point) -> Solution:
        return self._solution(**self.numbers(self._solution, point))


class Crack(Geometry):
    """Where a crack is, how it starts, and how large it may get: the keys of a study's `[crack]` table.

    Lengths carry their unit, as in "1.3 mm", and most may be distributions.

    Parameters
    ----------
    geometry : str or callable
        A built-in or registered name, such as "centre-crack"; or a NumPy function that gives Y of a through crack's
        size in mm, where K = S Y sqrt(pi size).
    width, thickness, hole_diameter, outer_diameter : length
        Those that the geometry needs. The width and thickness are the whole ones.
    initial_size : length
        c, or a part-through crack's a, when new. Give this, or `anomalies` for cracks that are rare.
    aspect_ratio : float
        A part-through crack's a over c when new.
    critical_size, critical_depth : length
        The size of either tip, or of a alone, at which the part has failed.
    **keys
        The table's other keys, and the parameters of your own geometry.

    References
    ----------
    Newman and Raju, NASA TM-85793, for part-through cracks.

    Examples
    --------
    >>> crack = probfat.Crack(geometry="centre-crack", width="12 in", initial_size="0.05 in")
    >>> round(crack.initial_size, 2)  # in mm
    1.27
    >>> probfat.Crack(geometry=lambda size: 1.12 + 0.01 * size, initial_size="1 mm", critical_size="2 cm").critical_size
    20.0
    """

    initial_size: Length | None = Field(
        default=None,
        description="c, or a part-through crack's a, when new. In total life, the crack at which initiation ends.",
    )
    aspect_ratio: Positive = Field(default=1.0, description="A part-through crack's a over c when new.")
    critical_size: Length | None = Field(default=None, description="Either tip's size at which the part has failed.")
    critical_depth: Length | None = Field(default=None, description="The size of a alone at which the part has failed.")
    anomalies: Annotated[Any, Takes(f"`{AC_ANOMALIES}`, or a file")] = Field(
        default=None,
        description="Instead of `initial_size`, rare cracks: those of FAA Advisory Circular 33.70-2, or columns "
        "`size` and `exceedance`.",
    )
    exceedance_per: Annotated[Converted[float | None], fixed_in("area", positive=True)] = Field(
        default=None, description="The area that such a file counts in; unless it or the header says, one feature."
    )
    credit: FixedPositive = Field(default=1.0, description="The manufacturing credit, which divides the anomalies.")

    aliases: ClassVar[dict[str, str]] = {"manufacturing_credit": "credit"}

    def prepare(self) -> None:
        super().prepare()
        entries = []
        if (self.initial_size is None) == (self.anomalies is None):
            entries.append(("initial_size", "or anomalies must say how the crack starts. Give one of them."))
        if not self.is_part_through:
            entries += [
                (key, "applies only to a part-through crack.") for key in self.given("aspect_ratio", "critical_depth")
            ]
        elif median_of(self.critical_depth or 0.0) > (deepest := self.at(Point()).through_depth()) * (1 + 1e-9):
            entries.append(("critical_depth", f"cannot be reached: the crack breaks through at a = {deepest:g} mm."))
        if self.anomalies is None:
            entries += [(key, "goes with anomalies.") for key in self.given("credit", "exceedance_per")]
        if self.credit < 1:
            entries.append(("credit", "divides the number of anomalies, so it is 1 or more."))
        if entries:
            raise KeyedError(*entries)

    @property
    def is_part_through(self) -> bool:
        return self.solution.is_part_through

    def measure(self, against: str) -> tuple[float, float, str]:
        """A size that inspections see is the larger of two multiples of a and c: those, and it in words."""
        return (0, 1, "c") if against == "size" else self.solution.measure(against)

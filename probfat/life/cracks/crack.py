"""The [crack] table: where the crack is, how it starts, and how large it may get."""

import math
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, PlainValidator, PrivateAttr

from probfat.errors import InputError, require_choice
from probfat.io.curve_tables import read_curve
from probfat.io.tables import roles
from probfat.io.tables.table import Reading
from probfat.life.inputs import Point
from probfat.mechanics.stress_intensity import GEOMETRIES, NO_TABLE, Body, longest_crack, through_depth
from probfat.numerics.arrays import Floats
from probfat.read_settings import ReadSettings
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
_SPELLINGS = {
    "center-crack": "centre-crack",
    "centre": "centre-crack",
    "center": "centre-crack",
    "edge": "edge-crack",
    "surface": "surface-crack",
}
_HOLE = ("hole_diameter",)
# What each geometry needs, and what it may also have.
_DIMENSIONS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "infinite-plate": ((), ("thickness",)),
    "centre-crack": (("width",), ("thickness",)),
    "edge-crack": (("width",), ("thickness",)),
    "hole-through": (_HOLE, ("width", "thickness", "cracks")),
    "tube": (("outer_diameter", "thickness"), ("bending",)),
    "table": (("table",), ()),
    "surface-crack": (("thickness",), ("width", "bending")),
    "hole-surface": ((*_HOLE, "thickness"), ("width", "cracks")),
    "hole-corner": ((*_HOLE, "thickness"), ("width", "cracks")),
}
_FACTOR = roles.Role("y", r"y|beta|f|factor|(geometry|shape) factor")


def _geometry(value: Any) -> str:
    name = _SPELLINGS.get(str(value).lower(), str(value).lower())
    require_choice("geometry", name, GEOMETRIES)
    return name


class Geometry(ReadSettings):
    geometry: Annotated[str, PlainValidator(_geometry), Takes(", ".join(f"`{name}`" for name in GEOMETRIES))] = Field(
        description="The crack's place and shape, which decides the dimensions that it needs."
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

    _factors: Floats = PrivateAttr(default_factory=lambda: NO_TABLE)
    _readings: list[Reading] = PrivateAttr(default_factory=list)

    @property
    def factors(self) -> Floats:
        return self._factors

    @property
    def readings(self) -> list[Reading]:
        return self._readings

    def prepare(self) -> None:
        needed, allowed = _DIMENSIONS[self.geometry]
        given = self.given("width", "thickness", "hole_diameter", "outer_diameter", "cracks", "bending", "table")
        entries = [(key, f"is missing, and {self.geometry} needs it.") for key in needed if key not in given]
        entries += [
            (key, f"is not part of {self.geometry}. Leave it out.") for key in given if key not in needed + allowed
        ]
        if not 0 <= median_of(self.bending) <= 1:
            entries.append(("bending", "is a share of the stress, from 0 for tension to 1 for pure bending."))
        if entries:
            raise KeyedError(*entries)
        if self.longest <= 0 or (
            self.geometry == "tube" and 2 * self.body(Point()).radius <= median_of(self.thickness or 0)
        ):
            raise InputError("the hole or wall leaves no part. Check the dimensions.")
        if self.table is not None:
            curve = read_curve(self.table, roles.SIZE, _FACTOR, self.read_options, halve=True)
            self._factors, self._readings = np.array([curve.sizes(), curve.y]), [curve.reading]

    def body(self, point: Point) -> Body:
        thickness = point[self.thickness or math.inf]
        radius = (
            point[self.outer_diameter] - thickness if self.outer_diameter else point[self.hole_diameter or 0.0]
        ) / 2
        numbers: list[Any] = [
            point[self.width or math.inf],
            thickness,
            radius,
            self.cracks,
            np.clip(point[self.bending], 0, 1),
        ]
        return Body(GEOMETRIES.index(self.geometry), *numbers)

    @property
    def longest(self) -> float:
        kind, *numbers = self.body(Point())
        return longest_crack.py_func(Body(kind, *map(float, numbers)))  # type: ignore[attr-defined]


class Crack(Geometry):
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
        elif median_of(self.critical_depth or 0.0) > (deepest := self.deepest(Point())) * (1 + 1e-9):
            entries.append(("critical_depth", f"cannot be reached: the crack breaks through at a = {deepest:g} mm."))
        if self.anomalies is None:
            entries += [(key, "goes with anomalies.") for key in self.given("credit", "exceedance_per")]
        if self.credit < 1:
            entries.append(("credit", "divides the number of anomalies, so it is 1 or more."))
        if entries:
            raise KeyedError(*entries)

    @property
    def is_part_through(self) -> bool:
        return self.geometry in GEOMETRIES[6:]

    def deepest(self, point: Point) -> Any:
        """The `a` at which a part-through crack breaks through."""
        return through_depth.py_func(self.body(point))  # type: ignore[attr-defined]

    def measure(self, against: str) -> tuple[float, float, str]:
        """A size that inspections see is the larger of two multiples of a and c: those, and it in words."""
        if against == "size":
            return 0, 1, "c"
        if self.geometry == "surface-crack" and against == "depth":
            return 1, 0, "the depth a"
        if self.geometry.startswith("hole") or self.geometry == "edge-crack":
            if against == "depth" or not self.is_part_through:
                return 0, 1, "the length c from the edge"
            if self.geometry == "hole-corner":
                return 1, 1, "the longer of a and c"
            whole = against == "surface-length"
            return (
                (2, 1, "the length 2a in the bore, or c once longer")
                if whole
                else (1, 0.5, "the half-length a in the bore")
            )
        return (0, 2, "the whole length 2c") if against == "surface-length" else (0, 1, "the half-length c")

"""What a crack geometry must say. K = S Y sqrt(pi size) under a remote stress S, with sizes in mm.

A crack has two sizes. `c` runs across the width: the half-length of a centre, surface or tube crack, and the
length from the free edge of an edge or hole crack. `a` runs through the thickness: the depth of a surface or
corner crack, and the half-length along the bore of a crack in a hole's wall. Y is on `a` while the crack is
part-through, and on `c` once it is through.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from probfat.mechanics.formula import Formula
from probfat.numerics.arrays import Flags, Floats
from probfat.numerics.compiled import inner_kernel
from probfat.registry import Registered

NO_TABLE = np.zeros((2, 1))
LAST_SHARE = 0.995  # of the longest crack, at which the ligament counts as gone


class Body(NamedTuple):
    """A geometry's numbers, as its kernels get them. `first` and `second` mean whatever the geometry likes.

    The crack goes through at a = `depth`, and leaves no ligament at c = `longest`. `radius` is a hole's, or a tube's
    mean radius; `bending` is that share of the stress. The last two say whose kernels to call.
    """

    depth: Any
    longest: Any
    width: Any
    thickness: Any
    radius: Any
    tips: Any
    bending: Any
    first: Any = 0.0
    second: Any = 0.0
    factors_kernel: Any = 0.0
    section_kernel: Any = 0.0


class Solved(NamedTuple):
    """A geometry, ready for the kernels. Y is known for c from `least` to `most`; `fault` says why not beyond."""

    body: Body
    table: Floats = NO_TABLE
    least: Any = 0.0
    most: Any = math.inf
    fault: Callable[[Flags, Floats], str] = lambda where, c: ""


@inner_kernel
def net_section(body: Body, a: float, c: float, table: Floats) -> float:
    lost = c if a >= body.depth else c * math.pi / 4 * a / body.depth
    return 1 / max(1 - (2 * body.radius + body.tips * lost) / body.width, 1e-9)


class Solution(Formula, Registered):
    """A geometry with compiled formulas. Both kernels take `(body, a, c, table)`.

    `factors` gives Y at the a tip (0 for a through crack) and at the c tip. `section` gives the reference stress,
    which measures yielding, for 1 MPa remote.
    """

    registered: ClassVar[dict[str, type["Solution"]]] = {}
    factors: ClassVar[Any]
    section: ClassVar[Any] = net_section
    is_part_through: ClassVar[bool] = False
    is_unbounded: ClassVar[bool] = False  # Y is 1 at every size
    is_smooth: ClassVar[bool] = True
    knows_section: ClassVar[bool] = True
    tips_on_surface: ClassVar[tuple[bool, bool]] = True, True  # those of a part-through crack: a, and c

    width: Any = math.inf
    thickness: Any = math.inf
    bending: Any = 0.0

    @property
    @abstractmethod
    def tips(self) -> int:
        """2 if the crack is 2c long, and 1 if it runs c from an edge."""

    def longest_crack(self) -> Any:
        """The c in mm at which no ligament is left."""
        return math.inf

    def through_depth(self) -> Any:
        """The a at which the crack goes through the wall; 0 if it always does."""
        return 0.0

    def leaves_a_part(self) -> bool:
        return bool(self.longest_crack() > 0)

    def outside_range(self, a: Floats, c: Floats) -> dict[str, Flags]:
        """For each limit of the solution, in words such as "c up to 20 mm", which of the sizes break it.

        Parameters
        ----------
        a, c : array
            One crack's sizes in mm as it grows. A through crack has only c.
        """
        return {}

    @classmethod
    def measure(cls, against: str) -> tuple[float, float, str]:
        """What an inspector sees is the larger of two multiples of a and c: those, and it in words."""
        if cls.tips == 1:
            return 0, 1, "the length c from the edge"
        return (0, 2, "the whole length 2c") if against == "surface-length" else (0, 1, "the half-length c")

    def body(self) -> Body:
        sizes = self.through_depth(), self.longest_crack(), self.width, self.thickness
        return Body(*sizes, 0.0, self.tips, np.clip(self.bending, 0, 1))

    def solved(self) -> Solved:
        return Solved(self.body())

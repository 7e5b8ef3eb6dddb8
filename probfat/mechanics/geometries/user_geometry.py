"""A through crack whose Y a user wrote in NumPy. It reaches the kernels as curves."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from probfat.errors import InputError
from probfat.mechanics.geometries.solution import LAST_SHARE, Body, Solution, Solved, net_section
from probfat.mechanics.log_curves import on_curve
from probfat.mechanics.tabulation import tabulated
from probfat.numerics.arrays import Flags, Floats
from probfat.numerics.compiled import inner_kernel

_SMALLEST, _LARGEST = 1e-5, 1e7  # sizes in mm
_RUNAWAY, _TOLERANCE = 1e6, 2e-4


@inner_kernel
def _factors(body: Body, a: float, c: float, table: Floats) -> tuple[float, float]:
    return 0.0, math.exp(on_curve(table, body.first, math.log(c)))


@inner_kernel
def _section(body: Body, a: float, c: float, table: Floats) -> float:
    if body.second:
        return math.exp(on_curve(table, body.second, math.log(c)))
    return net_section(body, a, c, table)


class CrackGeometry(Solution):
    """The base class of your own geometry: a through crack of one size c, with K = S Y sqrt(pi c).

    Write `factor` in NumPy, and `register` the class. Each parameter is then a key of `Crack`, and may be a
    distribution. Inside a method it is an attribute: a number, or an array that broadcasts with the sizes.
    You may also override `longest_crack`, `reference_stress` and `outside_range`.

    Parameters
    ----------
    **values
        Its parameters, should you want to try it by hand. A study makes its own instances.

    Attributes
    ----------
    name : str
        What `geometry` calls it, in lower case.
    tips : int
        2 if the crack is 2c long, and 1 if it runs c from an edge. It decides what length an inspector sees.
    parameters : tuple of str
        The keys that it needs.
    optional : tuple of str
        The keys that it may have. Give each a class attribute as its default.
    quantities : dict
        "length" or "stress" for each key that has a unit; methods get it in mm or MPa. `width`, `thickness`,
        `hole_diameter` and `outer_diameter` are always lengths.

    Examples
    --------
    >>> class Strip(probfat.CrackGeometry):
    ...     name, tips, parameters = "strip", 2, ("width",)
    ...     def factor(self, c):
    ...         return (1 - (2 * c / self.width) ** 2) ** -0.5
    ...     def longest_crack(self):
    ...         return self.width / 2
    >>> round(Strip(width=100).factor(30), 2)
    1.25
    >>> probfat.Crack(geometry=probfat.register(Strip).name, width="100 mm", initial_size="1 mm").width
    100.0
    """

    factors, section, is_smooth = _factors, _section, False

    if TYPE_CHECKING:  # its parameters

        def __getattr__(self, name: str) -> Any: ...

    @abstractmethod
    def factor(self, c: Floats) -> Floats:
        """The geometry factor Y.

        Parameters
        ----------
        c : array
            Crack sizes in mm.
        """

    def reference_stress(self, c: Floats) -> Floats:
        """For the failure diagram: the stress that measures yielding, for 1 MPa remote. By default, the net section's.

        Parameters
        ----------
        c : array
            Crack sizes in mm.
        """
        return 1 / (1 - c / self.longest_crack())

    def solved(self) -> Solved:
        longest = np.maximum(self.longest_crack(), _SMALLEST)
        span = _SMALLEST, np.clip(longest * (1 + LAST_SHARE) / 2, 2 * _SMALLEST, _LARGEST)
        function = self.guarded("factor", "the geometry", "a size of {} mm")
        curves = tabulated(function, span, (), self.numbers, _RUNAWAY, _TOLERANCE)
        if (empty := np.isinf(curves.start)).any():
            fault = function.fault(empty, [np.minimum(1.0, span[1])], self.numbers)
            raise InputError(f"{fault}, and no Y above 0 at any size. Correct it.")
        most = np.where(curves.runs_away, np.inf, curves.end * (1 + 1e-4))
        # Where Y is not known, growth stops a little further on, so that a crack which gets there is noticed.
        ligament = np.minimum(longest, np.where(curves.runs_away, curves.end, most * (1 + 1e-4) / LAST_SHARE))
        body, table = Body(0.0, ligament, longest, math.inf, 0.0, 1.0, 0.0, curves.place), curves.table
        if type(self).reference_stress is not CrackGeometry.reference_stress:
            reference = self.guarded("reference_stress", "the reference stress of", "a size of {} mm")
            stresses = tabulated(reference, span, (), self.numbers, _RUNAWAY, _TOLERANCE)
            if (wrong := (stresses.start > 0) | ((stresses.end < curves.end) & ~stresses.runs_away)).any():
                size = np.where(stresses.start > 0, _SMALLEST, stresses.end)
                raise InputError(f"{reference.fault(wrong, [size], self.numbers)}. Give a number above 0.")
            body, table = body._replace(second=stresses.place + table.shape[1]), np.hstack([table, stresses.table])

        def fault_at(where: Flags, c: Floats) -> str:
            return function.fault(where, [np.minimum(c, curves.end)], self.numbers)

        return Solved(body, table, curves.start, most, fault_at)


def geometry_of(function: Callable[..., Any]) -> type[CrackGeometry]:
    """A plain function of the size stands where a table of Y would."""
    return CrackGeometry.of_function(function, "factor", 1, tips=2, knows_section=False)

"""A growth law that a user wrote in NumPy. It reaches the kernels as one curve for each stress ratio."""

import inspect
import re
from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from probfat.errors import InputError
from probfat.mechanics.laws.equation import Ending, Equation, Law, Terms
from probfat.mechanics.tabulation import tabulated
from probfat.numerics.arrays import Flags, Floats

_LEAST, _MOST = 1e-3, 1e6  # K in MPa sqrt(m)
_RUNAWAY = 1e3  # mm a cycle
_TOLERANCE = 2e-3
_MANY_CYCLES = 2000
_RATIO = re.compile(r"(?i)_*(r|.*ratio.*)?")
_USUAL_PARAMETERS = ("a", "c", "m", "n", "p", "q", "gamma", "kc", "k_c", "kic", "threshold")


class GrowthEquation(Equation):
    """The base class of your own growth law.

    Write `rate` in NumPy, and `register` the class. Each parameter is then a key of `GrowthLaw`, and may be a
    distribution. Inside `rate` it is an attribute: a number, or an array that broadcasts with the inputs.
    `threshold`, `compression` and `rate_factor` apply as to any law.

    A rate of 0 at small ranges is a threshold. Where a rising rate turns infinite, negative or NaN, the part breaks.

    Parameters
    ----------
    **values
        Its parameters, should you want to try it by hand. A study makes its own instances.

    Attributes
    ----------
    name : str
        What `law` calls it, in lower case.
    parameters : tuple of str
        The keys that it needs.
    optional : tuple of str
        The keys that it may have. Give each a class attribute as its default.
    quantities : dict
        "stress intensity", "length" or "stress" for each key that has a unit; `rate` gets it in `k_unit`, mm or MPa.

    Examples
    --------
    >>> class Forman(probfat.GrowthEquation):
    ...     name, parameters, quantities = "forman", ("C", "m", "Kc"), {"Kc": "stress intensity"}
    ...     def rate(self, delta_k, ratio):
    ...         return self.C * delta_k**self.m / ((1 - ratio) * self.Kc - delta_k)
    >>> f"{Forman(C=5e-10, m=3, Kc=60).rate(10, 0):.1e}"
    '1.0e-08'
    >>> probfat.register(Forman).name
    'forman'
    """

    is_smooth = False

    if TYPE_CHECKING:  # its parameters

        def __getattr__(self, name: str) -> Any: ...

    @abstractmethod
    def rate(self, delta_k: Floats, ratio: Floats) -> Floats:
        """da/dN in `rate_unit`.

        Parameters
        ----------
        delta_k : array
            Ranges of K in `k_unit`. They include compression, unless `compression="ignored"`.
        ratio : array
            The stress ratio R of each.
        """

    def terms(self, delta_k: Floats, ratio: Floats, law: Law) -> Terms:
        # Loads that differ only in scale share their curves. A long signal's cycles share them to four digits.
        left = np.maximum(1 - ratio, 1e-9)
        digits = 10 ** (3 - np.floor(np.log10(left)))
        ratio = np.round(1 - (np.rint(left * digits) / digits if left.shape[-1] > _MANY_CYCLES else left), 12)
        least = _LEAST * np.minimum(1 - ratio, 1) / law.k_scale
        function = self.guarded("rate", "the growth law", "delta K = {}", "R = {}")
        span, runaway = (least, _MOST / law.k_scale), _RUNAWAY / law.rate_scale
        curves = tabulated(function, span, [ratio], self.numbers, runaway, _TOLERANCE)
        if curves.begins_unusable.any():
            fault = function.fault(curves.begins_unusable, [least, ratio], self.numbers)
            raise InputError(f"{fault}. Give a rate for every range up to fracture, and 0 below a threshold.")

        def fault_at(where: Flags) -> str:
            return function.fault(where, [curves.end, ratio], self.numbers)

        ending = Ending(curves.end, curves.runs_away | curves.breaks_off, ~curves.runs_away, fault_at)
        threshold = np.maximum(curves.start, law.threshold)
        if (curves.table[0, curves.place] == 2).all():
            # Straight lines of one slope are a power law, whose blocks the kernels need not take one by one.
            (x0, y0), (x1, y1) = curves.table[:, curves.place + 1], curves.table[:, curves.place + 2]
            if (np.ptp(m := (y1 - y0) / (x1 - x0), axis=-1) < 1e-9).all():
                return Terms(y0 + m * (np.log(delta_k) - x0), delta_k, threshold, m[:, :1], ending=ending)
        return Terms(0.0, delta_k, threshold, curves=curves.table, place=curves.place, ending=ending)


def equation_of(function: Callable[..., Any]) -> type[GrowthEquation]:
    """Its first two arguments get delta K and R whatever their names, so names that mean something else are refused."""
    is_swapped = is_parameter = False
    with suppress(TypeError, ValueError):  # compiled functions may have no signature
        first, second, *_ = inspect.signature(function).parameters.values()
        is_parameter = second.default is not second.empty or second.name.lower() in _USUAL_PARAMETERS
        is_swapped = bool(_RATIO.fullmatch(first.name))
    if is_swapped or (is_parameter and not _RATIO.fullmatch(second.name)):
        raise InputError(
            f"the function starts with ({first.name}, {second.name}), and is given delta K and the stress ratio there. "
            "Write it as (delta_k, ratio, ...), even if it does not use the ratio."
        )
    return GrowthEquation.of_function(function, "rate", 2)

"""What a growth law must say. It works in the units that it was fitted in."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from probfat.mechanics.formula import Formula
from probfat.numerics.arrays import Flags, Floats
from probfat.registry import Registered

NO_CURVES = np.zeros((2, 0))


class Law(NamedTuple):
    """An equation as a study uses it. The scales take its rate to mm, and its K to MPa sqrt(m).

    `log_factor` is ln of a factor on the rate. `threshold` is in the equation's unit of K.
    """

    equation: "Equation"
    log_factor: Any = 0.0
    threshold: Any = 0.0
    rate_scale: float = 1.0
    k_scale: float = 1.0
    ignores_compression: bool = False
    surface_factor: bool = False


class Ending(NamedTuple):
    """The `delta_k` at which a law's rate ends. It is `fracture` there, or else the rate is not known beyond.

    It is `abrupt` where the rate does not rise without bound first. `fault` says what the law does at a marked end.
    """

    delta_k: Any = math.inf
    fracture: Any = True
    abrupt: Any = False
    fault: Callable[[Flags], str] = lambda where: ""


class Terms(NamedTuple):
    """A cycle's rate at a tip whose K is k times as large, in the one form that the kernels know:

        exp(log_rate) k^m curve(delta_k k) (1 - threshold / (delta_k k))^p / (1 - Kmax / Kc)^q

    It is 0 below the threshold, which falls for a crack near the `intrinsic_size`. The curve is 1, or that at `place`
    in a table of `curves` as `tabulation` packs them. `m`, `p`, `q` and the size are the same for all cycles.
    """

    log_rate: Any
    delta_k: Any
    threshold: Any
    m: Any = 0.0
    p: Any = 0.0
    q: Any = 0.0
    intrinsic_size: Any = 0.0
    curves: Floats = NO_CURVES
    place: Any = 0.0
    ending: Ending | None = None


class Equation(Formula, Registered):
    """`options` are the keys that any law may take. `limits` bound the typical value of its own.

    `threshold_table` says whether its threshold is a table of several numbers, which then count among its own.
    """

    registered: ClassVar[dict[str, type["Equation"]]] = {}
    options: ClassVar[tuple[str, ...]] = ("threshold", "compression")
    limits: ClassVar[Mapping[str, tuple[float, float]]] = {}
    threshold_table: ClassVar[bool] = False
    is_smooth: ClassVar[bool] = True
    microseconds: ClassVar[float] = 1.5  # about what each block adds to the growth of one crack

    @abstractmethod
    def terms(self, delta_k: Floats, ratio: Floats, law: Law) -> Terms:
        """For cycles along the last axis."""

    @property
    def feels_ratio(self) -> bool:
        return True

    @property
    def exponent(self) -> Any:
        """If the rate above the threshold is always one power of K: that power."""
        return None

    @property
    def needs_toughness(self) -> str | None:
        """The key that makes the rate depend on the material's toughness, if any does."""
        return None

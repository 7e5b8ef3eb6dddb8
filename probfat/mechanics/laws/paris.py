"""Paris's law: C dK^m, where C holds at the stress ratio `ratio`."""

from typing import Any, ClassVar

import numpy as np

from probfat.mechanics.formula import Names
from probfat.mechanics.laws.equation import Equation, Law, Terms
from probfat.numerics.arrays import Floats


class Paris(Equation):
    name = "paris"
    parameters: ClassVar[Names] = "C", "m"
    optional: ClassVar[Names] = ("ratio",)
    limits: ClassVar = {"gamma": (0, 1), "ratio": (-10, 0.99)}
    C: Any
    m: Any
    ratio: Any = 0.0

    @property
    def feels_ratio(self) -> bool:
        return False

    @property
    def exponent(self) -> Any:
        return vars(self).get("m")

    def terms(self, delta_k: Floats, ratio: Floats, law: Law) -> Terms:
        return Terms(np.log(self.C) + self.m * np.log(delta_k), delta_k, law.threshold, self.m)

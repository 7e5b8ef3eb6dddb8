"""Walker's law: Paris's, on the range dK ((1 - R0) / (1 - R))^(1 - gamma), where C holds at the ratio R0."""

from typing import Any, ClassVar

from probfat.mechanics.formula import Names
from probfat.mechanics.laws.equation import Law, Terms
from probfat.mechanics.laws.paris import Paris
from probfat.numerics.arrays import Floats


class Walker(Paris):
    name = "walker"
    parameters: ClassVar[Names] = "C", "m", "gamma"
    gamma: Any = None

    @property
    def feels_ratio(self) -> bool:
        return self.gamma is not None

    def effective(self, delta_k: Floats, ratio: Floats) -> Floats:
        return delta_k if self.gamma is None else delta_k * ((1 - self.ratio) / (1 - ratio)) ** (1 - self.gamma)

    def terms(self, delta_k: Floats, ratio: Floats, law: Law) -> Terms:
        return super().terms(self.effective(delta_k, ratio), ratio, law)


class Fitted(Walker):
    """A fit to tests, which gives C, m and the ratio."""

    name, parameters, optional = "a fit", (), ("gamma",)

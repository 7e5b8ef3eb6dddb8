"""How many cycles a small crack takes to double, by a growth law."""

import math
from dataclasses import dataclass, field

import numpy as np

from probfat.calibration.growth.fit import GrowthFit
from probfat.errors import InputError
from probfat.life.cracks.growth import Growth, fitted_inputs
from probfat.life.inputs import Inputs
from probfat.life.stress_life.survival_curve import SURVIVAL
from probfat.mechanics.crack_batches import Cracks
from probfat.mechanics.fracture import Limits
from probfat.mechanics.geometries.infinite_plate import InfinitePlate
from probfat.mechanics.laws.equation import Law
from probfat.numerics.arrays import Floats
from probfat.uncertainty.draws import Draws

# Steps in ln size. The long one, for many draws, errs by 1e-5 on a power law and by 0.2% at a table's kink.
_STRIDE, _LONG_STRIDE = 0.02, 0.2
_UNIT_STRESS = 100.0


def intensity(stress: float, size: float) -> float:
    """K = S sqrt(pi a) in MPa sqrt(m), for a size in mm."""
    return stress * math.sqrt(math.pi * size / 1000)


@dataclass(frozen=True, eq=False)
class CrackPeriod:
    """A law's draws. `tested` is the range of delta K behind a fit or a table, in MPa sqrt(m)."""

    growth: Growth
    inputs: Inputs
    law: Law
    draws: Draws
    ratio: float
    tested: tuple[float, float] | None
    _unit_cracks: dict[tuple[float, float], Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, growth: Growth, fit: GrowthFit | None, seed: int) -> "CrackPeriod":
        tested = None
        if fit is not None:
            tested = growth.k_scale * float(fit.tests.delta_k.min()), growth.k_scale * float(fit.tests.delta_k.max())
        elif (ends := growth.tested(None)) is not None:
            tested = ends[0], ends[1]
        inputs = Inputs.of_tables(growth=growth) | fitted_inputs(fit)
        point, draws = inputs.bulk(seed)
        return cls(growth, inputs, growth.law_at(point, fit), draws, growth.own_ratio(fit) or 0.0, tested)

    @property
    def feels_ratio(self) -> bool:
        return self.law.equation.feels_ratio

    def cycles(self, stress: float, ratio: float, sizes: tuple[float, float], toughness: float | None) -> float:
        """The cycles that 98% of cracks need to grow between two sizes in mm; infinite below the threshold.

        `stress` is the cycle's maximum in MPa, times the geometry factor, which is taken as constant. K must stay
        below the `toughness`.
        """
        if (m := self.law.equation.exponent) is not None and self.growth.threshold is None and len(self.draws) > 1:
            # Under a pure power law all cracks that grow by one factor are similar, so one integration serves them.
            like = ratio, round(sizes[1] / sizes[0], 9)
            if like not in self._unit_cracks:
                self._unit_cracks[like] = self._grown(_UNIT_STRESS, ratio, (1.0, like[1]), None)
            each = self._unit_cracks[like] * sizes[0] * (stress / _UNIT_STRESS * math.sqrt(sizes[0])) ** -m
        else:
            each = self._grown(stress, ratio, sizes, toughness)
        if np.isnan(each).any():
            raise InputError("growth: the law gives no rate for this crack. Check its numbers and units.")
        return float(each[0]) if len(each) == 1 else self.draws.quantile(each, 1 - SURVIVAL)

    def _grown(self, stress: float, ratio: float, sizes: tuple[float, float], toughness: float | None) -> Floats:
        loads = np.array([stress]), np.array([stress * ratio]), np.ones(1)
        limits = Limits(toughness or math.inf, sizes[1])
        cracks = Cracks(InfinitePlate(), self.law, limits, sizes[0], sizes[0], *loads)
        stride = _STRIDE if len(self.draws) == 1 else _LONG_STRIDE
        return np.broadcast_to(cracks.grow(stride, with_sizes=False)[0], len(self.draws))

"""Safe life from quantile curves. It exists only between the least and the most survival that they state."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from probfat.errors import InputError, Problems
from probfat.estimate import Estimate
from probfat.formatting import life as life_text
from probfat.formatting import number, percent, probability
from probfat.life.inputs import Point
from probfat.life.loads.local_stress import LocalStress
from probfat.life.stress_life.quantile_curves import WHAT_WOULD_SERVE, QuantileCurves, share
from probfat.mechanics.miner import log_damage
from probfat.numerics.arrays import Floats
from probfat.numerics.roots import solve_increasing

_NOTABLE = 0.1
_ROUNDING = 1e-5  # of a life that was copied from a result


@dataclass(frozen=True)
class QuantileLife:
    """Miner's sum on the curve for each survival: a part keeps its rank among parts at every stress.

    `name` is the curves' for messages. Lives are in the clock's unit, and `survived` is service so far.
    """

    curves: QuantileCurves
    name: str
    stress: LocalStress
    survived: float

    def __post_init__(self) -> None:
        stress, problems = self.stress, Problems()
        tables = {"loading": stress.loading, "material": stress.material, "part": stress.part}
        for key in (key for name, table in tables.items() for key in table.uncertain(name)):
            problems.found.append(
                f"{key}: is a distribution, which needs the tail of the scatter, and {self._holds}. "
                f"Give one cautious value. Or: {WHAT_WOULD_SERVE}"
            )
        if self.curves.ratio is None and stress.differs_from_tests and stress.loading.rule not in (None, "none"):
            problems.found.append(
                f"sn.ratio: the loading has a mean stress, and the stress ratio behind {self.name} is unknown, so no "
                "rule can allow for it. Give the tests' ratio; or leave out loading.mean_stress, to have the curves "
                "read at each cycle's maximum stress."
            )
        problems.raise_any()
        highest = float(self.curves.curves[-1].strength(self.curves.shortest_life))
        if self._peaks.max(initial=0) > highest * (1 + 1e-9):
            raise InputError(
                f"loading: the stress reaches {number(self._peaks.max(), 6)} MPa on the curve, and the range of "
                f"{self.name} ends at {number(highest, 5)} MPa. Check the unit, or give tests that reach it."
            )
        if self.survived >= self._part_life(self.curves.survivals[0]):
            raise InputError(f"part.survived: lies beyond the last curve, and {self._holds}. {WHAT_WOULD_SERVE}")
        if self.probabilities[0] > 0.99:
            raise InputError(
                f"part.count: the first failure among {stress.part.count:,} comes from the tail of the scatter, and "
                f"{self._holds}. {WHAT_WOULD_SERVE}"
            )

    @property
    def reads_maximum(self) -> bool:
        """With the tests' ratio unknown and no rule chosen, the curves are read as their source reads them."""
        return self.curves.ratio is None and self.stress.loading.rule is None

    @cached_property
    def probabilities(self) -> tuple[float, float]:
        """The least and the most that can be answered, for the first failure among `count` parts."""
        least, most = self.curves.survivals
        return self._of_all(min(most, self._survival_so_far)), self._of_all(least)

    def life_at(self, chance: float) -> float:
        low, high = self.probabilities
        if not low * (1 - 1e-9) <= chance <= high * (1 + 1e-9):
            raise InputError(f"{probability(chance)} cannot be answered: {self._covers}. {WHAT_WOULD_SERVE}")
        return self._part_life(self._survival_so_far * (1 - chance) ** (1 / self.stress.part.count))

    def probability_at(self, life: float, or_bounds: bool = False) -> Estimate:
        """Outside the curves it is refused; or, with `or_bounds`, it is NaN between the bounds that they set."""
        first, last = (self._part_life(survival) for survival in self.curves.survivals[::-1])
        if not first * (1 - _ROUNDING) <= life <= last * (1 + _ROUNDING):
            if or_bounds:
                return Estimate(math.nan, *((0, self.probabilities[0]) if life < first else (self.probabilities[1], 1)))
            low, high = map(probability, self.probabilities)
            side, bound = (f"below {low}", first) if life < first else (f"above {high}", last)
            unit = self.stress.loading.clock.unit
            reached = "which is never reached" if math.isinf(bound) else f"which is reached at {life_text(bound, unit)}"
            raise InputError(
                f"by {life_text(life, unit)} the failure probability is {side}, {reached}. No more can be said: "
                f"{self._covers}. {WHAT_WOULD_SERVE}"
            )
        return Estimate(self._of_all(self._survival_at(life)))

    def warnings(self) -> list[str]:
        stress, curves, weakest = self.stress, self.curves, self.curves.curves[-1]
        found = [
            f"{self._covers[0].upper()}{self._covers[1:]}. Values between the curves are interpolated, and there is "
            "no interval, since the tests behind them are not at hand."
        ]
        if curves.ratio is None:
            found.append(
                f"The stress ratio behind {self.name} is unknown, so its curves were read at each cycle's "
                f"{'maximum stress' if self.reads_maximum else 'amplitude'}. If the load falls further than in the "
                "tests, these lives are too long (sn.ratio overrides)."
            )
        of_stress = [text for text in stress.warnings() if not (self.reads_maximum and "no rule was chosen" in text)]
        found += [*stress.loading.warnings(), *of_stress, *stress.part.warnings()]
        lowest, damage = float(weakest.strength(curves.longest_life)), stress.nominal.cycles / weakest.life(self._peaks)
        if damage.any() and (outside := damage[self._peaks < lowest].sum() / damage.sum()) > _NOTABLE:
            found.append(
                f"{percent(outside)} of the damage comes from below {number(lowest)} MPa, where the range of the "
                "curves ends: there they are an extrapolation."
            )
        elif damage.any() and self._peaks.max() < curves.curves[0].strength(curves.longest_life):
            end = curves.longest_life * stress.loading.clock.per_mission / stress.loading.clock.cycles
            found.append(
                f"The curves end at {number(curves.longest_life)} cycles: lives beyond "
                f"{life_text(end, stress.loading.clock.unit)}, as of the stronger parts, are an extrapolation."
            )
        level = max(curve.g2 for curve in curves.curves)
        if self._peaks.min(initial=np.inf) < min(level, 0.99 * self._peaks.max(initial=0)):
            if stress.loading.miner == "original":
                found.append(
                    f"Some cycles lie below {number(level)} MPa, where the curves level off. Large cycles let them "
                    'do damage, which plain Miner ignores, so this life may be unsafe. Try loading.miner = "haibach".'
                )
        return found

    @property
    def _holds(self) -> str:
        return f"{self.name} holds only {self.curves.describe()}"

    @property
    def _covers(self) -> str:
        low, high = self.probabilities
        among = f" for the first failure among {self.stress.part.count:,}" if self.stress.part.count > 1 else ""
        least, most = share(round(low, 4)), share(round(high, 4))
        span = f"failure probabilities from {least} to {most}" if low < high else f"a failure probability of {most}"
        return f"{self._holds} and no tail, so it gives only {span}{among}"

    @cached_property
    def _peaks(self) -> Floats:
        """Each block as the maximum stress of a cycle like the tests'."""
        if self.reads_maximum:
            nominal, part = self.stress.nominal, self.stress.part
            factor = part.notch_factor(Point()) / part.strength_factor(Point())
            return factor * (nominal.amplitude + np.maximum(nominal.mean, 0))  # no credit for compression
        amplitude = self.stress.amplitude(Point(), self.stress.nominal)
        return amplitude + self.stress.tests.mean_at(amplitude)

    @cached_property
    def _survival_so_far(self) -> float:
        """Short of the first curve it is unknown; 1 then errs on the safe side."""
        early = self.survived < self._part_life(self.curves.survivals[1])
        return 1.0 if early else self._survival_at(self.survived)

    def _of_all(self, survival: float) -> float:
        return 1 - (survival / self._survival_so_far) ** self.stress.part.count

    def _survival_at(self, life: float) -> float:
        ends = self.curves.survivals
        root = solve_increasing(
            lambda share: np.log(life) - np.log(min(self._part_life(float(share)), 1e300)), *ends, 1e-10
        )
        return float(np.clip(root, *ends))

    def _part_life(self, survival: float) -> float:
        """Infinite where no cycle does damage."""
        loading, curve = self.stress.loading, self.curves.at(survival)
        on_curve = (lambda stress: np.log(curve.life(stress))), (lambda log_life: curve.strength(np.exp(log_life)))
        log_sum = log_damage(*on_curve, self._peaks, self.stress.nominal.cycles, loading.miner, loading.knee_cycles)
        with np.errstate(over="ignore"):
            return float(Point()[loading.damage_sum] * loading.clock.per_mission * np.exp(-log_sum))

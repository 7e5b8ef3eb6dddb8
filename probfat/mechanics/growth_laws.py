"""A mission's blocks under any of the `laws`: all of each block's rate that does not depend on the crack.

Growth is in mm a cycle, with K in MPa sqrt(m). A cycle whose maximum is 0 or below grows nothing, and there is no
retardation after overloads.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from probfat.mechanics.block_rates import Powers, rate_of_blocks
from probfat.mechanics.laws.equation import Law, Terms
from probfat.numerics.arrays import Flags, Floats


@dataclass(frozen=True)
class Mission:
    """For a tip whose K is 1 for each MPa. Arrays are [crack or 1, block], or broadcast to that."""

    law: Law
    terms: Terms
    highs: Floats
    cycles: Floats

    @classmethod
    def of(cls, law: Law, highs: Floats, lows: Floats, cycles: Floats, on_surface: bool = False) -> "Mission":
        lows = np.maximum(lows, 0) if law.ignores_compression else lows
        span, ratio = (highs - lows) / law.k_scale, lows / highs
        if not (opens := (highs > 0) & (span > 0)).all():
            span, ratio, cycles = np.where(opens, span, 1.0), np.where(opens, ratio, 0.0), cycles * opens
        if on_surface:
            span = span * (0.9 + 0.2 * np.maximum(ratio, 0) ** 2 - 0.1 * np.maximum(ratio, 0) ** 4)
        return cls(law, law.equation.terms(span, ratio, law), highs, cycles)

    @cached_property
    def weights(self) -> Floats:
        return self.cycles * np.exp(self.terms.log_rate + (self.law.log_factor + np.log(self.law.rate_scale)))

    @cached_property
    def has_threshold(self) -> bool:
        return bool(np.any(self.terms.threshold))

    @cached_property
    def is_pure_power(self) -> bool:
        """Whether every block's rate is its weight times the same power of the tip's K."""
        return not (self.terms.curves.size or self.has_threshold or np.any(self.terms.q))

    @property
    def is_known_to_fracture(self) -> bool:
        ending = self.terms.ending
        return ending is None or bool(np.all(ending.fracture | np.isinf(ending.delta_k)))

    @property
    def powers(self) -> Powers:
        terms = self.terms
        return Powers(*(np.ravel(number) for number in (terms.m, terms.p, terms.q, terms.intrinsic_size)))

    @cached_property
    def blocks(self) -> Floats:
        """[crack or 1, row, block], with the rows of `block_rates`."""
        terms = self.terms
        threshold, log_range = terms.threshold / terms.delta_k, np.log(terms.delta_k) if terms.curves.size else 0.0
        rows = np.broadcast_arrays(self.weights, threshold, self.highs, log_range, terms.place)
        return np.ascontiguousarray(np.stack(rows, axis=1))

    @cached_property
    def whole(self) -> Floats:
        """As `blocks`; but under a pure power law, a whole mission acts as one block."""
        if not self.is_pure_power:
            return self.blocks
        one = np.zeros((len(self.weights), 5, 1))
        one[:, 0, 0] = self.weights.sum(axis=-1)
        return one

    def starting_intensity(self, size: Floats) -> Floats:
        """The K for each MPa above which any of the blocks grows a crack."""
        least = self._least(self.terms.threshold, self.weights > 0)
        return least * np.sqrt(size / (size + self.powers.intrinsic_size))

    def last_intensity(self, where: Flags | bool = True) -> Any:
        """The K for each MPa at which the law first ends, among the blocks that `where` marks."""
        ending = self.terms.ending
        return np.inf if ending is None else self._least(ending.delta_k, where & (self.cycles > 0))

    def fault(self, cracks: Flags, where: Flags) -> str:
        """What the law does at that end, for the first of these cracks."""
        ending = self.terms.ending
        assert ending is not None
        is_first = ending.delta_k / self.terms.delta_k == self.last_intensity(where)[:, None]
        return ending.fault(cracks[:, None] & where & is_first)

    def abrupt_end(self, intensity: float) -> str | None:
        """For one crack that has got to this K for each MPa: what the law does there, if it just stops."""
        ending = self.terms.ending
        if ending is None or not (reached := intensity > self.last_intensity(ending.abrupt) * (1 - 1e-5)).any():
            return None
        return self.fault(reached, ending.abrupt)

    def _least(self, delta_k: Any, where: Flags) -> Floats:
        return np.where(where, delta_k / self.terms.delta_k, np.inf).min(axis=-1, initial=np.inf)


def growth_rate(law: Law, delta_k: float, ratio: float, size: float = 1e9, toughness: float = np.inf) -> float:
    """da/dN in mm at one tip, for a crack `size` in mm."""
    high = np.array([[delta_k / (1 - ratio)]])
    mission = Mission.of(law, high, high * ratio, np.ones((1, 1)))
    powers = Powers(*(float(number[0]) for number in mission.powers))
    return rate_of_blocks(powers, mission.blocks[0], 0, 1, 1.0, float(size), float(toughness), mission.terms.curves)

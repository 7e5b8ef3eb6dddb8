"""What an integral must answer, and the lives at which that is checked."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from probfat.uncertainty.model import LOG_LIFE_RANGE

_LOWEST_PROBABILITY = 5e-10
_SPACING, _NEAR = 1.5, 0.3  # in standard normal scores
_MOST_STEPS = 14
_FIRST_MOMENT = 1e-3


@dataclass(frozen=True)
class Goal:
    """The first failure among `count` like features that have `survived` so long.

    The relative error is to be within `tolerance` at the `lives` and at the `probability`. With less effort it is also
    sought wherever the curve lies in the `span` of probabilities. `is_polished` goes further where that takes no time
    to speak of. `share` is that of the budget which may be spent.
    """

    count: int = 1
    survived: float = 0.0
    lives: tuple[float, ...] = ()
    probability: float | None = None
    span: tuple[float, float] | None = (_LOWEST_PROBABILITY, 1.0)
    tolerance: float = 0.007
    is_polished: bool = True
    share: float = 1.0

    def at_life(self, life: float) -> "Goal":
        return replace(self, lives=(life,), probability=None, span=None)

    def log_lives(self, probability_at: Callable[[float], float]) -> dict[float, bool]:
        """Where to check one feature's curve, as far as that reaches, and whether each place was asked about."""
        found = {min(math.log(life), LOG_LIFE_RANGE[1]): True for life in self.lives}
        if not (self.span or self.probability):
            return found
        ceiling, asked = probability_at(LOG_LIFE_RANGE[1]), (self.probability or 0) / self.count
        # A curve that levels off does so by another way of failing than the one by which it rises.
        if ceiling < (0.9 if self.span else 3 * asked):
            found.setdefault(LOG_LIFE_RANGE[1], asked / 3 < ceiling < 3 * asked)
        if ceiling == 0:
            return found

        def log_life(log_further: float) -> float:
            return min(math.log(self.survived + math.exp(log_further)), LOG_LIFE_RANGE[1])

        def score(probability: float) -> float:
            return float(special.ndtri(np.clip(probability / ceiling, 1e-200, 1 - 1e-15)))

        known = {
            LOG_LIFE_RANGE[0]: score(probability_at(log_life(LOG_LIFE_RANGE[0]))),
            LOG_LIFE_RANGE[1]: score(ceiling),
        }
        wanted = {score(asked): True} if 0 < asked < 0.9 * ceiling else {}
        if self.span and 1.5 * self.span[0] / self.count < ceiling:
            top, bottom = (score(min(end, 0.55 * ceiling)) for end in (self.span[1], self.span[0] / self.count))
            steps = np.linspace(top, bottom, math.ceil((top - bottom) / _SPACING) + 1)
            wanted |= {float(step): False for step in steps if all(abs(step - other) > 2 * _NEAR for other in wanted)}
        # Over the first moment of further service, a probability is only a hazard times that moment.
        first = math.log(self.survived * (1 + _FIRST_MOMENT)) if self.survived else -math.inf
        for step, is_asked in wanted.items():
            found.setdefault(
                max(log_life(_near(lambda x: score(probability_at(log_life(x))), step, known)), first), is_asked
            )
        return found


def _near(score_at: Callable[[float], float], wanted: float, known: dict[float, float]) -> float:
    """Roughly where a rising function is `wanted`. `known` keeps its values for the next search."""
    for step in range(_MOST_STEPS + 1):
        high = min(x for x, score in known.items() if score >= wanted)
        low = max((x for x in known if x < high), default=high)
        if known[high] - wanted < _NEAR or low == high or step == _MOST_STEPS or high - low < 1e-6:
            break
        if wanted - known[low] < _NEAR:
            return low
        share = (wanted - known[low]) / (known[high] - known[low]) if known[low] > -25 and known[high] < 7 else 0.5
        middle = low + (high - low) * min(max(share, 0.15), 0.85)
        known[middle] = score_at(middle)
    return high

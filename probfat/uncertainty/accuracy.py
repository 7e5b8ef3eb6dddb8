"""The error that the computation itself leaves in an answer, and the verdict that holds across it."""

import math
from dataclasses import dataclass

from probfat import formatting
from probfat.formatting import number, percent
from probfat.uncertainty.finite_draws import Support

MET, MISSED, UNDECIDED = "met", "missed", "undecided"
NEGLIGIBLE = 1e-12
FEWEST_DRAWS = 10
# The truth lies within this many stated errors.
SPAN = 3

_MOST_NUMERICAL_ERROR = 0.01
MOST_DRAWS_ERROR, _MOST_DRAWS_ERROR_IN_LIFE = 0.1, 0.02
_NOTABLE_LIFE_ERROR = 0.005
_MOST_SAMPLED = 1e6


@dataclass(frozen=True)
class Accuracy:
    """Relative standard errors of `probability`: from a posterior's finite draws, and from integrating given them.

    `slope` is that of the curve on log axes, and `carrying` the effective number of draws behind the answer. `bound`
    is a probability that could not be ruled out, whatever the errors. `is_contradicted` if a second search found more.
    `target` is the probability that is asked about, and `is_never` that the curve was found never to reach it.
    `support` is that of the user's posterior whose draws serve least.
    """

    probability: float
    from_draws: float = 0.0
    from_integration: float = 0.0
    slope: float = 0.0
    carrying: float = math.inf
    reached: bool = True
    bound: float = 0.0
    is_contradicted: bool = False
    target: float | None = None
    is_never: bool = False
    support: Support | None = None

    @property
    def of_probability(self) -> float:
        return math.hypot(self.from_draws, self.from_integration)

    @property
    def of_life(self) -> float:
        return self.of_probability / self.slope if self.slope > 0 else math.inf if self.of_probability else 0.0

    @property
    def highest(self) -> float:
        """The most that the probability may be."""
        return max(self.probability * (1 + SPAN * self.of_probability), self.bound)

    @property
    def wants_refining(self) -> bool:
        return self.from_integration > _MOST_NUMERICAL_ERROR and self.probability > NEGLIGIBLE

    def improves_on(self, other: "Accuracy") -> bool:
        """Of two integrals at one life. One that finds far less has missed a region, however small its error."""
        span = SPAN * math.hypot(self.from_integration, other.from_integration)
        return self.from_integration < other.from_integration and self.probability * (1 + span) >= other.probability

    def verdict(self, target: float) -> str:
        if self.highest <= target * (1 + 1e-9):
            return MET
        return MISSED if self.probability > target * (1 + SPAN * self.of_probability) else UNDECIDED

    def is_resolved(self, of_life: bool) -> bool:
        return not self._shortfall(of_life)

    def warnings(self, subject: str, of_life: bool) -> list[str]:
        shortfall = self._shortfall(of_life)
        return [f"{subject} is not resolved: {shortfall}.{self._more_draws(of_life)}"] if shortfall else []

    def to_dict(self, of_life: bool) -> dict[str, float | bool | None]:
        found: dict[str, float | bool | None] = {
            "draws_error": self.from_draws,
            "numerical_error": self.from_integration,
        }
        found |= {"life_error": self.of_life} if of_life else {}
        return found | {"upper_bound": min(self.highest, 1.0), "resolved": self.is_resolved(of_life)}

    def _shortfall(self, of_life: bool) -> str:
        highest = formatting.probability(min(self.highest, 1.0))
        if self.is_contradicted:
            return f"a second search found failures that the first missed, and the probability may be up to {highest}"
        if self.is_never and self.target:
            return f"the probability levels off too near it, at up to {highest}" * (self.verdict(self.target) != MET)
        if self.probability == 0 or not self.reached:
            return ""
        if self.probability < NEGLIGIBLE:
            if self.highest > NEGLIGIBLE * (1 + 1e-9):
                return f"next to no failure was found, but the search rules out only what is above {highest}"
            return "it lies below 1e-12, as a second search confirms. Read it as negligible"
        if self.carrying < FEWEST_DRAWS:
            few = f"it rests on about {formatting.counted(max(round(self.carrying), 1), 'draw')}, and may be unsafe"
            return few + ". Ask for less, or add tests" * (self.support is None)
        moves_answer = not of_life or self.from_integration > _NOTABLE_LIFE_ERROR * self.slope
        if self.from_integration > _MOST_NUMERICAL_ERROR and moves_answer:
            return f"the integration leaves an error of about {percent(self.from_integration)} in the probability"
        if of_life and self.from_draws > _MOST_DRAWS_ERROR_IN_LIFE * self.slope:
            return f"the posterior's finite draws leave an error of about {percent(min(self.of_life, 9.99))} in it"
        if not of_life and self.from_draws > MOST_DRAWS_ERROR:
            return f"the posterior's finite draws leave an error of about {percent(self.from_draws)} in it"
        return ""

    def _more_draws(self, of_life: bool) -> str:
        """How many draws would serve, if it is the user's posterior that has too few."""
        support, tolerance = self.support, MOST_DRAWS_ERROR
        if support is None:
            return ""
        if of_life:
            tolerance = min(_MOST_DRAWS_ERROR_IN_LIFE * self.slope or math.inf, FEWEST_DRAWS**-0.5)
        variance = support.error**2 * support.size
        if self.is_never or self.probability < NEGLIGIBLE:
            if self.highest <= (self.target or NEGLIGIBLE) * (1 + 1e-9):
                return ""
            # None of the draws fails, or next to none: each further one lowers the bound in proportion.
            variance = max(variance if support.unseen < 1 / support.size else 0, 1 / (self.target or self.highest))
        elif support.carrying >= FEWEST_DRAWS and support.error <= tolerance:
            return ""
        elif of_life and self.target:
            variance *= max(self.probability / self.target, 1)
        needed = max(variance / tolerance**2, 2 * support.size)
        weighted = " Far fewer would do with weights that reach the tail, as probfat's own fits have."
        return (
            f" There are {support.size:,} draws in {support.name}, and about {number(needed, 1)} would serve."
            + weighted * (needed > _MOST_SAMPLED)
        )

"""The error that the computation itself leaves in an answer."""

from dataclasses import dataclass

from probfat.formatting import percent

_MOST_LIFE_ERROR = 0.05
_MOST_PROBABILITY_ERROR = 0.25
_MOST_QUADRATURE_ERROR = 0.02
_NOTABLE_LIFE_ERROR = 0.005
_FEWEST_DRAWS = 10
_SMALLEST_RESOLVED = 1e-12


@dataclass(frozen=True)
class Accuracy:
    """Relative errors of `probability`: a standard error from finite draws, and the change with finer quadrature.

    `slope` is that of the curve on log axes, and `carrying` the effective number of draws behind the answer.
    """

    probability: float
    from_draws: float
    from_quadrature: float
    slope: float
    carrying: float
    reached: bool

    @property
    def of_probability(self) -> float:
        return (self.from_draws**2 + self.from_quadrature**2) ** 0.5

    @property
    def of_life(self) -> float:
        return self.of_probability / self.slope if self.slope > 0 else float("inf") if self.of_probability else 0.0

    def is_resolved(self, of_life: bool) -> bool:
        return not self._shortfall(of_life)

    def warnings(self, subject: str, of_life: bool) -> list[str]:
        return [f"{subject} is not resolved: {shortfall}."] if (shortfall := self._shortfall(of_life)) else []

    def to_dict(self, of_life: bool) -> dict[str, float | bool]:
        errors = {"draws_error": self.from_draws, "numerical_error": self.from_quadrature}
        return errors | ({"life_error": self.of_life} if of_life else {}) | {"resolved": self.is_resolved(of_life)}

    def _shortfall(self, of_life: bool) -> str:
        if self.probability == 0 or not self.reached:
            return ""
        if self.probability < _SMALLEST_RESOLVED:
            return "it lies below 1e-12, beyond what the draws and the quadrature reach. Read it as negligible"
        if self.carrying < _FEWEST_DRAWS:
            return f"it rests on about {self.carrying:.0f} draws, and may be unsafe. Ask for less, or add tests"
        if of_life and self.of_life > _MOST_LIFE_ERROR:
            return f"the computation leaves an error of about {percent(min(self.of_life, 9.99))} in it"
        if not of_life and self.of_probability > _MOST_PROBABILITY_ERROR:
            return f"the computation leaves an error of about {percent(self.of_probability)} in it"
        moves_answer = not of_life or self.from_quadrature > _NOTABLE_LIFE_ERROR * self.slope
        if self.from_quadrature > _MOST_QUADRATURE_ERROR and moves_answer:
            return (
                f"integrating the scatter leaves an error of about {percent(self.from_quadrature)} in the probability"
            )
        return ""

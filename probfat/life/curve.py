"""Failure probability against life: what every life method returns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from probfat import formatting
from probfat.errors import InputError, require_probability, warn
from probfat.estimate import Estimate
from probfat.life.accuracy import Accuracy
from probfat.life.model import ConditionedScores
from probfat.life.propagation import LOG_LIFE_RANGE, Propagation
from probfat.notebook import Shown
from probfat.numerics.arrays import CREDIBLE_ENDS, Floats, effective_count, normalised, weighted_quantile
from probfat.numerics.roots import solve_increasing

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

_GRID_POINTS = 61
_LEAST_PROBABILITY = 1e-300
_MOST_REMEMBERED = 1000
_SHARED_HALVINGS = 7
_STEP = 0.005  # of ln life, for slopes


@dataclass(frozen=True)
class Table:
    """The curve on a grid of lives. `by_draw` is [draw, life]; `hazard` is per unit of life."""

    life: Floats
    by_draw: Floats
    probability: Floats
    lower: Floats
    upper: Floats
    hazard: Floats

    def columns(self) -> dict[str, Floats]:
        return {name: values for name, values in vars(self).items() if name != "by_draw"}


class LifeCurve(Shown):
    """The probability of failure by each life, for each draw of what is not known.

    Its mean over draws is the posterior-predictive probability, which decisions use; its 5% and 95% quantiles
    are the credible band. Lives are counted from new, in `life_unit`. `details` holds what belongs to one
    method, `variants` the same curve under other assumptions, and `spots` any notches or cells by their risk.
    """

    def __init__(self, propagation: Propagation, count: int = 1, survived: float = 0.0) -> None:
        self.model, self.count, self.survived = propagation.model, count, survived
        self.details: dict[str, Any] = {}
        self.variants: dict[str, LifeCurve] = {}
        self.spots: dict[str, np.ndarray] = {}
        self.assumptions: list[str] = []
        self.warnings: list[str] = []
        self.propagation = propagation
        self._hazard_so_far = np.zeros(len(propagation.knowledge))
        conditioned = propagation.scores if isinstance(propagation.scores, ConditionedScores) else None
        if conditioned is not None:
            log_evidence = count * conditioned.log_evidence
        else:
            self._hazard_so_far = self._cumulative_hazard(survived) if survived else self._hazard_so_far
            log_evidence = -self._hazard_so_far
        before, self.log_evidence = propagation.knowledge.weights, log_evidence
        lasted = float(before @ np.exp(log_evidence))
        if lasted < 1e-3:
            finding = (
                f"part.survived: by this model, the chance of lasting {formatting.life(survived, self.life_unit)} in "
                f"service{', with no crack found,' * (conditioned is not None)} is {formatting.probability(lasted)}."
            )
            # A fleet's record may be unlikely while each part's is not; the update is then still accurate.
            if conditioned is None or lasted ** (1 / count) < 0.05:
                raise InputError(f"{finding} The inputs must be wrong; check them, or leave that service out.")
            self.warnings.append(f"{finding} The inputs are probably too severe; check them.")
        # Survival is evidence too: it makes the draws that foretold an early failure less likely.
        self.weights = normalised(np.log(np.maximum(before, _LEAST_PROBABILITY)) + log_evidence)
        self._known: dict[float, Floats] = {}

    @property
    def life_unit(self) -> str:
        return self.model.clock.unit

    @cached_property
    def median_life(self) -> float:
        return self.predictive_life(0.5)

    def life_at(self, probability: float) -> Estimate:
        """The life at which the predictive probability of failure is reached; infinite if it never is."""
        life = self.life_with_band(probability)
        warn(self.accuracy_at(life).warnings(f"The life at {formatting.probability(probability)}", of_life=True))
        return life

    def probability_at(self, life: float | str) -> Estimate:
        """The predictive probability of failure by `life`: a number in `life_unit`, or text with a unit."""
        at = self.model.clock.life(life)
        warn(self.accuracy_at(at).warnings(f"The probability at {formatting.life(at, self.life_unit)}", of_life=False))
        return self.probability_with_band(at)

    def hazard_at(self, life: float | str) -> float:
        """The rate of failure at `life` among parts that have lasted that long, per unit of life."""
        at = self.model.clock.life(life)
        if not self.survived <= at < np.inf or at == 0:
            return 0.0
        early, late = max(at * np.exp(-_STEP), self.survived), at * np.exp(_STEP)
        with np.errstate(divide="ignore", invalid="ignore"):
            rise = np.log1p(-self._mean(self.by_draw(early))) - np.log1p(-self._mean(self.by_draw(late)))
        return float(np.maximum(rise, 0) / (late - early))

    def to_dataset(self) -> "xr.Dataset":
        """Pf[draw, life] with the draws' weights, and the predictive curve, band and hazard."""
        import xarray as xr

        table = self.table()
        curves = {name: ("life", values) for name, values in table.columns().items() if name != "life"}
        return xr.Dataset(
            {"by_draw": (("draw", "life"), table.by_draw), "weight": ("draw", self.weights)} | curves,
            coords={"life": ("life", table.life, {"unit": self.life_unit})},
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Failure probability against life on log axes, with the credible band."""
        from probfat.report.life_plots import plot_life_curve

        return plot_life_curve(self, ax)

    def __repr__(self) -> str:
        lives = {"median": self.median_life} | {
            f"at {formatting.probability(p)}": self.predictive_life(p) for p in (1e-3, 1e-6)
        }
        summary = ", ".join(f"{name} {formatting.life(life, self.life_unit)}" for name, life in lives.items())
        return "\n".join([f"LifeCurve({summary})", *(f"Warning: {warning}" for warning in self.warnings)])

    def predictive_life(self, probability: float) -> float:
        return self._life_where(self._mean, probability)

    def life_with_band(self, probability: float) -> Estimate:
        require_probability("probability", probability)
        ends = [lambda each, q=q: float(weighted_quantile(each, self.weights, q)) for q in CREDIBLE_ENDS[::-1]]
        return Estimate(*(self._life_where(summary, probability) for summary in [self._mean, *ends]))

    def life_of_median_draw(self, probability: float) -> float:
        """The true life at this probability is as likely longer as shorter."""
        return self._life_where(lambda each: float(weighted_quantile(each, self.weights, 0.5)), probability)

    def probability_with_band(self, life: float) -> Estimate:
        each = self.by_draw(life)
        return Estimate(self._mean(each), *weighted_quantile(each, self.weights, CREDIBLE_ENDS))

    def accuracy_at(self, life: float) -> Accuracy:
        """How far finite draws and finite quadrature may have moved the answer at this life."""
        at = float(np.clip(life, self.survived + np.exp(LOG_LIFE_RANGE[0]), np.exp(LOG_LIFE_RANGE[1])))
        each = self.by_draw(at)
        probability = self._mean(each)
        knowledge = self.propagation.knowledge
        by_draws = knowledge.relative_error(each, self.weights)
        by_quadrature = self.propagation.numerical_error([np.log(at)])
        slope = self.hazard_at(at) * at * (1 - probability) / probability if 0 < probability < 1 else 0.0
        carrying = effective_count(self.weights * each * np.sqrt(knowledge.inclusion)) if len(each) > 1 else np.inf
        return Accuracy(
            probability, by_draws, by_quadrature, slope, carrying, np.isfinite(life) and life > self.survived
        )

    def table(self, *include: float) -> Table:
        """The curve from 1e-10 to 0.999, or as much of that as is reached, and out to the lives in `include`."""
        span = [
            self._span[0],
            *(life - self.survived for life in include if self.survived < life < np.inf),
            self._span[1],
        ]
        first = min(span) / (1.2 if min(span) < self._span[0] else 1)
        last = max(span) * (1.2 if max(span) > self._span[1] else 1)
        further = np.geomspace(first, last, _GRID_POINTS)
        life = self.survived + further
        by_draw = np.column_stack([self.by_draw(at) for at in life])
        probability = np.maximum.accumulate(np.minimum(self.weights @ by_draw, 1))
        lower, upper = np.maximum.accumulate(weighted_quantile(by_draw, self.weights, CREDIBLE_ENDS), axis=1)
        # The score is nearly straight against ln life, so its slope on the grid is accurate.
        z = special.ndtri(np.clip(probability, _LEAST_PROBABILITY, 1 - 1e-15))
        rate = np.exp(-z * z / 2 - special.log_ndtr(-z)) / np.sqrt(2 * np.pi) * np.gradient(z, np.log(further))
        return Table(
            life, by_draw, probability, lower, upper, np.where(probability < 1 - 1e-12, rate / further, np.nan)
        )

    @cached_property
    def _span(self) -> tuple[float, float]:
        ceiling = self._mean(self.by_draw(np.inf))
        shares = (
            min(1e-10, ceiling / 1e3),
            min(0.5, ceiling / 2),
            min(0.999, 0.95 * ceiling if ceiling < 0.9995 else 1),
        )
        early, middle, late = (self.predictive_life(share) - self.survived for share in shares)
        if ceiling < 1e-100 or not 0 < middle < np.inf:
            return self.model.clock.per_mission, self.model.clock.per_mission * 1e6
        return float(np.clip(early, middle / 1e5, middle / 1.5)), float(np.clip(late, middle * 1.5, middle * 1e3))

    def _mean(self, each: Floats) -> float:
        return min(float(self.weights @ each), 1.0)

    def _cumulative_hazard(self, life: float) -> Floats:
        scores = self.propagation.scores_at(float(np.clip(np.log(life), -700, LOG_LIFE_RANGE[1])))
        if np.isnan(scores).any():
            raise InputError("the inputs give a life that is not a number. Check them for extreme values.")
        return np.minimum(-self.count * special.log_ndtr(-scores), 1e300)

    def by_draw(self, life: float) -> Floats:
        """Each draw's probability of failure between the service so far and `life`."""
        if life <= self.survived or not self.model.can_fail:
            return np.zeros(len(self.weights))
        if life not in self._known:
            if len(self._known) > _MOST_REMEMBERED:
                self._known.clear()
            each = -np.expm1(-np.maximum(self._cumulative_hazard(life) - self._hazard_so_far, 0))
            self._known[life] = each if self.model.inputs.is_bounded else np.maximum(each, _LEAST_PROBABILITY)
        return self._known[life]

    def _life_where(self, summary: Callable[[Floats], float], probability: float) -> float:
        wanted = special.ndtri(probability)

        def excess(log_further: Floats) -> Floats:
            each = self.by_draw(self.survived + float(np.exp(log_further)))
            return special.ndtri(np.clip(summary(each), _LEAST_PROBABILITY, 1 - 1e-16)) - wanted

        # Every search halves the same range at first, so those lives are computed only once.
        lower, upper = LOG_LIFE_RANGE
        for _ in range(_SHARED_HALVINGS):
            middle = np.array((lower + upper) / 2)
            lower, upper = (float(middle), upper) if excess(middle) < 0 else (lower, float(middle))
        return self.survived + float(np.exp(solve_increasing(excess, lower, upper, 1e-5)))

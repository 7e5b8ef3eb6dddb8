"""Failure probability against life: what every life method returns."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from probfat import formatting, units
from probfat.errors import InputError, located, require_probability, warn
from probfat.estimate import Estimate, Estimates, with_interval
from probfat.life.model import LifeModel, NamedModel
from probfat.notebook import Shown, plot
from probfat.numerics.arrays import CREDIBLE_ENDS, Floats, weighted_quantile
from probfat.numerics.roots import solve_increasing
from probfat.uncertainty.accuracy import Accuracy
from probfat.uncertainty.integrator.integral import Integral
from probfat.uncertainty.integrator.refinement import integrate
from probfat.uncertainty.model import LOG_LIFE_RANGE

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

_GRID_POINTS = 61
_LEAST_PROBABILITY = 1e-300
_SHARED_HALVINGS = 6
_STEP = 0.005  # of ln life, for slopes

_Answer = tuple[Estimate, Accuracy, str]  # the text names it in a warning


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
    are the credible band. Lives are counted from new. Each question takes a number or an array.

    Attributes
    ----------
    life_unit : str
        What lives are counted in.
    median_life : float
        Infinite if half of the parts never fail.
    details : dict
        What belongs to one method.
    variants : dict of LifeCurve
        The same curve under other assumptions.
    spots : dict of arrays
        Any notches or cells, by their share of the risk.
    assumptions, warnings : list of str
        What was taken for granted, and what to beware of.

    Examples
    --------
    >>> life = probfat.Distribution("lognormal", median=1e6, log_sd=0.5)
    >>> curve = probfat.propagate(lambda n: n, {"n": life})
    >>> curve.probability_at([1e5, 1e6])
    [2.061e-06, 0.5]
    """

    def __init__(self, model: LifeModel, integral: Integral) -> None:
        self.model, self.integral = model, integral
        self.count, self.survived = count, survived = integral.goal.count, integral.goal.survived
        self.study: Any = None  # its tables, if a method was called with them from Python
        self.details: dict[str, Any] = {}
        self.variants: dict[str, LifeCurve] = {}
        self.spots: dict[str, np.ndarray] = {}
        self.assumptions: list[str] = []
        self.warnings: list[str] = []
        self._accuracies: dict[float, Accuracy] = {}
        self._refined: dict[float, LifeCurve] = {}
        lasted, is_inspected = integral.chance_of_service if survived else 1.0, hasattr(model, "schedules")
        if lasted < 1e-3:
            finding = (
                f"part.survived: by this model, the chance of lasting {formatting.life(survived, self.life_unit)} in "
                f"service{', with no crack found,' * is_inspected} is {formatting.probability(lasted)}."
            )
            # A fleet's record may be unlikely while each part's is not; the update is then still accurate.
            if not is_inspected or lasted ** (1 / count) < 0.05:
                raise InputError(f"{finding} The inputs must be wrong; check them, or leave that service out.")
            self.warnings.append(f"{finding} The inputs are probably too severe; check them.")

    def under(self, model: LifeModel) -> "LifeCurve":
        """The same parts and draws, for a model that differs only in its chances, as under other inspections."""
        return LifeCurve(model, self.integral.under(NamedModel(model, self.survived)))

    @property
    def weights(self) -> Floats:
        """Of the draws, given the service so far."""
        return self.integral.weights

    @property
    def life_unit(self) -> str:
        return self.model.clock.unit

    @cached_property
    def median_life(self) -> float:
        return self.predictive_life(0.5)

    @overload
    def life_at(self, probability: float) -> Estimate: ...  # type: ignore[overload-overlap]
    @overload
    def life_at(self, probability: ArrayLike) -> Estimates: ...
    def life_at(self, probability: ArrayLike) -> Estimate | Estimates:
        """The life, in `life_unit`, at which the predictive probability is reached; infinite if it never is."""

        def answer(asked: float) -> _Answer:
            require_probability("probability", asked)
            curve = self.refined_at(self.predictive_life(asked))
            life, subject = curve.life_with_band(asked), f"The life at {formatting.probability(asked)}"
            return life, curve.accuracy_at(life, asked), subject

        answers, warnings = _for_each(answer, probability, lambda value: units.quantity(value, None), of_life=True)
        warn(warnings)
        return answers

    @overload
    def probability_at(self, life: float | str) -> Estimate: ...  # type: ignore[overload-overlap]
    @overload
    def probability_at(self, life: ArrayLike) -> Estimates: ...
    def probability_at(self, life: ArrayLike) -> Estimate | Estimates:
        """The predictive probability of failure by `life`: a number in `life_unit`, or text with a unit."""

        def answer(at: float) -> _Answer:
            curve, subject = self.refined_at(at), f"The probability at {formatting.life(at, self.life_unit)}"
            return curve.probability_with_band(at), curve.accuracy_at(at), subject

        answers, warnings = _for_each(answer, life, self.model.clock.life, of_life=False)
        warn(warnings)
        return answers

    def refined_at(self, life: float) -> "LifeCurve":
        """This curve; or, where its budget ran out before this life was resolved, one integrated for it alone."""
        accuracy, integral = self.accuracy_at(life), self.integral
        if not (accuracy.reached and accuracy.wants_refining) or life in integral.goal.lives:
            return self
        if life not in self._refined:
            (other,) = integrate([integral.model], integral.space, integral.goal.at_life(life), integral.seed)
            self._refined[life] = LifeCurve(self.model, other)
        return self._refined[life] if self._refined[life].accuracy_at(life).improves_on(accuracy) else self

    def hazard_at(self, life: ArrayLike) -> Any:
        """The rate of failure at `life` among parts that have lasted that long, per unit of life."""
        if not isinstance(life, str | float) and np.ndim(life):
            return np.vectorize(self.hazard_at, [float])(np.asarray(life, dtype=object))
        at = self.model.clock.life(life)  # type: ignore[arg-type]
        if not self.survived <= at < np.inf or at == 0:
            return 0.0
        early, late = max(at * np.exp(-_STEP), self.survived), at * np.exp(_STEP)
        with np.errstate(divide="ignore", invalid="ignore"):
            rise = np.log1p(-self.predictive_probability(early)) - np.log1p(-self.predictive_probability(late))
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
        return plot(self, ax)

    def __repr__(self) -> str:
        lives = {"median": self.median_life} | {
            f"at {formatting.probability(p)}": self.predictive_life(p) for p in (1e-3, 1e-6)
        }
        summary = ", ".join(f"{name} {formatting.life(life, self.life_unit)}" for name, life in lives.items())
        return "\n".join([f"LifeCurve({summary})", *(f"Warning: {warning}" for warning in self.warnings)])

    def predictive_probability(self, life: float) -> float:
        """Between the service so far and `life`, without its band."""
        return float(self._at(life, self.integral.probability, 0.0))

    def by_draw(self, life: float) -> Floats:
        """Each draw's probability of failure between the service so far and `life`."""
        return self._at(life, self.integral.by_draw, np.zeros(len(self.weights)))

    def predictive_life(self, probability: float) -> float:
        return self._life_where(self.predictive_probability, probability, 2e-6)

    def life_with_band(self, probability: float) -> Estimate:
        require_probability("probability", probability)
        ends = (self.life_of_draw(probability, share) for share in CREDIBLE_ENDS[::-1])
        return Estimate(self.predictive_life(probability), *ends)

    def life_of_draw(self, probability: float, share: float = 0.5) -> float:
        """The true life at this probability is longer than the answer with this chance."""
        if not self.integral.space.has_knowledge:
            return self.predictive_life(probability)

        def quantile(life: float) -> float:
            return float(weighted_quantile(self.by_draw(life), self.weights, share))

        return self._life_where(quantile, probability, 1e-4)

    def probability_with_band(self, life: float) -> Estimate:
        band = weighted_quantile(self.by_draw(life), self.weights, CREDIBLE_ENDS)
        return Estimate(self.predictive_probability(life), *band)

    def accuracy_at(self, life: float, probability: float | None = None) -> Accuracy:
        """How far the computation may have moved the answer at this life. It may be the life at a `probability`."""
        if life not in self._accuracies:
            self._accuracies[life] = self._accuracy_at(life)
        return replace(self._accuracies[life], target=probability, is_never=life == np.inf)

    def _accuracy_at(self, life: float) -> Accuracy:
        at = float(np.clip(life, self.survived + np.exp(LOG_LIFE_RANGE[0]), np.exp(LOG_LIFE_RANGE[1])))
        reached, probability = self.survived < life < np.inf, self.predictive_probability(at)
        if life <= self.survived or not self.model.can_fail:
            return Accuracy(probability, reached=reached)
        slope = self.hazard_at(at) * at * (1 - probability) / probability if 0 < probability < 1 else 0.0
        found = self.integral.accuracy(float(np.log(at)), searches_again=life == np.inf)
        # A step in the curve is a life that is known exactly, and binning moves only that.
        error = np.hypot(found.from_integration, min(slope, 100) * self.model.binning_error / 2)
        return replace(found, probability=probability, from_integration=float(error), slope=slope, reached=reached)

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
        probability = np.maximum.accumulate([self.predictive_probability(at) for at in life])
        lower, upper = np.maximum.accumulate(weighted_quantile(by_draw, self.weights, CREDIBLE_ENDS), axis=1)
        # The score is nearly straight against ln life, so its slope on the grid is accurate.
        z = special.ndtri(np.clip(probability, _LEAST_PROBABILITY, 1 - 1e-15))
        rate = np.exp(-z * z / 2 - special.log_ndtr(-z)) / np.sqrt(2 * np.pi) * np.gradient(z, np.log(further))
        return Table(
            life, by_draw, probability, lower, upper, np.where(probability < 1 - 1e-12, rate / further, np.nan)
        )

    @cached_property
    def _span(self) -> tuple[float, float]:
        ceiling = self.predictive_probability(np.inf)
        shares = (
            min(1e-10, ceiling / 1e3),
            min(0.5, ceiling / 2),
            min(0.999, 0.95 * ceiling if ceiling < 0.9995 else 1),
        )
        early, middle, late = (self.predictive_life(share) - self.survived for share in shares)
        if ceiling < 1e-100 or not 0 < middle < np.inf:
            return self.model.clock.per_mission, self.model.clock.per_mission * 1e6
        return float(np.clip(early, middle / 1e5, middle / 1.5)), float(np.clip(late, middle * 1.5, middle * 1e3))

    def _at(self, life: float, integrated: Callable[[float], Any], nothing: Any) -> Any:
        if life <= self.survived or not self.model.can_fail:
            return nothing
        found = integrated(float(np.clip(np.log(life), -700, LOG_LIFE_RANGE[1])))
        if np.isnan(found).any():
            raise InputError("the inputs give a life that is not a number. Check them for extreme values.")
        return found if self._is_bounded else np.maximum(found, _LEAST_PROBABILITY)

    @cached_property
    def _is_bounded(self) -> bool:
        return self.model.inputs.is_bounded

    def _life_where(self, probability_at: Callable[[float], float], probability: float, tolerance: float) -> float:
        wanted = special.ndtri(probability)

        def excess(log_further: Floats) -> Floats:
            found = probability_at(self.survived + float(np.exp(log_further)))
            return special.ndtri(np.clip(found, _LEAST_PROBABILITY, 1 - 1e-16)) - wanted

        # Every search halves the same range at first, so those lives are computed only once.
        lower, upper = LOG_LIFE_RANGE
        for _ in range(_SHARED_HALVINGS):
            middle = np.array((lower + upper) / 2)
            lower, upper = (float(middle), upper) if excess(middle) < 0 else (lower, float(middle))
        return self.survived + float(np.exp(solve_increasing(excess, lower, upper, tolerance)))


def _for_each(
    answer: Callable[[float], _Answer], asked: ArrayLike, read: Callable[[Any], float], of_life: bool
) -> tuple[Any, list[str]]:
    """The answers in the shape of the question. Of many warnings, that of the least sure answer stands for the rest."""
    items = np.asarray(asked, dtype=object)
    with located(("probability" if of_life else "life") * bool(items.ndim)):
        found = [answer(value) for value in map(read, items.flat)]
    ends = np.reshape([[float(each), each.lower, each.upper] for each, *_ in found], (*items.shape, 3))
    found.sort(key=lambda each: (each[1].is_contradicted, each[1].of_probability), reverse=True)
    warnings = [sentence for _, accuracy, subject in found for sentence in accuracy.warnings(subject, of_life)]
    others = f" Likewise {formatting.counted(len(warnings) - 1, 'more answer')}." * (len(warnings) > 1)
    return with_interval(*np.moveaxis(ends, -1, 0)), [sentence + others for sentence in warnings[:1]]

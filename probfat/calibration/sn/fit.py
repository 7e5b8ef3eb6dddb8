"""A fitted S-N curve, and the questions that it answers."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from probfat import units
from probfat.calibration.sn.curves import Curves
from probfat.calibration.sn.quantiles import Quantiles
from probfat.errors import InputError, located, require_probability, warn
from probfat.estimate import Estimate, with_interval
from probfat.formatting import number
from probfat.inference.fit import Fit
from probfat.inference.fitting import checked_seed
from probfat.io.sn_tests import SNTests
from probfat.numerics.arrays import CREDIBLE_ENDS, Floats
from probfat.uncertainty.accuracy import Accuracy
from probfat.uncertainty.draws import Draws

if TYPE_CHECKING:
    import pandas as pd

    from probfat.calibration.sn.shape import SNShape

# Reliability and confidence of each design curve.
DESIGN_CURVES = {"R90C90": (0.90, 0.90), "95/95": (0.95, 0.95)}
_BULK_DRAWS = 2000


class SNFit(Fit):
    """A fitted S-N curve: a `Fit` that answers questions of life, strength and probability.

    A stress is an amplitude at the tests' stress ratio: text with its unit, or a number in the tests' unit. Questions
    take one value or an array, and warn once if they lie outside the tests.

    Examples
    --------
    >>> tests = {"stress": [400, 400, 350, 350, 300, 300], "cycles": [5e4, 7e4, 1.2e5, 1.9e5, 3.1e5, 5e5]}
    >>> fit = probfat.Basquin().fit_mle(tests)
    >>> fit.life_quantile([320, 380], 0.1).round(-3).tolist()
    [199000.0, 64000.0]
    >>> round(fit.failure_probability("320 MPa", 2e5), 2)
    0.11
    """

    @cached_property
    def tests(self) -> SNTests:
        known = self.groups["constant_data"]
        columns = known["amplitude"], self.observed[1], known["runout"].astype(bool), known["row"]
        return SNTests(*columns, self.units["load"], self.data["ratio"], self.data["mean"] or 0.0, self.reading)

    @cached_property
    def maker(self) -> "SNShape":
        """The shape. A fit from a file finds it by its name."""
        from probfat.calibration.sn.shapes import SHAPES, sn_shape

        if self.model not in SHAPES:
            raise InputError(
                f'the S-N shape "{self.model}" of this fit is not registered. Register it first, with probfat.register '
                "or PROBFAT_PLUGINS. If it is built into a newer probfat, upgrade."
            )
        shape, best = sn_shape(self.model, **self.options), self.record["maximum_likelihood"]
        check = self.record.get("shape_check")
        if set(shape.parameters) != set(self.parameters) or (
            check is not None and not math.isclose(shape.log_likelihood(self.tests, **best), check, abs_tol=1e-6)
        ):
            raise InputError(
                f'this fit was made with another formula than the S-N shape "{self.model}" has now. Fit again.'
            )
        return shape

    @cached_property
    def has_limit(self) -> bool:
        return bool(self.curves(self.typical).limit() > 0)

    def curves(self, values: Mapping[str, ArrayLike]) -> Curves:
        """This model's curves for the given parameter values."""
        return self.maker.curves(values)

    def failure_probability(self, stress: ArrayLike, cycles: ArrayLike) -> Any:
        """The posterior-predictive probability that a specimen has failed.

        Parameters
        ----------
        stress, cycles : float, str or array
            The amplitude, and the life in cycles. Arrays broadcast.

        Returns
        -------
        Estimate or Estimates
            The ends are the 90% interval of the true probability.
        """
        loads, lives = self._loads(stress), _each(cycles_of, cycles)
        pairs = np.broadcast(*_broadcast(stress=loads, cycles=np.log(lives)))
        warn(self.outside_tests(load=loads) + self.outside_tests(cycles=lives))
        draws, found, accuracies = self.draws, np.empty((3, pairs.size)), []
        for i, pair in enumerate(pairs):
            chances = np.exp(self.curves(draws.values).log_failed(*pair))
            found[:, i] = (
                min(float(draws.weights @ chances), 1.0),
                *(draws.band(chances) if len(draws) > 1 else [np.nan] * 2),
            )
            accuracies.append(Accuracy(found[0, i], draws.error(chances), carrying=draws.carrying(chances)))
        _warn_of_worst(accuracies if self.is_posterior else [], "The failure probability", of_life=False)
        return with_interval(*found.reshape(3, *pairs.shape))

    def life_quantile(self, stress: ArrayLike, probability: ArrayLike = 0.5) -> Any:
        """The cycles by which a share of specimens has failed; infinite if fewer ever do.

        Parameters
        ----------
        stress : float, str or array
            The amplitude.
        probability : float or array
            The share that has failed. Arrays broadcast.

        Returns
        -------
        Estimate or Estimates
            The estimate is posterior-predictive: it allows for what the tests leave unknown. The ends are those of the
            true quantile. Far in the tail the estimate therefore lies below the lower end.
        """
        loads = self._loads(stress)
        warn(self.outside_tests(load=loads))
        return self.quantile_at(loads, probability, of_life=True)

    def strength_quantile(self, cycles: ArrayLike, probability: ArrayLike = 0.5) -> Any:
        """The amplitude, in the tests' unit, at which a share of specimens has failed by a life.

        Parameters
        ----------
        cycles : float, str or array
            The life.
        probability : float or array
            The share that has failed. Arrays broadcast.

        Returns
        -------
        Estimate or Estimates
            As from `life_quantile`.
        """
        lives = _each(cycles_of, cycles)
        warn(self.outside_tests(cycles=lives))
        return self.quantile_at(lives, probability, of_life=False)

    def design_strength(self, cycles: ArrayLike, reliability: float = 0.95, confidence: float = 0.95) -> Floats:
        """The amplitudes, in the tests' unit, that a share of specimens survives: bounds, with no interval.

        Parameters
        ----------
        cycles : float, str or array
            The life.
        reliability, confidence : float
            The share that survives, and the one-sided confidence in that.
        """
        return self._design(_each(cycles_of, cycles), reliability, confidence, of_life=False)

    def design_life(self, stress: ArrayLike, reliability: float = 0.95, confidence: float = 0.95) -> Floats:
        """The cycles that a share of specimens survives: bounds, with no interval.

        Parameters
        ----------
        stress : float, str or array
            The amplitude.
        reliability, confidence : float
            The share that survives, and the one-sided confidence in that.
        """
        return self._design(self._loads(stress), reliability, confidence, of_life=True)

    def design_curve(self, cycles: Sequence[float] | None = None) -> "pd.DataFrame":
        """The median curve and the R90C90 and 95/95 curves, as amplitudes in the tests' unit.

        Parameters
        ----------
        cycles : array, optional
            The lives; round ones across the tests unless given.
        """
        import pandas as pd

        return pd.DataFrame(self.design_columns(cycles))

    def simulate(self, stress: ArrayLike | None = None, draws: int = 1000, seed: int | None = None) -> Floats:
        """Posterior-predictive lives in cycles, [draw, specimen].

        Parameters
        ----------
        stress : float, str or array, optional
            Each specimen's amplitude; one that never fails has an infinite life. Without it the test campaign is
            repeated, and lives are cut off where the tests were or would have been stopped.
        draws : int
            The number of campaigns.
        seed : int, optional
        """
        rng, known = np.random.default_rng(checked_seed(seed)), self._known
        if stress is not None:
            known = {"amplitude": self._loads(stress).ravel(), "stopped_at": np.inf}
        index = rng.choice(len(self.draws), draws, p=self.draws.weights)
        with np.errstate(over="ignore"):
            return self.maker._simulated(self.draws.at(index[:, None]), known, rng)

    def engineering_terms(self) -> dict[str, Estimate]:
        """The curve in an engineer's words.

        `slope_k` is that of the median curve's chord across the finite-life tests, on log axes. In the middle
        of that chord, `scatter_TN` is the 90% over the 10% life, `scatter_TS` the same for strength, and
        `log10_life_sd` the standard deviation that a lognormal life with that TN has. `fatigue_limit` is the
        median of the limit, in the tests' unit.
        """
        draws = self.draws.evenly_weighted(_BULK_DRAWS)
        curves, (low, high) = self.curves(draws.values), self.record["anchors"]
        middle = np.sqrt(low * high)
        with np.errstate(invalid="ignore", over="ignore"):
            log_tn = curves.log_life_quantile(middle, 0.9) - curves.log_life_quantile(middle, 0.1)
            at = np.minimum(curves.log_life(middle), 50)
            terms = {
                "slope_k": (curves.log_life(low) - curves.log_life(high)) / np.log(high / low),
                "scatter_TN": np.exp(log_tn),
                "scatter_TS": curves.strength_quantile(at, 0.9) / curves.strength_quantile(at, 0.1),
                "log10_life_sd": log_tn / np.log(10) / (2 * special.ndtri(0.9)),
            }
        terms |= {"fatigue_limit": curves.limit()} if self.has_limit else {}
        return {name: self.summary(np.where(np.isnan(each), np.inf, each), draws) for name, each in terms.items()}

    def summary(self, each: Floats, draws: Draws) -> Estimate:
        return Estimate(draws.quantile(each, 0.5), *(draws.band(each) if self.is_posterior else ()))

    def quantile_at(self, asked: ArrayLike, probability: ArrayLike, of_life: bool) -> Any:
        """Lives at checked loads, or else strengths at checked lives."""
        shares = _each(partial(_share, "probability"), probability)
        asked, shares = _broadcast(**{"stress" if of_life else "cycles": asked}, probability=shares)
        found = np.full((3, *shares.shape), np.nan)
        for share in np.unique(shares).tolist():
            quantiles, here = Quantiles(self.curves(self.draws.values), self.draws, share, of_life), shares == share
            found[0, here] = _on_distinct(quantiles.predictive, asked[here])
            if self.is_posterior:
                found[1:, here] = _on_distinct(partial(quantiles.bounds, levels=CREDIBLE_ENDS), asked[here], 2)
            _warn_of_worst(quantiles.accuracies, f"The quantile at {share:g}", of_life=True)
        return with_interval(*found)

    def design_columns(self, cycles: Sequence[float] | None = None) -> dict[str, np.ndarray]:
        lives = self._round_lives() if cycles is None else _each(cycles_of, cycles).ravel()
        if self.is_posterior:
            columns = {"median": self.design_strength(lives, 0.5, 0.5)}
            columns |= {name: self.design_strength(lives, *levels) for name, levels in DESIGN_CURVES.items()}
        else:
            curves = self.curves(self.draws.values)
            shares = {"median": 0.5, "R90": 0.1, "R95": 0.05}
            columns = {name: curves.strength_quantile(np.log(lives), share) for name, share in shares.items()}
        shortest, longest = self._tested_lives
        return {"cycles": lives} | columns | {"extrapolated": (lives < shortest) | (lives > longest)}

    def outside_tests(self, load: ArrayLike | None = None, cycles: ArrayLike | None = None) -> list[str]:
        """One warning if any question lies outside what was tested."""
        tests = self.tests
        if load is not None:
            asked, low, high, unit = np.unique(load), tests.amplitude.min(), tests.amplitude.max(), tests.unit
        else:
            asked, unit = np.unique(np.asarray(cycles)), "cycles"
            low, high = self._tested_lives
        if not len(outside := asked[(asked < low * (1 - 1e-9)) | (asked > high * (1 + 1e-9))]):
            return []
        others = f", like {len(outside) - 1} more of those asked about," * (len(outside) > 1)
        return [
            f"{number(outside[0])} {unit}{others} is outside the tested range, {number(low)} to {number(high)} {unit}: "
            "the answer is an extrapolation that rests on the model's shape."
        ]

    @property
    def _tested_lives(self) -> tuple[float, float]:
        return self.tests.cycles[~self.tests.runout].min(), self.tests.cycles.max()

    def _loads(self, stress: ArrayLike) -> Floats:
        return _each(lambda value: load_in(value, self.tests.unit), stress)

    def _design(self, asked: Floats, reliability: float, confidence: float, of_life: bool) -> Floats:
        reliability, confidence = _share("reliability", reliability), _share("confidence", confidence)
        if not self.is_posterior:
            raise InputError("a design curve needs the posterior. Fit without maximum likelihood.")
        costly = len(self.maker.scatters) > 1 and confidence < 0.99
        draws = self.draws.evenly_weighted(_BULK_DRAWS) if costly else self.draws
        quantiles = Quantiles(self.curves(draws.values), draws, 1 - reliability, of_life)
        return np.asarray(_on_distinct(lambda questions: quantiles.bounds(questions, [1 - confidence])[0], asked))

    def _round_lives(self) -> Floats:
        shortest, longest = self._tested_lives
        first, last = int(np.floor(np.log10(shortest))), max(int(np.ceil(np.log10(longest) - 1e-9)), 7)
        steps = (1, 2, 5) if last - first <= 3 else (1, 3) if last - first <= 5 else (1,)
        return np.array([step * 10.0**power for power in range(first, last) for step in steps] + [10.0**last])


def _each(checked: Callable[[Any], float], values: ArrayLike) -> Floats:
    given = np.asarray(values, dtype=object)
    return np.reshape([checked(value) for value in given.ravel().tolist()], given.shape)


def _share(name: str, value: Any) -> float:
    with located(name):
        if np.ndim(value):
            raise InputError("must be one number. Ask once for each.")
        share = units.quantity(value, None)
    require_probability(name, share)
    return share


def _broadcast(**arrays: ArrayLike) -> Sequence[Floats]:
    try:
        return np.broadcast_arrays(*arrays.values())
    except ValueError:
        (one, first), (other, second) = ((name, np.shape(array)) for name, array in arrays.items())
        raise InputError(f"{one} has the shape {first} and {other} {second}. Give shapes that broadcast.") from None


def _on_distinct(answer: Callable[[Floats], Floats], asked: ArrayLike, *rows: int) -> Floats:
    """`answer` takes and gives logarithms, along its last axis."""
    questions, index = np.unique(np.log(asked), return_inverse=True)
    with np.errstate(over="ignore"):
        answers = np.exp(answer(questions)) if len(questions) else np.empty((*rows, 0))
    return answers[..., index.reshape(np.shape(asked))]


def _warn_of_worst(accuracies: list[Accuracy], subject: str, of_life: bool) -> None:
    unresolved = [accuracy for accuracy in accuracies if not accuracy.is_resolved(of_life)]
    if worst := max(unresolved, key=lambda found: found.of_life if of_life else found.of_probability, default=None):
        warn(worst.warnings(subject + ", at its worst," * (len(accuracies) > 1), of_life))


def cycles_of(cycles: float | str) -> float:
    with located("cycles"):
        life = units.quantity(cycles.strip().removesuffix("cycles") if isinstance(cycles, str) else cycles, None)
        if life <= 0:
            raise InputError(f"{cycles} is not a life. Give one above 0.")
    return life


def load_in(stress: float | str, unit: str) -> float:
    """An amplitude in `unit`, which a plain number is in already."""
    with located("stress"):
        load, given = units.split(stress) if isinstance(stress, str) else (units.quantity(stress, None), "")
        if given:
            kind = units.kind_of(unit) or ""
            load *= units.scale(given, kind) / units.scale(unit, kind)
        if load <= 0:
            raise InputError(f"{stress} is not an amplitude. Give one above 0.")
    return load

"""A fitted S-N curve, and the questions that it answers."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from probfat import units
from probfat.calibration.sn.curves import Curves
from probfat.errors import InputError, located, require_probability, warn
from probfat.estimate import Estimate
from probfat.formatting import number
from probfat.inference.fit import Fit
from probfat.inference.fitting import checked_seed
from probfat.inference.predictive import stopping_lives
from probfat.io.sn_tests import SNTests
from probfat.io.tables.table import Reading
from probfat.numerics.arrays import CREDIBLE_ENDS, Floats, weighted_quantile
from probfat.uncertainty.accuracy import Accuracy

if TYPE_CHECKING:
    import pandas as pd

# Reliability and confidence of each design curve.
DESIGN_CURVES = {"R90C90": (0.90, 0.90), "95/95": (0.95, 0.95)}
_BULK_DRAWS = 2000


class SNFit(Fit):
    """Loads are amplitudes at the tests' stress ratio: text with a unit, or numbers in the tests' unit."""

    @cached_property
    def tests(self) -> SNTests:
        known, record = self.groups["constant_data"], self.record
        return SNTests(
            known["amplitude"],
            self.groups["observed_data"]["cycles"],
            known["runout"].astype(bool),
            known["row"],
            record["units"]["load"],
            record["data"]["ratio"],
            record["data"]["mean"] or 0.0,
            Reading(**record["reading"]),
        )

    def curves(self, values: Mapping[str, ArrayLike]) -> Curves:
        """This model's curves for the given parameter values."""
        return Curves(values, **self.record["options"])

    def life_quantile(self, stress: float | str, probability: float = 0.5) -> Estimate:
        """The cycles by which this share of specimens has failed; infinite if fewer ever do.

        `estimate` is posterior-predictive: it allows for what the tests leave unknown. The bounds are those of
        the true quantile. Far in the tail the estimate therefore lies below the lower bound.
        """
        load = load_in(stress, self.tests.unit)
        warn(self.outside_tests(load=load))
        return self.life_at(load, probability)

    def strength_quantile(self, cycles: float | str, probability: float = 0.5) -> Estimate:
        """The amplitude, in the tests' unit, at which this share has failed by `cycles`. See `life_quantile`."""
        life = cycles_of(cycles)
        warn(self.outside_tests(cycles=life))
        return self.strength_at(life, probability)

    def design_strength(self, cycles: ArrayLike, reliability: float = 0.95, confidence: float = 0.95) -> Floats:
        """The amplitudes that a share `reliability` survives for `cycles`, with one-sided `confidence`."""
        lives = np.log([cycles_of(life) for life in np.ravel(cycles).tolist()])
        curves, weights = self._design_draws(reliability, confidence)
        strengths = curves.strength_quantile(lives, 1 - reliability)
        return weighted_quantile(strengths, weights, 1 - confidence).reshape(np.shape(cycles))

    def design_life(self, stress: ArrayLike, reliability: float = 0.95, confidence: float = 0.95) -> Floats:
        """The cycles that a share `reliability` survives at each amplitude, with one-sided `confidence`."""
        loads = [load_in(load, self.tests.unit) for load in np.ravel(stress).tolist()]
        curves, weights = self._design_draws(reliability, confidence)
        log_lives = curves.log_life_quantile(loads, 1 - reliability)
        return np.exp(weighted_quantile(log_lives, weights, 1 - confidence)).reshape(np.shape(stress))

    def design_curve(self, cycles: Sequence[float] | None = None) -> "pd.DataFrame":
        """The median curve and the R90C90 and 95/95 curves, by default at round lives across the tests."""
        import pandas as pd

        return pd.DataFrame(self.design_columns(cycles))

    def simulate(self, stress: ArrayLike | None = None, draws: int = 1000, seed: int | None = None) -> Floats:
        """Posterior-predictive lives, [draw, specimen].

        With no `stress` it repeats the test campaign: lives are cut off where the tests were or would have been
        stopped. With stresses nothing is cut off, and a specimen that never fails has an infinite life.
        """
        rng = np.random.default_rng(checked_seed(seed))
        loads = (
            self.tests.amplitude if stress is None else [load_in(s, self.tests.unit) for s in np.ravel(stress).tolist()]
        )
        index = rng.choice(len(self.draws), draws, p=self.draws.weights)
        curves = self.curves({name: values[index, None] for name, values in self.draws.values.items()})
        with np.errstate(over="ignore"):
            lives = np.exp(curves.log_life(loads, *rng.standard_normal((2, draws, len(loads)))))
        return np.minimum(lives, self.stopping_lives()) if stress is None else lives

    def engineering_terms(self) -> dict[str, Estimate]:
        """The curve in an engineer's words.

        `slope_k` is that of the median curve's chord across the finite-life tests, on log axes. In the middle
        of that chord, `scatter_TN` is the 90% over the 10% life, `scatter_TS` the same for strength, and
        `log10_life_sd` the standard deviation that a lognormal life with that TN has. `fatigue_limit` is the
        median of the limit.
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
        if "mu_gamma" in self.parameters:
            terms["fatigue_limit"] = curves.limit()
        terms = {name: np.where(np.isnan(values), np.inf, values) for name, values in terms.items()}
        return {
            name: self._with_bounds(float(weighted_quantile(values, draws.weights, 0.5)), values, draws.weights)
            for name, values in terms.items()
        }

    def log_likelihood_at(self, values: dict[str, Floats]) -> Floats:
        return self.curves(values).log_likelihood(self.tests.amplitude, np.log(self.tests.cycles), self.tests.runout)

    def replicated_at(self, values: dict[str, Floats], rng: np.random.Generator) -> Floats:
        scores = rng.standard_normal((2, len(values["beta0"]), len(self.tests)))
        return np.minimum(np.exp(self.curves(values).log_life(self.tests.amplitude, *scores)), self.stopping_lives())

    def life_at(self, load: float, probability: float) -> Estimate:
        require_probability("probability", probability)
        curves = self.curves(self.draws.values)
        each = curves.log_life_quantile(load, probability)
        with np.errstate(over="ignore"):
            predictive = self._predictive(lambda log_life: curves.log_failed(load, log_life), each, probability)
            return self._with_bounds(float(np.exp(predictive)), np.exp(each), self.draws.weights)

    def strength_at(self, cycles: float, probability: float) -> Estimate:
        require_probability("probability", probability)
        curves, log_life = self.curves(self.draws.values), np.log(cycles)
        each = curves.strength_quantile(log_life, probability)
        logs = np.log(np.maximum(each, 1e-300))
        predictive = self._predictive(lambda x: curves.log_failed(np.exp(x), log_life), logs, probability)
        return self._with_bounds(float(np.exp(predictive)), each, self.draws.weights)

    def design_columns(self, cycles: Sequence[float] | None = None) -> dict[str, np.ndarray]:
        lives = self._round_lives() if cycles is None else np.array([cycles_of(life) for life in cycles])
        if self.is_posterior:
            columns = {"median": self.design_strength(lives, 0.5, 0.5)}
            columns |= {name: self.design_strength(lives, *levels) for name, levels in DESIGN_CURVES.items()}
        else:
            curves = self.curves(self.draws.values)
            shares = {"median": 0.5, "R90": 0.1, "R95": 0.05}
            columns = {name: curves.strength_quantile(np.log(lives), share) for name, share in shares.items()}
        inside = (lives >= self.tests.cycles[~self.tests.runout].min()) & (lives <= self.tests.cycles.max())
        return {"cycles": lives} | columns | {"extrapolated": ~inside}

    def outside_tests(self, load: float | None = None, cycles: float | None = None) -> list[str]:
        """A warning if a question lies outside what was tested."""
        tests = self.tests
        if load is not None:
            value, low, high, unit = load, tests.amplitude.min(), tests.amplitude.max(), tests.unit
        else:
            value, low, high, unit = (cycles or 0.0, tests.cycles[~tests.runout].min(), tests.cycles.max(), "cycles")
        if low * (1 - 1e-9) <= value <= high * (1 + 1e-9):
            return []
        return [
            f"{number(value)} {unit} is outside the tested range, {number(low)} to {number(high)} {unit}: "
            "the answer is an extrapolation that rests on the model's shape."
        ]

    def stopping_lives(self) -> Floats:
        return stopping_lives(self.tests.cycles, self.tests.runout)

    def _design_draws(self, reliability: float, confidence: float) -> tuple[Curves, Floats]:
        require_probability("reliability", reliability)
        require_probability("confidence", confidence)
        if not self.is_posterior:
            raise InputError("a design curve needs the posterior. Fit without maximum likelihood.")
        costly = "sigma_gamma" in self.parameters and confidence < 0.99
        draws = self.draws.evenly_weighted(_BULK_DRAWS) if costly else self.draws
        return self.curves({name: values[:, None] for name, values in draws.values.items()}), draws.weights

    def _predictive(self, log_failed: Any, each: Floats, probability: float) -> float:
        """Where the mean over draws reaches `probability`. It lies among the draws' own answers, `each`."""
        if len(each) == 1:
            return float(each[0])
        root = self.draws.solve(log_failed, probability, np.clip(each.min(), -200, 200) - 1, min(each.max(), 200) + 1)
        if np.isfinite(root):
            chances, later = (np.exp(log_failed(x)) for x in (root, root + 0.01))
            slope = 100 * np.log(self.draws.weights @ later / (self.draws.weights @ chances))
            accuracy = Accuracy(probability, self.draws.error(chances), 0.0, slope, self.draws.carrying(chances))
            warn(accuracy.warnings(f"The quantile at {probability:g}", of_life=True))
        return float(root)

    def _with_bounds(self, estimate: float, each: Floats, weights: Floats) -> Estimate:
        if not self.is_posterior:
            return Estimate(estimate, np.nan, np.nan)
        return Estimate(estimate, *weighted_quantile(each, weights, CREDIBLE_ENDS).tolist())

    def _round_lives(self) -> Floats:
        shortest, longest = self.tests.cycles[~self.tests.runout].min(), self.tests.cycles.max()
        first, last = int(np.floor(np.log10(shortest))), max(int(np.ceil(np.log10(longest) - 1e-9)), 7)
        steps = (1, 2, 5) if last - first <= 3 else (1, 3) if last - first <= 5 else (1,)
        return np.array([step * 10.0**power for power in range(first, last) for step in steps] + [10.0**last])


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

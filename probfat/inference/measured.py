"""Models of `Measurements`, whose one likelihood serves the sampler, maximum likelihood and LOO."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from probfat.errors import InputError
from probfat.inference.algebra import ARRAYS, Algebra, graph_algebra
from probfat.inference.fit import Fit
from probfat.inference.fit_file import Groups
from probfat.inference.model import Model
from probfat.inference.optimum import find_peak, highest_peak, spread_starts, with_gradient
from probfat.inference.priors import checked_priors, prior_variable
from probfat.inference.stack import load
from probfat.inference.wald import maximum_likelihood_record
from probfat.io.measurements import Measurements
from probfat.io.tables.table import Reading
from probfat.io.writers import plain
from probfat.numerics.arrays import Floats
from probfat.uncertainty.distributions import Distribution

_MOST_STORED_LOG_LIKELIHOODS = 1_000_000
_STARTS = 10
_FEW_TESTS = 100  # fewer often give several peaks, and are cheap to search from every start


class MeasuredFit(Fit):
    """Parameters are in the units of the tests."""

    @cached_property
    def tests(self) -> Measurements:
        record, columns = self.record, self.groups["constant_data"] | self.groups["observed_data"]
        columns = {name: column.astype(bool) if name == "runout" else column for name, column in columns.items()}
        notches = self.groups.get("notches", {})
        return Measurements(columns, record["units"], record["data"], Reading(**record["reading"]), notches)

    def pointwise_log_likelihood(self) -> Floats:
        stored = self.groups.get("log_likelihood")
        return next(iter(stored.values())).astype(float) if stored else super().pointwise_log_likelihood()


@dataclass(frozen=True, kw_only=True)
class MeasuredModel(Model[MeasuredFit]):
    """`observed` names the column whose density the likelihood is, and `positive` the parameters above 0.

    `least_scatters` are the smallest that maximum likelihood tries, and stand for no scatter at all.
    """

    kind: ClassVar[str]
    name: ClassVar[str]
    observed: ClassVar[str]
    positive: ClassVar[tuple[str, ...]]
    comparable: ClassVar[bool] = True
    least_scatters: ClassVar[dict[str, float]] = {"sigma": 1e-6}

    def __post_init__(self) -> None:
        object.__setattr__(self, "priors", checked_priors(self.priors, self.meanings, self.positive))

    @property
    def options(self) -> dict[str, Any]:
        return {}

    def build(self, tests: Any) -> Any:
        pm, tests = load("pymc"), self._read(tests)
        with pm.Model() as model:
            values = self._variables(tests, self._priors_for(tests))
            data = {name: pm.Data(f"tests_{name}", column * 1.0) for name, column in self._data(tests).items()}
            pm.Potential("tests", self._terms(values, data, graph_algebra()).sum())
        return model

    def log_likelihood(self, tests: Any, **values: float) -> float:
        """Of these tests, at given parameters."""
        return float(self._terms(values, self._data(self._read(tests)), ARRAYS).sum())

    def _variables(self, tests: Measurements, priors: Mapping[str, Distribution]) -> dict[str, Any]:
        return {name: prior_variable(name, prior) for name, prior in priors.items()}

    def _data(self, tests: Measurements) -> dict[str, Floats]:
        """The vectors and scalars that `_terms` takes."""
        raise NotImplementedError

    def _terms(self, values: Mapping[str, Any], data: Mapping[str, Any], algebra: Algebra) -> Any:
        """Each test's log-likelihood."""
        raise NotImplementedError

    def _total_and_slopes(
        self, values: Mapping[str, float], data: Mapping[str, Floats]
    ) -> tuple[float, dict[str, float]] | None:
        """The log-likelihood and its slope to each parameter, if the model has that in closed form."""
        return None

    def _relabelled(self, tests: Measurements, values: Mapping[str, float]) -> dict[str, float]:
        """Parameters to change, if the tests cannot tell these values from others that make better sense."""
        return {}

    def _description(self, tests: Measurements) -> str:
        raise NotImplementedError

    def _warnings(self, fit: MeasuredFit) -> list[str]:
        return []

    def _structure(self, tests: Measurements) -> tuple[()]:
        return ()

    def _parameters(self, tests: Measurements) -> tuple[str, ...]:
        return tuple(self.default_priors(tests))

    def _maximised(self, tests: Measurements) -> dict[str, Any]:
        """The default priors only give the coordinates, and with them the range of a bounded parameter."""
        priors, data = self.default_priors(tests), self._data(tests)
        if len(tests) <= len(priors):
            raise InputError(
                f"{tests.reading.source}: {len(tests)} tests cannot fix {len(priors)} parameters by maximum "
                "likelihood. Use the posterior."
            )
        origin = np.zeros(len(priors))

        def values(scores: Floats, floors: float = 1.0) -> dict[str, Any]:
            found = {name: prior.at_score(z) for (name, prior), z in zip(priors.items(), scores, strict=True)}
            least = {name: floors * floor for name, floor in self.least_scatters.items() if name in found}
            return found | {name: np.hypot(found[name], floor) for name, floor in least.items()}

        def named(scores: Floats) -> dict[str, Any]:
            return {
                name: float(value) for name, value in (values(scores) | self._derived(tests, values(scores))).items()
            }

        def total(scores: Floats, floors: float = 1.0) -> float:
            return float(self._terms(values(scores, floors), data, ARRAYS).sum())

        def total_and_gradient(scores: Floats) -> tuple[float, Floats]:
            around = values(scores[:, None] + [0, -1e-5, 1e-5])
            height, slopes = self._total_and_slopes({name: row[0] for name, row in around.items()}, data)  # type: ignore[misc]
            return height, np.array([slopes[name] * (row[2] - row[1]) / 2e-5 for name, row in around.items()])

        log_likelihood = total_and_gradient if self._total_and_slopes(values(origin), data) else with_gradient(total)

        def log_posterior(scores: Floats) -> tuple[float, Floats]:
            height, gradient = log_likelihood(scores)
            return height - scores @ scores / 2, gradient - scores

        mode, _ = find_peak(log_posterior, [origin])
        starts = [mode, origin, *spread_starts(mode, _STARTS, 1.5)]
        first = len(starts) if len(tests) < _FEW_TESTS else 3
        peak = highest_peak(log_likelihood, starts[:first], starts[first:])
        if twin := self._relabelled(tests, values(peak.point)):
            scores = [
                priors[name].score_of(twin[name]) if name in twin else z
                for name, z in zip(priors, peak.point, strict=True)
            ]
            peak = highest_peak(log_likelihood, [np.array(scores)])
        # With no scatter left the likelihood has no bound. Only many tests can show that there truly is none.
        failures = len(tests) - (tests["runout"].sum() if "runout" in tests else 0)
        with np.errstate(all="ignore"):
            is_exact = failures <= 2 * len(priors) and total(peak.point, floors=2) < peak.height - 0.5
        cause = "it rises without bound, since the curve can pass through the tests" if is_exact else None
        return maximum_likelihood_record(peak, named, self.positive, cause)

    def _finished(self, tests: Measurements, record: dict[str, Any], groups: Groups) -> MeasuredFit:
        runouts = {"runouts": tests["runout"].sum()} if "runout" in tests else {}
        record = {
            "kind": self.kind,
            "model": self.name,
            "description": self._description(tests),
            "options": self.options,
            "units": tests.units,
            "data": {"rows": len(tests)} | runouts | tests.facts,
            "reading": tests.reading.to_dict(),
        } | record
        columns = {name: column * 1 for name, column in tests.columns.items()}
        groups |= {"observed_data": {self.observed: columns.pop(self.observed)}, "constant_data": columns}
        groups |= {"notches": tests.notches} if tests.notches else {}
        fit = MeasuredFit(plain(record), groups)
        fit.record["warnings"] += self._warnings(fit)
        if fit.is_posterior and self.comparable:
            draws = {name: groups["posterior"][name] for name in self.default_priors(tests)}
            shape, data = groups["sample_stats"]["lp"].shape, self._data(tests)
            if len(tests) * np.prod(shape) <= _MOST_STORED_LOG_LIKELIHOODS:
                terms = [self._terms({n: d[i] for n, d in draws.items()}, data, ARRAYS) for i in np.ndindex(shape)]
                groups["log_likelihood"] = {self.observed: np.reshape(terms, (*shape, -1)).astype(np.float32)}
        return fit

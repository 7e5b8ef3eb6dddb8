"""Models of `Measurements`, and their search for the maximum of the likelihood."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from probfat.errors import InputError
from probfat.inference.algebra import ARRAYS
from probfat.inference.fit import Fit
from probfat.inference.model import Model
from probfat.inference.optimiser.optimum import highest_peak, peak_in_scores, with_gradient
from probfat.inference.optimiser.wald import maximum_likelihood_record
from probfat.inference.priors import at_scores
from probfat.inference.record import Facts, Groups, Outcome
from probfat.io.measurements import Measurements
from probfat.numerics.arrays import Floats

_STARTS = 10
_FEW_TESTS = 100  # fewer often give several peaks, and are cheap to search from every start


class MeasuredFit(Fit):
    """Parameters are in the units of the tests."""

    @cached_property
    def tests(self) -> Measurements:
        columns = self.groups["constant_data"] | dict([self.observed])
        columns = {name: column.astype(bool) if name == "runout" else column for name, column in columns.items()}
        return Measurements(columns, self.units, self.data, self.reading, self.groups.get("notches", {}))


@dataclass(frozen=True, kw_only=True)
class MeasuredModel(Model[MeasuredFit]):
    """`least_scatters` are the smallest that maximum likelihood tries, and stand for no scatter at all."""

    fit_class = MeasuredFit
    least_scatters: ClassVar[dict[str, float]] = {"sigma": 1e-6}

    @property
    def options(self) -> dict[str, Any]:
        return {}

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

    def _maximised(self, tests: Measurements) -> Outcome:
        """The default priors only give the coordinates, and with them the range of a bounded parameter."""
        priors, data = self.default_priors(tests), self._condensed(self._known(tests))
        if len(tests) <= len(priors):
            raise InputError(
                f"{tests.reading.source}: {len(tests)} tests cannot fix {len(priors)} parameters by maximum "
                "likelihood. Use the posterior."
            )
        origin = np.zeros(len(priors))

        def values(scores: Floats, floors: float = 1.0) -> dict[str, Any]:
            found = at_scores(priors, scores)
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
        peak = peak_in_scores(log_likelihood, len(priors), _STARTS, first=None if len(tests) < _FEW_TESTS else 3)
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

    def _facts(self, tests: Measurements) -> Facts:
        runouts = {"runouts": tests["runout"].sum()} if "runout" in tests else {}
        return {
            "model": self.name,
            "description": self._description(tests),
            "options": self.options,
            "units": tests.units,
            "data": {"rows": len(tests)} | runouts | tests.facts,
        }

    def _arrays(self, tests: Measurements) -> Groups:
        columns = {name: column * 1 for name, column in tests.columns.items()}
        groups = {"observed_data": {self.observed: columns.pop(self.observed)}, "constant_data": columns}
        return groups | ({"notches": tests.notches} if tests.notches else {})

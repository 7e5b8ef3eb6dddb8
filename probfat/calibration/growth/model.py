"""Paris's law with scatter between specimens."""

from dataclasses import dataclass
from itertools import product
from typing import Any, ClassVar

import numpy as np

from probfat.calibration.growth.fit import GrowthFit
from probfat.calibration.growth.likelihood import least_squares_line, log_likelihood, specimen_sums
from probfat.calibration.growth.rates import GrowthTests, read_growth
from probfat.inference.algebra import Algebra, Named
from probfat.inference.model import Model, normal_scores
from probfat.inference.optimiser.optimum import highest_peak, with_gradient
from probfat.inference.optimiser.wald import maximum_likelihood_record
from probfat.inference.record import Facts, Groups, Outcome
from probfat.inference.stack import load
from probfat.numerics.arrays import Floats
from probfat.uncertainty.distributions import Distribution

_SCATTERS = ("sigma_specimen", "sigma_m", "sigma")
_FEW_SPECIMENS = 3


@dataclass(frozen=True, kw_only=True)
class ParisGrowth(Model[GrowthFit]):
    """Paris's law of crack growth, rate = C dK^m, with scatter between specimens.

    Specimens differ in ln rate by `sigma_specimen` and in m by `sigma_m`. `sigma` is the scatter of ln rate along one
    crack, which averages out over a life. C is in the units of the tests, which `read_growth` reads.

    Parameters
    ----------
    priors : dict of Distribution, optional
        Replaces default priors by name: m, the three scatters, and log_rate, which is ln rate at the mean ln dK.

    Examples
    --------
    >>> rates = {
    ...     "specimen": list("AAAABBBBCCCC"),
    ...     "delta_k [MPa m^0.5]": [10, 15, 20, 30] * 3,
    ...     "rate [nm/cycle]": [11, 33, 84, 262, 8, 29, 61, 225, 12, 44, 95, 340],
    ... }
    >>> round(probfat.ParisGrowth().fit_mle(rates).parameters["m"], 2)
    2.98
    """

    kind, name, fit_class = "growth", "paris", GrowthFit
    observed, columns, is_logarithmic = "rate", ("delta_k",), True
    positive = _SCATTERS
    meanings: ClassVar[dict[str, str]] = {
        "log_rate": "ln of the rate in the middle of the tests",
        "m": "the exponent",
        "sigma_specimen": "the scatter of the rate between specimens",
        "sigma_m": "the scatter of the exponent between specimens",
        "sigma": "the scatter along one crack",
    }

    def default_priors(self, tests: GrowthTests) -> dict[str, Distribution]:
        return {
            "log_rate": Distribution("normal", mean=round(float(np.log(tests.rate).mean()), 1), sd=5),
            "m": Distribution("lognormal", median=3, log_sd=0.7),
            "sigma_specimen": Distribution("lognormal", median=0.15, log_sd=0.8),
            "sigma_m": Distribution("lognormal", median=0.1, log_sd=0.8),
            "sigma": Distribution("lognormal", median=0.1, log_sd=2),
        }

    def _read(self, tests: Any) -> GrowthTests:
        return tests if isinstance(tests, GrowthTests) else read_growth(tests)

    def _variables(self, tests: GrowthTests, known: Named) -> dict[str, Any]:
        pm, values = load("pymc"), super()._variables(tests, known)
        pm.Deterministic("C", pm.math.exp(values["log_rate"] - values["m"] * pm.Data("centre", known["centre"])))
        return values

    def _known(self, tests: GrowthTests) -> dict[str, Any]:
        return {"rate": tests.rate, "delta_k": tests.delta_k, "cluster": tests.specimen, **least_squares_line(tests)}

    def _data(self, known: Named, algebra: Algebra) -> Named:
        return specimen_sums(known, algebra)

    def _terms(self, values: Named, data: Named, algebra: Algebra) -> Any:
        return log_likelihood(values, data, algebra.tools.log)

    def _simulated(self, values: Named, known: Named, rng: np.random.Generator) -> Floats:
        x, specimen = np.log(known["delta_k"]) - known["centre"], known["cluster"]
        level, tilt = normal_scores(rng, values["m"], np.bincount(specimen), count=2)[..., specimen]
        line = values["log_rate"] + values["sigma_specimen"] * level + (values["m"] + values["sigma_m"] * tilt) * x
        return np.exp(line + values["sigma"] * normal_scores(rng, line))

    def _parameters(self, tests: GrowthTests) -> tuple[str, ...]:
        return "C", "m", *_SCATTERS

    def _maximised(self, tests: GrowthTests) -> Outcome:
        known = self._known(tests)
        sums = self._condensed(known)

        def values(point: Floats) -> dict[str, float]:
            return {"log_rate": point[0], "m": point[1]} | dict(zip(_SCATTERS, np.exp(point[2:]), strict=True))

        def named(point: Floats) -> dict[str, float]:
            named = values(point)
            return {"C": np.exp(named.pop("log_rate") - named["m"] * known["centre"])} | named

        total = with_gradient(lambda point: log_likelihood(values(point), sums, np.log).sum())
        # Each scatter can explain the rates in place of another, so each starts both large and small.
        starts = [
            np.array([sums["level"], sums["slope"], *logs]) for logs in product((-1.0, -3.5), repeat=len(_SCATTERS))
        ]
        return maximum_likelihood_record(highest_peak(total, starts), named, ("C", *_SCATTERS))

    def _facts(self, tests: GrowthTests) -> Facts:
        specimens = tests.specimen.max() + 1
        return {
            "model": self.name,
            "description": "Paris's law, with scatter between specimens",
            "options": {},
            "units": {"rate": tests.rate_unit, "delta_k": tests.k_unit},
            "data": {"rows": tests.rows, "specimens": specimens, "ratio": tests.ratio, "tested": tests.tested},
            "centre": least_squares_line(tests)["centre"],
        }

    def _arrays(self, tests: GrowthTests) -> Groups:
        known = {"delta_k": tests.delta_k, "specimen": tests.specimen}
        return {"observed_data": {"rate": tests.rate}, "constant_data": known}

    def _warnings(self, fit: GrowthFit) -> list[str]:
        found = []
        if fit.tests.specimen.max() + 1 < _FEW_SPECIMENS:
            found.append("With fewer than three specimens, the tests cannot show how specimens differ.")
        if (bend := _bend(fit.tests)) > 1.25:
            found.append(
                f"The rates bend away from a straight line on log axes, by a factor of {bend:.2g} at the ends. "
                "Leave out readings near the threshold or fracture, or use a table or the NASGRO law."
            )
        return found


def _bend(tests: GrowthTests) -> float:
    """The largest factor between a parabola and a line through ln rate, less twice its standard error."""
    x, y = np.log(tests.delta_k), np.log(tests.rate)
    if len(np.unique(x.round(2))) < 4 or len(x) < 8:
        return 1.0
    x = x - x.mean()
    (curve, *_), covariance = np.polyfit(x, y, 2, cov=True)
    reach = np.abs(x**2 - np.polyval(np.polyfit(x, x**2, 1), x)).max()
    return float(np.exp(max(abs(curve) - 2 * np.sqrt(covariance[0, 0]), 0) * reach))

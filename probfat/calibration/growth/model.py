"""Paris's law with scatter between specimens."""

from dataclasses import dataclass
from itertools import product
from typing import Any, ClassVar

import numpy as np

from probfat.calibration.growth.fit import GrowthFit
from probfat.calibration.growth.likelihood import Sums
from probfat.calibration.growth.rates import GrowthTests, read_growth
from probfat.inference.fit_file import Groups
from probfat.inference.model import Model
from probfat.inference.optimum import highest_peak, with_gradient
from probfat.inference.priors import checked_priors, prior_variable
from probfat.inference.stack import load
from probfat.inference.wald import maximum_likelihood_record
from probfat.io.writers import plain
from probfat.numerics.arrays import Floats
from probfat.uncertainty.distributions import Distribution

_SCATTERS = ("sigma_specimen", "sigma_m", "sigma")
_FEW_SPECIMENS = 3


@dataclass(frozen=True, kw_only=True)
class ParisGrowth(Model[GrowthFit]):
    """rate = C dK^m. Specimens differ in ln rate by `sigma_specimen` and in m by `sigma_m`.

    `sigma` is the scatter of ln rate along one crack, which averages out over a life.
    """

    meanings: ClassVar[dict[str, str]] = {
        "log_rate": "ln of the rate in the middle of the tests",
        "m": "the exponent",
        "sigma_specimen": "the scatter of the rate between specimens",
        "sigma_m": "the scatter of the exponent between specimens",
        "sigma": "the scatter along one crack",
    }

    def __post_init__(self) -> None:
        object.__setattr__(self, "priors", checked_priors(self.priors, self.meanings, _SCATTERS))

    def default_priors(self, tests: GrowthTests) -> dict[str, Distribution]:
        return {
            "log_rate": Distribution("normal", mean=round(float(np.log(tests.rate).mean()), 1), sd=5),
            "m": Distribution("lognormal", median=3, log_sd=0.7),
            "sigma_specimen": Distribution("lognormal", median=0.15, log_sd=0.8),
            "sigma_m": Distribution("lognormal", median=0.1, log_sd=0.8),
            "sigma": Distribution("lognormal", median=0.1, log_sd=2),
        }

    def build(self, tests: Any) -> Any:
        pm, tests = load("pymc"), self._read(tests)
        sums = Sums.of(tests)
        with pm.Model() as model:
            variables = {name: prior_variable(name, prior) for name, prior in self._priors_for(tests).items()}
            centre, level, slope = (pm.Data(f"line_{n}", float(getattr(sums, n))) for n in ("centre", "level", "slope"))
            known = tuple(pm.Data(f"sums_{i}", values) for i, values in enumerate(sums.by_specimen))
            pm.Deterministic("C", pm.math.exp(variables["log_rate"] - variables["m"] * centre))
            pm.Potential("rates", Sums(centre, level, slope, known).log_likelihood(variables, pm.math.log).sum())
        return model

    def _read(self, tests: Any) -> GrowthTests:
        return tests if isinstance(tests, GrowthTests) else read_growth(tests)

    def _structure(self, tests: GrowthTests) -> None:
        return None

    def _parameters(self, tests: GrowthTests) -> tuple[str, ...]:
        return "C", "m", *_SCATTERS

    def _maximised(self, tests: GrowthTests) -> dict[str, Any]:
        sums = Sums.of(tests)

        def values(point: Floats) -> dict[str, float]:
            return {"log_rate": point[0], "m": point[1]} | dict(zip(_SCATTERS, np.exp(point[2:]), strict=True))

        def named(point: Floats) -> dict[str, float]:
            named = values(point)
            return {"C": np.exp(named.pop("log_rate") - named["m"] * sums.centre)} | named

        log_likelihood = with_gradient(lambda point: sums.log_likelihood(values(point), np.log).sum())
        # Each scatter can explain the rates in place of another, so each starts both large and small.
        starts = [np.array([sums.level, sums.slope, *logs]) for logs in product((-1.0, -3.5), repeat=len(_SCATTERS))]
        return maximum_likelihood_record(highest_peak(log_likelihood, starts), named, ("C", *_SCATTERS))

    def _finished(self, tests: GrowthTests, record: dict[str, Any], groups: Groups) -> GrowthFit:
        specimens, sums = int(tests.specimen.max()) + 1, Sums.of(tests)
        record = {
            "kind": "growth",
            "model": "paris",
            "description": "Paris's law, with scatter between specimens",
            "options": {},
            "units": {"rate": tests.rate_unit, "delta_k": tests.k_unit},
            "data": {"rows": tests.rows, "specimens": specimens, "ratio": tests.ratio, "tested": tests.tested},
            "centre": sums.centre,
            "reading": tests.reading.to_dict(),
        } | record
        if specimens < _FEW_SPECIMENS:
            record["warnings"].append("With fewer than three specimens, the tests cannot show how specimens differ.")
        if (bend := _bend(tests)) > 1.25:
            record["warnings"].append(
                f"The rates bend away from a straight line on log axes, by a factor of {bend:.2g} at the ends. "
                "Leave out readings near the threshold or fracture, or use a table or the NASGRO law."
            )
        groups["observed_data"] = {"rate": tests.rate}
        groups["constant_data"] = {"delta_k": tests.delta_k, "specimen": tests.specimen}
        return GrowthFit(plain(record), groups)


def _bend(tests: GrowthTests) -> float:
    """The largest factor between a parabola and a line through ln rate, less twice its standard error."""
    x, y = np.log(tests.delta_k), np.log(tests.rate)
    if len(np.unique(x.round(2))) < 4 or len(x) < 8:
        return 1.0
    x = x - x.mean()
    (curve, *_), covariance = np.polyfit(x, y, 2, cov=True)
    reach = np.abs(x**2 - np.polyval(np.polyfit(x, x**2, 1), x)).max()
    return float(np.exp(max(abs(curve) - 2 * np.sqrt(covariance[0, 0]), 0) * reach))

"""Notch sensitivity against root radius, from the one notch of each test that cracked."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from probfat.calibration.notch.tests import read_cracked_notches, require_notch_effect, require_notch_factors
from probfat.errors import InputError, require_choice
from probfat.formatting import listed
from probfat.inference.algebra import Algebra, Named
from probfat.inference.measured import MeasuredFit, MeasuredModel
from probfat.inference.model import normal_scores
from probfat.io.measurements import Measurements
from probfat.io.tables.reader import ReadOptions
from probfat.mechanics.notch_sensitivity import FORMS, beta_shapes, sensitivity
from probfat.numerics.arrays import Floats
from probfat.uncertainty.distributions import Distribution

MEANINGS = {
    "alpha": "the radius at which q is one half",
    "sigma": "the scatter of ln q",
    "sigma_half": "the scatter of q where it is one half",
    "lambda": "how that scatter narrows towards 0 and 1",
}
_HIGHEST_Q = 0.99


def log_errors(tests: Measurements) -> Floats:
    """The standard deviation of ln q, and of ln(Kf - 1), that the scatter of life accounts for."""
    return tests["kf_error"] / (tests["kf"] - 1) if "kf_error" in tests else np.zeros(len(tests))


@dataclass(frozen=True, kw_only=True)
class NotchModel(MeasuredModel):
    """`form` is "peterson", q = 1 / (1 + alpha / r), or "neuber", q = 1 / (1 + sqrt(alpha / r))."""

    kind = "notch"
    observed = "q"
    meanings = MEANINGS
    positive = tuple(MEANINGS)
    title: ClassVar[str]

    form: str = "peterson"

    def __post_init__(self) -> None:
        require_choice("form", self.form, FORMS)
        super().__post_init__()

    @property
    def options(self) -> dict[str, Any]:
        return {"form": self.form}

    def default_priors(self, tests: Measurements) -> dict[str, Distribution]:
        # Weak, and scaled to the notches' radii.
        radius = float(np.median((tests.notches or tests.columns)["radius"]))
        return {
            "alpha": Distribution("lognormal", median=radius, log_sd=2 / FORMS[self.form]),
            "sigma": Distribution("lognormal", median=0.3, log_sd=1),
        }

    def _read(self, tests: Any) -> Measurements:
        tests = tests if isinstance(tests, Measurements) else read_cracked_notches(tests, ReadOptions())
        require_notch_factors(tests)
        if "radius" not in tests:
            raise InputError(f"{self.title} needs the notch that cracked in each test: use read_notch_tests.")
        if "q" in tests:
            return tests
        require_notch_effect(tests)
        return replace(tests, columns=tests.columns | {"q": (tests["kf"] - 1) / (tests["kt"] - 1)})

    def _known(self, tests: Measurements) -> dict[str, Floats]:
        columns = {name: tests[name] * 1.0 for name in ("radius", "q", "runout")}
        return columns | {"error": log_errors(tests), "exponent": np.array(FORMS[self.form])}

    def _description(self, tests: Measurements) -> str:
        return f"Notch sensitivity ({self.title}{', Neuber form' * (self.form == 'neuber')})"


@dataclass(frozen=True, kw_only=True)
class LogPeterson(NotchModel):
    """Notch sensitivity q against the root radius r, with lognormal scatter: ln q = -ln(1 + alpha / r) + sigma e.

    alpha is in the unit of the radii, which `read_notch_tests` reads. A run-out shows only that q is lower. A
    prediction uses the median q, since sigma is that of the notches that cracked.

    Parameters
    ----------
    form : "peterson" or "neuber"
        The curve: q = 1 / (1 + alpha / r), or q = 1 / (1 + sqrt(alpha / r)).
    priors : dict of Distribution, optional
        Replaces default priors by name: alpha and sigma.

    References
    ----------
    Rusk, Hoppe, Braisted and Powar, Modeling and Prediction of Corrosion-Fatigue Failures in AF1410 Steel Test
    Specimens, NAWCADPAX/TR-2008/60.

    Examples
    --------
    >>> tests = {"radius [mm]": [0.05, 0.1, 0.2, 0.4, 0.8, 1.6], "q": [0.22, 0.31, 0.55, 0.6, 0.84, 0.87]}
    >>> probfat.LogPeterson().fit_mle(tests).parameters["alpha"]
    0.1936 (90% interval 0.1743 to 0.2152)
    """

    name = "log-peterson"
    title = "log-Peterson"
    columns = ("radius", "runout", "error")

    def _terms(self, values: Named, data: Named, algebra: Algebra) -> Any:
        residual = algebra.log(data["q"] / sensitivity(data["radius"], values["alpha"], data["exponent"]))
        sd = (values["sigma"] ** 2 + data["error"] ** 2) ** 0.5
        return algebra.at_most_or_equal(residual, sd, data["runout"]) - (1 - data["runout"]) * algebra.log(data["q"])

    def _simulated(self, values: Named, known: Named, rng: np.random.Generator) -> Floats:
        median = sensitivity(known["radius"], values["alpha"], known["exponent"])
        return median * np.exp(np.hypot(values["sigma"], known["error"]) * normal_scores(rng, median))

    def _warnings(self, fit: MeasuredFit) -> list[str]:
        above = (fit.tests["q"] > 1) & ~fit.tests["runout"]
        warning = (
            f"{above.sum()} of the {len(above)} tests have q above 1, which this curve cannot reach, so it may "
            "underrate such notches. Where the weakest of many notches cracks, use the extreme-value model."
        )
        return [warning] * bool(above.mean() > 0.25)


@dataclass(frozen=True, kw_only=True)
class BetaPeterson(NotchModel):
    """Notch sensitivity q against the root radius r, with a beta distribution about Peterson's curve.

    The variance is sigma_half^2 (4 q (1 - q))^(lambda - 1). alpha is in the unit of the radii, which `read_notch_tests`
    reads. The model takes no run-outs, and sets a q of 1 or more to 0.99.

    Parameters
    ----------
    form : "peterson" or "neuber"
        The curve: q = 1 / (1 + alpha / r), or q = 1 / (1 + sqrt(alpha / r)).
    priors : dict of Distribution, optional
        Replaces default priors by name: alpha, sigma_half and lambda.

    References
    ----------
    Rusk, Hoppe, Braisted and Powar, Modeling and Prediction of Corrosion-Fatigue Failures in AF1410 Steel Test
    Specimens, NAWCADPAX/TR-2008/60.

    Examples
    --------
    >>> tests = {"radius [mm]": [0.05, 0.1, 0.2, 0.4, 0.8, 1.6], "q": [0.22, 0.31, 0.55, 0.6, 0.84, 0.87]}
    >>> round(probfat.BetaPeterson().fit_mle(tests).parameters["alpha"], 2)
    0.2
    """

    name = "beta-peterson"
    title = "Beta-Peterson"
    columns = ("radius", "added_variance")
    # Below it, ln Gamma loses the likelihood's digits.
    least_scatters: ClassVar[dict[str, float]] = {"sigma_half": 1e-4}

    def default_priors(self, tests: Measurements) -> dict[str, Distribution]:
        return {
            "alpha": super().default_priors(tests)["alpha"],
            "sigma_half": Distribution("uniform", lower=0, upper=0.5),
            "lambda": Distribution("lognormal", median=2, log_sd=0.5),
        }

    def _read(self, tests: Any) -> Measurements:
        tests = super()._read(tests)
        if tests["runout"].any():
            raise InputError(
                f"{tests.reading.source}: row {tests['row'][np.argmax(tests['runout'])]} shows no crack, or no effect "
                "of its notch, and Beta-Peterson takes only cracks. Remove it, or use log-peterson."
            )
        return tests

    def _known(self, tests: Measurements) -> dict[str, Floats]:
        q = np.where(tests["q"] >= 1, _HIGHEST_Q, tests["q"])
        columns = {"radius": tests["radius"], "q": q, "added_variance": (log_errors(tests) * q) ** 2}
        return columns | {"exponent": np.array(FORMS[self.form])}

    def _shapes(self, values: Named, data: Named) -> tuple[Any, Any]:
        mean = sensitivity(data["radius"], values["alpha"], data["exponent"])
        return beta_shapes(mean, values["sigma_half"], values["lambda"], data["added_variance"])

    def _simulated(self, values: Named, known: Named, rng: np.random.Generator) -> Floats:
        return rng.beta(*self._shapes(values, known))

    def _terms(self, values: Named, data: Named, algebra: Algebra) -> Any:
        a, b = self._shapes(values, data)
        scale = algebra.log_gamma(a + b) - algebra.log_gamma(a) - algebra.log_gamma(b)
        return scale + (a - 1) * algebra.log(data["q"]) + (b - 1) * algebra.log(1 - data["q"])

    def _warnings(self, fit: MeasuredFit) -> list[str]:
        rows = [str(row) for row in fit.tests["row"][fit.tests["q"] >= 1]]
        return [f"q must lie below 1, so it was set to {_HIGHEST_Q} in row {listed(rows)}."] * bool(rows)

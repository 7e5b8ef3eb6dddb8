"""The strain-life curve from strain-controlled tests."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from probfat import units
from probfat.calibration.sn.likelihood import DENSITY, SURVIVAL, evaluate
from probfat.calibration.strain_life.coordinates import LINES, line_scores
from probfat.calibration.strain_life.curves import FLATTEST, StrainCurves
from probfat.formatting import number
from probfat.inference.algebra import Algebra, Named, graph_algebra
from probfat.inference.measured import MeasuredFit, MeasuredModel
from probfat.inference.model import normal_scores
from probfat.inference.predictive import lasting_runouts, stopping_lives
from probfat.inference.priors import is_for_sampler, prior_variable
from probfat.inference.stack import load
from probfat.io.measurements import Measurements
from probfat.io.strain_tests import read_strain_life
from probfat.mechanics.strain_life import StrainLines, two_line_root
from probfat.numerics.arrays import Floats
from probfat.numerics.compiled import kernel
from probfat.numerics.families import LOG_ROOT_TWO_PI, NORMAL
from probfat.uncertainty.distributions import Distribution

# The kernel's parameters, and what stands for those that the tests give no cause to fit.
_ABSENT = {"modulus": 0.0, "sigma_stress": 1.0, "mu_gamma": -math.inf, "sigma_gamma": 0.0, "sharpness": 1.0}
_PARAMETERS = ("sigma_f", "b", "epsilon_f", "c", "sigma", *_ABSENT)
# Maximum likelihood looks no further. Beyond, a line stands upright, or the limit is none and only skews the scatter,
# and the likelihood of a few tests can rise for ever.
_SEARCHED = {"b": (-3, math.inf), "c": (-3, math.inf), "sigma_gamma": (0, 1), "sharpness": (0.1, math.inf)}


@dataclass(frozen=True, kw_only=True)
class StrainLife(MeasuredModel):
    """The Coffin-Manson-Basquin curve, strain = sigma_f / E (2N)^b + epsilon_f (2N)^c, with lognormal life.

    `sigma` is the scatter of ln N. Stresses, if given, lie about sigma_f (2N)^b, which fixes the cyclic curve
    `cyclic_k`, `cyclic_n`, and E if that is not known. sigma_f, cyclic_k and `modulus` are in the stress unit of the
    tests, which `read_strain_life` reads.

    Parameters
    ----------
    limit : bool, optional
        Whether each specimen has a fatigue limit gamma, with ln gamma = mu_gamma + sigma_gamma u. Its life is then
        divided by 1 - (gamma / strain)^sharpness. By default there is one if a long test ran out.
    priors : dict of Distribution, optional
        Replaces default priors by name: sigma_f, b, epsilon_f, c, sigma, modulus, sigma_stress, mu_gamma,
        sigma_gamma and sharpness.

    Examples
    --------
    >>> columns = {
    ...     "strain [%]": [2, 1.4, 1, 0.7, 0.5, 0.4, 0.3, 0.25],
    ...     "cycles": [150, 280, 750, 1700, 7200, 16_000, 98_000, 310_000],
    ...     "stress [MPa]": [880, 800, 765, 690, 630, 570, 505, 445],
    ... }
    >>> tests = probfat.read_strain_life(columns, modulus="200 GPa")
    >>> round(probfat.StrainLife().fit_mle(tests).parameters["b"], 2)
    -0.09
    """

    kind = name = "strain-life"
    observed = "cycles"
    columns = ("strain", "runout")
    is_logarithmic = True
    meanings: ClassVar[dict[str, str]] = {
        "sigma_f": "the fatigue strength coefficient",
        "b": "the elastic exponent",
        "epsilon_f": "the fatigue ductility coefficient",
        "c": "the plastic exponent",
        "sigma": "the scatter of life",
        "modulus": "Young's modulus",
        "sigma_stress": "the scatter of the cyclic stress",
        "mu_gamma": "the fatigue limit",
        "sigma_gamma": "the scatter of the fatigue limit",
        "sharpness": "how sharply the curve turns into its limit",
    }
    positive = (*(name for name in meanings if name not in ("b", "c", "mu_gamma")), "cyclic_k", "cyclic_n")
    least_scatters: ClassVar[dict[str, float]] = dict.fromkeys(("sigma", "sigma_stress", "sigma_gamma"), 1e-6)

    limit: bool | None = None

    def default_priors(self, tests: Measurements) -> dict[str, Distribution]:
        # As wide as metals differ. They also say which line is the elastic one, which lives alone cannot.
        strain, failed = tests["strain"], ~tests["runout"]
        stiffness = tests["stress"] / strain if "stress" in tests else None
        modulus = tests.facts["modulus"] or 1.1 * float(np.max(stiffness, where=np.isfinite(stiffness), initial=0))  # type: ignore[arg-type]
        priors = {
            "sigma_f": Distribution("lognormal", median=0.007 * modulus, log_sd=0.8),
            "b": Distribution("normal", mean=-0.1, sd=0.035),
            "epsilon_f": Distribution("lognormal", median=0.4, log_sd=1.5),
            "c": Distribution("normal", mean=-0.65, sd=0.17),
            "sigma": Distribution("lognormal", median=0.3, log_sd=1),
        }
        if tests.facts["modulus"] is None:
            priors["modulus"] = Distribution("lognormal", median=modulus, log_sd=0.4)
        if "stress" in tests:
            priors["sigma_stress"] = Distribution("lognormal", median=0.03, log_sd=1)
        if lasting_runouts(tests["cycles"], tests["runout"]).any() if self.limit is None else self.limit:
            priors["mu_gamma"] = Distribution("normal", mean=round(math.log(0.9 * strain[failed].min()), 3), sd=0.3)
            priors["sigma_gamma"] = Distribution("lognormal", median=0.05, log_sd=0.8)
            priors["sharpness"] = Distribution("lognormal", median=5, log_sd=0.5)
        return priors

    def _read(self, tests: Any) -> Measurements:
        return tests if isinstance(tests, Measurements) else read_strain_life(tests)

    def _variables(self, tests: Measurements, known: Named) -> dict[str, Any]:
        priors, lines = self._priors_for(tests), LINES if is_for_sampler() else ()
        others = {name: prior_variable(name, prior) for name, prior in priors.items() if name not in lines}
        modulus = others["modulus"] if "modulus" in others else load("pymc").Data("modulus", known["modulus"] * 1.0)
        if not lines:
            return others | {"modulus": modulus}
        scores = line_scores(tests, priors, modulus, others)
        return others | {name: prior_variable(name, priors[name], score) for name, score in scores.items()}

    def _parameters(self, tests: Measurements) -> tuple[str, ...]:
        return (*self.default_priors(tests), "cyclic_k", "cyclic_n")

    def _derived(self, tests: Measurements, values: dict[str, Floats]) -> dict[str, Floats]:
        b, c = (np.minimum(values[name], FLATTEST) for name in "bc")
        (pair,) = StrainLines(1.0, values["sigma_f"], b, [(values["epsilon_f"], c)]).cyclic_curves()
        return dict(zip(("cyclic_k", "cyclic_n"), pair, strict=True))

    def _known(self, tests: Measurements) -> dict[str, Any]:
        """A test without a stress has 1 in its place. A `modulus` of 0 stands for that among the parameters."""
        stress = tests.columns.get("stress", np.full(len(tests), np.inf))
        columns = {name: tests[name] * 1.0 for name in ("strain", "cycles", "runout")}
        columns |= {"stress": np.where(np.isfinite(stress), stress, 1), "has_stress": np.isfinite(stress) * 1.0}
        return columns | {"modulus": tests.facts["modulus"] or 0.0}

    def _data(self, known: Named, algebra: Algebra) -> Named:
        logs = [algebra.log(known[name]) for name in ("strain", "cycles", "stress")]
        table = algebra.rows(*logs, known["has_stress"], known["runout"])
        return {"packed": algebra.tools.concatenate([np.array([known["modulus"]], float), table])}

    def _simulated(self, values: Named, known: Named, rng: np.random.Generator) -> Floats:
        curves = StrainCurves({"modulus": known["modulus"], **values})
        by_life, by_limit = normal_scores(rng, values["sigma"], known["strain"], count=2)
        return np.exp(curves.log_life(known["strain"], curves.limit(by_limit), 0.0) + values["sigma"] * by_life)

    def _stopped(self, simulated: Floats, known: Named) -> Floats:
        return np.minimum(simulated, stopping_lives(known["cycles"], known["runout"] > 0))

    def _observe(self, values: Named, columns: Named, known: Named) -> None:
        """The stresses are a second observed variable, since some tests may lack one."""
        from probfat.inference.variables import observed_variable

        known = {**known, "modulus": 0.0}  # it is among the values, where a user can change it
        super()._observe(values, columns, {**known, "has_stress": 0 * known["has_stress"]})
        if not len(rows := np.flatnonzero(known["has_stress"])):
            return
        load("pymc").modelcontext(None).add_coord("stress_test", rows)
        algebra, ones = graph_algebra(), np.ones(len(rows))

        def log_density(stress: Any, given: Named) -> Any:
            # A test that was stopped before its first cycle says nothing of life.
            only = {"strain": given["strain"], "stress": stress, "cycles": 0 * ones, "runout": ones, "has_stress": ones}
            return self._terms(given, self._data({**known, **only}, algebra), algebra) - algebra.log(stress)

        def simulate(given: Named, rng: np.random.Generator) -> Floats:
            times = StrainCurves(given).lines.log_reversals(given["strain"])
            errors = given["sigma_stress"] * normal_scores(rng, times)
            return given["sigma_f"] * np.exp(np.minimum(given["b"], FLATTEST) * times + errors)

        given = {name: values[name] for name in (*LINES, "sigma", "sigma_stress", "modulus")}
        given["strain"] = columns["strain"][rows]
        observed_variable("stress", known["stress"][rows], given, log_density, simulate, "CyclicStress", "stress_test")

    def _terms(self, values: Named, data: Named, algebra: Algebra) -> Any:
        return algebra.call(_log_likelihood, [{**_ABSENT, **values}[name] for name in _PARAMETERS], data["packed"])

    def _total_and_slopes(
        self, values: Mapping[str, float], data: Mapping[str, Floats]
    ) -> tuple[float, dict[str, float]]:
        values = {**_ABSENT, **values}
        terms, slopes = _log_likelihood(np.array([values[name] for name in _PARAMETERS]), data["packed"])
        is_curve = all(low <= values[name] <= high for name, (low, high) in _SEARCHED.items())
        return float(terms.sum()) if is_curve else -math.inf, dict(zip(_PARAMETERS, slopes.sum(axis=0), strict=True))

    def _relabelled(self, tests: Measurements, values: Mapping[str, float]) -> dict[str, float]:
        """Lives alone fit as well with the two lines swapped. The elastic line is the flatter one."""
        if "stress" in tests or values["b"] >= values["c"]:
            return {}
        sigma_f, epsilon_f, modulus = values["sigma_f"], values["epsilon_f"], tests.facts["modulus"]
        return {"sigma_f": epsilon_f * modulus, "b": values["c"], "epsilon_f": sigma_f / modulus, "c": values["b"]}

    def _description(self, tests: Measurements) -> str:
        return "Coffin-Manson-Basquin" + " with a random fatigue limit" * ("mu_gamma" in self.default_priors(tests))

    def _warnings(self, fit: MeasuredFit) -> list[str]:
        tests, found = fit.tests, []
        if "stress" not in tests:
            found.append("Without stresses, the cyclic curve rests on how the lives divide between the two lines.")
        if "modulus" in fit.parameters and (modulus := fit.parameters["modulus"]).upper > 1.15 * modulus.lower:
            low, high = (
                number(units.scale(tests.units["stress"], "stress") * end / 1e3, 3)
                for end in (modulus.lower, modulus.upper)
            )
            found.append(f"The stresses put the modulus only between {low} and {high} GPa. Give `modulus`.")
        return found


@kernel
def _log_likelihood(parameters: Floats, packed: Floats) -> tuple[Floats, Floats]:
    """Of ln N and of ln stress. With S = 1 and gamma = (limit / strain)^sharpness, life has the S-N kernel's form."""
    sigma_f, b, epsilon_f, c, sigma, modulus, stress_sd, mu, spread, sharpness = parameters
    modulus, tests = packed[0] or modulus, packed[1:].copy().reshape(-1, 5)
    rows, roots, slopes = np.zeros((len(tests), 8)), np.empty((len(tests), 2)), np.zeros((len(tests), 10))
    free_b, free_c, b, c = b < FLATTEST, c < FLATTEST, min(b, FLATTEST), min(c, FLATTEST)
    for i in range(len(tests)):
        log_strain = tests[i, 0]
        root, share = two_line_root(math.log(sigma_f / modulus) - log_strain, b, math.log(epsilon_f) - log_strain, c)
        roots[i, 0], roots[i, 1] = root, share
        rows[i, 0], rows[i, 1], rows[i, 3] = SURVIVAL if tests[i, 4] else DENSITY, tests[i, 1], root - math.log(2)
        rows[i, 4], rows[i, 5], rows[i, 6], rows[i, 7] = -1.0, sigma, sharpness * (mu - log_strain), sharpness * spread
    terms, by_row = evaluate(rows, np.int64(NORMAL), np.int64(NORMAL))  # type: ignore[arg-type]
    for i in range(len(tests)):
        root, share, by_root = roots[i, 0], roots[i, 1], by_row[i, 3]
        if tests[i, 3]:
            z = (tests[i, 2] - math.log(sigma_f) - b * root) / stress_sd
            terms[i] -= 0.5 * z * z + math.log(stress_sd) + LOG_ROOT_TWO_PI
            by_root += z / stress_sd * b
            slopes[i, 0], slopes[i, 1] = z / stress_sd / sigma_f, z / stress_sd * root
            slopes[i, 6] = (z * z - 1) / stress_sd
        pull = -by_root / (share * b + (1 - share) * c)
        slopes[i, 0] += pull * share / sigma_f
        slopes[i, 1] += pull * share * root
        slopes[i, 2], slopes[i, 3] = pull * (1 - share) / epsilon_f, pull * (1 - share) * root
        slopes[i, 4], slopes[i, 5] = by_row[i, 5], -pull * share / modulus
        if mu > -math.inf:
            slopes[i, 7], slopes[i, 8] = sharpness * by_row[i, 6], sharpness * by_row[i, 7]
            slopes[i, 9] = by_row[i, 6] * (mu - tests[i, 0]) + by_row[i, 7] * spread
    slopes[:, 1] *= free_b
    slopes[:, 3] *= free_c
    return terms, slopes

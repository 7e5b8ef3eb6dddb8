"""The shapes ln N = beta0 + beta1 ln(S - gamma) + sigma e: with no limit gamma, a fixed one, or a random one.

beta0, beta1 and the limit trade against each other along a thin, curved ridge. The curve's level and its slope between
two tested stresses, the anchors, do not. So the priors are on those, and samplers and optimisers move in them.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any, ClassVar

import numpy as np

from probfat.calibration.sn.fit import SNFit
from probfat.calibration.sn.likelihood import PARAMETERS
from probfat.calibration.sn.maximum_likelihood import Guess, maximise_likelihood
from probfat.calibration.sn.power_curves import PowerCurves
from probfat.calibration.sn.shape import SNShape
from probfat.errors import InputError
from probfat.estimate import Estimate
from probfat.inference.algebra import Named
from probfat.inference.predictive import lasting_runouts
from probfat.inference.priors import checked_priors, is_for_sampler, prior_variable
from probfat.inference.record import Outcome
from probfat.inference.stack import load
from probfat.io.sn_tests import SNTests
from probfat.uncertainty.distributions import Distribution

_REPLACES = {"beta0": "log_life", "beta1": "slope", "mu_gamma": "limit_share"}


@dataclass(frozen=True, kw_only=True)
class PowerLaw(SNShape):
    """`guesses` start the search for the maximum likelihood, and `spare_guesses` go on with it if they disagree."""

    curves_class = PowerCurves
    scatters: ClassVar[tuple[str, ...]] = ("sigma",)
    positive = ("slope", "limit_share")
    equation = "ln N = beta0 + beta1 ln (S - gamma) + sigma e"
    meanings: ClassVar[dict[str, str]] = {
        "log_life": "the curve's level",
        "slope": "the slope k",
        "limit_share": "the fatigue limit",
        "beta0": "the curve's intercept",
        "beta1": "the curve's exponent",
        "sigma": "the scatter of life",
        "mu_gamma": "the fatigue limit",
        "sigma_gamma": "the scatter of the fatigue limit",
    }
    guesses: ClassVar[list[Guess]]
    spare_guesses: ClassVar[list[Guess]] = []

    def __post_init__(self) -> None:
        known = [*self.parameters, *(_REPLACES[name] for name in self.parameters if name in _REPLACES)]
        priors = checked_priors(self.priors, known)
        super().__post_init__()
        for classical, default in _REPLACES.items():
            if classical in priors and default in priors:
                raise InputError(f"the priors of {classical} and {default} say the same thing. Keep one.")
        if "beta0" in priors and priors["beta0"].family != "normal":
            raise InputError("the prior of beta0 must be normal. For another shape, set the prior of log_life.")
        if "beta1" in priors and priors["beta1"].median >= 0:
            raise InputError("the prior of beta1 must be negative, since life falls with stress. k is the slope.")
        if "limit_share" in priors and priors["limit_share"].score_of(1.0) < 3:
            raise InputError("the prior of limit_share reaches above 1. Use a uniform within 0 and 1.")

    def default_priors(self, tests: SNTests) -> dict[str, Distribution]:
        """Weak priors on quantities that have no unit, so the answer is the same in MPa, ksi or Pa."""
        return {
            "log_life": Distribution("normal", mean=round(float(np.log(tests.cycles).mean()), 1), sd=10),
            "slope": Distribution("lognormal", median=8, log_sd=1),
            "limit_share": Distribution("uniform", lower=0, upper=1),
            "sigma": Distribution("lognormal", median=0.3, log_sd=1),
        }

    def from_priors(self, values: Named) -> dict[str, Any]:
        """`log_life` is ln N midway between the anchors, and `slope` the k of the chord between them."""
        low, high, found = values["low_anchor"], values["high_anchor"], {}
        gap = low - low * values.get("limit_share", 0.0)
        if "limit_share" in values:
            found["mu_gamma"] = np.log(values["limit_share"] * low)
        elif "mu_gamma" in values:  # it may pass the low anchor, so both move up smoothly to stay above it
            gap = low - np.exp(values["mu_gamma"])
            gap = (gap + np.sqrt(gap * gap + (0.02 * low) ** 2)) / 2
        first, last = np.log(gap), np.log(gap + high - low)
        beta1 = -values["slope"] * np.log(high / low) / (last - first) if "slope" in values else values["beta1"]
        found["beta1"] = beta1
        return found | ({"beta0": values["log_life"] - beta1 * (first + last) / 2} if "log_life" in values else {})

    def _priors_for(self, tests: SNTests) -> dict[str, Distribution]:
        stated = checked_priors(self.priors, self.meanings)
        replaced = {_REPLACES.get(name) for name in stated}
        priors = {name: prior for name, prior in self.default_priors(tests).items() if name not in replaced} | stated
        return {name: priors[name] for name in self.meanings if name in priors}

    def _variables(self, tests: SNTests, known: Named) -> dict[str, Any]:
        """beta0 with a prior of its own is still sampled through the curve's level, a shear that keeps volume."""
        pm, priors = load("pymc"), self._priors_for(tests)
        if "beta0" not in priors or not is_for_sampler():
            return super()._variables(tests, known)
        variables = {name: prior_variable(name, prior) for name, prior in priors.items() if name != "beta0"}
        level = pm.Data("typical_log_life", float(np.log(tests.cycles).mean())) + pm.Flat("level_shift")
        variables = self._completed(tests, variables | {"log_life": level})
        mean, sd = (pm.Data(f"beta0_prior_{i}", float(value)) for i, value in enumerate(priors["beta0"].pair))
        pm.Potential("beta0_prior", -0.5 * pm.Deterministic("beta0_score", (variables["beta0"] - mean) / sd) ** 2)
        return variables

    def _search(self, tests: SNTests) -> Outcome:
        return maximise_likelihood(tests, self)

    def _limit_of(self, fit: SNFit) -> Estimate:
        log_limit = fit.parameters["mu_gamma"]
        return Estimate(*np.exp(np.minimum([log_limit, log_limit.lower, log_limit.upper], 700)))


@dataclass(frozen=True, kw_only=True)
class Basquin(PowerLaw):
    """A straight line on log axes: ln N = beta0 + beta1 ln S + sigma e. The slope k is -beta1.

    N is in cycles, and S is the amplitude in the tests' unit.

    Parameters
    ----------
    scatter : {"lognormal", "weibull"}
        The distribution of life: e is standard normal, or a smallest extreme value.
    priors : dict, optional
        Distributions for `log_life` (or `beta0`), `slope` (or `beta1`) and `sigma`, in place of `default_priors`.

    Examples
    --------
    >>> tests = {"stress": [400, 400, 350, 350, 300, 300], "cycles": [5e4, 7e4, 1.2e5, 1.9e5, 3.1e5, 5e5]}
    >>> round(probfat.Basquin().fit_mle(tests).parameters["beta1"], 2)
    -6.58
    """

    name = "basquin"
    equation = "ln N = beta0 + beta1 ln S + sigma e"
    parameters = PARAMETERS[:3]
    guesses: ClassVar[list[Guess]] = [(0.0, 1.0, 0.0)]

    def default_priors(self, tests: SNTests) -> dict[str, Distribution]:
        """Flat in the slope and in ln sigma, so that without run-outs the prediction is the exact Student t."""
        return {
            "log_life": super().default_priors(tests)["log_life"],
            "slope": Distribution("uniform", lower=0, upper=200),
            "sigma": Distribution("loguniform", lower=1e-4, upper=100),
        }


@dataclass(frozen=True, kw_only=True)
class Stromeyer(PowerLaw):
    """A curve that flattens towards one fatigue limit: ln N = beta0 + beta1 ln(S - gamma) + sigma e.

    All specimens share the limit, gamma = exp(mu_gamma). It and the amplitude S are in the tests' unit.

    Parameters
    ----------
    scatter : {"lognormal", "weibull"}
        The distribution of life: e is standard normal, or a smallest extreme value.
    priors : dict, optional
        Distributions for `log_life` (or `beta0`), `slope` (or `beta1`), `limit_share` (or `mu_gamma`) and `sigma`, in
        place of `default_priors`.

    Examples
    --------
    >>> stress = [400, 400, 300, 300, 250, 250, 220, 220]
    >>> cycles = [2.1e4, 2.9e4, 9e4, 1.2e5, 3.3e5, 4.6e5, 2.2e6, 2.9e6]
    >>> fit = probfat.Stromeyer().fit_mle({"stress": stress, "cycles": cycles})
    >>> round(fit.engineering_terms()["fatigue_limit"])
    200
    """

    name = "stromeyer"
    parameters = PARAMETERS[:4]
    guesses: ClassVar[list[Guess]] = [(share, 1.0, 0.0) for share in (0.7, 0.92, 0.4, 0.995)]
    spare_guesses: ClassVar[list[Guess]] = [(share, 1.0, 0.0) for share in (0.1, 0.97, 0.9999)]


@dataclass(frozen=True, kw_only=True)
class RandomFatigueLimit(PowerLaw):
    """Each specimen has its own fatigue limit gamma, and never fails below it.

    ln N = beta0 + beta1 ln(S - gamma) + sigma e, and ln gamma = mu_gamma + sigma_gamma u. The limit and the amplitude S
    are in the tests' unit.

    Parameters
    ----------
    scatter, limit_scatter : {"lognormal", "weibull"}
        The distributions of life and of the limit: e and u are standard normal, or smallest extreme values.
    priors : dict, optional
        Distributions for `log_life` (or `beta0`), `slope` (or `beta1`), `limit_share` (or `mu_gamma`), `sigma` and
        `sigma_gamma`, in place of `default_priors`.

    References
    ----------
    Pascual and Meeker (1999), the random fatigue limit model.

    Examples
    --------
    >>> stress = [400] * 3 + [300] * 3 + [250] * 3 + [220] * 3 + [205] * 3
    >>> cycles = [2e4, 2.5e4, 3.1e4, 8e4, 1e5, 1.4e5, 2.6e5, 4e5, 7e5, 9e5, 3e6, 1e7, 4e6, 1e7, 1e7]
    >>> fit = probfat.RandomFatigueLimit().fit_mle(probfat.read_sn({"stress": stress, "cycles": cycles}, runout_at=1e7))
    >>> round(fit.engineering_terms()["fatigue_limit"])
    201
    """

    name = "rfl"
    title = "Random fatigue limit"
    remedy = "Try the other scatter"
    parameters = PARAMETERS
    scatters = ("sigma", "sigma_gamma")
    guesses: ClassVar[list[Guess]] = [
        (0.7, 0.6, 0.04),
        (0.92, 0.6, 0.04),
        (0.4, 0.8, 0.15),
        (0.7, 0.15, 0.1),
        (0.85, 1.0, 0.005),
    ]
    spare_guesses: ClassVar[list[Guess]] = list(product((0.15, 0.6, 0.85, 0.98), (0.1, 1.0), (0.015, 0.1, 0.6)))

    limit_scatter: str = "lognormal"

    @property
    def options(self) -> dict[str, str]:
        return {"scatter": self.scatter, "limit_scatter": self.limit_scatter}

    def default_priors(self, tests: SNTests) -> dict[str, Distribution]:
        return super().default_priors(tests) | {"sigma_gamma": Distribution("lognormal", median=0.05, log_sd=0.8)}

    def anchors(self, tests: SNTests) -> dict[str, float]:
        """The low anchor bounds the median limit, which may lie above the lowest failure."""
        failed = np.sort(tests.amplitude[~tests.runout])
        highest_runout = tests.amplitude[lasting_runouts(tests.cycles, tests.runout)].max(initial=0)
        above = failed[failed > highest_runout]
        low = max(np.quantile(failed, 0.25), above[0] if len(above) else 1.05 * highest_runout)
        return {"low_anchor": low, "high_anchor": max(failed[-1], 1.05 * low)}

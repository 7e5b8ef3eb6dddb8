"""The three S-N models, as immutable objects that build a PyMC model and fit it."""

import math
from contextlib import suppress
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, ClassVar

import numpy as np

from probfat.calibration.sn.checks import fit_warnings
from probfat.calibration.sn.coordinates import Anchors
from probfat.calibration.sn.fit import SNFit
from probfat.calibration.sn.likelihood import PARAMETERS
from probfat.calibration.sn.maximum_likelihood import maximise_likelihood
from probfat.errors import InputError, require_choice
from probfat.inference.model import Model
from probfat.inference.priors import Priors, checked_priors, prior_variable
from probfat.inference.record import Facts, Groups, Outcome
from probfat.inference.stack import load
from probfat.io.sn_tests import SNTests, read_sn
from probfat.numerics.families import FAMILIES
from probfat.uncertainty.distributions import Distribution

MEANINGS = {
    "log_life": "the curve's level",
    "slope": "the slope k",
    "limit_share": "the fatigue limit",
    "beta0": "the curve's intercept",
    "beta1": "the curve's exponent",
    "sigma": "the scatter of life",
    "mu_gamma": "the fatigue limit",
    "sigma_gamma": "the scatter of the fatigue limit",
}
_REPLACES = {"beta0": "log_life", "beta1": "slope", "mu_gamma": "limit_share"}


@dataclass(frozen=True, kw_only=True)
class SNModel(Model[SNFit]):
    """ln N = beta0 + beta1 ln(S - gamma) + sigma e, with N in cycles and S the amplitude in the tests' unit.

    `scatter` is the distribution of life, "lognormal" or "weibull". `priors` replaces default priors by name;
    `default_priors(tests)` shows them.
    """

    kind = "sn"
    fit_class = SNFit
    meanings = MEANINGS
    name: ClassVar[str]
    title: ClassVar[str]
    parameters: ClassVar[tuple[str, ...]]

    scatter: str = "lognormal"

    def __post_init__(self) -> None:
        for family in self.options.values():
            require_choice("scatter", family, FAMILIES)
        known = [*self.parameters, *(_REPLACES[name] for name in self.parameters if name in _REPLACES)]
        priors = checked_priors(self.priors, known, positive=("sigma", "sigma_gamma", "slope", "limit_share"))
        for classical, default in _REPLACES.items():
            if classical in priors and default in priors:
                raise InputError(f"the priors of {classical} and {default} say the same thing. Keep one.")
        if "beta0" in priors and priors["beta0"].family != "normal":
            raise InputError("the prior of beta0 must be normal. For another shape, set the prior of log_life.")
        if "beta1" in priors and priors["beta1"].median >= 0:
            raise InputError("the prior of beta1 must be negative, since life falls with stress. k is the slope.")
        if "limit_share" in priors and priors["limit_share"].score_of(1.0) < 3:
            raise InputError("the prior of limit_share reaches above 1. Use a uniform within 0 and 1.")
        object.__setattr__(self, "priors", priors)

    @property
    def options(self) -> dict[str, str]:
        return {"scatter": self.scatter}

    def default_priors(self, tests: SNTests) -> dict[str, Distribution]:
        """Weak priors on quantities that have no unit, so the answer is the same in MPa, ksi or Pa."""
        return {
            "log_life": Distribution("normal", mean=round(float(np.log(tests.cycles).mean()), 1), sd=10),
            "slope": Distribution("lognormal", median=8, log_sd=1),
            "limit_share": Distribution("uniform", lower=0, upper=1),
            "sigma": Distribution("lognormal", median=0.3, log_sd=1),
        }

    def build(self, tests: Any) -> Any:
        """The `pymc.Model` for these tests."""
        from probfat.calibration.sn.distribution import RandomFatigueLimitLife

        pm, log = load("pymc"), load("pytensor.tensor").log
        tests = self._read(tests)
        priors, fixed = self._priors_for(tests), Anchors.of(tests, self.name)
        with pm.Model() as model:
            anchors = Anchors(pm.Data("low_anchor", fixed.low), pm.Data("high_anchor", fixed.high))
            variables = {name: prior_variable(name, prior) for name, prior in priors.items() if name != "beta0"}
            if "limit_share" in variables:
                variables["mu_gamma"] = pm.Deterministic("mu_gamma", log(variables["limit_share"] * anchors.low))
            limit = pm.math.exp(variables["mu_gamma"]) if "mu_gamma" in variables else 0.0
            middle, rise = anchors.log_excesses(limit, log, bounded="mu_gamma" not in priors)
            if "slope" in variables:
                variables["beta1"] = pm.Deterministic("beta1", anchors.beta1(variables["slope"], rise, log))
            if "beta0" in priors:
                variables["beta0"] = _intercept_with_prior(priors["beta0"], variables["beta1"] * middle, tests)
            else:
                variables["beta0"] = pm.Deterministic("beta0", variables["log_life"] - variables["beta1"] * middle)
            RandomFatigueLimitLife(
                "cycles",
                pm.Data("amplitude", tests.amplitude),
                *(variables.get(name, -math.inf if name == "mu_gamma" else 0.0) for name in PARAMETERS),
                runout=pm.Data("runout", tests.runout.astype(float)),
                observed=pm.Data("observed_cycles", tests.cycles),
                **self.options,
            )
        return model

    def _read(self, tests: Any) -> SNTests:
        return tests if isinstance(tests, SNTests) else read_sn(tests)

    def _structure(self, tests: SNTests) -> tuple[str, ...]:
        return tuple(self.options.values())

    def _parameters(self, tests: SNTests) -> tuple[str, ...]:
        return self.parameters

    def _maximised(self, tests: SNTests) -> Outcome:
        record = maximise_likelihood(tests, self.name, self.parameters, self.options)
        scatters = [row["estimate"] for name, row in record["parameters"].items() if name.startswith("sigma")]
        if max(scatters) < 1e-5 or (~tests.runout).sum() < len(self.parameters):
            raise InputError(
                f"{tests.reading.source}: the curve can pass through every failure, so there is no maximum "
                "likelihood. Use the posterior, or a simpler model."
            )
        return record

    def _best_estimate(self, fit: SNFit) -> dict[str, float]:
        """The maximum-likelihood curve. If a posterior's tests have none, its most probable draw stands in."""
        if fit.is_posterior:
            with suppress(InputError):
                maximised = self._maximised(fit.tests)
                if maximised["diagnostics"]["converged"]:
                    return {name: float(row["estimate"]) for name, row in maximised["parameters"].items()}
        return fit.typical

    def _priors_for(self, tests: SNTests) -> dict[str, Distribution]:
        stated = checked_priors(self.priors, MEANINGS)
        replaced = {_REPLACES.get(name) for name in stated}
        priors = {name: prior for name, prior in self.default_priors(tests).items() if name not in replaced} | stated
        return {name: priors[name] for name in MEANINGS if name in priors}

    def _facts(self, tests: SNTests) -> Facts:
        anchors = Anchors.of(tests, self.name)
        families = f"{self.scatter} life" + "".join(f", {f} limit" for f in list(self.options.values())[1:])
        return {
            "model": self.name,
            "description": f"{self.title} ({families.replace('weibull', 'Weibull')})",
            "options": self.options,
            "units": {"load": tests.unit, "life": "cycles"},
            "data": {
                "rows": len(tests),
                "failures": (~tests.runout).sum(),
                "runouts": tests.runout.sum(),
                "levels": len(np.unique(tests.amplitude)),
                "ratio": tests.ratio,
                "mean": tests.mean if tests.ratio is None else None,
            },
            "anchors": [anchors.low, anchors.high],
        }

    def _arrays(self, tests: SNTests) -> Groups:
        known = {"amplitude": tests.amplitude, "runout": tests.runout * 1, "row": tests.rows}
        return {"observed_data": {"cycles": tests.cycles}, "constant_data": known}

    def _warnings(self, fit: SNFit) -> list[str]:
        return fit_warnings(fit)

    def _finished(self, tests: SNTests, outcome: Outcome, groups: Groups) -> SNFit:
        fit = super()._finished(tests, outcome, groups)
        fit.record["maximum_likelihood"] = dict(self._best_estimate(fit))
        return fit


@dataclass(frozen=True, kw_only=True)
class Basquin(SNModel):
    """A straight line on log axes: ln N = beta0 + beta1 ln S + sigma e. The slope k is -beta1."""

    name = "basquin"
    title = "Basquin"
    parameters = PARAMETERS[:3]

    def default_priors(self, tests: SNTests) -> dict[str, Distribution]:
        """Flat in the slope and in ln sigma, so that without run-outs the prediction is the exact Student t."""
        return {
            "log_life": super().default_priors(tests)["log_life"],
            "slope": Distribution("uniform", lower=0, upper=200),
            "sigma": Distribution("loguniform", lower=1e-4, upper=100),
        }


@dataclass(frozen=True, kw_only=True)
class Stromeyer(SNModel):
    """A curve that flattens towards one fatigue limit, exp(mu_gamma), which all specimens share."""

    name = "stromeyer"
    title = "Stromeyer"
    parameters = PARAMETERS[:4]


@dataclass(frozen=True, kw_only=True)
class RandomFatigueLimit(SNModel):
    """Each specimen has its own limit: ln gamma = mu_gamma + sigma_gamma u (Pascual and Meeker, 1999).

    `limit_scatter` is the limit's distribution, "lognormal" or "weibull".
    """

    name = "rfl"
    title = "Random fatigue limit"
    parameters = PARAMETERS

    limit_scatter: str = "lognormal"

    @property
    def options(self) -> dict[str, str]:
        return {"scatter": self.scatter, "limit_scatter": self.limit_scatter}

    def default_priors(self, tests: SNTests) -> dict[str, Distribution]:
        return super().default_priors(tests) | {"sigma_gamma": Distribution("lognormal", median=0.05, log_sd=0.8)}


SN_MODELS: MappingProxyType[str, type[SNModel]] = MappingProxyType(
    {model.name: model for model in (Basquin, Stromeyer, RandomFatigueLimit)}
)


def sn_model(name: str, scatter: str | None, limit_scatter: str | None, priors: Priors) -> SNModel:
    """A model by the names that commands and study files use."""
    require_choice("S-N model", name, SN_MODELS)
    if limit_scatter is not None and name != "rfl":
        raise InputError(f'the {name} model has no scatter of the limit. Leave it out, or use the model "rfl".')
    families = {"scatter": scatter, "limit_scatter": limit_scatter}
    return SN_MODELS[name](priors=priors, **{key: family for key, family in families.items() if family})


def _intercept_with_prior(prior: Distribution, offset: Any, tests: SNTests) -> Any:
    """beta0 with its own normal prior, still sampled through the curve's level, a shear that keeps volume."""
    pm = load("pymc")
    level = pm.Data("typical_log_life", float(np.log(tests.cycles).mean())) + pm.Flat("level_shift")
    beta0 = pm.Deterministic("beta0", level - offset)
    mean, sd = (pm.Data(f"beta0_prior_{i}", float(value)) for i, value in enumerate(prior.pair))
    pm.Potential("beta0_prior", -0.5 * pm.Deterministic("beta0_score", (beta0 - mean) / sd) ** 2)
    return beta0

"""What an S-N shape states, and the statistical model that follows from it."""

import inspect
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from probfat.calibration.sn.checks import fit_warnings
from probfat.calibration.sn.curves import Curves
from probfat.calibration.sn.fit import SNFit
from probfat.errors import InputError, require_choice
from probfat.estimate import Estimate
from probfat.formatting import listed
from probfat.inference.algebra import ARRAYS, Algebra, Named
from probfat.inference.model import Model, normal_scores
from probfat.inference.optimiser.optimum import peak_in_scores
from probfat.inference.optimiser.wald import maximum_likelihood_record
from probfat.inference.predictive import stopping_lives
from probfat.inference.priors import at_scores, checked_priors, prior_variable
from probfat.inference.record import Facts, Groups, Outcome
from probfat.inference.stack import load
from probfat.io.sn_tests import SNTests, read_sn
from probfat.numerics.arrays import Floats
from probfat.numerics.families import FAMILIES
from probfat.registry import Registered
from probfat.uncertainty.distributions import Distribution

# By what scatters: the formula that the shape must have, and the parameter of the scatter with its meaning.
_FORMS = {
    "life": ("log_life", "sigma", "the scatter of life"),
    "strength": ("log_strength", "sigma_strength", "the scatter of strength"),
}
_STEP, _STARTS = 1e-5, 6
# A parameter's name is also a key of [sn], and a variable of the PyMC model.
RESERVED = {
    *("sigma", "sigma_strength", "sigma_gamma", "model", "unit", "ratio", "scatter", "limit_scatter", "shortest_life"),
    *("longest_life", "quantiles", "true_fatigue_limit", "coupon_area", "data", "fit", "priors", "sampler", "mle"),
    *("library", "runout_at", "column", "sheet", "decimal", "encoding", "amplitude", "cycles", "runout", "stopped_at"),
    *("test", "load", "log_life", "low_anchor", "high_anchor"),
}


@dataclass(frozen=True, kw_only=True)
class SNShape(Model[SNFit], Registered):
    """The base of all S-N models. A subclass writes one formula in NumPy; `probfat.register` makes its name known.

    With `scatter_in = "life"` it has `log_life(self, stress, ...)`, and ln N = log_life(S) + sigma e. With
    `scatter_in = "strength"` it has `log_strength(self, log_life, ...)`, and ln S = log_strength(ln N) +
    sigma_strength e (a specimen keeps its e at every stress). The formula's further arguments are the shape's
    parameters. It must fall, work on arrays that broadcast, and give inf for a life below a fatigue limit. Its inverse
    is found numerically, unless the class has both.

    Parameters
    ----------
    scatter : {"lognormal", "weibull"}
        The distribution of life or strength: e is standard normal, or a smallest extreme value.
    priors : dict, optional
        Replaces default priors by name; `default_priors(tests)` shows them.

    Attributes
    ----------
    name : str
        In lower case: what `model` says in a study, an `SNCurve` and a saved fit.
    scatter_in : {"life", "strength"}
    stresses : tuple of str
        The parameters that are stresses. They are fitted in the tests' unit, and written with their own.
    positive : tuple of str
        The parameters that lie above 0.
    meanings : dict
        Each prior's quantity in an engineer's words, for warnings and the report.
    title, equation : str
        For the report.

    Examples
    --------
    >>> import numpy as np
    >>> @probfat.register
    ... class SemiLog(probfat.SNShape):
    ...     name = "semi-log"
    ...     stresses = ("step",)
    ...
    ...     def log_life(self, stress, level, step):
    ...         return level - stress / step
    >>> sn = probfat.SNCurve(model="semi-log", level=20, step="50 MPa", sigma=0.3)
    >>> round(probfat.safe_life(sn, probfat.Loading(segments=[{"amplitude": "400 MPa"}])).median_life, -2)
    162800.0
    """

    registered: ClassVar[dict[str, type["SNShape"]]] = {}
    kind = "sn"
    fit_class = SNFit
    observed = "cycles"
    columns = ("amplitude", "runout", "stopped_at")
    is_logarithmic = True

    scatter_in: ClassVar[str] = "life"
    stresses: ClassVar[tuple[str, ...]] = ()
    positive: ClassVar[tuple[str, ...]] = ()
    meanings: ClassVar[dict[str, str]] = {}
    title: ClassVar[str] = ""
    equation: ClassVar[str] = ""
    # What to try if the fit does not reproduce its tests.
    remedy: ClassVar[str] = "Try the random fatigue limit (rfl)"
    curves_class: ClassVar[type[Curves]] = Curves
    # From the formula: all parameters, those of the scatter, and the values of those that may be left out.
    parameters: ClassVar[tuple[str, ...]] = ()
    scatters: ClassVar[tuple[str, ...]] = ()
    defaults: ClassVar[dict[str, float]] = {}

    scatter: str = "lognormal"

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        require_choice(f"{cls.__name__}.scatter_in", cls.scatter_in, _FORMS)
        formula, scatter, meaning = _FORMS[cls.scatter_in]
        if hasattr(cls, formula):
            if cls.curves_class is not Curves:
                raise InputError(f"{cls.__name__} has a formula of its own. Derive it from SNShape itself.")
            arguments = list(inspect.signature(getattr(cls, formula)).parameters.values())[2:]
            for argument in arguments:
                if argument.name in RESERVED or argument.kind in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL):
                    raise InputError(
                        f"{cls.__name__}.{formula} cannot have the parameter {argument}. Give each a name that is not "
                        "a key of [sn], and leave the scatter to probfat."
                    )
            cls.parameters, cls.scatters = (*(argument.name for argument in arguments), scatter), (scatter,)
            cls.defaults = {a.name: a.default for a in arguments if a.default is not a.empty}
            cls.meanings = {scatter: meaning} | cls.meanings
        elif "name" in vars(cls) and cls.curves_class is Curves:
            raise InputError(
                f"{cls.__name__} has its scatter in {cls.scatter_in}, so it needs the method {formula}. Add it, or "
                "change scatter_in."
            )

    def __post_init__(self) -> None:
        if not hasattr(self, "name"):
            raise InputError(f'{type(self).__name__} is no complete shape. It needs a formula, and name = "my-name".')
        for family in self.options.values():
            require_choice("scatter", family, FAMILIES)
        object.__setattr__(self, "priors", checked_priors(self.priors, self.meanings, self._positive))

    @property
    def families(self) -> tuple[int, int]:
        """Of the errors of life and of strength."""
        of_strength = self.scatter if self.scatter_in == "strength" else self.options.get("limit_scatter", "lognormal")
        return FAMILIES[self.scatter], FAMILIES[of_strength]

    @property
    def options(self) -> dict[str, str]:
        return {"scatter": self.scatter}

    def curves(self, values: Mapping[str, Any], scale: float = 1.0) -> Curves:
        return self.curves_class(self, {name: values[name] for name in self.parameters}, scale)

    def default_priors(self, tests: SNTests) -> dict[str, Distribution]:
        """The priors that these tests get unless `priors` replaces them. A shape needs them only to be fitted.

        Parameters
        ----------
        tests : SNTests
            With the arrays `amplitude`, in the tests' unit, `cycles` and `runout`.
        """
        raise InputError(f'the S-N shape "{self.name}" has no default_priors. Add them, or write its parameters out.')

    def anchors(self, tests: SNTests) -> dict[str, float]:
        """Numbers that `from_priors` needs. Add to the two that are always there, stresses that span the failures.

        Parameters
        ----------
        tests : SNTests
        """
        failed = tests.amplitude[~tests.runout]
        return {"low_anchor": failed.min(), "high_anchor": max(failed.max(), 1.05 * failed.min())}

    def from_priors(self, values: Named) -> dict[str, Any]:
        """The parameters that have no prior of their own, from the priors' quantities and the `anchors`, in NumPy.

        Priors on what the tests pin down, such as the curve's level in their midst, make a fit quick and safe.

        Parameters
        ----------
        values : dict
            Numbers, arrays or PyMC's variables, by name.
        """
        return {}

    def warnings(self, fit: SNFit) -> list[str]:
        """What else is to be said of a fit of this shape.

        Parameters
        ----------
        fit : SNFit
        """
        return []

    def fingerprint(self, tests: SNTests) -> Any:
        """An outside shape can be edited under one name, so its priors and its likelihood tell it apart."""
        if self._is_built_in:
            return self
        priors = self._priors_for(tests)
        probes = [self._at_scores(tests, priors, np.full(len(priors), z)) for z in (-0.5, 0.5)]
        return [self, repr(priors), [self.log_likelihood(tests, **values) for values in probes]]

    @property
    def _positive(self) -> tuple[str, ...]:
        return (*self.positive, *self.scatters)

    def _read(self, tests: Any) -> SNTests:
        return tests if isinstance(tests, SNTests) else read_sn(tests)

    def _structure(self, tests: SNTests) -> Hashable:
        return tuple(self.options.values())

    def _parameters(self, tests: SNTests) -> tuple[str, ...]:
        return self.parameters

    def _priors_for(self, tests: SNTests) -> dict[str, Distribution]:
        priors = super()._priors_for(tests)
        if unexplained := [name for name in priors if name not in self.meanings]:
            raise InputError(f'the S-N shape "{self.name}" does not say what {listed(unexplained)} is. Add meanings.')
        return priors

    def _known(self, tests: SNTests) -> dict[str, Any]:
        stops = np.minimum(stopping_lives(tests.cycles, tests.runout), 1e300)
        return {"cycles": tests.cycles, "amplitude": tests.amplitude, "runout": tests.runout, "stopped_at": stops}

    def _data(self, known: Named, algebra: Algebra) -> Named:
        return {"load": known["amplitude"], "log_life": algebra.log(known["cycles"]), "runout": known["runout"]}

    def _terms(self, values: Named, data: Named, algebra: Algebra) -> Any:
        curves = self.curves(values)
        return (curves.log_likelihood if algebra is ARRAYS else curves.graph_log_likelihood)(**data)

    def _simulated(self, values: Named, known: Named, rng: np.random.Generator) -> Floats:
        scores = normal_scores(rng, known["amplitude"], values[self.scatters[0]], count=2)
        return np.minimum(np.exp(self.curves(values).log_life(known["amplitude"], *scores)), known["stopped_at"])

    def _stopped(self, simulated: Floats, known: Named) -> Floats:
        return simulated

    def _variables(self, tests: SNTests, known: Named) -> dict[str, Any]:
        return self._completed(tests, {name: prior_variable(name, p) for name, p in self._priors_for(tests).items()})

    def _completed(self, tests: SNTests, variables: Named) -> dict[str, Any]:
        """All parameters, with those that follow from the priors' `variables` added to the current model."""
        from probfat.inference.traced import on_variables

        pm, found = load("pymc"), dict(variables)
        if not found.keys() >= set(self.parameters):
            anchors = {name: pm.Data(name, float(value)) for name, value in self.anchors(tests).items()}
            derived = on_variables(lambda **values: self.from_priors(values), self.name, **variables, **anchors)
            found |= {name: pm.Deterministic(name, value) for name, value in derived.items() if name not in found}
        return self._parameters_among(found)

    def _parameters_among(self, values: Named) -> dict[str, Any]:
        if missing := [name for name in self.parameters if name not in values]:
            raise InputError(
                f'the S-N shape "{self.name}" has no prior for {listed(missing)}. Add it to default_priors, or work it '
                "out in from_priors."
            )
        return {name: values[name] for name in self.parameters}

    def _at_scores(self, tests: SNTests, priors: Mapping[str, Distribution], scores: Floats) -> dict[str, Any]:
        """The parameters at standard normal scores of the priors."""
        values = at_scores(priors, scores)
        return self._parameters_among(self.from_priors(values | self.anchors(tests)) | values)

    def _search(self, tests: SNTests) -> Outcome:
        """For the maximum of the likelihood. The default priors only give the coordinates, and their range."""
        priors, data = self.default_priors(tests), self._condensed(self._known(tests))
        origin, moves = np.zeros(len(priors)), _STEP * np.eye(len(priors))
        steps = np.column_stack([origin, moves, -moves])[..., None]

        def named(scores: Floats) -> dict[str, float]:
            return {name: float(value) for name, value in self._at_scores(tests, priors, scores).items()}

        def log_likelihood(scores: Floats) -> tuple[float, Floats]:
            """With its gradient by differences, all in one call of the formula."""
            with suppress(InputError):  # the formula need not hold far outside the priors
                around = self._at_scores(tests, priors, scores[:, None, None] + steps)
                totals = self._terms(around, data, ARRAYS).sum(axis=-1)
                if np.isfinite(totals).all():
                    return totals[0], np.subtract(*totals[1:].reshape(2, -1)) / (2 * _STEP)
            return -np.inf, origin

        self._terms(named(origin), data, ARRAYS)  # at their middle it must
        peak = peak_in_scores(log_likelihood, len(priors), _STARTS, first=2)
        return maximum_likelihood_record(peak, named, self._positive)

    def _maximised(self, tests: SNTests) -> Outcome:
        outcome = self._search(tests)
        scatters = [outcome["parameters"][name]["estimate"] for name in self.scatters]
        if max(scatters) < 1e-5 or (~tests.runout).sum() < len(self.parameters):
            raise InputError(
                f"{tests.reading.source}: the curve can pass through every failure, so there is no maximum "
                "likelihood. Use the posterior, or a simpler model."
            )
        return outcome

    def _limit_of(self, fit: SNFit) -> Estimate:
        """The median fatigue limit, with what the tests leave unknown."""
        return fit.summary(fit.curves(fit.draws.values).limit(), fit.draws)

    def _facts(self, tests: SNTests) -> Facts:
        families = zip(self.options.values(), (self.scatter_in, "limit"), strict=False)
        scatter = ", ".join(map(" ".join, families)).replace("weibull", "Weibull")
        return {
            "model": self.name,
            "description": f"{self.title or type(self).__name__} ({scatter})",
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
            "anchors": [self.anchors(tests)[name] for name in ("low_anchor", "high_anchor")],
        }

    def _arrays(self, tests: SNTests) -> Groups:
        known = {"amplitude": tests.amplitude, "runout": tests.runout * 1, "row": tests.rows}
        return {"observed_data": {"cycles": tests.cycles}, "constant_data": known}

    def _warnings(self, fit: SNFit) -> list[str]:
        return fit_warnings(fit, self._limit_of(fit) if fit.has_limit else None) + self.warnings(fit)

    def _finished(self, tests: SNTests, outcome: Outcome, groups: Groups) -> SNFit:
        """Adds the maximum-likelihood curve. If a posterior's tests have none, its most probable draw stands in."""
        fit = super()._finished(tests, outcome, groups)
        best = fit.typical
        with suppress(InputError):
            if fit.is_posterior and (maximised := self._maximised(tests))["diagnostics"]["converged"]:
                best = {name: float(row["estimate"]) for name, row in maximised["parameters"].items()}
        fit.record["maximum_likelihood"] = dict(best)
        if not self._is_built_in:
            fit.record["shape_check"] = self.log_likelihood(tests, **best)
        return fit

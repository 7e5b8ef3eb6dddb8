"""A statistical model: one log-likelihood serves the sampler, a user's PyMC model, maximum likelihood and LOO."""

import warnings
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from probfat.errors import ConvergenceWarning
from probfat.inference.algebra import ARRAYS, Algebra, Named, graph_algebra
from probfat.inference.fit import MAKERS, Fit
from probfat.inference.fitting import checked_seed, sample_posterior
from probfat.inference.isolation import keeping_warning_filters
from probfat.inference.predictive import add_predictive_groups
from probfat.inference.priors import Priors, checked_priors, is_for_sampler, prior_variable
from probfat.inference.record import Facts, Groups, Outcome
from probfat.inference.sampler.sampling import Sampler
from probfat.inference.stack import load
from probfat.io.writers import plain
from probfat.numerics.arrays import Floats
from probfat.uncertainty.distributions import Distribution

Result = TypeVar("Result", bound=Fit)


@dataclass(frozen=True, kw_only=True)
class Model(Generic[Result]):
    """`priors` replaces default priors by name; `default_priors(tests)` shows them.

    `kind` is saved with a fit, and tells `load_fit` which `fit_class` to open it as. `meanings` puts each prior's
    parameter in an engineer's words.

    `observed` names the column that the likelihood describes, and `columns` those that it depends on. The terms are
    the log density of the observed values, or if `is_logarithmic` of their logarithms. `positive` are the parameters
    above 0, and `cluster` is what tests share if they are not independent.
    """

    kind: ClassVar[str]
    name: ClassVar[str]
    observed: ClassVar[str]
    columns: ClassVar[tuple[str, ...]]
    positive: ClassVar[tuple[str, ...]]
    is_logarithmic: ClassVar[bool] = False
    cluster: ClassVar[str] = "specimen"
    fit_class: ClassVar[type[Any]]
    meanings: ClassVar[dict[str, str]]
    default_sampler: ClassVar[Sampler] = Sampler()

    priors: Priors = field(default_factory=dict, hash=False)

    def __init_subclass__(cls) -> None:
        """A subclass writes `default_priors` for tests that have been read, and its callers may give any."""
        super().__init_subclass__()
        if "name" in vars(cls):
            MAKERS[cls.kind, cls.name] = cls
        if written := vars(cls).get("default_priors"):

            @wraps(written)
            def default_priors(self: Model[Any], tests: Any) -> dict[str, Distribution]:
                return written.__get__(self)(self._read(tests))

            cls.default_priors = default_priors  # type: ignore[method-assign]

    def __post_init__(self) -> None:
        object.__setattr__(self, "priors", checked_priors(self.priors, self.meanings, self.positive))

    def default_priors(self, tests: Any) -> dict[str, Distribution]:
        """The priors that these tests get unless `priors` replaces them. They are weak, and scale with the data.

        Parameters
        ----------
        tests : tests, path, DataFrame or dict of columns
            The result of the model's reader, or anything that it reads.

        Returns
        -------
        dict of Distribution
            By parameter, in the units of the tests.
        """
        raise NotImplementedError

    def build(self, tests: Any) -> Any:
        """The model as a `pymc.Model`, to sample, check or extend with PyMC.

        Parameters
        ----------
        tests : tests, path, DataFrame or dict of columns
            The result of the model's reader, or anything that it reads.

        Returns
        -------
        pymc.Model
            With a named variable for each prior, and an observed one along the dimension `test`, run-outs included.
        """
        pm, tests = load("pymc"), self._read(tests)
        known = self._known(tests)
        with pm.Model() as model:
            values = self._variables(tests, known)
            if is_for_sampler():  # it takes the data summed up once, and not at every step
                data = {name: pm.Data(f"tests_{name}", value * 1.0) for name, value in self._condensed(known).items()}
                pm.Potential("tests", self._terms(values, data, graph_algebra()).sum())
            else:
                model.add_coord("test", range(len(known[self.observed])))
                columns = {name: pm.Data(name, known[name] * 1.0, dims="test") for name in self.columns}
                self._observe(values, columns, known)
        return model

    @keeping_warning_filters()
    def fit(self, tests: Any, *, seed: int | None = None, sampler: Sampler | None = None) -> Result:
        """The posterior. If the sampler does not converge, there is a `ConvergenceWarning`.

        Parameters
        ----------
        tests : tests, path, DataFrame or dict of columns
            The result of the model's reader, or anything that it reads.
        seed : int, optional
            The same seed gives the same draws. The default is 1.
        sampler : Sampler, optional
            How long to sample.

        Returns
        -------
        Fit
            With parameters in the units of the tests.
        """
        tests = self._read(tests)
        outcome, groups = sample_posterior(
            lambda: self.build(tests),
            # A user's formula may read anything, such as a global that changes between fits.
            (type(self).__name__, self._structure(tests)) if self._is_built_in else None,
            self._parameters(tests),
            self._priors_for(tests),
            self.meanings,
            sampler or self.default_sampler,
            checked_seed(seed),
            lambda values: self._derived(tests, values),
        )
        fit = self._finished(tests, outcome, groups)
        add_predictive_groups(fit)
        return _with_warning(fit)

    @keeping_warning_filters()
    def fit_mle(self, tests: Any) -> Result:
        """The maximum-likelihood estimate, which ignores the priors and what the tests leave unknown.

        Parameters
        ----------
        tests : tests, path, DataFrame or dict of columns
            The result of the model's reader, or anything that it reads.

        Returns
        -------
        Fit
            With Wald intervals, and no draws.
        """
        tests = self._read(tests)
        return _with_warning(self._finished(tests, self._maximised(tests), {}))

    def log_likelihood(self, tests: Any, **values: float) -> float:
        """Of these tests, at given parameters."""
        return float(self._terms(values, self._condensed(self._known(self._read(tests))), ARRAYS).sum())

    def fingerprint(self, tests: Any) -> Any:
        """What tells this model from others, for a cache of its fits."""
        return self

    @property
    def _is_built_in(self) -> bool:
        return type(self).__module__.startswith("probfat.")

    def _priors_for(self, tests: Any) -> dict[str, Distribution]:
        defaults = self.default_priors(tests)
        return defaults | checked_priors(self.priors, defaults)

    def _derived(self, tests: Any, values: dict[str, Floats]) -> dict[str, Floats]:
        return {}

    def _read(self, tests: Any) -> Any:
        raise NotImplementedError

    def _variables(self, tests: Any, known: Named) -> dict[str, Any]:
        """Add the parameters to the current model."""
        return {name: prior_variable(name, prior) for name, prior in self._priors_for(tests).items()}

    def _known(self, tests: Any) -> dict[str, Any]:
        """The observed column, the `columns`, and any constants. Under "cluster", each test's number of its cluster."""
        raise NotImplementedError

    def _data(self, known: Named, algebra: Algebra) -> Named:
        """The scalars and vectors that `_terms` takes. In a graph, the columns of `known` are variables."""
        return known

    def _condensed(self, known: Named) -> Named:
        """Data whose terms have the same sum, for those who need only that."""
        return self._data(known, ARRAYS)

    def _terms(self, values: Named, data: Named, algebra: Algebra) -> Any:
        """The log-likelihood of each test, or of each cluster. Arrays of values are [draw, 1]."""
        raise NotImplementedError

    def _simulated(self, values: Named, known: Named, rng: np.random.Generator) -> Floats:
        """The observed column for new specimens, none of which is stopped: [test], or [draw, test]."""
        raise NotImplementedError

    def _stopped(self, simulated: Floats, known: Named) -> Floats:
        """As the tests would have recorded it. A run-out shows only that the value is lower."""
        return np.where(known.get("runout", False), np.maximum(simulated, known[self.observed]), simulated)

    def _observe(self, values: Named, columns: Named, known: Named) -> None:
        """Add the observed variable to the current model."""
        from probfat.inference.variables import observed_variable

        algebra = graph_algebra()

        def log_density(observed: Any, given: Named) -> Any:
            now = {**known, **{name: given[name] for name in columns}, self.observed: observed}
            terms = self._terms({name: given[name] for name in values}, self._data(now, algebra), algebra)
            if not self.is_logarithmic:
                return terms
            jacobian = (1 - now.get("runout", 0)) * algebra.log(observed)
            return terms - (algebra.sums(known["cluster"], jacobian) if "cluster" in known else jacobian)

        def simulate(given: Named, rng: np.random.Generator) -> Floats:
            now = {**known, **{name: given[name] for name in columns}}
            return self._simulated({name: given[name] for name in values}, now, rng)

        title = type(self).__name__
        observed_variable(
            self.observed, known[self.observed] * 1.0, {**values, **columns}, log_density, simulate, title
        )

    def _structure(self, tests: Any) -> Hashable:
        """Whatever shapes the model's graph, besides the priors' families."""
        return ()

    def _parameters(self, tests: Any) -> tuple[str, ...]:
        """Those that a fit reports. A vector is named once."""
        return tuple(self.default_priors(tests))

    def _maximised(self, tests: Any) -> Outcome:
        raise NotImplementedError

    def _facts(self, tests: Any) -> Facts:
        raise NotImplementedError

    def _arrays(self, tests: Any) -> Groups:
        """The tests, as the groups `observed_data` and `constant_data`."""
        raise NotImplementedError

    def _warnings(self, fit: Result) -> list[str]:
        return []

    def _finished(self, tests: Any, outcome: Outcome, groups: Groups) -> Result:
        record = {"kind": self.kind, **self._facts(tests), "reading": tests.reading.to_dict(), **outcome}
        fit = self.fit_class(plain(record), groups | self._arrays(tests))
        fit.maker = self
        fit.record["warnings"] += self._warnings(fit)
        return fit


def normal_scores(rng: np.random.Generator, *beside: Any, count: int | None = None) -> Floats:
    """Independent standard normal scores in the shape that these arrays make together; or `count` such arrays."""
    shape = np.broadcast_shapes(*map(np.shape, beside))
    return rng.standard_normal(shape if count is None else (count, *shape))


def _with_warning(fit: Result) -> Result:
    if not fit.converged:
        warnings.warn(fit.warnings[0], ConvergenceWarning, stacklevel=4)
    return fit

"""What every statistical model shares: priors as data, a posterior, and a maximum-likelihood estimate."""

import warnings
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

from probfat.errors import ConvergenceWarning
from probfat.inference.fit import Fit
from probfat.inference.fitting import checked_seed, sample_posterior
from probfat.inference.isolation import keeping_warning_filters
from probfat.inference.predictive import add_predictive_groups
from probfat.inference.priors import Priors, checked_priors
from probfat.inference.record import Facts, Groups, Outcome, Record
from probfat.inference.sampler.sampling import Sampler
from probfat.io.writers import plain
from probfat.numerics.arrays import Floats
from probfat.uncertainty.distributions import Distribution

Result = TypeVar("Result", bound=Fit)


@dataclass(frozen=True, kw_only=True)
class Model(Generic[Result]):
    """`priors` replaces default priors by name; `default_priors(tests)` shows them.

    `kind` is saved with a fit, and tells `load_fit` which `fit_class` to open it as. `meanings` puts each prior's
    parameter in an engineer's words.
    """

    kind: ClassVar[str]
    fit_class: ClassVar[type[Any]]
    meanings: ClassVar[dict[str, str]]
    default_sampler: ClassVar[Sampler] = Sampler()

    priors: Priors = field(default_factory=dict, hash=False)

    def default_priors(self, tests: Any) -> dict[str, Distribution]:
        """The priors that these tests get unless `priors` replaces them. They are weak, and scale with the data.

        Parameters
        ----------
        tests : tests
            The result of the model's reader.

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
        raise NotImplementedError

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
            (type(self).__name__, self._structure(tests)) if type(self).__module__.startswith("probfat.") else None,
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

    def fingerprint(self, tests: Any) -> Any:
        """What tells this model from others, for a cache of its fits."""
        return self

    def _priors_for(self, tests: Any) -> dict[str, Distribution]:
        defaults = self.default_priors(tests)
        return defaults | checked_priors(self.priors, defaults)

    def _derived(self, tests: Any, values: dict[str, Floats]) -> dict[str, Floats]:
        return {}

    def _read(self, tests: Any) -> Any:
        raise NotImplementedError

    def _structure(self, tests: Any) -> Hashable:
        """Whatever shapes the model's graph, besides the priors' families."""
        raise NotImplementedError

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

    def _fit_of(self, record: Record, groups: Groups) -> Result:
        return self.fit_class(record, groups)

    def _finished(self, tests: Any, outcome: Outcome, groups: Groups) -> Result:
        record = {"kind": self.kind, **self._facts(tests), "reading": tests.reading.to_dict(), **outcome}
        fit = self._fit_of(plain(record), groups | self._arrays(tests))
        fit.record["warnings"] += self._warnings(fit)
        return fit


def _with_warning(fit: Result) -> Result:
    if not fit.converged:
        warnings.warn(fit.warnings[0], ConvergenceWarning, stacklevel=4)
    return fit

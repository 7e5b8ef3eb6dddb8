"""Models whose one log-likelihood serves the sampler, a user's PyMC model, maximum likelihood and LOO."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np

from probfat.errors import InputError
from probfat.inference.algebra import ARRAYS, Algebra, graph_algebra
from probfat.inference.fit import Fit
from probfat.inference.model import Model
from probfat.inference.priors import checked_priors, is_for_sampler, prior_variable
from probfat.inference.record import Groups, Record
from probfat.inference.stack import load
from probfat.numerics.arrays import Floats, Integers

# Numbers by name: arrays, or the variables of a PyMC graph.
Named = Mapping[str, Any]

_BY_NAME: dict[str, type["LikelihoodModel[Any]"]] = {}


class LikelihoodFit(Fit):
    """A fit that asks its model for likelihoods and simulations."""

    @cached_property
    def tests(self) -> Any:
        raise NotImplementedError

    @cached_property
    def maker(self) -> "LikelihoodModel[Any]":
        """The model. A fit from a file finds it by its name."""
        if not (model_class := _BY_NAME.get(self._maker_name)):
            raise InputError(f'the model "{self.model}" is not known here. Import the module that defines it.')
        options = {field.name: self.options[field.name] for field in fields(model_class) if field.name in self.options}
        return model_class(priors=self.priors, **options)

    @cached_property
    def clusters(self) -> tuple[str, Integers] | None:
        index = self._known.get("cluster")
        return None if index is None else (self.maker.cluster, index)

    def log_likelihood_at(self, values: dict[str, Floats]) -> Floats:
        return self.maker._terms(values, self._data, ARRAYS)

    def replicated_at(self, values: dict[str, Floats], rng: np.random.Generator) -> Floats:
        return self.maker._stopped(self.maker._simulated(values, self._known, rng), self._known)

    @property
    def _maker_name(self) -> str:
        return self.model

    @cached_property
    def _known(self) -> Named:
        return self.maker._known(self.tests)

    @cached_property
    def _data(self) -> Named:
        return self.maker._data(self._known, ARRAYS)


Result = TypeVar("Result", bound=LikelihoodFit)


@dataclass(frozen=True, kw_only=True)
class LikelihoodModel(Model[Result]):
    """A subclass gives `_known`, `_terms` and `_simulated`.

    `observed` names the column that the likelihood describes, and `columns` those that it depends on. The terms are
    the log density of the observed values, or if `is_logarithmic` of their logarithms. `positive` are the parameters
    above 0, and `cluster` is what tests share if they are not independent.
    """

    name: ClassVar[str]
    observed: ClassVar[str]
    columns: ClassVar[tuple[str, ...]]
    positive: ClassVar[tuple[str, ...]]
    is_logarithmic: ClassVar[bool] = False
    cluster: ClassVar[str] = "specimen"

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            _BY_NAME[cls.name] = cls

    def __post_init__(self) -> None:
        object.__setattr__(self, "priors", checked_priors(self.priors, self.meanings, self.positive))

    def build(self, tests: Any) -> Any:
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

    def log_likelihood(self, tests: Any, **values: float) -> float:
        """Of these tests, at given parameters."""
        return float(self._terms(values, self._condensed(self._known(self._read(tests))), ARRAYS).sum())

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
        return ()

    def _fit_of(self, record: Record, groups: Groups) -> Result:
        fit = super()._fit_of(record, groups)
        fit.maker = self
        return fit


def normal_scores(rng: np.random.Generator, *beside: Any, count: int | None = None) -> Floats:
    """Independent standard normal scores in the shape that these arrays make together; or `count` such arrays."""
    shape = np.broadcast_shapes(*map(np.shape, beside))
    return rng.standard_normal(shape if count is None else (count, *shape))

"""The result of fitting any model."""

import os
from collections.abc import Iterator
from dataclasses import fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from probfat.errors import InputError
from probfat.estimate import ENDS, Estimate
from probfat.inference.algebra import ARRAYS, Named
from probfat.inference.diagnostics import Diagnostics
from probfat.inference.fit_file import as_tree, write_fit
from probfat.inference.priors import SCORE
from probfat.inference.record import Groups, Record, entries
from probfat.io.output import staged
from probfat.io.tables.table import Reading
from probfat.notebook import Shown, plot
from probfat.numerics.arrays import Floats, Integers
from probfat.uncertainty.distributions import Distribution
from probfat.uncertainty.draws import Draws

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

    from probfat.inference.model import Model

# Every model that has been defined, by its kind and name.
MAKERS: dict[tuple[str, str], type["Model[Any]"]] = {}

_BLOCK_VALUES = 50_000


class Fit(Shown):
    """What the tests say about a model's parameters: a posterior, or a maximum-likelihood estimate.

    A model's `fit` and `fit_mle` make one, and `load_fit` opens one.

    Attributes
    ----------
    model : str
        The model's name, such as "basquin".
    parameters : dict of Estimate
        Posterior medians or maximum-likelihood values with 90% intervals, in the units of the tests. Each entry of a
        vector has a name of its own, such as "shift[A]".
    converged : bool
        Whether the sampler converged, or the optimiser reached a maximum. If not, do not use the numbers.
    warnings : list of str
        Of the fit, and of reading the tests.
    is_posterior : bool
        False for maximum likelihood.
    record : dict
        Everything that is not an array, as it is saved: the priors, diagnostics, seed and library versions.
    groups : dict of dict of arrays
        The arrays, in ArviZ's groups: `posterior`, `posterior_predictive`, `log_likelihood` and so on.

    Examples
    --------
    >>> plates = {"rq [um]": [2, 5, 9, 14, 20, 25], "kf": [1.42, 1.46, 1.65, 1.7, 1.95, 2.02]}
    >>> fit = probfat.RoughnessLine().fit_mle(plates)
    >>> fit.parameters["slope"]
    0.02742 (90% interval 0.02448 to 0.03036)
    >>> fit.converged, fit.is_posterior
    (True, False)
    """

    def __init__(self, record: Record, groups: Groups) -> None:
        self.record = record
        self.groups = groups
        self.kind: str = record["kind"]
        self.model: str = record["model"]
        self.description: str = record["description"]
        self.options: dict[str, Any] = record["options"]
        self.units: dict[str, Any] = record["units"]
        self.data: dict[str, Any] = record["data"]
        self.reading = Reading(**record["reading"])
        self.log_likelihood: float | None = record["log_likelihood"]
        self.seed: int | None = record["seed"]
        self.versions: dict[str, str] = record["versions"]

    @cached_property
    def tests(self) -> Any:
        raise NotImplementedError

    @cached_property
    def maker(self) -> "Model[Any]":
        """The model. A fit from a file finds it by its name."""
        if not (model_class := MAKERS.get((self.kind, self._maker_name))):
            raise InputError(f'the model "{self.model}" is not known here. Import the module that defines it.')
        options = {field.name: self.options[field.name] for field in fields(model_class) if field.name in self.options}
        return model_class(priors=self.priors, **options)

    @property
    def is_posterior(self) -> bool:
        return "posterior" in self.groups

    @property
    def parameters(self) -> dict[str, Estimate]:
        """Posterior medians or maximum-likelihood values, with 90% intervals (NaN where there is none)."""
        return {
            name: Estimate(*(np.nan if row[end] is None else row[end] for end in ENDS))
            for name, row in self.record["parameters"].items()
        }

    @property
    def converged(self) -> bool:
        return self.record["diagnostics"]["converged"]

    @property
    def diagnostics(self) -> Diagnostics:
        rows = self.record["parameters"]
        r_hat, ess = ({name: row[key] or np.nan for name, row in rows.items()} for key in ("r_hat", "ess"))
        return Diagnostics(r_hat, ess, self.record["diagnostics"]["divergences"])

    @property
    def attempts(self) -> int:
        return self.record["diagnostics"]["attempts"]

    @property
    def priors(self) -> dict[str, Distribution]:
        return {name: Distribution(**prior) for name, prior in self.record["priors"].items()}

    @property
    def warnings(self) -> list[str]:
        return [*self.record["warnings"], *self.reading.warnings]

    @cached_property
    def chains(self) -> dict[str, Floats]:
        """The posterior as [chain, draw] by name, with each entry of a vector on its own."""
        return entries(self.groups["posterior"], self.record)

    @property
    def chain_shape(self) -> tuple[int, ...]:
        return self.groups["sample_stats"]["lp"].shape

    @cached_property
    def draws(self) -> Draws:
        """The draws that predictions use: weighted ones that reach the tail, if the fit has them."""
        names = self.record["parameters"]
        if weighted := entries(self.groups.get("weighted_draws", {}), self.record):
            return Draws({name: weighted[name] for name in names}, weighted["weight"])
        if self.is_posterior:
            values = {name: self.chains[name].ravel() for name in names}
        else:
            values = {name: np.array([row["estimate"]], dtype=float) for name, row in names.items()}
        count = len(next(iter(values.values())))
        return Draws(values, np.full(count, 1 / count))

    def scores(self, group: str) -> dict[str, Floats]:
        """The priors' standard normal scores in a group of draws. An entry's is called as in `shift[A]_score`."""
        arrays = {name: values for name, values in self.groups.get(group, {}).items() if name.endswith(SCORE)}
        return {name.replace(SCORE, "") + SCORE: values for name, values in entries(arrays, self.record).items()}

    @cached_property
    def typical(self) -> dict[str, float]:
        """One coherent set of parameters: the most probable draw. Separate medians need not fit the tests."""
        if not self.is_posterior:
            return {name: float(value) for name, value in self.parameters.items()}
        best = np.argmax(self.groups["sample_stats"]["lp"])
        return {name: float(self.chains[name].flat[best]) for name in self.parameters}

    @property
    def observed(self) -> tuple[str, Floats]:
        """The name of the column that the likelihood describes, and its values."""
        return next(item for item in self.groups["observed_data"].items() if item[0] not in self.record.get("dims", ()))

    @cached_property
    def clusters(self) -> tuple[str, Integers] | None:
        """If tests share a random effect that is integrated out: what they share, and each test's number of it."""
        index = self._known.get("cluster")
        return None if index is None else (self.maker.cluster, index)

    def has_tests_of(self, other: "Fit") -> bool:
        """Whether both likelihoods are of the same observations, term by term."""
        return all(map(np.array_equal, self._outcomes(), other._outcomes()))

    def _outcomes(self) -> list[Any]:
        runout = self.groups["constant_data"].get("runout", np.zeros(0))
        return [*self.observed, np.flatnonzero(runout), self.clusters and self.clusters[1]]

    def log_likelihood_at(self, values: dict[str, Floats]) -> Floats:
        """[draw, test], run-outs included, or [draw, cluster]. `values` is one of `chain_blocks`."""
        return self.maker._terms(values, self._data, ARRAYS)

    def replicated_at(self, values: dict[str, Floats], rng: np.random.Generator) -> Floats:
        """[draw, test]: the tests repeated on new specimens, and stopped as they were."""
        return self.maker._stopped(self.maker._simulated(values, self._known, rng), self._known)

    def chain_blocks(self, length: int | None = None) -> Iterator[dict[str, Floats]]:
        """The first draws of each chain, a few at a time to bound memory: scalars [draw, 1], vectors [draw, entry]."""
        flat = {
            name: values[:, :length].reshape(-1, *(values.shape[2:] or [1]))
            for name, values in self.groups["posterior"].items()
        }
        step = max(_BLOCK_VALUES // len(self.observed[1]), 1)
        for start in range(0, len(next(iter(flat.values()))), step):
            yield {name: values[start : start + step] for name, values in flat.items()}

    def stored_log_likelihood(self) -> Floats | None:
        """[chain, draw, test or cluster], if the fit holds it for every draw."""
        whole = [
            terms for terms in self.groups.get("log_likelihood", {}).values() if terms.shape[:2] == self.chain_shape
        ]
        return whole[0].astype(float) if whole else None

    def log_likelihood_blocks(self) -> Iterator[Floats]:
        """[draw, test or cluster] for all draws of the chains, a few at a time."""
        stored = self.stored_log_likelihood()
        return map(self.log_likelihood_at, self.chain_blocks()) if stored is None else iter(stored)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The tests and the fitted curve: the first plot of the fit's report."""
        return plot(self, ax)

    def to_dict(self) -> dict[str, Any]:
        """The core of the object that `probfat fit` prints as JSON."""
        record: dict[str, Any] = dict(self.record)
        kept = ("units", "parameters", "log_likelihood", "diagnostics", "priors", "sampler", "seed", "versions")
        data = self.data | {"file": self.reading.source, "columns": self.reading.columns}
        return (
            {"model": self.model, **self.options, "data": data}
            | {key: record[key] for key in kept}
            | {"assumptions": self.reading.assumptions, "warnings": self.warnings}
        )

    def to_datatree(self) -> "xr.DataTree":
        """The fit in the layout that ArviZ uses, for its summaries, plots, LOO and predictive checks."""
        return as_tree(self.record, self.groups)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a netCDF file that `probfat.load_fit`, ArviZ and xarray open.

        Parameters
        ----------
        path : path
            The file, usually ending in ".nc". It is written whole or not at all.
        """
        target = Path(path)
        with staged(target.parent) as staging:
            write_fit(staging / target.name, self.record, self.groups)

    @property
    def _maker_name(self) -> str:
        return self.model

    @cached_property
    def _known(self) -> Named:
        return self.maker._known(self.tests)

    @cached_property
    def _data(self) -> Named:
        return self.maker._data(self._known, ARRAYS)

    def __repr__(self) -> str:
        kind = "posterior" if self.is_posterior else "maximum likelihood"
        lines = [f"{self.description}; {kind}, 90% intervals"]
        lines += [f"  {name:<18}{value!r}" for name, value in self.parameters.items()]
        return "\n".join(lines + [f"Warning: {warning}" for warning in self.warnings])

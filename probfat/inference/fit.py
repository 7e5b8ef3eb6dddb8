"""The result of fitting any model."""

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from probfat.errors import InputError
from probfat.estimate import ENDS, Estimate
from probfat.inference.fit_file import Groups, as_tree, write_fit
from probfat.io.output import staged
from probfat.notebook import Shown, plot
from probfat.numerics.arrays import CREDIBLE_ENDS, Floats
from probfat.uncertainty.draws import Draws

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes


class Fit(Shown):
    """What the tests say about a model's parameters: a posterior, or a maximum-likelihood estimate.

    `record` is everything that is not an array, as saved in the file; `groups` holds the arrays.
    """

    def __init__(self, record: dict[str, Any], groups: Groups) -> None:
        self.record = record
        self.groups = groups

    @property
    def model(self) -> str:
        return self.record["model"]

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
    def warnings(self) -> list[str]:
        return [*self.record["warnings"], *self.record["reading"]["warnings"]]

    @cached_property
    def draws(self) -> Draws:
        """The draws that predictions use: weighted ones that reach the tail, if the fit has them."""
        names = self.record["parameters"]
        if weighted := self.groups.get("weighted_draws"):
            return Draws({name: weighted[name] for name in names}, weighted["weight"])
        if self.is_posterior:
            values = {name: self.groups["posterior"][name].ravel() for name in names}
        else:
            values = {name: np.array([row["estimate"]], dtype=float) for name, row in names.items()}
        count = len(next(iter(values.values())))
        return Draws(values, np.full(count, 1 / count))

    @cached_property
    def typical(self) -> dict[str, float]:
        """One coherent set of parameters: the most probable draw. Separate medians need not fit the tests."""
        if not self.is_posterior:
            return {name: float(value) for name, value in self.parameters.items()}
        best = np.argmax(self.groups["sample_stats"]["lp"])
        return {name: float(self.groups["posterior"][name].flat[best]) for name in self.parameters}

    def pointwise_log_likelihood(self) -> Floats:
        """[chain, draw, test], run-outs included."""
        raise InputError(f"{self.model} fits cannot be compared by LOO. Compare their plots and log-likelihoods.")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The tests and the fitted curve: the first plot of the fit's report."""
        return plot(self, ax)

    def to_dict(self) -> dict[str, Any]:
        """The core of the object that `probfat fit` prints as JSON."""
        record, reading = self.record, self.record["reading"]
        kept = ("units", "parameters", "log_likelihood", "diagnostics", "priors", "sampler", "seed", "versions")
        data = record["data"] | {"file": reading["source"], "columns": reading["columns"]}
        return (
            {"model": self.model, **record["options"], "data": data}
            | {key: record[key] for key in kept}
            | {"assumptions": reading["assumptions"], "warnings": self.warnings}
        )

    def to_datatree(self) -> "xr.DataTree":
        """The fit in the layout that ArviZ uses."""
        return as_tree(self.record, self.groups)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a netCDF file that `probfat.load_fit`, ArviZ and xarray open."""
        target = Path(path)
        with staged(target.parent) as staging:
            write_fit(staging / target.name, self.record, self.groups)

    def __repr__(self) -> str:
        kind = "posterior" if self.is_posterior else "maximum likelihood"
        lines = [f"{self.record['description']}; {kind}, 90% intervals"]
        lines += [f"  {name:<18}{value!r}" for name, value in self.parameters.items()]
        return "\n".join(lines + [f"Warning: {warning}" for warning in self.warnings])


def summary_of(draws: Floats) -> dict[str, float]:
    return dict(zip(ENDS, np.quantile(draws, [0.5, *CREDIBLE_ENDS]).tolist(), strict=True))

"""Priors and observations as PyMC's users know them. Importing this module loads PyMC."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from probfat.inference.stack import load
from probfat.numerics.arrays import Floats
from probfat.uncertainty.distributions import Distribution

pm, pt = load("pymc"), load("pytensor.tensor")


class _Standardised(load("pymc.logprob.transforms").Transform):  # type: ignore[misc]
    """PyMC starts a chain up to 1 from a prior's centre. For a narrow prior, that must mean 1 standard deviation."""

    name = "standardised"

    def __init__(self, mean: float, sd: float) -> None:
        self.mean, self.sd = mean, sd

    def forward(self, value: Any, *_: Any) -> Any:
        return (value - self.mean) / self.sd

    def backward(self, value: Any, *_: Any) -> Any:
        return self.mean + self.sd * value

    def log_jac_det(self, value: Any, *_: Any) -> Any:
        return pt.full_like(value, np.log(self.sd))


def named_prior(name: str, prior: Distribution, dims: str | None) -> Any:
    first, second = map(np.float64, prior.pair)
    match prior.family:
        case "normal":
            transform = _Standardised(first, second) if second < 1 else None
            return pm.Normal(name, first, second, dims=dims, default_transform=transform)
        case "lognormal":
            return pm.LogNormal(name, np.log(first), second, dims=dims)
        case "weibull":
            return pm.Weibull(name, alpha=second, beta=first, dims=dims)
        case "gumbel":
            return pm.Gumbel(name, first, second, dims=dims)
        case "uniform":
            return pm.Uniform(name, first, second, dims=dims)
    return pm.CustomDist(
        name,
        *np.log([first, second]),
        dist=lambda lower, upper, size: pt.exp(pm.Uniform.dist(lower, upper, size=size)),
        default_transform=pm.distributions.transforms.Interval(first, second),
        class_name="LogUniform",
        dims=dims,
    )


def observed_variable(
    name: str,
    observed: Floats,
    given: Mapping[str, Any],
    log_density: Callable[[Any, dict[str, Any]], Any],
    simulate: Callable[[dict[str, Floats], np.random.Generator], Floats],
    title: str,
    dim: str = "test",
) -> Any:
    """Add a column of the tests to the current model, along `dim`, as a distribution called `title`.

    `given` holds the parameters and the `pm.Data` that it depends on; the last lies along `dim` too. Both functions
    get them by name: `log_density` as variables, and `simulate` as arrays. The log density has one term for each test,
    or for each cluster of tests that are not independent.
    """
    axes = [",".join(f"n{i}_{axis}" for axis in range(variable.ndim)) for i, variable in enumerate(given.values())]
    signature = ",".join(f"({names})" for names in axes) + f"->({axes[-1]})"

    def logp(value: Any, *inputs: Any) -> Any:
        # What was worked out beforehand, such as each test's specimen, holds for this many tests only.
        return log_density(pt.specify_shape(value, len(observed)), dict(zip(given, inputs, strict=True)))

    def random(*inputs: Floats, rng: np.random.Generator, size: Any = None) -> Floats:
        with np.errstate(all="ignore"):
            return simulate(dict(zip(given, inputs, strict=True)), rng)

    data = pm.Data(f"observed_{name}", observed, dims=dim)
    return pm.CustomDist(
        name, *given.values(), logp=logp, random=random, signature=signature, class_name=title, observed=data, dims=dim
    )

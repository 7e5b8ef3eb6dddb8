"""Priors inside a PyMC model.

A user's model has PyMC's own distributions. In the model that is built for probfat's sampler, each prior is a standard
normal variable, `NAME_score`, carried to its distribution by the quantile function. The sampler thus sees unbounded
variables of like scale, the origin is always the prior's median, and a posterior's scores tell at once how far the data
have moved and narrowed each prior.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from probfat.errors import InputError, located, require_choice
from probfat.inference.stack import load
from probfat.numerics.arrays import Floats
from probfat.uncertainty.distributions import Distribution

SCORE = "_score"
_HARDLY_NARROWED = 0.7
_FAR_FROM_PRIOR = 2.8

Priors = Mapping[str, Distribution | Mapping[str, Any]]


def checked_priors(priors: Priors, known: Iterable[str], positive: Iterable[str] = ()) -> dict[str, Distribution]:
    """The user's priors as distributions of plain numbers."""
    checked = {}
    for name, prior in priors.items():
        require_choice("parameter", name, known)
        with located(f"prior of {name}"):
            if isinstance(prior, Mapping) and "distribution" in prior:
                prior = Distribution(**prior)
            if not isinstance(prior, Distribution) or prior.is_drawn or prior.variables:
                raise InputError('give a distribution, such as { distribution = "normal", mean = 1, sd = 0.1 }.')
            checked[name] = prior.in_units(None)
            if name in positive and checked[name].score_of(0.0) > -5:
                raise InputError(f"it reaches below 0, and {name} cannot. Use a lognormal.")
    return checked


def at_scores(priors: Mapping[str, Distribution], scores: Floats) -> dict[str, Any]:
    """Each prior's value at its standard normal score, which lie along the first axis."""
    return {name: prior.at_score(z) for (name, prior), z in zip(priors.items(), scores, strict=True)}


def built_for_sampler(build: Callable[[], Any]) -> Any:
    """Call `build` inside a PyMC model that marks all models within it as the sampler's."""
    with load("pymc").Model(model=None) as outer:
        outer.is_for_sampler = True
        return build()


def is_for_sampler() -> bool:
    """Whether the current model is for probfat's sampler, which needs its log density only, in any coordinates."""
    return hasattr(load("pymc").modelcontext(None).root, "is_for_sampler")


def prior_variable(name: str, prior: Distribution, score: Any = None, dims: str | None = None) -> Any:
    """Add `name` to the current model; with `dims`, one for each label.

    For the sampler its parameters are data, so one compiled graph serves every value. `score` is for a model that gives
    the sampler other coordinates, and adds their Jacobian itself.
    """
    if score is None and not is_for_sampler():
        from probfat.inference.variables import named_prior

        return named_prior(name, prior, dims)
    pm, pt = load("pymc"), load("pytensor.tensor")
    first, second = (pm.Data(f"{name}_prior_0", float(prior.pair[0])), pm.Data(f"{name}_prior_1", float(prior.pair[1])))
    if score is None:
        z = pm.Normal(name + SCORE, dims=dims)
    else:
        z = pm.Deterministic(name + SCORE, score)
        pm.Potential(f"{name}_prior", -z * z / 2)
    below, above = pt.erfc(-z / math.sqrt(2)) / 2, pt.erfc(z / math.sqrt(2)) / 2
    match prior.family:
        case "normal":
            value = first + second * z
        case "lognormal":
            value = first * pt.exp(second * z)
        case "weibull":
            value = first * pt.log1p(below / above) ** (1 / second)
        case "gumbel":
            value = first - second * pt.log(pt.log1p(above / below))
        case "uniform":
            value = first + (second - first) * below
        case _:
            value = first * (second / first) ** below
    return pm.Deterministic(name, value, dims=dims)


def prior_warnings(draws: Mapping[str, Floats], meanings: Mapping[str, str]) -> list[str]:
    """Name the priors that the data have hardly narrowed, and those that the data contradict."""
    warnings = []
    for name, meaning in meanings.items():
        if (scores := draws.get(name + SCORE)) is None or scores.ndim > 2:  # few tests bear on each entry of a vector
            continue
        if abs(np.median(scores)) > _FAR_FROM_PRIOR:
            warnings.append(
                f"The tests put {meaning} ({name}) far outside its prior, which holds the estimate back. "
                "Check the data, and the prior."
            )
        elif scores.std() > _HARDLY_NARROWED:
            warnings.append(f"The prior leads for {meaning} ({name}): the tests hardly narrow it.")
    return warnings

"""What a fit holds: a record of all that is not an array, and groups of arrays. Both are saved as they stand here."""

from collections.abc import Mapping
from itertools import product
from typing import Any, NotRequired, TypedDict

import numpy as np

Groups = dict[str, dict[str, np.ndarray]]


class Convergence(TypedDict):
    converged: bool
    divergences: int
    attempts: int


class Labels(TypedDict, total=False):
    """`dims` names the axes of each vector, after any chain and draw, and `coords` has the labels along them."""

    dims: dict[str, list[str]]
    coords: dict[str, list[Any]]


class Outcome(Labels):
    """What the sampler or the optimiser found.

    A row of `parameters` has `estimate`, `lower`, `upper`, `ess` and `r_hat`, or None for those that it lacks.
    """

    parameters: dict[str, dict[str, Any]]
    log_likelihood: float | None
    diagnostics: Convergence
    sampler: dict[str, float] | None
    priors: dict[str, dict[str, Any]]
    seed: int | None
    versions: dict[str, str]
    warnings: list[str]


class Facts(TypedDict):
    """What a model says of itself and its tests. Growth fits add `centre`, and S-N fits those after it."""

    model: str
    description: str
    options: dict[str, Any]
    units: dict[str, Any]
    data: dict[str, Any]
    centre: NotRequired[float]
    anchors: NotRequired[list[float]]
    maximum_likelihood: NotRequired[dict[str, float]]
    shape_check: NotRequired[float]  # for a shape from outside: the log-likelihood of that curve


class Record(Outcome, Facts):
    kind: str
    reading: dict[str, Any]


def entries(arrays: Mapping[str, Any], labels: Labels) -> dict[str, Any]:
    """The same arrays, with each entry of a vector under a name of its own, such as `shift[A]`."""
    found = {}
    for name, values in arrays.items():
        if not (axes := [labels["coords"][dim] for dim in labels.get("dims", {}).get(name, ())]):
            found[name] = values
            continue
        for index, place in zip(np.ndindex(*map(len, axes)), product(*axes), strict=True):
            found[f"{name}[{','.join(map(str, place))}]"] = values[(..., *index)]
    return found

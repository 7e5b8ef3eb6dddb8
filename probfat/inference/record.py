"""What a fit holds: a record of all that is not an array, and groups of arrays. Both are saved as they stand here."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NotRequired, TypedDict

import numpy as np

Groups = dict[str, dict[str, np.ndarray]]


class Convergence(TypedDict):
    converged: bool
    divergences: int
    attempts: int


class Outcome(TypedDict):
    """What the sampler or the optimiser found.

    A row of `parameters` has `estimate`, `lower`, `upper`, `ess` and `r_hat`, or None for those that it lacks. `dims`
    names the axes of vectors, after any chain and draw, and `coords` labels them.
    """

    parameters: dict[str, dict[str, Any]]
    log_likelihood: float | None
    diagnostics: Convergence
    sampler: dict[str, float] | None
    priors: dict[str, dict[str, Any]]
    seed: int | None
    versions: dict[str, str]
    warnings: list[str]
    dims: NotRequired[dict[str, list[str]]]
    coords: NotRequired[dict[str, list[Any]]]


class Facts(TypedDict):
    """What a model says of itself and its tests. Growth fits add `centre`, and S-N fits the two after it."""

    model: str
    description: str
    options: dict[str, Any]
    units: dict[str, Any]
    data: dict[str, Any]
    centre: NotRequired[float]
    anchors: NotRequired[list[float]]
    maximum_likelihood: NotRequired[dict[str, float]]


class Record(Outcome, Facts):
    kind: str
    reading: dict[str, Any]


def entry_names(name: str, labels: Sequence[Sequence[Any]]) -> list[str]:
    """Such as `shift[A]`, in the order of the array's values. `labels` has those of each axis; a scalar has none."""
    return [f"{name}[{','.join(map(str, place))}]" for place in product(*labels)] if labels else [name]


def entries(arrays: Mapping[str, np.ndarray], outcome: Outcome) -> dict[str, np.ndarray]:
    """Draws by name, with each entry of a vector under a name of its own."""
    found: dict[str, np.ndarray] = {}
    for name, values in arrays.items():
        labels = [outcome["coords"][dim] for dim in outcome.get("dims", {}).get(name, ())]
        columns = np.moveaxis(values.reshape(*values.shape[: values.ndim - len(labels)], -1), -1, 0)
        found.update(zip(entry_names(name, labels), columns, strict=True))
    return found

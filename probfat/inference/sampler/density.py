"""A PyMC model compiled to one native function: log density, gradient and named results at a point.

The data are an argument of that function and not constants in it. One compilation therefore serves every data
set, in this process and, from disk, in later ones.
"""

import logging
import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from probfat import progress
from probfat.inference.sampler.model_graph import ModelGraph, Shapes, data_of, shapes_of
from probfat.inference.sampler.native import PythonModel, evaluate_points
from probfat.inference.stack import working_on_graphs
from probfat.numerics.arrays import Floats
from probfat.numerics.compiled import in_parallel

_TOLERANCE = 1e-6
_compiled: dict[Hashable, tuple[ModelGraph, Any]] = {}


@dataclass(frozen=True)
class Density:
    """A point holds the model's free `variables`, flattened. `results` are its deterministics.

    `function` has the `address` of a model as `native` describes it. `derive` adds results that are easier to find
    outside the graph.
    """

    function: Any
    data: Floats
    variables: Shapes
    results: Shapes
    derive: Callable[[dict[str, Floats]], dict[str, Floats]] = dict

    @cached_property
    def size(self) -> int:
        return sum(map(math.prod, self.variables.values()))

    @cached_property
    def output_count(self) -> int:
        return 1 + self.size + sum(map(math.prod, self.results.values()))

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """The log density and its gradient; -inf wherever either is not finite."""
        (row,) = self.outputs(point[None])
        if not np.isfinite(row).all():
            return -np.inf, np.zeros(len(point))
        return float(row[0]), row[1 : 1 + len(point)]

    def evaluate(self, points: Floats) -> tuple[Floats, dict[str, Floats]]:
        """The log density at each row, and every variable and result there, as [row, ...]."""
        table = in_parallel(lambda part: self.outputs(points[part]), len(points))
        values = np.where(np.isfinite(table).all(axis=1), table[:, 0], -np.inf)
        named = _named(points, self.variables) | _named(table[:, 1 + self.size :], self.results)
        with np.errstate(all="ignore"):
            return values, named | self.derive(named)

    def outputs(self, points: Floats) -> Floats:
        """For each row: the log density, its gradient, and the results."""
        points = np.ascontiguousarray(points, dtype=float)
        table = evaluate_points(self.function.address, points, self.data, self.output_count)
        self.raise_any_error()
        return table

    def raise_any_error(self) -> None:
        if isinstance(self.function, PythonModel) and self.function.error:
            raise self.function.error


def _named(table: Floats, shapes: Shapes) -> dict[str, Floats]:
    blocks = np.split(table, np.cumsum([math.prod(shape) for shape in shapes.values()], dtype=int), axis=1)
    return {name: block.reshape(-1, *shape) for (name, shape), block in zip(shapes.items(), blocks, strict=False)}


def compile_density(model: Any, structure: Hashable) -> Density:
    """Compile a model of unbounded variables. Equal `structure` must mean an equal graph, for any `pm.Data`.

    Where nobody can vouch for that it is None, and the graph itself is compared, which takes longer.
    Code that is not fresh is used only if it passes a check on these data. Fresh code is used unless it fails it.
    """
    with working_on_graphs():
        variables, results = shapes_of(model)
        new = ModelGraph(model, variables, results) if structure is None else None
        key = new.digest if new else (structure, *variables.items())
        known, function = _compiled.pop(key, (None, None))
        graph = new or known or ModelGraph(model, variables, results)
        values = graph.values_of(data_of(model))
        # One array holds it all: where each datum's values start, then the values.
        edges = len(values) + 1 + np.cumsum([0, *map(np.size, values)])
        packed = np.concatenate([edges, *map(np.ravel, values)], dtype=float)

        def density_of(code: Any) -> Density:
            native = code if hasattr(code, "address") else PythonModel(partial(code, data=values))
            return Density(native, packed, variables, results)

        def agrees(code: Any) -> bool | None:
            return _agrees(density_of(code), partial(graph.interpreted, data=values))

        function = function or graph.stored()
        if not (function and agrees(function)):
            function = _fresh(graph, agrees)
        _compiled[key] = graph, function
    return density_of(function)


def _fresh(graph: ModelGraph, agrees: Callable[[Any], bool | None]) -> Any:
    progress.note_compiling()
    try:
        if agrees(function := graph.compiled()) is not False:
            return function
        cause = "its values were wrong"
    except Exception as error:
        cause = type(error).__name__
    if agrees(function := graph.compiled_by_pytensor()) is False:
        raise RuntimeError(
            "the compiled model disagrees with a plain evaluation of it, even when compiled afresh, so "
            "nothing was sampled. Reinstall probfat, numba and PyMC. If that does not help, report it."
        )
    logging.getLogger("probfat").warning(
        f"probfat could not compile this model ({cause}), so PyTensor has. The answer is the same, but the fit is "
        "slower, and every new process compiles again. Elementwise arithmetic and sums avoid that."
    )
    return function


def _agrees(density: Density, plain: Callable[[Floats], Floats]) -> bool | None:
    """Whether both give the same outputs at two points; None if the plain formulas overflow and cannot tell."""
    from scipy.optimize import minimize

    def cost(point: Floats) -> tuple[float, Floats]:
        value, gradient = density(point)
        return min(-value, 1e300), -gradient

    points = 0.3 * np.random.default_rng(0).standard_normal((2, density.size))
    if all(_agrees_at(point, density, plain) for point in points):
        return True
    # Far from the data, plain formulas lose digits that rewritten ones keep. Near the peak they do not.
    with np.errstate(all="ignore"):
        peak = minimize(cost, np.zeros(density.size), jac=True, method="L-BFGS-B").x
    verdicts = {_agrees_at(peak + 0.01 * point, density, plain) for point in points}
    return False if False in verdicts else None if None in verdicts else True


def _agrees_at(point: Floats, density: Density, plain: Callable[[Floats], Floats]) -> bool | None:
    expected = plain(point)
    (found,), known = density.outputs(point[None]), np.isfinite(expected)
    if not known[0]:
        return None
    # The log density and its slopes are sums, whose terms can cancel.
    scales, sums = np.where(known, np.abs(expected), 0.0), slice(1 + len(point))
    scales[1 : sums.stop] = scales[sums].max()
    return bool((np.abs(found[known] - expected[known]) <= _TOLERANCE * (scales[known] + 1e-3)).all())

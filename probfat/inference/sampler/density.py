"""A PyMC model compiled to one native function: log density, gradient and named results at a point.

The data are an argument of that function and not constants in it. One compilation therefore serves every data
set, in this process and, from disk, in later ones.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from probfat import progress
from probfat.inference.sampler.model_graph import ModelGraph
from probfat.inference.sampler.native import evaluate_points
from probfat.inference.stack import working_on_graphs
from probfat.numerics.arrays import Floats
from probfat.numerics.compiled import in_parallel

_TOLERANCE = 1e-6
_compiled: dict[Hashable, tuple[ModelGraph, Any]] = {}


@dataclass(frozen=True)
class Density:
    """`variables` names the coordinates of a point, and `results` the model's scalar deterministics.

    `derive` adds results that are easier to find outside the graph.
    """

    address: int
    data: Floats
    variables: tuple[str, ...]
    results: tuple[str, ...]
    derive: Callable[[dict[str, Floats]], dict[str, Floats]] = dict

    @property
    def output_count(self) -> int:
        return 1 + len(self.variables) + len(self.results)

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """The log density and its gradient; -inf wherever either is not finite."""
        (row,) = self.outputs(point[None])
        if not np.isfinite(row).all():
            return -np.inf, np.zeros(len(point))
        return float(row[0]), row[1 : 1 + len(point)]

    def evaluate(self, points: Floats) -> tuple[Floats, dict[str, Floats]]:
        """The log density at each row, and every variable and result there."""
        table = in_parallel(lambda part: self.outputs(points[part]), len(points))
        values = np.where(np.isfinite(table).all(axis=1), table[:, 0], -np.inf)
        columns = [*points.T, *table[:, 1 + points.shape[1] :].T]
        named = dict(zip(self.variables + self.results, columns, strict=True))
        with np.errstate(all="ignore"):
            return values, named | self.derive(named)

    def outputs(self, points: Floats) -> Floats:
        """For each row: the log density, its gradient, and the results."""
        return evaluate_points(self.address, np.ascontiguousarray(points, dtype=float), self.data, self.output_count)


def compile_density(model: Any, structure: Hashable) -> Density:
    """Compile a model of unbounded scalar variables, whose `pm.Data` are scalars and vectors of floats.

    Equal `structure` must mean an equal graph. Code that is not fresh is used only if it passes a check on these data.
    """
    data = sorted(model.data_vars, key=lambda variable: (variable.ndim, variable.name))
    results = [variable for variable in model.deterministics if variable.ndim == 0]
    values = [variable.get_value() for variable in data]
    # One array holds it all: where each variable's values start, then the values.
    edges = len(data) + 1 + np.cumsum([0, *map(np.size, values)])
    packed = np.concatenate([edges, *map(np.ravel, values)], dtype=float)
    names = tuple(variable.name for variable in model.free_RVs), tuple(variable.name for variable in results)
    with working_on_graphs():
        graph, function = _compiled.pop(structure, None) or (ModelGraph(model, data, results), None)

        def plain(point: Floats) -> Floats:
            return graph.interpreted(point, values)

        function = function or graph.stored()
        if not (function and _agrees(Density(function.address, packed, *names), plain)):
            progress.note_compiling()
            function = graph.compiled()
            if _agrees(Density(function.address, packed, *names), plain) is False:
                raise RuntimeError(
                    "the compiled model disagrees with a plain evaluation of it, even when compiled afresh, so "
                    "nothing was sampled. Reinstall probfat, numba and PyMC. If that does not help, report it."
                )
        _compiled[structure] = graph, function
    return Density(function.address, packed, *names)


def _agrees(density: Density, plain: Callable[[Floats], Floats]) -> bool | None:
    """Whether both give the same outputs at two points; None if the plain formulas overflow and cannot tell."""
    from scipy.optimize import minimize

    def cost(point: Floats) -> tuple[float, Floats]:
        value, gradient = density(point)
        return min(-value, 1e300), -gradient

    points = 0.3 * np.random.default_rng(0).standard_normal((2, len(density.variables)))
    if all(_agrees_at(point, density, plain) for point in points):
        return True
    # Far from the data, plain formulas lose digits that rewritten ones keep. Near the peak they do not.
    with np.errstate(all="ignore"):
        peak = minimize(cost, np.zeros(len(density.variables)), jac=True, method="L-BFGS-B").x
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

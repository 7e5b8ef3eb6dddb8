"""The functions that a likelihood needs, for arrays and for a PyMC graph, so that it is written once."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from probfat.inference.stack import load
from probfat.numerics.arrays import Floats, Integers
from probfat.numerics.families import LOG_ROOT_TWO_PI

# Numbers by name: arrays, or the variables of a PyMC graph.
Named = Mapping[str, Any]


class Algebra(NamedTuple):
    """`tools` is NumPy or `pytensor.tensor`, for the functions that they name alike.

    `sums(index, values)` adds up the values of each cluster. `call(kernel, values, data)` gives the terms of a numba
    kernel of parameters and packed data: see `KernelOp`.
    """

    tools: Any
    log_gamma: Callable[[Any], Any]
    log_normal_cdf: Callable[[Any], Any]
    log_sum_exp: Callable[..., Any]
    sums: Callable[[Integers, Any], Any]
    call: Callable[[Any, Sequence[Any], Any], Any]

    def log(self, x: Any) -> Any:
        return self.tools.log(x)

    def rows(self, *columns: Any) -> Any:
        """A table as one vector, row after row."""
        return self.tools.stack(columns, axis=1).ravel()

    def at_most_or_equal(self, residual: Any, sd: Any, at_most: Any) -> Any:
        """The normal log density of `residual`; where `at_most` is 1, ln of the chance of a lower one."""
        z = residual / sd
        return at_most * self.log_normal_cdf(z) - (1 - at_most) * (0.5 * z * z + self.log(sd) + LOG_ROOT_TWO_PI)


def _call_for_each_draw(kernel: Any, values: Sequence[Any], data: Floats) -> Floats:
    draws = np.broadcast(*values)
    return np.reshape([kernel(np.array(draw, float), data)[0] for draw in draws], (*draws.shape[:-1], -1))


ARRAYS = Algebra(np, special.gammaln, special.log_ndtr, special.logsumexp, np.bincount, _call_for_each_draw)


def graph_algebra() -> Algebra:
    from probfat.inference.kernel_op import KernelOp

    pt = load("pytensor.tensor")

    def log_normal_cdf(x: Any) -> Any:
        near = pt.maximum(x, -25)  # erfc underflows further out, where the parabola alone is enough
        return pt.log(pt.erfc(-near / math.sqrt(2)) / 2) + (near * near - x * x) / 2

    def sums(index: Integers, values: Any) -> Any:
        return pt.inc_subtensor(pt.zeros(int(index.max()) + 1)[index], values)

    def call(kernel: Any, values: Sequence[Any], data: Any) -> Any:
        return KernelOp(kernel)(pt.stack([pt.as_tensor(value, dtype="float64") for value in values]), data)[0]

    return Algebra(pt, pt.gammaln, log_normal_cdf, pt.logsumexp, sums, call)

"""The functions that a likelihood needs, for arrays and for a PyMC graph, so that it is written once."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from probfat.inference.stack import load
from probfat.numerics.families import LOG_ROOT_TWO_PI


class Algebra(NamedTuple):
    """`call` gives the terms of a numba kernel of parameters and packed data: see `KernelOp`."""

    log: Callable[[Any], Any]
    log_gamma: Callable[[Any], Any]
    log_normal_cdf: Callable[[Any], Any]
    call: Callable[[Any, Sequence[Any], Any], Any]

    def at_most_or_equal(self, residual: Any, sd: Any, at_most: Any) -> Any:
        """The normal log density of `residual`; where `at_most` is 1, ln of the chance of a lower one."""
        z = residual / sd
        return at_most * self.log_normal_cdf(z) - (1 - at_most) * (0.5 * z * z + self.log(sd) + LOG_ROOT_TWO_PI)


ARRAYS = Algebra(
    np.log, special.gammaln, special.log_ndtr, lambda kernel, values, data: kernel(np.array(values, float), data)[0]
)


def graph_algebra() -> Algebra:
    from probfat.inference.kernel_op import KernelOp

    pt = load("pytensor.tensor")

    def call(kernel: Any, values: Sequence[Any], data: Any) -> Any:
        return KernelOp(kernel)(pt.stack([pt.as_tensor(value, dtype="float64") for value in values]), data)[0]

    return Algebra(pt.log, pt.gammaln, graph_log_normal_cdf, call)


def graph_log_normal_cdf(x: Any) -> Any:
    pt = load("pytensor.tensor")
    near = pt.maximum(x, -25)  # erfc underflows further out, where the parabola alone is enough
    return pt.log(pt.erfc(-near / math.sqrt(2)) / 2) + (near * near - x * x) / 2

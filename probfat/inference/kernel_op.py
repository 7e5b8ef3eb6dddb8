"""A numba kernel as a node of a PyTensor graph. Importing this module loads PyTensor."""

import hashlib
import inspect
from typing import Any

import numpy as np

from probfat.content import source_digest
from probfat.inference.stack import define_gradient, load

pt, pytensor = load("pytensor.tensor"), load("pytensor")
_numba_dispatch = load("pytensor.link.numba.dispatch.basic")


class KernelOp(pytensor.graph.Op):  # type: ignore[name-defined]
    """`kernel(parameters, data)` gives terms [test] and their slopes [test, parameter]."""

    __props__ = ("kernel",)

    def __init__(self, kernel: Any) -> None:
        self.kernel = kernel

    def make_node(self, parameters: Any, data: Any) -> Any:
        return pytensor.graph.Apply(self, [parameters, data], [pt.dvector(), pt.dmatrix()])

    def perform(self, node: Any, inputs: list[Any], outputs: list[Any]) -> None:
        outputs[0][0], outputs[1][0] = self.kernel(*(np.array(values, dtype=float) for values in inputs))

    def connection_pattern(self, node: Any) -> list[list[bool]]:
        return [[True, True], [False, False]]


define_gradient(
    KernelOp,
    lambda op, inputs, outputs, pulls: [
        (pulls[0][:, None] * outputs[1]).sum(axis=0),
        pytensor.gradient.DisconnectedType()(),
    ],
)


@_numba_dispatch.register_funcify_and_cache_key(KernelOp)
def _funcify(op: KernelOp, **_: Any) -> tuple[Any, str]:
    kernel = op.kernel

    @_numba_dispatch.numba_njit
    def terms_and_slopes(parameters: Any, data: Any) -> Any:
        return kernel(parameters.copy(), data.copy())

    # PyTensor keeps a user's compiled graphs under this key.
    sources = source_digest(inspect.getfile(kernel.py_func)), source_digest(__file__)
    return terms_and_slopes, hashlib.sha256(f"{kernel.__name__}{sources}".encode()).hexdigest()

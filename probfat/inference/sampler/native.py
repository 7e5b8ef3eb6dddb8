"""Calls to a compiled model that never touch the interpreter, so that chains and batches use every core.

A model is a C function (point, size, data, data size, outputs) that writes the log density, its gradient and
the named results to `outputs`.
"""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from probfat.inference.sampler.transport import Transport, forward
from probfat.numerics.arrays import Floats
from probfat.numerics.compiled import kernel
from probfat.numerics.dispatch import c_function

_DOUBLES = types.CPointer(types.double)
MODEL_SIGNATURE = types.void(_DOUBLES, types.int64, _DOUBLES, types.int64, _DOUBLES)
_HEADER = 4
_TRY_ELSEWHERE = 3  # nutpie's code for a point of zero density


class PythonModel:
    """A Python function of the point, behind a model's C interface. That cannot raise, so it keeps the `error`."""

    def __init__(self, function: Callable[[Floats], Floats]) -> None:
        self.error: BaseException | None = None

        def call(point: Any, size: int, data: Any, data_size: int, outputs: Any) -> None:
            try:
                for i, value in enumerate(() if self.error else function(np.array(point[:size]))):
                    outputs[i] = value
            except BaseException as error:
                self.error = error

        doubles, count = ctypes.POINTER(ctypes.c_double), ctypes.c_int64
        self._callback = ctypes.CFUNCTYPE(None, doubles, count, doubles, count, doubles)(call)
        self.address = ctypes.cast(self._callback, ctypes.c_void_p).value


@intrinsic
def _call_address(typing_context: Any, address: Any, values: Any) -> Any:
    """`values` are a model's five arguments, with its pointers as whole numbers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        doubles = ir.DoubleType().as_pointer()
        given = [builder.extract_value(arguments[1], i) for i in range(5)]
        given[::2] = [builder.inttoptr(pointer, doubles) for pointer in given[::2]]
        function = ir.FunctionType(ir.VoidType(), [value.type for value in given])
        builder.call(builder.inttoptr(arguments[0], function.as_pointer()), given)
        return arguments[0]

    return address(address, values), generate


@kernel
def _call_model(address: int, point: Floats, data: Floats, outputs: Floats) -> None:
    """A function of its own, so that its caller keeps the arrays alive."""
    _call_address(address, (point.ctypes.data, len(point), data.ctypes.data, len(data), outputs.ctypes.data))


@kernel
def evaluate_points(address: int, points: Floats, data: Floats, output_count: int) -> Floats:
    outputs = np.full((len(points), output_count), np.nan)
    for i in range(len(points)):
        _call_model(address, points[i], data, outputs[i])
    return outputs


def sampler_context(address: int, data: Floats, output_count: int, transport: Transport) -> Floats:
    """What the sampler hands back to its callbacks, as one array. An address fits a double exactly."""
    header = [address, output_count, transport.table.shape[1], len(data)]
    return np.concatenate([header, transport.table.ravel(), data], dtype=float)


@kernel
def _transported(position: Floats, context: Floats, gradient: Floats) -> float:
    """The log density in the transport's coordinates, or -inf. It fills in the gradient."""
    size = len(position)
    end = _HEADER + size * int(context[2])
    point, log_volume, jacobian, pull = forward(position, context[_HEADER:end].reshape(size, -1))
    outputs = np.full(int(context[1]), np.nan)
    _call_model(int(context[0]), point, context[end:], outputs)
    value = total = outputs[0] + log_volume
    for j in range(size):
        gradient[j] = pull[j]
        for i in range(size):
            gradient[j] += outputs[1 + i] * jacobian[i, j]
        total += gradient[j]
    return value if np.isfinite(total) else -np.inf


@kernel
def transported_term(position: Floats, contexts: Floats) -> tuple[Floats, Floats]:
    """The same as a `KernelOp` takes it, for one context."""
    slopes = np.empty((1, len(position)))
    return np.full(1, _transported(position, contexts[0], slopes[0])), slopes


@cache
def sampler_callbacks() -> tuple[Any, Any]:
    """nutpie's two callbacks: the log density in the transport's coordinates, and what to keep of a draw."""
    return (
        c_function(types.int64(types.int64, _DOUBLES, _DOUBLES, _DOUBLES, _DOUBLES), _log_density),
        c_function(types.int64(types.int64, types.int64, _DOUBLES, _DOUBLES, _DOUBLES), _keep),
    )


def _log_density(size: int, position: Any, gradient: Any, value: Any, context: Any) -> int:
    known = numba.carray(context, _HEADER + size * int(context[2]) + int(context[3]))
    value[0] = _transported(numba.carray(position, size), known, numba.carray(gradient, size))
    return 0 if np.isfinite(value[0]) else _TRY_ELSEWHERE


def _keep(size: int, kept_count: int, position: Any, kept: Any, context: Any) -> int:
    for i in range(size):
        kept[i] = position[i]
    return 0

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
from probfat.numerics.compiled import callback, kernel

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
def _call_model(typing_context: Any, address: Any, point: Any, data: Any, outputs: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x, known, out = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[1:], arguments[1:], strict=True)
        )
        values = [x.data, x.nitems, known.data, known.nitems, out.data]
        function = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(arguments[0], function.as_pointer()), values)
        return context.get_dummy_value()

    return types.void(address, point, data, outputs), generate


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


@cache
def sampler_callbacks() -> tuple[Any, Any]:
    """nutpie's two callbacks: the log density in the transport's coordinates, and what to keep of a draw."""
    return (
        callback(types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr), _log_density),
        callback(types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, types.voidptr), _keep),
    )


def _log_density(dimensions: int, position: Any, gradient: Any, value: Any, context: Any) -> int:
    size = np.int64(dimensions)
    header = numba.carray(context, _HEADER, np.float64)
    end = _HEADER + size * int(header[2])
    known = numba.carray(context, end + int(header[3]), np.float64)
    point, log_volume, jacobian, pull = forward(numba.carray(position, size), known[_HEADER:end].reshape(size, -1))
    outputs = np.full(int(header[1]), np.nan)
    _call_model(int(header[0]), point, known[end:], outputs)
    value[0] = total = outputs[0] + log_volume
    for j in range(size):
        gradient[j] = pull[j]
        for i in range(size):
            gradient[j] += outputs[1 + i] * jacobian[i, j]
        total += gradient[j]
    return 0 if np.isfinite(total) else _TRY_ELSEWHERE


def _keep(dimensions: int, kept_count: int, position: Any, kept: Any, context: Any) -> int:
    size = np.int64(dimensions)
    width = int(numba.carray(context, _HEADER, np.float64)[2])
    table = numba.carray(context, _HEADER + size * width, np.float64)[_HEADER:].reshape(size, -1)
    point = forward(numba.carray(position, size), table)[0]
    for i in range(size):
        kept[i] = point[i]
    return 0

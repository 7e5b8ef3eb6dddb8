"""A PyMC model's log density, gradient and results as a graph: its identity, its machine code, and its plain value."""

import hashlib
import inspect
import math
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from probfat.content import source_digest
from probfat.inference.sampler.graph_source import as_function
from probfat.inference.sampler.native import MODEL_SIGNATURE
from probfat.inference.stack import library_versions, load, numba_mode, simplified
from probfat.numerics.arrays import Floats
from probfat.numerics.code_store import Entry
from probfat.numerics.dispatch import new_c_function, stored_c_function

Shapes = dict[str, tuple[int, ...]]
Outputs = Callable[..., Floats]  # of a point and the data


def shapes_of(model: Any) -> tuple[Shapes, Shapes]:
    """Of the free variables, and of the deterministics that are scalars or have the dims of a free variable."""
    variables, by_dims = {}, {}
    for variable in model.free_RVs:
        shape = tuple(variable.shape.eval(mode="FAST_COMPILE").tolist()) if variable.ndim else ()
        variables[model.rvs_to_values[variable].name] = shape
        if dims := model.named_vars_to_dims.get(variable.name):
            by_dims[tuple(dims)] = shape
    results = {
        result.name: by_dims.get(tuple(model.named_vars_to_dims.get(result.name, ()))) if result.ndim else ()
        for result in model.deterministics
    }
    return variables, {name: shape for name, shape in results.items() if shape is not None}


def data_of(model: Any) -> list[Any]:
    """Its `pm.Data`, and the lengths of its dims."""
    lengths = [length for length in model.dim_lengths.values() if hasattr(length, "get_value")]
    return [*sorted(model.data_vars, key=lambda variable: variable.name), *lengths]


class ModelGraph:
    """Its inputs are scalar coordinates and then the data, as scalars and vectors. It holds no data set's numbers."""

    def __init__(self, model: Any, variables: Shapes, results: Shapes) -> None:
        pytensor, pt, traversal = load("pytensor"), load("pytensor.tensor"), load("pytensor.graph.traversal")
        graphs, data = [model.logp(), *model.replace_rvs_by_values([model[name] for name in results])], data_of(model)
        self._shared = [x for x in traversal.graph_inputs(graphs) if hasattr(x, "get_value") and x not in data]
        point, given, replacements = [], [], {}
        for variable in model.value_vars:
            shape = variables[variable.name]
            point += (parts := [pt.dscalar() for _ in range(math.prod(shape))])
            replacements[variable] = pt.stack(parts).reshape(shape) if shape else parts[0]
        for variable in [*data, *self._shared]:
            flat, *lengths = parts = [pt.dvector() if np.ndim(part) else pt.dscalar() for part in _parts(variable)]
            given += parts
            whole = flat.reshape([length.astype("int64") for length in lengths]) if lengths else flat
            replacements[variable] = whole.astype(variable.dtype)
        log_density, *values = pytensor.graph.clone_replace(graphs, replacements)
        self._size, self._inputs = len(point), [*point, *given]
        self._outputs = [log_density, *pt.grad(log_density, point, disconnected_inputs="ignore")]
        for value, shape in zip(values, results.values(), strict=True):
            self._outputs += [value[index] if index else value for index in np.ndindex(shape)]
        self.digest = _digest(self._inputs, self._outputs)
        self._entry = Entry(Path(__file__).absolute(), "model", self.digest, self._content())

    def values_of(self, data: list[Any]) -> list[Floats]:
        """The inputs that follow the coordinates, from the `data_of` any model that has this graph."""
        return [part for variable in [*data, *self._shared] for part in _parts(variable)]

    def stored(self) -> Any:
        return stored_c_function(MODEL_SIGNATURE, self._entry)

    def compiled(self) -> Any:
        """Afresh. PyTensor's cache is neither read nor written."""
        function = as_function(simplified(self._inputs, self._outputs), self._size)
        return new_c_function(MODEL_SIGNATURE, self._entry, function)

    def compiled_by_pytensor(self) -> Outputs:
        """For graphs that `compiled` cannot take."""
        return self._function(numba_mode())

    @cached_property
    def interpreted(self) -> Outputs:
        """Node by node in NumPy. This shares neither rewrites nor machine code with the compiled graph."""
        return self._function(load("pytensor.compile.mode").Mode("py", None))

    def _function(self, mode: Any) -> Outputs:
        function = load("pytensor").function(self._inputs, self._outputs, mode, on_unused_input="ignore")
        lock = threading.Lock()  # a PyTensor function keeps its arguments in itself

        def outputs(point: Floats, data: list[Floats]) -> Floats:
            with suppress(load("pymc.logprob.utils").ParameterValueError), lock, np.errstate(all="ignore"):
                return np.array(function(*point, *data), dtype=float)
            return np.full(len(self._outputs), np.nan)

        return outputs

    def _content(self) -> str:
        """A digest of all the code that the machine code was made from or made by."""
        operations = {node.op for node in load("pytensor.graph.traversal").toposort(self._outputs)}
        sources = {inspect.getfile(type(op)) for op in operations if type(op).__module__.startswith("probfat.")}
        sources |= {inspect.getfile(op.kernel.py_func) for op in operations if hasattr(op, "kernel")}
        return f"{sorted(map(source_digest, {__file__, *sources}))} {library_versions()}"


def _parts(variable: Any) -> list[Floats]:
    """A datum as a scalar or a vector; or, if it has more axes, as a vector and the length of each."""
    value = np.asarray(variable.get_value(), dtype=float)
    return [value.ravel(), *np.array(value.shape, dtype=float)] if value.ndim > 1 else [value]


def _digest(inputs: list[Any], outputs: list[Any]) -> str:
    """Of the operations, the constants and how they are joined."""
    names = {variable: f"input {i} {variable.type}" for i, variable in enumerate(inputs)}

    def named(variable: Any) -> str:
        return names.get(variable) or f"{variable.type} {np.asarray(variable.data).tolist()}"

    lines = []
    for i, node in enumerate(load("pytensor.graph.traversal").toposort(outputs)):
        settings = [str(getattr(node.op, name)) for name in getattr(node.op, "__props__", ())]
        if inner := getattr(node.op, "fgraph", None):  # a scan, for one
            settings.append(_digest(inner.inputs, inner.outputs))
        lines.append(f"{node.op} {settings} {[named(x) for x in node.inputs]} {[x.type for x in node.outputs]}")
        names |= {variable: f"{i}.{j}" for j, variable in enumerate(node.outputs)}
    return hashlib.sha256("\n".join([*lines, *map(named, outputs)]).encode()).hexdigest()

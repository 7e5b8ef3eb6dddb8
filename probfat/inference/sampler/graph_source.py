"""A PyTensor graph as the source of one numba function.

PyTensor's own numba backend compiles several functions for each node, and keeps even scalars in arrays. Here every axis
that is known to have length 1 is left out, so most of a model becomes plain arithmetic, and the rest plain loops. Any
operation that is not named here gets PyTensor's implementation.
"""

import math
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

import numba
import numpy as np

from probfat.inference.stack import load, numba_implementation
from probfat.numerics.compiled import kernel

_FORMULAS: dict[str, Callable[..., str]] = {
    "Add": lambda *terms: " + ".join(terms),
    "Mul": lambda *factors: " * ".join(factors),
    "Sub": "{} - {}".format,
    "TrueDiv": "{} / {}".format,
    "Neg": "-{}".format,
    "Sqr": "{0} * {0}".format,
    "Reciprocal": "1.0 / {}".format,
} | {name: f"{name.lower()}({{}})".format for name in ("Exp", "Expm1", "Log", "Log1p", "Sqrt", "Erfc")}
_TOOLS = {name: getattr(math, name) for name in ("exp", "expm1", "log", "log1p", "sqrt", "erfc")}


def as_function(graph: Any, size: int) -> Callable[..., None]:
    """The function that `native.MODEL_SIGNATURE` describes.

    The graph's inputs are `size` scalar coordinates, then the data; its outputs are scalars. Datum i lies in the
    packed data between the indices that their entries i and i + 1 give.
    """
    writer = _Writer()
    lines = writer.lines
    lines.append("packed = carray(data, data_size)")
    for i, variable in enumerate(graph.inputs[:size]):
        writer.assign([variable], f"point[{i}]")
    for i, variable in enumerate(graph.inputs[size:]):
        if graph.clients[variable]:
            start, end = f"int(data[{i}])", f"int(data[{i + 1}])"
            writer.assign([variable], f"packed[{start}:{end}]" if _axes(variable) else f"data[{start}]")
    for node in graph.toposort():
        writer.write(node)
    lines += [f"outputs[{i}] = {writer.name(variable)}" for i, variable in enumerate(graph.outputs)]
    return writer.defined("model", ["point", "size", "data", "data_size", "outputs"], lines)


def _axes(variable: Any) -> list[int]:
    """Those that are kept. Without any, the variable is a scalar."""
    return [axis for axis, length in enumerate(getattr(variable.type, "shape", ())) if length != 1]


def _element(name: str, axes: Sequence[int]) -> str:
    return f"{name}[{', '.join(f'i{axis}' for axis in axes)}]" if axes else name


def _length(name: str, variable: Any, axis: int) -> str:
    return f"{name}.shape[{_axes(variable).index(axis)}]" if axis in _axes(variable) else "1"


def _tuple(items: Sequence[str]) -> str:
    return f"({', '.join(items)},)"


def _loops(lengths: dict[int, str], body: list[str]) -> list[str]:
    for axis, length in reversed(lengths.items()):
        body = [f"for i{axis} in range({length}):", *(f"    {line}" for line in body)]
    return body


class _Writer:
    """Writes one line for each scalar operation, and one call of a small function for each loop."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._namespace: dict[str, Any] = {"__name__": __name__, "np": np, "carray": numba.carray, **_TOOLS}
        self._names: dict[Any, str] = {}
        self._functions: dict[Any, str] = {}
        self._numbers = count()

    def write(self, node: Any) -> None:
        special = getattr(self, f"_write_{type(node.op).__name__.lower()}", None)
        if not (special and type(node.op).__module__.startswith("pytensor.tensor") and special(node)):
            self._call_pytensors(node)

    def name(self, variable: Any) -> str:
        if variable not in self._names:  # a constant
            value = variable.data
            if hasattr(variable.type, "dtype"):
                value = np.squeeze(value).copy()[()]
            self._names[variable] = self._global(value)
        return self._names[variable]

    def assign(self, variables: Sequence[Any], expression: str) -> None:
        self._names |= {variable: f"v{next(self._numbers)}" for variable in variables}
        self.lines.append(f"{', '.join(map(self.name, variables))} = {expression}")

    def defined(self, name: str, parameters: Sequence[str], body: Sequence[str]) -> Any:
        exec("\n    ".join([f"def {name}({', '.join(parameters)}):", *body]), self._namespace)
        return self._namespace.pop(name)

    def _global(self, value: Any) -> str:
        self._namespace[name := f"g{next(self._numbers)}"] = value
        return name

    def _call(self, arguments: Sequence[str], body: list[str]) -> str:
        """`body` calls its arguments a0, a1 and so on. Equal bodies are compiled once."""
        if (key := (len(arguments), *body)) not in self._functions:
            parameters = [f"a{i}" for i in range(len(arguments))]
            self._functions[key] = self._global(kernel(self.defined("loop", parameters, body)))
        return f"{self._functions[key]}({', '.join(arguments)})"

    def _scalars(self, node: Any, arguments: list[str], lines: list[str]) -> list[str]:
        """Adds the lines of a scalar operation, fused or not, and returns the names of its results."""
        kind = type(node.op).__name__
        if kind == "Composite":
            names = dict(zip(node.op.fgraph.inputs, arguments, strict=True))
            for inner in node.op.fgraph.toposort():
                results = self._scalars(inner, [names.get(x) or self.name(x) for x in inner.inputs], lines)
                names |= zip(inner.outputs, results, strict=True)
            return [names.get(x) or self.name(x) for x in node.op.fgraph.outputs]
        (result,) = node.outputs
        if kind in _FORMULAS and result.dtype == "float64":
            pairs = zip(arguments, node.inputs, strict=True)
            formula = _FORMULAS[kind](*(name if x.dtype == "float64" else f"np.float64({name})" for name, x in pairs))
        else:
            if (key := (node.op, *(x.dtype for x in node.inputs))) not in self._functions:
                self._functions[key] = self._global(numba_implementation(node))
            formula = f"{_type_of(result)}({self._functions[key]}({', '.join(arguments)}))"
        lines.append(f"s{len(lines)} = {formula}")
        return [f"s{len(lines) - 1}"]

    def _write_elemwise(self, node: Any) -> bool:
        scalar, arguments = load("pytensor.scalar"), [self.name(x) for x in node.inputs]
        inner = node.op.scalar_op.make_node(*(scalar.get_scalar_type(x.dtype)() for x in node.inputs))
        if len(inner.outputs) > 1 and type(inner.op).__name__ != "Composite":
            return False
        if not (axes := _axes(node.outputs[0])):
            self._names |= zip(node.outputs, self._scalars(inner, arguments, self.lines), strict=True)
            return True
        lengths = {a: _length(f"a{i}", x, a) for a in axes for i, x in enumerate(node.inputs) if a in _axes(x)}
        outs, body = [f"out{i}" for i in range(len(node.outputs))], list[str]()
        results = self._scalars(inner, [_element(f"a{i}", _axes(x)) for i, x in enumerate(node.inputs)], body)
        body += [f"{_element(out, axes)} = {result}" for out, result in zip(outs, results, strict=True)]
        made = [f"{out} = {_new('empty', lengths, x)}" for out, x in zip(outs, node.outputs, strict=True)]
        self.assign(node.outputs, self._call(arguments, [*made, *_loops(lengths, body), f"return {', '.join(outs)}"]))
        return True

    def _write_dimshuffle(self, node: Any) -> bool:
        (source,) = node.inputs
        if is_unmoved := [axis for axis in node.op.new_order if axis in _axes(source)] == _axes(source):
            self._names[node.outputs[0]] = self.name(source)
        return is_unmoved

    def _write_shape_i(self, node: Any) -> bool:
        self.assign(node.outputs, _length(self.name(node.inputs[0]), node.inputs[0], node.op.i))
        return True

    def _write_sum(self, node: Any) -> bool:
        (source,), (total,) = node.inputs, node.outputs
        if total.dtype != "float64":
            return False
        lengths = {axis: _length("a0", source, axis) for axis in _axes(source)}
        kept = {axis: lengths[axis] for axis in lengths if node.op.axis is not None and axis not in node.op.axis}
        adding = _loops(lengths, [f"{_element('out', list(kept))} += {_element('a0', list(lengths))}"])
        body = [f"out = {_new('zeros', kept, total) if kept else 0.0}", *adding, "return out"]
        self.assign([total], self._call([self.name(source)], body))
        return True

    def _write_alloc(self, node: Any) -> bool:
        (value, *shape), (filled,) = node.inputs, node.outputs
        if _axes(value) or not _axes(filled):
            return False
        lengths = {axis: f"a{1 + i}" for i, axis in enumerate(_axes(filled))}
        filling = _loops(lengths, [f"{_element('out', list(lengths))} = a0"])
        arguments = [self.name(value), *(f"int({self.name(shape[axis])})" for axis in lengths)]
        self.assign(
            [filled], self._call(arguments, [f"out = {_new('empty', lengths, filled)}", *filling, "return out"])
        )
        return True

    def _write_makevector(self, node: Any) -> bool:
        return self._stack(node.inputs, node.outputs[0], 0)

    def _write_join(self, node: Any) -> bool:
        axis, parts = _axis_and_rest(node, 0)
        is_stack = axis is not None and not any(axis in _axes(part) for part in parts)
        return is_stack and self._stack(parts, node.outputs[0], axis)

    def _stack(self, parts: Sequence[Any], whole: Any, axis: Any) -> bool:
        others = [other for other in _axes(whole) if other != axis]
        if axis not in _axes(whole) or any(_axes(part) != others for part in parts):
            return False
        lengths = {a: str(len(parts)) if a == axis else _length(self.name(parts[0]), parts[0], a) for a in _axes(whole)}
        self.assign([whole], _new("empty", lengths, whole))
        copying = [f"{_element('a0', _axes(whole))} = {_element('a2', others)}"]
        body = [f"i{axis} = a1", *_loops({a: _length("a0", whole, a) for a in others}, copying)]
        self.lines += [self._call([self.name(whole), str(i), self.name(part)], body) for i, part in enumerate(parts)]
        return True

    def _write_split(self, node: Any) -> bool:
        axis, (whole, _) = _axis_and_rest(node, 1)
        others = [other for other in _axes(whole) if other != axis]
        if axis not in _axes(whole) or any(_axes(part) != others for part in node.outputs):
            return False
        for i, part in enumerate(node.outputs):
            index = ", ".join(str(i) if other == axis else ":" for other in _axes(whole))
            self.assign([part], f"{self.name(whole)}[{index}]")
        return True

    def _call_pytensors(self, node: Any) -> None:
        """PyTensor's implementations take and give arrays with all their axes."""
        arguments = []
        for variable in node.inputs:
            name, axes, rank = self.name(variable), _axes(variable), _rank(variable)
            if rank is not None and not axes:
                name = f"np.full({(1,) * rank}, {name}, {_type_of(variable)})"
            elif rank is not None and len(axes) < rank:
                name += f"[{', '.join(':' if axis in axes else 'None' for axis in range(rank))}]"
            arguments.append(name)
        self.assign(node.outputs, f"{self._global(numba_implementation(node))}({', '.join(arguments)})")
        for variable in node.outputs:
            name, axes, rank = self.name(variable), _axes(variable), _rank(variable)
            if rank is not None and not axes:
                self.assign([variable], f"np.asarray({name}).item()")
            elif rank is not None and len(axes) < rank:
                self.assign([variable], f"{name}[{', '.join(':' if axis in axes else '0' for axis in range(rank))}]")


def _rank(variable: Any) -> int | None:
    """None for what is no array, such as a slice."""
    return variable.ndim if isinstance(variable.type, load("pytensor.tensor").TensorType) else None


def _type_of(variable: Any) -> str:
    return "np.bool_" if variable.dtype == "bool" else f"np.{variable.dtype}"


def _new(maker: str, lengths: dict[int, str], variable: Any) -> str:
    return f"np.{maker}({_tuple(list(lengths.values()))}, {_type_of(variable)})"


def _axis_and_rest(node: Any, place: int) -> tuple[int | None, list[Any]]:
    """The axis is one of the inputs in PyTensor 2, and may belong to the operation in PyTensor 3."""
    rest = list(node.inputs)
    axis = node.op.axis if hasattr(node.op, "axis") else getattr(rest.pop(place), "data", None)
    return None if axis is None else int(axis) % node.outputs[0].ndim, rest

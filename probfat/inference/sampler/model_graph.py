"""A PyMC model's log density, gradient and results as a graph: its identity, its machine code, and its plain value."""

import hashlib
import inspect
from pathlib import Path
from typing import Any

import numpy as np

from probfat.content import source_digest
from probfat.inference.sampler.graph_source import as_function
from probfat.inference.sampler.native import MODEL_SIGNATURE
from probfat.inference.stack import library_versions, load, simplified
from probfat.numerics.arrays import Floats
from probfat.numerics.dispatch import CFunction, StoredCode, new_c_function, stored_c_function


class ModelGraph:
    """Its inputs are the model's free variables and then `data`, so it holds no data set's numbers."""

    def __init__(self, model: Any, data: list[Any], results: list[Any]) -> None:
        pytensor, pt = load("pytensor"), load("pytensor.tensor")
        point = [pt.dscalar() for _ in model.value_vars]
        given = [pt.dvector() if variable.ndim else pt.dscalar() for variable in data]
        graphs = [model.logp(), *model.replace_rvs_by_values(results)]
        replacements = dict(zip([*model.value_vars, *data], [*point, *given], strict=True))
        log_density, *values = pytensor.graph.clone_replace(graphs, replacements)
        self._size, self._inputs = len(point), [*point, *given]
        self._outputs = [log_density, *pt.grad(log_density, point, disconnected_inputs="ignore"), *values]
        self._nodes = list(load("pytensor.graph.traversal").toposort(self._outputs))
        self._stored = StoredCode(Path(__file__).absolute(), "model", self._shape(), self._content)

    def stored(self) -> CFunction | None:
        return stored_c_function(MODEL_SIGNATURE, self._stored)

    def compiled(self) -> CFunction:
        """Afresh. PyTensor's cache is neither read nor written."""
        function = as_function(simplified(self._inputs, self._outputs), self._size)
        return new_c_function(MODEL_SIGNATURE, self._stored, function)

    def interpreted(self, point: Floats, data: list[Floats]) -> Floats:
        """The outputs, node by node in NumPy. This shares neither rewrites nor machine code with the compiled graph."""
        values = dict(zip(self._inputs, map(np.array, [*point, *data]), strict=True))

        def value_of(variable: Any) -> Any:
            return values[variable] if variable in values else variable.data  # noqa: SIM401 (only constants have data)

        try:
            with np.errstate(all="ignore"):
                for node in self._nodes:
                    cells: list[list[Any]] = [[None] for _ in node.outputs]
                    node.op.prepare_node(node, None, None, "py")
                    node.op.perform(node, [value_of(x) for x in node.inputs], cells)
                    values |= {variable: cell[0] for variable, cell in zip(node.outputs, cells, strict=True)}
        except load("pymc.logprob.utils").ParameterValueError:
            return np.full(len(self._outputs), np.nan)
        return np.array([value_of(x) for x in self._outputs], dtype=float)

    def _shape(self) -> str:
        """A digest of the operations, the constants and how they are joined."""
        names = {variable: f"input {i} {variable.type}" for i, variable in enumerate(self._inputs)}

        def named(variable: Any) -> str:
            return names.get(variable) or f"{variable.type} {np.asarray(variable.data).tolist()}"

        lines = []
        for i, node in enumerate(self._nodes):
            settings = [str(getattr(node.op, name)) for name in getattr(node.op, "__props__", ())]
            lines.append(f"{node.op} {settings} {[named(x) for x in node.inputs]} {[x.type for x in node.outputs]}")
            names |= {variable: f"{i}.{j}" for j, variable in enumerate(node.outputs)}
        return hashlib.sha256("\n".join([*lines, *map(named, self._outputs)]).encode()).hexdigest()

    def _content(self) -> str:
        """A digest of all the code that the machine code was made from or made by."""
        operations = {node.op for node in self._nodes}
        sources = {inspect.getfile(type(op)) for op in operations if type(op).__module__.startswith("probfat.")}
        sources |= {inspect.getfile(op.kernel.py_func) for op in operations if hasattr(op, "kernel")}
        return f"{sorted(map(source_digest, {__file__, *sources}))} {library_versions()}"

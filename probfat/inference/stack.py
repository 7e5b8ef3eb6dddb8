"""Loading PyMC and its companions; every difference between PyMC 5 and 6; PyTensor's backend for numba."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from importlib.metadata import version
from typing import Any

from probfat.inference.isolation import ignoring_warnings, pytensor_settings, quiet_import

_RECORDED = ("pymc", "pytensor", "nutpie", "arviz", "numba", "numpy", "scipy", "xarray")
# numba compiles the models, so PyTensor needs no C compiler. Its cache is left alone, because its keys do not
# cover probfat's code and its files can share names. The rest are defaults that a user may have changed.
_SETTINGS = {"cxx": "", "numba__cache": False, "numba__fastmath": False, "floatX": "float64", "warn_float64": "ignore"}
_locks = {"import": threading.RLock(), "graphs": threading.RLock()}
if hasattr(os, "register_at_fork"):  # the thread that held one is not in the child
    os.register_at_fork(after_in_child=lambda: _locks.update({name: threading.RLock() for name in _locks}))


@cache
def load(name: str) -> Any:
    """Import a sampling library without its notices about future releases and missing C compilers."""
    with _locks["import"], quiet_import():
        return import_module(name)


@cache
def library_versions() -> dict[str, str]:
    return {name: version(name) for name in _RECORDED}


@contextmanager
def working_on_graphs() -> Iterator[None]:
    """One thread at a time, since PyTensor's rewriters keep state. The user's settings are never changed."""
    parameter_class = load("pytensor.configparser").ConfigParam
    with _locks["graphs"], pytensor_settings(parameter_class, **_SETTINGS), ignoring_warnings():
        yield


def define_gradient(op: type, pullback: Callable[..., Any]) -> None:
    """PyTensor 3 calls `pullback` what PyTensor 2 calls `L_op`; the arguments are the same."""
    setattr(op, "pullback" if hasattr(op, "pullback") else "L_op", pullback)


def numba_mode() -> Any:
    """PyTensor's rewrites for numba, with PyMC's rule that a parameter out of range has no density."""
    load("pytensor.link.numba.dispatch")
    return load("pytensor.compile.mode").get_mode("NUMBA").including("local_check_parameter_to_ninf_switch")


def simplified(inputs: list[Any], outputs: list[Any]) -> Any:
    """A copy of the graph, rewritten as PyMC would for numba. No node overwrites its input."""
    graph = load("pytensor.graph").FunctionGraph(inputs, outputs, clone=True)
    # PyTensor 3 ends by packing nodes into operations that only its own backend can write out.
    numba_mode().excluding("inplace", "fuse_indexed_into_elemwise").optimizer.rewrite(graph)
    return graph


def numba_implementation(node: Any) -> Any:
    return load("pytensor.link.numba.dispatch.basic").numba_funcify_and_cache_key(node.op, node=node)[0]

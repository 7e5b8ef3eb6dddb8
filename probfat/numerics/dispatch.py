"""Kernels and C functions: compiled through `hooks` and kept on disk, or else by plain numba and kept nowhere.

numba's own cache is no substitute, since it does not notice a change to a function's callees.
"""

import sys
from collections.abc import Callable
from functools import partial, update_wrapper
from pathlib import Path
from typing import Any

import numba
from numba.extending import typeof_impl

from probfat import progress
from probfat.content import source_digest
from probfat.numerics.code_store import Entry
from probfat.numerics.fallback import NUMBA

try:
    import probfat.numerics.hooks as hooks
except Exception as error:
    NUMBA.take(error)


class Kernel:
    """A function for Python and for compiled code to call. `options` are those of `numba.njit`."""

    def __init__(self, py_func: Any, makes_arrays: bool, options: dict[str, Any]) -> None:
        update_wrapper(self, py_func)
        self.py_func, self._settings = py_func, (makes_arrays, options)
        entry = partial(_entry_of, py_func, options | {"makes_arrays": makes_arrays})
        self._plain = plain = numba.njit(**options)(py_func)
        self._hooked: Any = NUMBA.either(lambda: hooks.Dispatcher(py_func, makes_arrays, options, entry), lambda: plain)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if keywords:
            return NUMBA.either(partial(self._hooked, **keywords), partial(self._plain, **keywords), *arguments)
        return NUMBA.either(self._hooked, self._plain, *arguments)

    def __reduce__(self) -> Any:
        name = self.py_func.__qualname__
        is_importable = getattr(sys.modules.get(self.__module__), name, None) is self
        return name if is_importable else (Kernel, (self.py_func, *self._settings))

    def __repr__(self) -> str:
        return f"Kernel({self.py_func.__module__}.{self.py_func.__qualname__})"


@typeof_impl.register(Kernel)
def _as_callee(kernel: Kernel, context: Any) -> Any:
    return numba.typeof(kernel._plain if NUMBA.is_taken else kernel._hooked.body)


def _entry_of(function: Any, options: dict[str, Any]) -> Entry:
    source = Path(function.__code__.co_filename).absolute()
    flags = {name: sorted(value) if isinstance(value, set) else value for name, value in options.items()}
    variant = f"{function.__qualname__} {flags}"
    if "<" in function.__qualname__:  # a closure or a lambda, which its name does not identify
        variant += repr(function)
    return Entry(source, f"{source.stem}.{function.__name__}", variant, source_digest(source))


def c_function(signature: Any, function: Callable[..., Any]) -> Any:
    """Compile now, or read from disk. The result has an `address`."""
    entry = _entry_of(function, {})
    return stored_c_function(signature, entry) or new_c_function(signature, entry, function)


def stored_c_function(signature: Any, entry: Entry) -> Any:
    return NUMBA.either(lambda: hooks.stored_c_function(signature, entry), lambda: None)


def new_c_function(signature: Any, entry: Entry, function: Callable[..., Any]) -> Any:
    progress.note_compiling()
    return NUMBA.either(
        lambda: hooks.new_c_function(signature, entry, function, {"error_model": "numpy"}),
        lambda: numba.cfunc(signature, error_model="numpy")(function),
    )

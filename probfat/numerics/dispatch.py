"""How numba compiles and keeps probfat's kernels."""

import copy
import pickle
import secrets
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import errors, serialize, types
from numba.core.bytecode import FunctionIdentity
from numba.core.caching import NullCache
from numba.core.ccallback import CFunc
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.environment import Environment
from numba.core.registry import CPUDispatcher, cpu_target

from probfat import progress
from probfat.content import source_digest
from probfat.numerics.code_store import Entry
from probfat.numerics.linking import is_deferring, linking_once
from probfat.numerics.operator_types import remember_operator_types

# numba names machine code by a counter, which restarts in every process and which a forked one inherits. Two functions
# cached by different processes could then share a name, and one would run in place of the other (numba issue 10486).
FunctionIdentity._unique_ids = iter(lambda: secrets.randbits(96), None)
remember_operator_types(is_deferring)

_SETTINGS = ("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "USING_SVML")


class Kernel(CPUDispatcher):
    """A function's body is compiled once. Only a call from Python adds a wrapper, machine code and a file on disk."""

    def __init__(self, py_func: Any, locals: Any = None, targetoptions: Any = None) -> None:
        super().__init__(py_func, locals, targetoptions)
        self.body = _Body(py_func, locals, targetoptions | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True})
        self._cache = _FunctionCache(py_func, targetoptions)
        self._compiler.compile = self._wrapped

    @property
    def _numba_type_(self) -> Any:
        """What other kernels call."""
        return self.body._numba_type_

    def _wrapped(self, arguments: tuple[Any, ...], return_type: Any) -> Any:
        progress.note_compiling()
        with linking_once():
            self.body.compile(tuple(arguments))
            body = self.body.overloads[tuple(arguments)]
            # The wrapper adds constants to its environment, which callers of the body must not save without them.
            description = copy.copy(body.fndesc)
            description.env_name += "_wrapper"
            environment = Environment.from_fndesc(description)
            context = body.target_context.subtarget(environment=environment, fndesc=description)
            library = context.codegen().create_library(description.qualname)
            library.enable_object_caching()
            library.add_linking_library(body.library)
            with context.push_code_library(library):
                context.create_cpython_wrapper(library, description, environment, body.call_helper, release_gil=True)
            entry_point = context.get_executable(library, description, environment)
        return body._replace(
            library=library, entry_point=entry_point, fndesc=description, environment=environment, metadata=None
        )

    def __repr__(self) -> str:
        return f"Kernel({self.py_func.__module__}.{self.py_func.__qualname__})"


class _Body(CPUDispatcher):
    def compile(self, signature: Any) -> Any:
        with global_compiler_lock, linking_once():
            return super().compile(signature)

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """numba would compile a copy for each whole number or truth value that a caller writes out."""
        plain = [types.unliteral(kind) if _holds_numbers(kind) else kind for kind in arguments]
        with suppress(errors.TypingError, errors.ForceLiteralArg):  # it may need the value, to index a tuple
            return super().get_call_template(plain, keywords)
        return super().get_call_template(arguments, keywords)


def _holds_numbers(kind: Any) -> bool:
    return isinstance(kind, types.Integer | types.Boolean)


class StoredCode(NullCache):
    """Takes the place of numba's cache, which trusts its files and knows nothing of a function's callees."""

    def __init__(self, source: Path, name: str, variant: str, content: Callable[[], str]) -> None:
        self._source, self._name, self._variant, self._content = source, name, variant, content

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        entry = self._entry(signature)
        if entry and (code := entry.read()):
            with suppress(Exception):  # such as a class that has moved since
                return CompileResult._rebuild(context, *pickle.loads(code))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        result.library.close()
        if (entry := self._entry(signature)) and not result.library.has_dynamic_globals and not result.lifted:
            entry.write(serialize.dumps(result._replace(type_annotation=None)._reduce()))

    def _entry(self, signature: Any) -> Entry | None:
        variant = f"{self._variant} {signature} {cpu_target.target_context.codegen().magic_tuple()}"
        if " at 0x" in variant or not self._source.is_file():  # nothing on disk says what this code would be
            return None
        settings = [getattr(numba.config, name, None) for name in _SETTINGS]
        tools = f"{numba.__version__} {llvmlite.__version__} {np.__version__} {settings} {source_digest(__file__)}"
        return Entry(self._source, self._name, variant, f"{self._content()} {tools}")


class _FunctionCache(StoredCode):
    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        source = Path(function.__code__.co_filename).absolute()
        flags = {name: sorted(value) if isinstance(value, set) else value for name, value in options.items()}
        variant = f"{function.__qualname__} {flags}"
        if "<" in function.__qualname__:  # a closure or a lambda, which its name does not identify
            variant += repr(function)
        super().__init__(source, f"{source.stem}.{function.__name__}", variant, lambda: source_digest(source))


def c_function(signature: Any, function: Callable[..., Any]) -> Any:
    """Compile now, or read from disk. The result has an `address`."""
    stored = _FunctionCache(function, {})
    return stored_c_function(signature, stored) or new_c_function(signature, stored, function)


def stored_c_function(signature: Any, stored: StoredCode) -> "CFunction | None":
    with global_compiler_lock:
        result = stored.load_overload(signature, cpu_target.target_context)
        return result and CFunction(result)


def new_c_function(signature: Any, stored: StoredCode, function: Callable[..., Any]) -> "CFunction":
    progress.note_compiling()
    with global_compiler_lock, linking_once():
        options = {"error_model": "numpy"}
        result = CFunc(function, (signature.args, signature.return_type), {}, options)._compile_uncached()
        stored.save_overload(signature, result)
        return CFunction(result)


class CFunction:
    """Machine code, which stays in memory for as long as the process."""

    def __init__(self, result: Any) -> None:
        self._result = result
        self.address: int = result.library.get_pointer_to_function(result.fndesc.llvm_cfunc_wrapper_name)

"""Every use of the private parts of numba, LLVM and nutpie. docs/contributing.md says what each one buys.

probfat works without this module, only slower: see `fallback`. So a hook that no longer fits must raise, and never
silently do nothing.
"""

import copy
import dataclasses
import gc
import inspect
import operator
import pickle
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import BuiltinFunctionType
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite import binding
from numba.core import errors, serialize, types
from numba.core.bytecode import FunctionIdentity
from numba.core.caching import NullCache
from numba.core.ccallback import CFunc
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.environment import Environment
from numba.core.registry import CPUDispatcher, cpu_target

from probfat import progress
from probfat.content import source_digest
from probfat.numerics.code_store import Entry
from probfat.numerics.fallback import under_hooks

_SETTINGS = ("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "USING_SVML")
_FUNCTIONS, _ENVIRONMENT, _PYTHON_WRAPPER = ("_ZN", "cfunc."), "_ZN08NumbaEnv", "_ZN7cpython"
_known_types: dict[Any, Any] = {}


def _replace(owner: Any, name: str, value: Any) -> Any:
    old = getattr(owner, name)
    setattr(owner, name, value)
    return old


def _overriding(cls: Any) -> Any:
    """Each method must replace one of numba's that has as many arguments. Others start with two underscores."""
    for name, method in vars(cls).items():
        if callable(method) and "__" not in name:
            inspect.signature(method).bind(*inspect.signature(getattr(cls.__base__, name)).parameters)
    return cls


# numba names machine code by a counter, which restarts in every process and which a forked one inherits. Two functions
# cached by different processes could then share a name, and one would run in place of the other (numba issue 10486).
_replace(FunctionIdentity, "_unique_ids", iter(lambda: secrets.randbits(96), None))


@_overriding
class Dispatcher(CPUDispatcher):
    """A function's `body` is compiled once. Only a call from Python adds a wrapper, machine code and a file on disk."""

    @under_hooks()
    def __init__(self, function: Any, makes_arrays: bool, options: dict[str, Any], entry: Callable[[], Entry]) -> None:
        options = options | {"nopython": True, "_nrt": makes_arrays}
        super().__init__(function, {}, options)
        self.body = _Body(function, {}, options | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True})
        _replace(self, "_cache", _StoredCode(entry))
        _replace(self._compiler, "compile", self.__wrapped_body)

    @under_hooks()
    def compile(self, signature: Any) -> Any:
        return super().compile(signature)

    def __wrapped_body(self, arguments: tuple[Any, ...], return_type: Any) -> Any:
        progress.note_compiling()
        with _linking_once():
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


@_overriding
class _Body(CPUDispatcher):
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """numba would compile a copy for each whole number or truth value that a caller writes out."""
        plain = [types.unliteral(x) if isinstance(x, types.Integer | types.Boolean) else x for x in arguments]
        with suppress(errors.TypingError, errors.ForceLiteralArg):  # it may need the value, to index a tuple
            return super().get_call_template(plain, keywords)
        return super().get_call_template(arguments, keywords)


@_overriding
class _StoredCode(NullCache):
    """Takes the place of numba's cache, which trusts its files and knows nothing of a function's callees."""

    def __init__(self, entry: Callable[[], Entry]) -> None:
        self._entry = entry

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if (entry := self.__entry_for(signature)) and (code := entry.read()):
            try:
                parts = pickle.loads(code)
            except Exception:  # such as a class that has moved since
                return None
            with suppress(ImportError):  # the function's module was loaded under no name
                return CompileResult._rebuild(context, *parts)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        library = result.library
        # Nothing will link to this library, so it is saved without its callees' intermediate code.
        _replace(library, "_shared_module", library.alone)
        if (entry := self.__entry_for(signature)) and not library.has_dynamic_globals and not result.lifted:
            entry.write(serialize.dumps(result._replace(type_annotation=None)._reduce()))

    def __entry_for(self, signature: Any) -> Entry | None:
        entry = self._entry()
        variant = f"{entry.variant} {signature} {cpu_target.target_context.codegen().magic_tuple()}"
        if " at 0x" in variant or not entry.source.is_file():  # nothing on disk says what this code would be
            return None
        settings = [getattr(numba.config, name, None) for name in _SETTINGS]
        tools = f"{numba.__version__} {llvmlite.__version__} {np.__version__} {settings} {source_digest(__file__)}"
        return dataclasses.replace(entry, variant=variant, content=f"{entry.content} {tools}")


class _CFunction:
    """Machine code, which stays in memory for as long as the process."""

    def __init__(self, result: Any) -> None:
        self._result = result
        self.address: int = result.library.get_pointer_to_function(result.fndesc.llvm_cfunc_wrapper_name)
        if not self.address:
            raise LookupError("numba gave the function no address")


def stored_c_function(signature: Any, entry: Entry) -> _CFunction | None:
    with under_hooks(), global_compiler_lock:
        result = _StoredCode(lambda: entry).load_overload(signature, cpu_target.target_context)
        return result and _CFunction(result)


def new_c_function(signature: Any, entry: Entry, function: Callable[..., Any], options: dict[str, Any]) -> _CFunction:
    with under_hooks(), _linking_once():
        result = CFunc(function, (signature.args, signature.return_type), {}, options)._compile_uncached()
        compiled = _CFunction(result)
        _StoredCode(lambda: entry).save_overload(signature, result)
        return compiled


@contextmanager
def _linking_once() -> Iterator[None]:
    """Applies to what is compiled inside. Other users of numba get numba's own libraries."""
    with global_compiler_lock, _remembering_types():
        context = cpu_target.target_context
        context.refresh()  # numba's runtime, which must be machine code from the start
        before = _replace(context.codegen(), "_library_class", _Deferred)
        collects = gc.isenabled()
        gc.disable()  # numba makes so many objects that searching them for cycles would take a sixth of its time
        try:
            yield
        finally:
            context.codegen()._library_class = before
            if collects:
                gc.enable()


@contextmanager
def _remembering_types() -> Iterator[None]:
    """numba would try all its templates again for each `+` and `[]` that it meets."""

    def type_of_call(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or not _is_plain_call(function.typing_key, arguments):
            return type_call(function, context, arguments, keywords)
        # Equal function types can be different objects, and each notes which implementation it has chosen.
        if (key := (id(function), *arguments)) not in _known_types:
            _known_types[key] = function, type_call(function, context, arguments, keywords)
        return _known_types[key][1]

    def type_of_value(value: Any) -> Any:
        if not isinstance(value, BuiltinFunctionType):
            return type_value(value)
        if value not in _known_types:
            _known_types[value] = type_value(value)
        return _known_types[value]

    typing = cpu_target.typing_context
    type_call, type_value = types.BaseFunction.get_call_type, typing.resolve_value_type
    types.BaseFunction.get_call_type, typing.resolve_value_type = type_of_call, type_of_value
    try:
        yield
    finally:
        types.BaseFunction.get_call_type, typing.resolve_value_type = type_call, type_value


def _is_plain_call(operation: Any, arguments: Any) -> bool:
    if operation in (operator.getitem, operator.setitem) and isinstance(arguments[0], types.Array):
        arguments = arguments[1:]
    return getattr(operation, "__module__", None) in ("_operator", "math", "builtins") and all(
        map(_is_plain, arguments)
    )


def _is_plain(kind: Any) -> bool:
    if isinstance(kind, types.BaseAnonymousTuple):
        return all(map(_is_plain, kind))
    return isinstance(kind, types.Number | types.Boolean | types.SliceType)


@_overriding
class _Deferred(JITCodeLibrary):
    """Optimises a kernel once, as a whole.

    numba optimises every function and turns it into machine code, and then does both again inside each caller. Here a
    function stays as LLVM's intermediate code until somebody needs its address. Only then is it linked with all that it
    calls, which become private to it. No name in one piece of machine code can thus reach into another.

    `alone` holds this library's functions without their callees. It is None in one that numba read from disk.
    """

    alone: Any = None
    _shared_module: Any
    _is_built = False

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.name.startswith(_PYTHON_WRAPPER):  # long, and run once a call
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def finalize(self) -> None:
        self._raise_if_finalized()
        if hasattr(self, "_reload_init"):  # numba 0.62 has none
            self._reload_init.update(*(library._reload_init for library in self._linking_libraries))
        self.alone, self._finalized = self._final_module, True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        if self.alone is None or name in _defined_in(self.alone):
            self.__build()
            return super().get_pointer_to_function(name)
        self.__place_environments()
        return 0

    @property
    def has_dynamic_globals(self) -> bool:
        self.__build()
        return super().has_dynamic_globals

    def serialize_using_object_code(self) -> Any:
        self.__build()
        return super().serialize_using_object_code()

    def _optimize_functions(self, module: Any) -> None:
        """Left for `__build`."""
        module.data_layout = self._codegen._data_layout

    def _get_module_for_linking(self) -> Any:
        """For a caller that numba compiles in its own way."""
        self._ensure_finalized()
        if self._shared_module is None:
            self._shared_module = self.__linked()
            for name in _defined_in(self._shared_module):
                if (function := self._shared_module.get_function(name)).linkage == binding.Linkage.external:
                    function.linkage = "linkonce_odr"
        return self._shared_module

    def __build(self) -> None:
        self._ensure_finalized()
        if self._is_built or self.alone is None:
            return
        module = self._final_module = self.__linked()
        for name in _defined_in(module) - _defined_in(self.alone):
            if name.startswith(_FUNCTIONS):
                # An "internal" copy would keep its name, and be called by others after LLVM has changed its arguments.
                module.get_function(name).linkage = "private"
        self._optimize_final_module()
        module.verify()
        self._finalize_final_module()
        self._is_built = True

    def _optimize_final_module(self) -> None:
        """Needless reference counts go first, since they keep loops from being vectorised."""
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.add_refprune_pass()
        passes.run(self._final_module, self._codegen._pass_builder())
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)

    def __linked(self) -> Any:
        found: dict[Any, None] = {}
        waiting = list(self._linking_libraries)
        while waiting:
            if (library := waiting.pop()) not in found:
                found[library] = None
                waiting += library._linking_libraries if _is_unlinked(library) else []
        module = self.alone.clone()
        # numba's own libraries come last, since only what is already called is taken from them.
        for library in sorted(found, key=_is_unlinked, reverse=True):
            module.link_in(library.alone if _is_unlinked(library) else library._get_module_for_linking(), True)
        return module

    def __place_environments(self) -> None:
        """numba stores a pointer to each function's Python globals as soon as it is compiled, and needs a place."""
        module = self._codegen._create_empty_module(self.name)
        for variable in self.alone.global_variables:
            if variable.name.startswith(_ENVIRONMENT):
                cpu_target.target_context.declare_env_global(module, variable.name)
        self._codegen._add_module(binding.parse_assembly(str(module)))
        self._codegen._engine.finalize_object()


def _is_unlinked(library: Any) -> bool:
    return getattr(library, "alone", None) is not None


def _defined_in(module: Any) -> set[str]:
    return {function.name for function in module.functions if not function.is_declaration}


def nutpie_model(nutpie: Any, callbacks: tuple[Any, Any], context: np.ndarray, size: int, start: Any) -> Any:
    """What `nutpie.compile_pymc_model` returns, around C functions that are already compiled.

    nutpie would compile its own afresh in every process. Its draws are called "position".
    """
    model = nutpie.compile_pymc.CompiledPyMCModel
    unused = {field.name: None for field in dataclasses.fields(model) if field.default is dataclasses.MISSING}
    return model(
        **unused
        | {
            "compiled_logp_func": callbacks[0],
            "compiled_expand_func": callbacks[1],
            "initial_point_func": start,
            "user_data": context,
            "n_expanded": size,
            "shape_info": (["position"], [slice(0, size)], [(size,)]),
            "dims": {},
            "_n_dim": size,
            "_shapes": {"position": (size,)},
            "_coords": {},
        }
    )

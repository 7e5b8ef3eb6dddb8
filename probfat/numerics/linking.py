"""Optimising a kernel once, as a whole.

numba optimises every function and turns it into machine code, and then does both again inside each caller. Here a
function stays as LLVM's intermediate code until somebody needs its address. Only then is it linked with all that it
calls, which become private to it. No name in one piece of machine code can thus reach into another.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target

_deferring: ContextVar[bool] = ContextVar("deferring", default=False)
is_deferring = _deferring.get
_FUNCTIONS, _ENVIRONMENT, _PYTHON_WRAPPER = ("_ZN", "cfunc."), "_ZN08NumbaEnv", "_ZN7cpython"


@contextmanager
def linking_once() -> Iterator[None]:
    """Applies to what this thread compiles inside. Other users of numba get numba's own libraries."""
    if _deferring.get():
        yield
        return
    context = cpu_target.target_context
    context.refresh()  # numba's runtime, which must be machine code from the start
    codegen = context.codegen()
    codegen.create_library = lambda name, **options: (Deferred if _deferring.get() else JITCodeLibrary)(
        codegen, name, **options
    )
    token = _deferring.set(True)
    try:
        yield
    finally:
        _deferring.reset(token)


class Deferred(JITCodeLibrary):
    """`_alone` holds this library's functions without their callees. It is None in one that numba read from disk."""

    _alone: Any = None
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
        self._alone, self._finalized = self._final_module, True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        if self._alone is None or name in _defined_in(self._alone):
            self._build()
            return super().get_pointer_to_function(name)
        self._place_environments()
        return 0

    @property
    def has_dynamic_globals(self) -> bool:
        self._build()
        return super().has_dynamic_globals

    def serialize_using_object_code(self) -> Any:
        self._build()
        return super().serialize_using_object_code()

    def close(self) -> None:
        """Nothing will link to this library, so it is saved without its callees' intermediate code."""
        self._build()
        self._shared_module = self._alone

    def _optimize_functions(self, module: Any) -> None:
        """Left for `_build`."""
        module.data_layout = self._codegen._data_layout

    def _get_module_for_linking(self) -> Any:
        """For a caller that numba compiles in its own way."""
        self._ensure_finalized()
        if self._shared_module is None:
            self._shared_module = self._linked()
            for name in _defined_in(self._shared_module):
                if (function := self._shared_module.get_function(name)).linkage == binding.Linkage.external:
                    function.linkage = "linkonce_odr"
        return self._shared_module

    def _build(self) -> None:
        self._ensure_finalized()
        if self._is_built or self._alone is None:
            return
        module = self._final_module = self._linked()
        for name in _defined_in(module) - _defined_in(self._alone):
            if name.startswith(_FUNCTIONS):
                module.get_function(name).linkage = "internal"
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

    def _linked(self) -> Any:
        found: dict[Any, None] = {}
        waiting = list(self._linking_libraries)
        while waiting:
            if (library := waiting.pop()) not in found:
                found[library] = None
                waiting += library._linking_libraries if _is_unlinked(library) else []
        module = self._alone.clone()
        # numba's own libraries come last, since only what is already called is taken from them.
        for library in sorted(found, key=_is_unlinked, reverse=True):
            module.link_in(library._alone if _is_unlinked(library) else library._get_module_for_linking(), True)
        return module

    def _place_environments(self) -> None:
        """numba stores a pointer to each function's Python globals as soon as it is compiled, and needs a place."""
        module = self._codegen._create_empty_module(self.name)
        for variable in self._alone.global_variables:
            if variable.name.startswith(_ENVIRONMENT):
                cpu_target.target_context.declare_env_global(module, variable.name)
        self._codegen._add_module(binding.parse_assembly(str(module)))
        self._codegen._engine.finalize_object()


def _is_unlinked(library: Any) -> bool:
    return getattr(library, "_alone", None) is not None


def _defined_in(module: Any) -> set[str]:
    return {function.name for function in module.functions if not function.is_declaration}

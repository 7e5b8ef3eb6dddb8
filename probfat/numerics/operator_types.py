"""Remembering the types of plain arithmetic while a kernel compiles.

numba tries all its templates again for each `+` and `[]` that it meets, which is a fifth of its work.
"""

import operator
from collections.abc import Callable
from types import BuiltinFunctionType
from typing import Any

from numba.core import types
from numba.core.registry import cpu_target

_MODULES = ("_operator", "math", "builtins")
_INDEXING = (operator.getitem, operator.setitem)


def remember_operator_types(applies: Callable[[], bool]) -> None:
    """Whenever `applies` is false, numba works as it always does."""
    context = cpu_target.typing_context
    type_call, type_value = types.BaseFunction.get_call_type, context.resolve_value_type
    calls: dict[Any, Any] = {}
    functions: dict[Any, Any] = {}

    def type_of_call(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or not applies() or not _is_plain_call(function.typing_key, arguments):
            return type_call(function, context, arguments, keywords)
        # Equal function types can be different objects, and each notes which implementation it has chosen.
        if (key := (id(function), *arguments)) not in calls:
            calls[key] = function, type_call(function, context, arguments, keywords)
        return calls[key][1]

    def type_of_value(value: Any) -> Any:
        if not (isinstance(value, BuiltinFunctionType) and applies()):
            return type_value(value)
        if value not in functions:
            functions[value] = type_value(value)
        return functions[value]

    types.BaseFunction.get_call_type, context.resolve_value_type = type_of_call, type_of_value


def _is_plain_call(operation: Any, arguments: Any) -> bool:
    if operation in _INDEXING and isinstance(arguments[0], types.Array):
        arguments = arguments[1:]
    return getattr(operation, "__module__", None) in _MODULES and all(map(_is_plain, arguments))


def _is_plain(kind: Any) -> bool:
    if isinstance(kind, types.BaseAnonymousTuple):
        return all(map(_is_plain, kind))
    return isinstance(kind, types.Number | types.Boolean | types.SliceType)
